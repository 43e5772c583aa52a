"""What the words of a heading say: which coordinate it is, and of what."""

import re
import unicodedata

SPHERE = ("latitude", "longitude")
PLANE = ("x", "y", "z")

_LETTER = re.compile(r"[^\W\d_eE]")
"""Tells a heading from the thousands of numbers that are tried as one."""


def words_of(heading: str) -> list[str]:
    """In lower case and without accents: 'stopLat (Degrés)' gives stop, lat, degres."""
    letters = unicodedata.normalize("NFKD", heading)
    text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text)
    return re.findall(r"(?:(?<![^\W_])e)?\d+|[^\W\d_]+", text.casefold())


def vocabulary(text: str) -> frozenset[str]:
    return frozenset(words_of(text))


_PLAIN = {
    **dict.fromkeys(("x", "easting"), "x"),
    **dict.fromkeys(("y", "northing"), "y"),
    "z": "z",
    **dict.fromkeys(("latitude", "lat", "latitud", "latitudine", "breitengrad"), "latitude"),
    **dict.fromkeys(
        ("longitude", "lon", "lng", "long", "longitud", "longitudine", "längengrad"), "longitude"
    ),
}
_PLAIN_FILLERS = vocabulary("coord coordinate pos position deg degrees dd gps m km")
_SPELLINGS = {
    "latitude": vocabulary(
        "lat lats latitude latitudes lattitude latitud latitudine breite breitengrad breedtegraad "
        "breddegrad leveysaste szerokość szerokosc šířka szélesség enlem lintang широта πλάτος "
        "緯度 纬度 위도"
    ),
    "longitude": vocabulary(
        "lon lons lng long longitude longitudes longtitude longitud longitudine länge laenge "
        "längengrad laengengrad lengtegraad lengdegrad længdegrad pituusaste długość dlugosc délka "
        "hosszúság boylam bujur долгота довгота μήκος 経度 經度 经度 경도"
    ),
    "x": vocabulary("x east easting eastings rechtswert ostwert"),
    "y": vocabulary("y north northing northings hochwert nordwert"),
    "z": vocabulary("z"),
}
_FILLERS = _PLAIN_FILLERS | vocabulary(
    "coords coor coordinates coordenada coordonnée koord koordinate point loc center centre utm "
    "координата 座標 坐标 좌표"
)
_COMPASS = vocabulary("n s e w north south east west nord süd ost nördliche östliche")
_UNITS = vocabulary("decimal degree rad radians wgs 84 mm cm ft mi")


def plain_words(heading: str) -> list[str]:
    """A heading in lower case, without its unit: 'X coord (m)' gives x."""
    words = re.findall(r"[^\W_]+", _before_brackets(heading).casefold())
    return [word for word in words if word not in _PLAIN_FILLERS]


def plain_axis(heading: str) -> str | None:
    """The coordinate that a heading names, if it names nothing else."""
    return _PLAIN.get(" ".join(plain_words(heading))) if _LETTER.search(heading) else None


def subjects(heading: str) -> dict[str, str]:
    """Each coordinate that a heading may name, and of what: 'stop_lat' is latitude of stop.

    A heading such as 'long_name' passes too. It takes a partner with the same subject to tell.
    """
    found = {}
    for axis, spellings in _SPELLINGS.items() if _LETTER.search(heading) else ():
        if spellings.isdisjoint(_parted(heading, axis)):
            continue
        silent = (
            spellings | _FILLERS | _UNITS | (_COMPASS | {"x", "y"} if axis in SPHERE else set())
        )
        words = _parted(_before_brackets(heading), axis)
        found[axis] = "".join(word for word in words if word not in silent)
    # 'lat/lon' holds both in one column.
    return {} if set(SPHERE) <= found.keys() or {"x", "y"} <= found.keys() else found


def qualifiers(heading: str, axis: str) -> set[str]:
    """The words beside the coordinate's own, among which its unit may be."""
    return set(_parted(heading, axis)) - _SPELLINGS[axis]


def _before_brackets(heading: str) -> str:
    return re.split(r"[(\[]", heading)[0]


def _parted(heading: str, axis: str) -> list[str]:
    """The words, with the coordinate cut out of one such as INTPTLAT or xcoord."""
    words, spellings = words_of(heading), _SPELLINGS[axis]
    if not spellings.isdisjoint(words):
        return words
    for spelling in sorted(spellings, key=lambda spelling: (-len(spelling), spelling)):
        for index, word in enumerate(words):
            for rest in (word.removesuffix(spelling), word.removeprefix(spelling)):
                # Too many words begin or end in x or y for any rest to do.
                if rest != word and (axis in SPHERE or rest in _FILLERS):
                    return [*words[:index], spelling, rest, *words[index + 1 :]]
    return words
