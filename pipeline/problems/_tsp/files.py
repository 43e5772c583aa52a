"""Opens a file of cities, whatever its compression, encoding and format."""

import codecs
import gzip
import io
import os
import re
import zlib
from dataclasses import replace
from pathlib import Path

from pipeline._text import encoding_of
from pipeline.problems._tsp.instance import Instance
from pipeline.problems._tsp.places import read_places
from pipeline.problems._tsp.tsplib import read_tsplib

MAX_BYTES = 200_000_000

_TSPLIB = re.compile(
    r"^[ \t]*((DIMENSION|EDGE_WEIGHT_TYPE)\s*:|[A-Z_]+_SECTION\s*$)", re.IGNORECASE | re.MULTILINE
)


def read_instance(path: str | os.PathLike[str], encoding: str | None = None) -> Instance:
    """Raises ValueError with the file's name, and where there is one the line, of what is wrong."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(
            f"path must be a file's path, got a {type(path).__name__}; for data in memory use "
            "tsp_from_coordinates or tsp_from_matrix"
        )
    try:
        data = _read_bytes(Path(path))
        chosen, guessed = _choose_encoding(data, encoding)
        # A byte that the guess cannot read spoils a name, or makes a number an error.
        text = io.TextIOWrapper(io.BytesIO(data), chosen, "replace" if guessed else "strict")
        head = text.read(20_000)
        text.seek(0)
        if not head.strip() and len(head) < 20_000:
            raise ValueError("the file is empty")
        if "\0" in head:
            raise ValueError("this is not a text file; give a TSPLIB file or a CSV")
        instance = read_tsplib(text) if _TSPLIB.search(head) else read_places(text)
    except UnicodeError as error:
        raise ValueError(f"{path}: the text is cut short or in another encoding: {error}") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    remark = ""
    if guessed and not all(name.isascii() for name in instance.names or ()):
        remark = f"the file is not valid Unicode, so its names were read as {chosen}"
    stem = Path(Path(path).name.removesuffix(".gz")).stem
    return replace(instance, title=instance.title or stem, remark=remark)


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
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("this is a workbook or a zip archive; save the places as CSV")
    return data


def _choose_encoding(data: bytes, given: str | None) -> tuple[str, bool]:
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
    try:
        data.decode()
    except UnicodeDecodeError:
        # UTF-8 with a stray byte is still mostly UTF-8, which text in a code page hardly ever is.
        text = data[:1_000_000].decode(errors="replace")
        foreign = len(text) - len(text.encode("ascii", "ignore"))
        return "utf-8" if foreign > 3 * text.count("\ufffd") else "cp1252", True
    return "utf-8", False
