"""Chooses the columns that hold the coordinates and the names of places."""

from collections.abc import Mapping, Sequence

from pipeline.problems._tsp.words import PLANE, SPHERE, plain_axis, plain_words, subjects

Axes = dict[str, int]
"""The column of each coordinate, in the order of SPHERE or PLANE."""

HOW_TO_NAME = (
    "name the columns with --latitude and --longitude, or --x and --y (in Python, latitude= and "
    "so on)"
)
_NAMES = ("name", "place", "label", "location", "address", "city", "town", "site", "stop")
"""Headings of the column of names, best first."""


def checked_choice(**headings: str | None) -> dict[str, str]:
    """The headings that a user gave, by what their columns hold."""
    chosen = {role: heading for role, heading in headings.items() if heading is not None}
    for role, heading in chosen.items():
        if not isinstance(heading, str):
            raise TypeError(f"{role} must be the heading of a column, as a str, got {heading!r}")
    axes = [role for role in chosen if role != "name"]
    if set(axes) not in (set(), {"x", "y"}, set(PLANE), set(SPHERE)):
        raise ValueError(
            "name the columns of both latitude and longitude, or of x, y and perhaps z; got "
            + ", ".join(axes)
        )
    return chosen


def columns_headed(headings: Sequence[str], wanted: str) -> list[int]:
    """Those spelled exactly so, or else those that differ only in case and spacing."""

    def folded(heading: str) -> list[str]:
        return heading.casefold().split()

    exact = [column for column, heading in enumerate(headings) if heading == wanted]
    return exact or [c for c, heading in enumerate(headings) if folded(heading) == folded(wanted)]


def chosen_axes(headings: Sequence[str], chosen: Mapping[str, str]) -> list[Axes]:
    """The columns that the user named, if these headings have them all."""
    found = {a: columns_headed(headings, chosen[a]) for a in (*SPHERE, *PLANE) if a in chosen}
    return _combinations(found) if all(found.values()) else []


def plain_axes(headings: Sequence[str]) -> list[Axes]:
    """The ways to take headings that name a coordinate and nothing else."""
    axes = [plain_axis(heading) for heading in headings]
    ways = _pairs({a: [c for c, axis in enumerate(axes) if axis == a] for a in (*SPHERE, *PLANE)})
    return [_as_angles(headings, way) for way in ways]


def qualified_axes(headings: Sequence[str]) -> list[Axes]:
    """The ways to take headings that name the coordinates of one thing, as stop_lat, stop_lon."""
    things: dict[str, dict[str, list[int]]] = {}
    for column, heading in enumerate(headings):
        for axis, subject in subjects(heading).items():
            things.setdefault(subject, {}).setdefault(axis, []).append(column)
    ways = [way for found in things.values() for way in _pairs(found)]
    # Lat_Y and Lon_X are one pair, not two.
    angles = {column for way in ways if "latitude" in way for column in way.values()}
    return [way for way in ways if "latitude" in way or angles.isdisjoint(way.values())]


def only_way(headings: Sequence[str], ways: list[Axes]) -> Axes:
    if len(set(ways[0].values())) < len(ways[0]):
        raise ValueError(f"each coordinate needs a column of its own; {HOW_TO_NAME}")
    if len(ways) == 1:
        return ways[0]
    for axis, column in ways[0].items():
        columns = {way[axis] for way in ways if axis in way}
        if len(columns) > 1 and len({headings[c].casefold() for c in columns}) == 1:
            raise ValueError(
                f"{len(columns)} columns are {axis}, as {headings[column]!r}; keep one"
            )
    pairs = " or ".join(str(tuple(headings[column] for column in way.values())) for way in ways)
    raise ValueError(f"the coordinates may be {pairs}, which is ambiguous; {HOW_TO_NAME}")


def name_column(headings: Sequence[str], axes: Axes, wanted: str | None) -> int | None:
    """The one wanted, or the one with the most telling heading, or the first that is left."""
    if wanted is not None:
        if found := columns_headed(headings, wanted):
            return found[0]
        listed = ", ".join(map(repr, headings))
        raise ValueError(f"no column of names is headed {wanted!r}; the headings are {listed}")

    def rank(column: int) -> tuple[int, int]:
        words = plain_words(headings[column])
        if not words or words[-1] in ("id", "no", "nr", "order", "index"):
            return len(_NAMES) + 1, not words
        return next((i for i, name in enumerate(_NAMES) if name in words), len(_NAMES)), len(words)

    others = [c for c, heading in enumerate(headings) if plain_axis(heading) is None]
    return min((column for column in others if column not in axes.values()), key=rank, default=None)


def _pairs(found: Mapping[str, list[int]]) -> list[Axes]:
    ways = []
    for axes in (SPHERE, PLANE):
        if all(found.get(axis) for axis in axes[:2]):
            ways += _combinations({axis: found[axis] for axis in axes if found.get(axis)})
    return ways


def _combinations(found: Mapping[str, list[int]]) -> list[Axes]:
    """The first column of each coordinate, then the second of those that have one, and so on."""
    return [
        {axis: columns[min(turn, len(columns) - 1)] for axis, columns in found.items()}
        for turn in range(max(map(len, found.values())))
    ]


def _as_angles(headings: Sequence[str], axes: Axes) -> Axes:
    """'X (longitude)' and 'Y (latitude)' are not on a plane."""
    said = {axis: column for column in axes.values() for axis in subjects(headings[column])}
    return {axis: said[axis] for axis in SPHERE} if set(SPHERE) <= said.keys() else axes
