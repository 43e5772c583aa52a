"""Reads symmetric instances in the TSPLIB format."""

import re
import reprlib
from array import array
from collections.abc import Iterable

import numpy as np

from operators.engine import Floats
from pipeline.problems._tsp.instance import MAX_MAGNITUDE, Instance, checked_matrix, require_size

_METRICS = {
    "EUC_2D": ("rounded", 2),
    "EUC_3D": ("rounded", 3),
    "CEIL_2D": ("ceiling", 2),
    "MAN_2D": ("manhattan", 2),
    "MAN_3D": ("manhattan", 3),
    "MAX_2D": ("maximum", 2),
    "MAX_3D": ("maximum", 3),
    "ATT": ("att", 2),
    "GEO": ("geo", 2),
    "XRAY1": ("xray1", 3),
    "XRAY2": ("xray2", 3),
    "EXPLICIT": ("matrix", 0),
}
# One triangle by columns is the other by rows. The values: is it the lower, and has it a diagonal.
_TRIANGLES = {
    "UPPER_ROW": (False, False),
    "LOWER_COL": (False, False),
    "LOWER_ROW": (True, False),
    "UPPER_COL": (True, False),
    "UPPER_DIAG_ROW": (False, True),
    "LOWER_DIAG_COL": (False, True),
    "LOWER_DIAG_ROW": (True, True),
    "UPPER_DIAG_COL": (True, True),
}
_CHOICES = {
    "EDGE_WEIGHT_TYPE": tuple(_METRICS),
    "EDGE_WEIGHT_FORMAT": ("FUNCTION", "FULL_MATRIX", *_TRIANGLES),
}
_READ = ("NAME", "TYPE", "DIMENSION", *_CHOICES)
_UNREAD = ("COMMENT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE")
_COORDINATES, _DISPLAY = "NODE_COORD_SECTION", "DISPLAY_DATA_SECTION"
_WEIGHTS, _FIXED = "EDGE_WEIGHT_SECTION", "FIXED_EDGES_SECTION"
_KEYWORD = re.compile(r"([A-Za-z]\w*)\s*(:?)\s*(.*)")
_FORTRAN_EXPONENT = str.maketrans("dD_", "ee?")


def read_tsplib(lines: Iterable[str]) -> Instance:
    reader = _Reader()
    for reader.line, raw in enumerate(lines, start=1):
        text = raw.strip().strip("\x1a")
        if text.upper() == "EOF":
            break
        try:
            if text and not text.startswith("#"):
                reader.take(text)
        except ValueError as error:
            raise ValueError(f"line {reader.line}: {error}") from None
    return reader.finish()


