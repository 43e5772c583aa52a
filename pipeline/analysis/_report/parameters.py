"""The report's answer to: which parameters mattered, and how?"""

from collections.abc import Iterator

from pipeline.analysis._importance import TRUSTED, Model, NoModel
from pipeline.analysis._report.data import Data
from pipeline.analysis._report.markup import Markup, caution, joined, note, table, tag
from pipeline.analysis._study import Study

_MOST_BARS = 20
_MOST_PLOTS = 12


def parameters(study: Study, data: Data) -> Iterator[Markup]:
    yield tag("h3", "Parameters")
    for place, objective in enumerate(study.objectives):
        if study.several:
            yield tag("h4", objective)
        plottable, trusted = study.plottable(), None
        names = list(plottable)
        try:
            model = Model(study, place)
        except NoModel as cause:
            yield note(f"There is no ranking of the parameters: {cause}.")
        else:
            shares = model.shares()
            yield from _ranking(shares, model.explained)
            names.sort(key=lambda name: -shares.get(name, shares.get(plottable[name][0].name, 0)))
            trusted = model if model.explained >= TRUSTED else None
        shown = names[:_MOST_PLOTS]
        plots = [
            data.plot(x, objective, trend=trusted.trend(x) if trusted else None) for x in shown
        ]
        if plots:
            yield tag("div", *plots, class_="plots")
            yield note(
                f"Point at a trial to see it. Red is the {'front' if study.several else 'best'}, "
                "grey is infeasible and orange failed. A triangle is beyond the scale.",
                " Black is the model's mean over the other parameters." * bool(trusted),
                f" These are {len(shown)} of {len(names):,} parameters." * (shown != names),
            )


def _ranking(shares: dict[str, float], explained: float) -> Iterator[Markup]:
    def bar(share: float) -> Markup:
        filled = tag("i", style=f"width:{100 * share:.1f}%")
        return joined(tag("span", filled, class_="bar"), f"{share:.0%}")

    rows = [(name, bar(share)) for name, share in shares.items()]
    if len(rows) > _MOST_BARS:
        rest = list(shares.values())[_MOST_BARS:]
        rows[_MOST_BARS:] = [(f"the other {len(rest)}", bar(sum(rest)))]
    quality = f"explains {explained:.0%} of the variation of trials that it had not seen"
    if explained < TRUSTED:
        yield caution(f"The ranking is a guess: its model {quality}. More trials may help.")
    yield table(("Parameter", "Importance"), rows)
    yield note(
        "Each one's share in the variation over the ranges tried, interactions included.",
        f" The model behind them {quality}." * (explained >= TRUSTED),
    )
