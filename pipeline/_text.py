"""Opens text however an editor, a shell or a spreadsheet saved it."""

import codecs
import gzip
import io
import os
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TextIO


def encoding_of(start: bytes) -> str:
    """The encoding that a file's first four bytes show, taking the first character as ASCII."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if start[:2].count(0) == 1:
        return "utf-16-le" if start[0] else "utf-16-be"
    return "utf-8-sig"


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
