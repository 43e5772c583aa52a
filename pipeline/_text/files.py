"""Opens text however an editor, a shell or a spreadsheet saved it."""

import codecs
import gzip
import io
import os
import zlib
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TextIO

MAX_BYTES = 200_000_000
ZIP = b"PK\x03\x04"
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "gb18030", "cp932", "cp949", "cp950", "cp1253", "cp1254"),
    *("cp1255", "cp1256", "cp1257", "cp874", "mac_roman", "cp850", "cp852", "cp866", "koi8_r"),
    *("iso8859_2", "iso8859_15", "euc_jp"),
)
_MOST_WORDS = 100
_SAMPLE = 1_000_000


def encoding_of(start: bytes) -> str:
    """The encoding that a file's first four bytes show, taking the first character as ASCII."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if start[:2].count(0) == 1:
        return "utf-16-le" if start[0] else "utf-16-be"
    return "utf-8-sig"


def keeping_mark(encoding: str, data: bytes) -> str:
    """The form of an encoding that reads a byte-order mark as a character, to write it back."""
    if encoding in ("utf-16", "utf-32"):
        return encoding + ("-le" if data.startswith(codecs.BOM_LE) else "-be")
    return encoding.removesuffix("-sig")


@contextmanager
def open_text(path: str | os.PathLike[str], errors: str = "replace") -> Iterator[TextIO]:
    """Read UTF-8, UTF-16 or UTF-32, with any line ending, gzipped or not."""
    with ExitStack() as stack:
        file: Any = stack.enter_context(open(path, "rb"))
        try:
            if file.peek(2).startswith(b"\x1f\x8b"):
                file = stack.enter_context(gzip.open(file))
            encoding = encoding_of(file.peek(4)[:4])
            yield stack.enter_context(io.TextIOWrapper(file, encoding, errors))
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise ValueError(f"{path} is a damaged or truncated gzip file: {error}") from None


@dataclass(frozen=True)
class TextFile:
    """A file held in memory, to be read as often as needed."""

    data: bytes = field(repr=False)
    encoding: str
    guessed: bool
    """Whether the file is not valid Unicode, and nobody said what else it is."""

    def lines(self) -> TextIO:
        # A byte that the guess cannot read spoils a name, or makes a number an error.
        errors = "replace" if self.guessed else "strict"
        return io.TextIOWrapper(io.BytesIO(self.data), self.encoding, errors)


@contextmanager
def open_whole(
    path: str | os.PathLike[str], encoding: str | None = None, words: Collection[str] = ()
) -> Iterator[TextFile]:
    """Read Unicode or a code page, gzipped or not. A ValueError in the block gains the path.

    The code page is the one in which the file holds most of the `words`.
    """
    try:
        data = _read_bytes(Path(path))
        file = TextFile(data, *_choose_encoding(data, encoding, words))
        start = file.lines().read(20_000)
        if not start.strip() and len(start) < 20_000:
            raise ValueError("the file is empty")
        if "\0" in start:
            raise ValueError("this is not a text file; save it as CSV")
        yield file
    except UnicodeError as error:
        raise ValueError(f"{path}: the text is cut short or in another encoding: {error}") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _read_bytes(path: Path) -> bytes:
    too_large = ValueError(f"the file is larger than the limit of {MAX_BYTES // 10**6} MB")
    if path.stat().st_size > MAX_BYTES:
        raise too_large
    with path.open("rb") as file:
        try:
            packed = file.peek(2).startswith(b"\x1f\x8b")
            data = (gzip.GzipFile(fileobj=file) if packed else file).read(MAX_BYTES + 1)
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise ValueError(f"the gzip data is truncated or damaged: {error}") from None
    if len(data) > MAX_BYTES:
        raise too_large
    if data.startswith((ZIP, b"\xd0\xcf\x11\xe0")):
        raise ValueError("this is a workbook or a zip archive; save the table as CSV")
    return data


def _choose_encoding(data: bytes, given: str | None, words: Collection[str]) -> tuple[str, bool]:
    """The encoding, and whether it is a guess. A byte-order mark overrules the one given."""
    if given is not None:
        try:
            "a".encode(given)
        except LookupError:
            raise ValueError(f"unknown encoding {given!r}; give one such as 'cp1251'") from None
    marked = encoding_of(data[:4])
    if marked != "utf-8-sig" or data.startswith(codecs.BOM_UTF8):
        return marked, False
    if given is not None:
        return given, False
    if (telling := _told_by(words, data)) is not None:
        return telling, True
    try:
        data.decode()
    except UnicodeDecodeError:
        # UTF-8 with a stray byte is still mostly UTF-8, which text in a code page hardly ever is.
        text = data[:_SAMPLE].decode(errors="replace")
        foreign = len(text) - len(text.encode("ascii", "ignore"))
        return "utf-8" if foreign > 3 * text.count("\ufffd") else "cp1252", True
    return "utf-8", False


def _told_by(words: Collection[str], data: bytes) -> str | None:
    """The code page that shows more of the words' letters than UTF-8 does, if there is one."""
    foreign = [word.casefold() for word in words if not word.isascii()][:_MOST_WORDS]
    if not foreign or data.isascii():
        return None

    def shown(encoding: str) -> int:
        text = data[:_SAMPLE].decode(encoding, "replace").casefold()
        return sum(len(word) for word in foreign if word in text)

    best = max(("utf-8", *_CODE_PAGES), key=shown)
    return None if best == "utf-8" else best
