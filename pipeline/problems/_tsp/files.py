"""Opens a file of cities, whatever its format."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby
from pathlib import Path

from pipeline._text import TextFile, no_header, open_whole, possible_tables
from pipeline.problems._tsp import columns
from pipeline.problems._tsp.distances import find_grid, read_distances
from pipeline.problems._tsp.instance import Instance
from pipeline.problems._tsp.places import read_places
from pipeline.problems._tsp.tsplib import read_tsplib

_TSPLIB = re.compile(
    r"^[ \t]*((DIMENSION|EDGE_WEIGHT_TYPE)\s*:|[A-Z_]+_SECTION\s*$)", re.IGNORECASE | re.MULTILINE
)


def read_instance(
    path: str | os.PathLike[str], encoding: str | None = None, **headings: str | None
) -> Instance:
    """Raises ValueError with the file's name, and where there is one the line, of what is wrong.

    `headings` are those that the user gave for x, y, z, latitude, longitude and name.
    """
    if not isinstance(path, str | os.PathLike):
        raise TypeError(
            f"path must be a file's path, got a {type(path).__name__}; for data in memory use "
            "tsp_from_coordinates or tsp_from_matrix"
        )
    chosen = columns.checked_choice(**headings)
    with open_whole(path, encoding) as file:
        tsplib = _TSPLIB.search(file.lines().read(20_000))
        if tsplib and chosen:
            raise ValueError(f"a TSPLIB file has no headings; leave out {', '.join(chosen)}")
        instance = read_tsplib(file.lines()) if tsplib else _read_csv(file, chosen)
    remark = ""
    if file.guessed and not all(name.isascii() for name in instance.names or ()):
        remark = f"the file is not valid Unicode, so its names were read as {file.encoding}"
    stem = Path(Path(path).name.removesuffix(".gz")).stem
    return replace(instance, title=instance.title or stem, remark=remark)


def _read_csv(file: TextFile, chosen: Mapping[str, str]) -> Instance:
    possible = (table for table in possible_tables(file) if len(table.headings) > 1)
    if named := [heading for role, heading in chosen.items() if role != "name"]:
        for table in possible:
            if ways := columns.chosen_axes(table.headings, chosen):
                return read_places(table, ways, chosen)
        raise no_header(file, "the columns " + " and ".join(map(repr, named)))
    # Every kind of header is looked for before any line is split at its spaces, as a title can be.
    for _, group in groupby(possible, key=lambda table: table.delimiter == " "):
        tables = list(group)
        for table in tables:
            if ways := columns.plain_axes(table.headings):
                # The places of a table of distances may be called X and Y.
                if (grid := find_grid(table)) and grid.is_square:
                    return read_distances(grid)
                return read_places(table, ways, chosen)
        for table in tables:
            if grid := find_grid(table):
                return read_distances(grid)
            if ways := columns.qualified_axes(table.headings):
                return read_places(table, ways, chosen)
    raise no_header(
        file,
        "the columns x and y, or latitude and longitude",
        f"Add a header such as name,x,y, or {columns.HOW_TO_NAME}. A table of distances needs "
        "the same names along its top and down its side",
    )
