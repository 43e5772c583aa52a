"""Honours, or refuses, what a heading says about the numbers below it."""

import math
import re
from collections.abc import Mapping, Sequence

import numpy as np

from operators.engine import Floats
from pipeline.problems._tsp.words import SPHERE, qualifiers, subjects, vocabulary, words_of


def _sizes(units: Mapping[str, float]) -> dict[str, float]:
    return {word: size for words, size in units.items() for word in vocabulary(words)}


_DEGREES = vocabulary("deg degs degree degrees dd degrés grad grados graus gradi")
_ANGLES = _sizes(
    {
        "rad rads radian radians radiant radianes radianti radianos bogenmaß": 180 / math.pi,
        "gon gons grads gradian gradians": 0.9,
        "arcmin arcminutes": 1 / 60,
        "arcsec arcseconds": 1 / 3600,
        "microdeg microdegrees udeg µdeg e6": 1e-6,
        "e5": 1e-5,
        "e7": 1e-7,
    }
)
"""In degrees."""
_LENGTHS = _sizes(
    {
        "µm um micron microns": 1e-6,
        "mm millimetres millimeters": 1e-3,
        "cm centimetres centimeters": 1e-2,
        "m metre metres meter meters": 1,
        "km kilometre kilometres kilometer kilometers": 1e3,
        "inch inches": 0.0254,
        "ft foot feet": 0.3048,
        "yd yard yards": 0.9144,
        "mi mile miles": 1609.344,
        "nmi": 1852,
    }
)
"""In metres."""
_MINUTES = vocabulary("min mins minute minutes")
_OTHER_ANGLES = _MINUTES | vocabulary(
    "sec secs second seconds mm ss dms dm ddm dmm ddmm dddmm ddmmss dddmmss nmea "
    "semicircles hours mas"
)
_PROJECTIONS = vocabulary("utm mercator lambert projected")
_GEOGRAPHIC = _DEGREES | vocabulary("wgs 4326")
_OPPOSITES = {
    "latitude": (vocabulary("s south"), vocabulary("n north")),
    "longitude": (vocabulary("w west"), vocabulary("e east")),
}


def in_one_unit(points: Floats, headings: Mapping[str, str]) -> Floats:
    """Angles in degrees, or lengths in the unit of x. `headings` has each column's, by its axis."""
    if "latitude" in headings:
        sizes = [_degrees(heading, axis) for axis, heading in headings.items()]
    else:
        metres = [_metres(heading, axis) for axis, heading in headings.items()]
        common = next(filter(None, metres), 1)
        sizes = [(size or common) / common for size in metres]
    scaled: Floats = points * np.array(sizes)
    return scaled


def counts_backwards(heading: str, axis: str) -> bool:
    """Whether a heading says that its numbers grow southwards or westwards."""
    words, (backwards, forwards) = qualifiers(heading, axis), _OPPOSITES[axis]
    if words & forwards or re.search(r"neg|minus|[(\[].*[-−]", heading, re.IGNORECASE):
        return False  # 'Longitude (west is negative)' only states the usual rule.
    return any(len(word) > 1 or word == words_of(heading)[-1] for word in words & backwards)


def says_angle(heading: str, axis: str) -> bool:
    """Whether the heading of an x or a y hints that it is a longitude or a latitude."""
    words = qualifiers(heading, axis)
    angle = "°" in heading or bool(words & (_GEOGRAPHIC | _ANGLES.keys()))
    return angle and not words & (_PROJECTIONS | _LENGTHS.keys())


def minutes_column(headings: Sequence[str]) -> str | None:
    """A heading such as lat_min or LatM, unless a lat_max shows it to be a minimum."""
    words = {
        heading: qualifiers(heading, axis)
        for heading in headings
        for axis in SPHERE
        if axis in subjects(heading)
    }
    if any("max" in found for found in words.values()):
        return None
    return next((heading for heading in words if words[heading] & {*_MINUTES, "m", "mm"}), None)


def _degrees(heading: str, axis: str) -> float:
    words = qualifiers(heading, axis)
    sizes = {_ANGLES[word] for word in words & _ANGLES.keys()}
    if words & _OTHER_ANGLES or len(sizes) > 1:
        raise ValueError(
            f"{heading!r} does not seem to hold decimal degrees; convert the column to them, and "
            f"head it {axis}"
        )
    if words & (_PROJECTIONS | _LENGTHS.keys()) and not (words & _DEGREES or "°" in heading):
        raise ValueError(
            f"{heading!r} seems to hold lengths rather than degrees; give such columns as x and y, "
            f"or head it {axis} if it is in degrees"
        )
    return sizes.pop() if sizes else 1


def _metres(heading: str, axis: str) -> float | None:
    sizes = {_LENGTHS[word] for word in qualifiers(heading, axis) & _LENGTHS.keys()}
    if not sizes and heading.casefold().endswith(("(in)", "[in]", "_in")):
        return _LENGTHS["inch"]
    return sizes.pop() if len(sizes) == 1 else None
