"""Scales on which trials are drawn, the same in the figures and in the page."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from operators.engine import Floats
from pipeline._extras import import_extra
from pipeline.analysis._parameters import Part, text_of

_FAR = 3
"""Tukey's measure of an outlier, in interquartile ranges."""
_FIRST = 100
_WORTH_CUTTING = 3
_LOG_FROM = 1_000
_CROWDED = 20
"""Without a logarithmic scale, most trials would lie in this part of the axis."""
_LARGEST = 1e300
_MOST_LABELS = 12
_LONGEST_LABEL = 14


@dataclass(frozen=True)
class Axis:
    """Values beyond `low` and `high` are drawn at the edge. Those of `options` are their places."""

    low: float
    high: float
    log: bool = False
    whole: bool = False
    options: tuple[str, ...] = ()

    def limits(self) -> tuple[float, float]:
        """With room for the marks at either end."""
        if self.options:
            return -0.5, len(self.options) - 0.5
        low, high = np.log10([self.low, self.high]) if self.log else (self.low, self.high)
        room = max((high - low) / 30, abs(high) * 1e-14) if high > low else abs(high) / 10 or 1
        ends = np.array([low - room, high + room], dtype=float)
        low, high = (10 ** ends.clip(-320, 305) if self.log else ends).tolist()
        return low, high

    def ticks(self) -> Sequence[tuple[float, str]]:
        if self.options:
            labels = [shortened(option, _LONGEST_LABEL) for option in self.options]
            return list(enumerate(labels))[:: (len(labels) - 1) // _MOST_LABELS + 1]
        ticker, (low, high) = import_extra("matplotlib.ticker", "report"), self.limits()
        locator = ticker.MaxNLocator(5, steps=[1, 2, 5, 10], integer=self.whole)
        if self.log and high / 10 > low:
            locator = ticker.LogLocator(subs=(1,) if high / 100 > low else (1, 3), numticks=6)
        with np.errstate(over="ignore"):
            values = [float(at) for at in locator.tick_values(low, high) if low <= at <= high]
        for digits in range(5, 18):
            labels = [f"{value:.{digits}g}" for value in values]
            if len(set(labels)) == len(labels):
                break
        return list(zip(values, labels, strict=True))


def parameter_axis(part: Part, place: int) -> Axis:
    if part.options:
        return option_axis(part.options)
    low, high, log = part.range_of(place)
    low, high = np.clip([float(low), float(high)], -_LARGEST, _LARGEST).tolist()
    return Axis(low, high, log, whole=part.kind == "Integer")


def option_axis(options: list[Any]) -> Axis:
    return Axis(0, len(options) - 1, options=tuple(map(text_of, options)))


def value_axis(values: Floats, sign: float = 0, linear: bool = False) -> Axis:
    """For what was measured. With a `sign`, outliers on the bad side do not set the scale."""
    values = values[np.isfinite(values)].clip(-_LARGEST, _LARGEST)
    if not len(values):
        return Axis(0, 1)
    # A logarithmic scale opens up the low end, which is the wrong one if high values are good.
    if sign <= 0 < values.min() and not linear:
        low, high = np.exp(_span(np.log(values), sign)).tolist()
        if low < high / _LOG_FROM and np.median(values) < high / _CROWDED:
            return Axis(low, high, log=True)
    return Axis(*_span(values, sign), whole=bool((values == values.round()).all()))


def _span(values: Floats, sign: float) -> tuple[float, float]:
    low, high = float(values.min()), float(values.max())
    # A search spends most trials near its best, so the usual spread is that of its first.
    lowest, highest = _fences(values[:_FIRST])
    start, end = max(low, lowest) if sign > 0 else low, min(high, highest) if sign < 0 else high
    return (start, end) if end - start < (high - low) / _WORTH_CUTTING else (low, high)


def _fences(values: Floats) -> tuple[float, float]:
    """Beyond these lie outliers. Where most values are alike, those that differ are not."""
    lower, upper = np.quantile(values.clip(-_LARGEST, _LARGEST), [0.25, 0.75]).tolist()
    reach = _FAR * (upper - lower) or np.inf
    return lower - reach, upper + reach


def shortened(text: str, length: int) -> str:
    text = "".join(letter if letter.isprintable() else " " for letter in text[: length + 1])
    return text if len(text) <= length else text[: length - 1] + "…"
