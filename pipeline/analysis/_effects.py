"""What each parameter does to one objective, as far as the trials show."""

from dataclasses import replace

import numpy as np

from operators.engine import Floats
from pipeline.analysis._axes import Axis, value_axis
from pipeline.analysis._design import Design, NoModel
from pipeline.analysis._importance import Model
from pipeline.analysis._study import Study

_FIRST = 100
_MOST_DECADES = 4
_NEGLIGIBLE = 0.005
"""A share below this is shown as 0%."""


class Effects:
    def __init__(self, study: Study, objective: int) -> None:
        self._study, self._sign = study, study.signs[objective]
        values = study.values[:, objective]
        self._values = values[np.isfinite(values)]
        self._spread = self._values[:_FIRST]
        """Of trials that lie apart. Those where the search converged would set a useless scale."""
        self.model: Model | None = None
        self.cause = ""
        """Why there is no model."""
        try:
            design = Design(study, objective)
            self._spread = design.values
            self.model = Model(design, study.problem["noisy"])
        except NoModel as error:
            self.cause = str(error)

    def share_of(self, heading: str) -> float:
        """A column's own, or that of its whole part. Without a model all are alike."""
        if self.model is None:
            return 1.0
        shares = self.model.shares
        return shares.get(heading, shares.get(self._study.plottable()[heading][0].name, 0))

    def matters(self, heading: str) -> bool:
        return self.share_of(heading) >= _NEGLIGIBLE and len(np.unique(self._values)) > 1

    def trends(self, headings: list[str]) -> dict[str, Floats]:
        """For each, rows of a value and the model's mean there, unless the model is in doubt."""
        trends, plottable = {}, self._study.plottable()
        if self.model is None or self.model.doubt:
            return {}
        for heading in headings:
            if trend := self.model.trend(heading):
                part, place = plottable[heading]
                pairs = np.column_stack([part.numbers(trend[0], place), trend[1]])
                trends[heading] = pairs[np.isfinite(pairs).all(axis=1)]
        return trends

    def axis(self, trends: dict[str, Floats]) -> Axis:
        """A mean shows its effect only on a linear scale."""
        best = np.sort(self._values * self._sign)[-1:] * self._sign
        values = np.concatenate([self._spread, best, *(pairs[:, 1] for pairs in trends.values())])
        if trends:
            return value_axis(values, linear=True)
        axis = value_axis(values, self._sign)
        return replace(axis, low=max(axis.low, axis.high / 10**_MOST_DECADES)) if axis.log else axis