class _Reader:
    def __init__(self) -> None:
        self.line = 0
        self._header: dict[str, str] = {}
        self._section = ""
        self._ends: dict[str, int] = {}
        """The last line of each section."""
        self._points: dict[str, dict[int, list[float]]] = {_COORDINATES: {}, _DISPLAY: {}}
        self._weights = array("d")

    def take(self, text: str) -> None:
        match = _KEYWORD.match(text)
        key, colon, rest = (match[1].upper(), match[2], match[3]) if match else ("", "", "")
        if key.endswith("_SECTION") or key == "FIXED_EDGES":
            self._open(_FIXED if key == "FIXED_EDGES" else key)
            if rest:
                self._take_data(rest)
        elif key in _READ:
            self._set(key, rest)
        elif not colon and key not in _UNREAD:
            self._take_data(text)

    def _set(self, key: str, text: str) -> None:
        value = text if key == "NAME" else re.split(r"[\s(#]", text)[0].upper()
        if key != "NAME" and self._header.get(key, value) != value:
            raise ValueError(f"{key} is given twice, as {self._header[key]} and as {value}")
        if key == "TYPE" and value != "TSP":
            kind = " (asymmetric)" if value == "ATSP" else ""
            raise ValueError(f"TYPE {value}{kind} is not supported, only the symmetric TYPE TSP")
        if key in _CHOICES and value not in _CHOICES[key]:
            raise ValueError(
                f"{key} {reprlib.repr(value)} is not supported; use {', '.join(_CHOICES[key])}"
            )
        if key == "DIMENSION" and not re.fullmatch(r"[0-9]{1,30}", value):
            raise ValueError(f"DIMENSION must be a number of cities, got {reprlib.repr(text)}")
        self._header[key] = value
        if "DIMENSION" in self._header:
            try:
                require_size(self._size, self._header.get("EDGE_WEIGHT_TYPE") == "EXPLICIT")
            except ValueError as error:
                raise ValueError(f"DIMENSION: {error}") from None

    def _get(self, key: str) -> str:
        if key not in self._header:
            raise ValueError(f"{key} is missing; it must come before the data")
        return self._header[key]

    @property
    def _size(self) -> int:
        return int(self._get("DIMENSION"))

    @property
    def _weight_count(self) -> int:
        layout, size = self._get("EDGE_WEIGHT_FORMAT"), self._size
        if layout == "FUNCTION":
            raise ValueError("EXPLICIT distances need a matrix layout as EDGE_WEIGHT_FORMAT")
        if layout == "FULL_MATRIX":
            return size * size
        return size * (size + 1 if _TRIANGLES[layout][1] else size - 1) // 2

    def _open(self, section: str) -> None:
        if section not in (_COORDINATES, _DISPLAY, _WEIGHTS, _FIXED, "TOUR_SECTION"):
            raise ValueError(f"{section} is not supported, only a plain symmetric instance")
        if section in self._ends:
            raise ValueError(f"{section} is given twice")
        if section == _WEIGHTS and (kind := self._get("EDGE_WEIGHT_TYPE")) != "EXPLICIT":
            raise ValueError(f"{section} needs EDGE_WEIGHT_TYPE EXPLICIT, but it is {kind}")
        self._section, self._ends[section] = section, self.line

    def _take_data(self, text: str) -> None:
        section = self._section
        if not section:
            raise ValueError(f"expected 'KEYWORD: value' or a section, got {reprlib.repr(text)}")
        self._ends[section] = self.line
        if section == _FIXED and text != "-1":
            raise ValueError(
                f"fixed edges ({_FIXED}) are not supported; remove the section to solve the "
                "instance without them"
            )
        if section == _WEIGHTS:
            self._weights.extend(_numbers(text))
            if len(self._weights) > self._weight_count:
                raise ValueError(f"there are more distances than the {self._weights_due()}")
        elif section in self._points and text != "-1":
            self._take_point(self._points[section], text)

    def _weights_due(self) -> str:
        layout = self._header["EDGE_WEIGHT_FORMAT"]
        return f"{self._weight_count:,} that {layout} has for DIMENSION {self._size}"

    def _take_point(self, points: dict[int, list[float]], text: str) -> None:
        number, *point = _numbers(text)
        axes = _METRICS[self._get("EDGE_WEIGHT_TYPE")][1] if self._section == _COORDINATES else 2
        if len(point) not in ((axes,) if axes else (2, 3)):
            raise ValueError(
                f"expected a city's number and {axes or 2} coordinates, got {reprlib.repr(text)}"
            )
        if len(points) == self._size:
            raise ValueError(f"there are more cities than DIMENSION {self._size}")
        if not number.is_integer() or not 0 <= number <= self._size:
            raise ValueError(f"city number {number:g} does not fit DIMENSION {self._size}")
        if int(number) in points:
            raise ValueError(f"city {number:g} is given twice")
        points[int(number)] = point[: axes or 2]

    def _coordinates(self, section: str) -> tuple[Floats, int]:
        """The points in the order of their numbers, and the first number."""
        points, size = self._points[section], self._size
        if len(points) < size:
            raise ValueError(
                f"line {self._ends[section]}: {section} ends after {len(points):,} cities, but "
                f"DIMENSION is {size}; the file is truncated or DIMENSION is wrong"
            )
        if 0 in points and size in points:
            missing = min(set(range(size)) - points.keys())
            raise ValueError(f"{section} has cities 0 and {size}, but no city {missing}")
        return np.array([points[number] for number in sorted(points)]), min(points)

    def _matrix(self) -> Floats:
        if len(self._weights) < self._weight_count:
            raise ValueError(
                f"line {self._ends[_WEIGHTS]}: {_WEIGHTS} ends after {len(self._weights):,} "
                f"distances of the {self._weights_due()}; the file is truncated or DIMENSION is "
                "wrong"
            )
        weights, size = np.array(self._weights), self._size
        if self._header["EDGE_WEIGHT_FORMAT"] == "FULL_MATRIX":
            return weights.reshape(size, size)
        lower, diagonal = _TRIANGLES[self._header["EDGE_WEIGHT_FORMAT"]]
        triangle = np.tri(size, k=0 if diagonal else -1, dtype=bool)
        matrix = np.zeros((size, size))
        matrix[triangle if lower else triangle.T] = weights
        return matrix + matrix.T

    def finish(self) -> Instance:
        metric, title = _METRICS[self._get("EDGE_WEIGHT_TYPE")][0], self._header.get("NAME", "")
        needed = _WEIGHTS if metric == "matrix" else _COORDINATES
        if needed not in self._ends:
            raise ValueError(f"line {self.line}: the file ends without {needed}")
        table = self._matrix() if metric == "matrix" else None
        given = {name: self._coordinates(name) for name in self._points if name in self._ends}
        points, first = next(iter(given.values()), (np.empty((0, 0)), 1))
        shown = given[_DISPLAY][0] if _DISPLAY in given else points
        columns = dict(zip("xyz", shown.T, strict=False))
        if table is not None:
            return Instance(metric, checked_matrix(table, first), title, first, columns=columns)
        if metric == "geo":
            # Degrees and minutes as DDD.MM. The published optima cut the degrees off, with this π.
            whole = np.trunc(points)
            degrees = whole + 5.0 * (points - whole) / 3.0
            points = 3.141592 * degrees / 180.0
            if _DISPLAY not in given:
                columns = {"latitude": degrees[:, 0], "longitude": degrees[:, 1]}
        return Instance(metric, points, title, first, columns=columns)


def _numbers(text: str) -> list[float]:
    numbers = []
    for word, cleaned in zip(text.split(), text.translate(_FORTRAN_EXPONENT).split(), strict=True):
        try:
            number = float(cleaned)
        except ValueError:
            raise ValueError(f"{reprlib.repr(word)} is not a number") from None
        if not abs(number) <= MAX_MAGNITUDE:
            raise ValueError(f"{reprlib.repr(word)} is not a number within ±{MAX_MAGNITUDE:g}")
        numbers.append(number)
    return numbers
