"""What paired trials show."""

import itertools
import math
import statistics
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from operators import Population
from operators.engine import Floats
from pipeline import Stop
from pipeline._extras import import_extra

_LEVEL = 0.05


class Ending(NamedTuple):
    """How one run ended. With several objectives its `fitness` is its front's hypervolume."""

    fitness: float
    violation: float
    evaluations: int
    reached_target: bool


@dataclass(frozen=True)
class Entry:
    """One algorithm's results. `interval` is the median's at 95%, which takes six trials."""

    median: float
    interval: tuple[float, float] | None
    feasible: int
    fitness: list[float] = field(repr=False)
    evaluations: list[int] = field(repr=False)


@dataclass(frozen=True)
class Pair:
    """How `first` did against `second`. `p_value` is corrected for the number of pairs."""

    first: str
    second: str
    wins: int
    losses: int
    ties: int
    test: str
    p_value: float
    better: str | None
    """The one that is better at the 5% level, if either is."""


@dataclass(frozen=True)
class Comparison:
    """`entries` by name, the best mean rank first; every pair; and the outcome in a sentence.

    With several objectives, an entry's figures are hypervolumes: the share of one box that each
    run's front dominates. `reference` is the worst corner of that box, in the form of a fitness.
    """

    entries: dict[str, Entry]
    pairs: list[Pair]
    sentence: str
    trials: int
    seed: int
    reference: Any = None

    def __str__(self) -> str:
        leader = next(iter(self.entries))
        against = {pair.second: pair for pair in self.pairs if pair.first == leader}
        rows = [
            (
                "",
                "median" if self.reference is None else "median hypervolume",
                "95% interval",
                "feasible",
                "evaluations",
                "won-lost-tied against first",
                "p",
            ),
        ]
        for name, entry in self.entries.items():
            pair, interval = against.get(name), entry.interval
            rows.append(
                (
                    name,
                    f"{entry.median:.6g}",
                    f"{interval[0]:.6g} to {interval[1]:.6g}" if interval else "-",
                    f"{entry.feasible}/{self.trials}",
                    f"{np.median(entry.evaluations):,.0f}",
                    f"{pair.losses}-{pair.wins}-{pair.ties}" if pair else "",
                    f"{pair.p_value:.2g}" if pair else "",
                )
            )
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
        return "\n".join([*lines, "", self.sentence, f"Seeds from {self.seed}."])


def summarise(trials: dict[str, list[Ending]], sign: float, seed: int, stop: Stop) -> Comparison:
    stats = import_extra("scipy.stats", "report")
    everyone = [trial for own in trials.values() for trial in own]
    scores = _scores(everyone, sign).reshape(len(trials), -1)
    ranks = dict(zip(trials, stats.rankdata(scores, axis=0), strict=True))
    names = sorted(trials, key=lambda name: -ranks[name].mean())

    # Differences of fitness mean something only if fitness alone decided the ranking.
    measurable = all(
        math.isfinite(trial.fitness) and not (trial.violation or trial.reached_target)
        for trial in everyone
    )
    figures = dict(zip(trials, scores, strict=True)) if measurable else ranks
    pairs = _holm(
        [
            _pair(first, second, figures[first] - figures[second], measurable)
            for first, second in itertools.combinations(names, 2)
        ]
    )
    entries = {name: _entry(trials[name]) for name in names}
    return Comparison(entries, pairs, _sentence(entries, pairs, stop), scores.shape[1], seed)


def _scores(trials: list[Ending], sign: float) -> Floats:
    """Runs that reach the target rank first, and among them those with fewer evaluations."""
    fitness, violations, evaluations, reached = np.array(trials, dtype=float).T
    scores = Population(np.empty((len(trials), 0)), fitness * sign, violations).scores
    if not reached.any():
        return scores
    places = np.unique(scores, return_inverse=True)[1]
    return np.where(reached, len(trials) + evaluations.max() - evaluations, places)


def _entry(trials: list[Ending]) -> Entry:
    fitness = [trial.fitness for trial in trials]
    # A run that found nothing feasible may have no fitness at all.
    known = [value for value in fitness if not math.isnan(value)] or [math.nan]
    test = import_extra("scipy.stats", "report").quantile_test(known)
    low, high = map(float, test.confidence_interval(1 - _LEVEL))
    return Entry(
        median=statistics.median(known),
        interval=None if math.isnan(low) or math.isnan(high) else (low, high),
        feasible=sum(not trial.violation for trial in trials),
        fitness=fitness,
        evaluations=[trial.evaluations for trial in trials],
    )


def _pair(first: str, second: str, leads: Floats, measurable: bool) -> Pair:
    stats = import_extra("scipy.stats", "report")
    wins, losses = int((leads > 0).sum()), int((leads < 0).sum())
    p_value, balance = 1.0, wins - losses
    if measurable and wins + losses:
        decided = leads[leads != 0]
        p_value = stats.wilcoxon(decided).pvalue
        balance = (np.sign(decided) * stats.rankdata(np.abs(decided))).sum()
    elif wins + losses:
        p_value = stats.binomtest(wins, wins + losses).pvalue
    test, ahead = "Wilcoxon signed-rank" if measurable else "sign", first if balance > 0 else second
    return Pair(
        first, second, wins, losses, len(leads) - wins - losses, test, float(p_value), ahead
    )


def _holm(pairs: list[Pair]) -> list[Pair]:
    """Holm's correction: among many pairs, some would differ by chance alone."""
    corrected, p_value = {}, 0.0
    for place, pair in enumerate(sorted(pairs, key=lambda pair: pair.p_value)):
        p_value = min(max(p_value, (len(pairs) - place) * pair.p_value), 1.0)
        better = pair.better if p_value < _LEVEL else None
        corrected[pair] = replace(pair, p_value=p_value, better=better)
    return [corrected[pair] for pair in pairs]


def _sentence(entries: dict[str, Entry], pairs: list[Pair], stop: Stop) -> str:
    costs = [np.median(entry.evaluations) for entry in entries.values()]
    unequal = stop.target is None and max(costs) > 1.05 * min(costs)
    ending = ", at unequal numbers of evaluations." if unequal else "."
    leader, *others = entries
    if len(pairs) == 1:
        pair = pairs[0]
        wins, losses = (
            (pair.losses, pair.wins) if pair.better == pair.second else (pair.wins, pair.losses)
        )
        detail = f"(wins {wins}, losses {losses}, ties {pair.ties}; p = {pair.p_value:.2g})"
        if pair.better is None:
            rivals = f"'{leader}' and '{others[0]}'"
            return f"There is no difference shown between {rivals} {detail}{ending}"
        worse = pair.second if pair.better == leader else leader
        return f"'{pair.better}' is better than '{worse}' {detail}{ending}"
    beaten = sum(pair.better == leader for pair in pairs)
    if not beaten:
        return f"'{leader}' ranks first, with no difference shown from any other{ending}"
    return f"'{leader}' ranks first and is better than {beaten} of the {len(others)} others{ending}"
