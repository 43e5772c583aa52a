"""Markdown tables, and figures with their spread."""

import math

import numpy as np

_RESAMPLES = 2_000


def table(title, header, rows):
    """Each row is printed as soon as it is measured."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def resampled(scores, average):
    """`scores` has a row for each problem and a column for each seed.

    Gives their average, and its deviations as each problem's seeds are drawn again. Arrays of one
    shape get the same draws, so a difference between their deviations is paired.
    """
    problems, seeds = scores.shape
    draws = np.random.default_rng(seeds).integers(seeds, size=(_RESAMPLES, problems, seeds))
    again = average(np.take_along_axis(scores[None], draws, axis=2), axis=2).mean(axis=1)
    correction = math.sqrt(seeds / max(seeds - 1, 1))
    with np.errstate(invalid="ignore"):
        return average(scores, axis=1).mean(), (again - again.mean()) * correction


def figure(value, error):
    """To about the digit that its standard error leaves, and never more than five."""
    if not math.isfinite(value + error):
        return f"{value:.3g}"
    if max(abs(value), error) < 1e-4:
        return "0" if abs(value) < 1e-12 else f"{value:.0e}"
    if error < 1e-12:
        return f"{value:.3g}" if abs(value) < 1 else f"{value:,.5g}"
    digits = max(-math.floor(math.log10(max(error / 2.5, abs(value) * 1e-4))), 0)
    return f"{value:,.{digits}f} ± {error:,.{digits}f}"


def verdict(lead, error):
    """A lead of less than two standard errors may be chance, but its direction is still shown."""
    if abs(lead) < 1e-12:
        return "equal"
    direction = "ahead" if lead > 0 else "behind"
    return f"{direction}?" if abs(lead) <= 2 * error else f"**{direction}**"
