"""Opens a file of cities, whatever its format."""

import os
import re
from dataclasses import replace
from pathlib import Path

from pipeline._text import open_whole
from pipeline.problems._tsp.instance import Instance
from pipeline.problems._tsp.places import read_places
from pipeline.problems._tsp.tsplib import read_tsplib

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
    with open_whole(path, encoding) as file:
        tsplib = _TSPLIB.search(file.lines().read(20_000))
        instance = read_tsplib(file.lines()) if tsplib else read_places(file)
    remark = ""
    if file.guessed and not all(name.isascii() for name in instance.names or ()):
        remark = f"the file is not valid Unicode, so its names were read as {file.encoding}"
    stem = Path(Path(path).name.removesuffix(".gz")).stem
    return replace(instance, title=instance.title or stem, remark=remark)
