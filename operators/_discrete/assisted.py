"""The default assisted crossover of discrete and mixed spaces."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from operators._arrays import Genes, Indices, Mask
from operators._contracts import Assistance, Context, Evaluate
from operators._discrete import donations
from operators._discrete.annealing import Annealing
from operators._discrete.credit import Credit
from operators._discrete.lineage import Lineage
from operators._discrete.linkage import LINKS, Survey
from operators._discrete.mutation import OTHERS, SEEN
from operators._discrete.restarts import STALLED
from operators._discrete.suitability import Discrete
from operators._discrete.sweep import Sweep
from operators._discrete.turns import Turn, constrained, used_up
from operators._groups import Groups, freeze_groups, group_of_each_gene, resolve_groups
from operators._guided.prediction import judged, predicted
from operators._novelty import NONE, SMALL_SPACE, identities, remember, unseen
from operators._spaces.base import Space
from operators._spaces.layout import layout_of
from operators._validation import require_count, require_flag

FLAGS = "alter", "linkage", "slack", "trade", "combine", "predict", "drift", "anneal", "screen"
_KINDS = Credit("donation.kinds", donations.KINDS)
_GROUPS, _SEEN = "donation.groups", "donation.seen"
_WIDTH = 16
"""Children come in multiples of this, which keeps up to as many workers busy."""
_EARLY = 40
"""Generations in which a prompt answer matters more than the time that it takes."""
_FIRST_SWEEP = 0.85
"""The share of single genes until each has been tried once, when they gain most. Then half."""
_MAX_CHILDREN = 10_000
_STREAK = 12
"""Generations without a gain after which a father has stalled."""
_SMALL_BUDGET = 2_000
"""Up to here an annealing father has half as many children at a time, which gains more."""
_WIDENING = 2_000, 20_000
"""After this many evaluations his children double, as by then few of them are accepted."""


@dataclass(frozen=True, kw_only=True)
class LinkageAssisted(Discrete):
    """Assisted crossover in one batch a generation, with groups that it learns.

    The father takes one group from one of the next `mothers` or from the run's best. `groups`,
    as sizes or lists of positions, fixes the groups; otherwise they are single genes, segments,
    the space's own, and what `linkage`, `slack` and `trade` find.

    - `alter`: some mothers are random, and some differ from the father in every gene.
    - `linkage`: learn which genes change each other's effect. Needs `alter`.
    - `slack`: change together the genes that cost least when changed alone. Needs `alter`.
    - `trade`: pair genes that break a constraint with genes that may make room. Needs `alter`.
    - `combine`: also try the child that takes all the gains of the generation before.
    - `predict`: also try the numbers at the top of a quadratic through the best individuals.
    - `drift`: a child that equals the father succeeds him, to cross plateaus.
    - `children`: evaluations a generation; by default 32 or 64, or 16 for precise numbers.
    - `anneal`: take turns with cycles in which the chain rests and the father may step downhill.
      Needs `alter`, and no `groups`.
    - `screen`: in those cycles, evaluate only the children that a model of moves favours.
    - `batch`: evaluations a generation in both branches together, which then never work at once.
    """

    uses_blas = True

    mothers: int = 15
    groups: Groups | None = None
    alter: bool = True
    linkage: bool = True
    slack: bool = True
    trade: bool = True
    combine: bool = True
    predict: bool = True
    drift: bool = True
    children: int | None = None
    anneal: bool = False
    screen: bool = True
    batch: int | None = None

    def __post_init__(self) -> None:
        require_count("mothers", self.mothers)
        if self.groups is not None:
            object.__setattr__(self, "groups", freeze_groups(self.groups))
        for name in FLAGS:
            require_flag(name, getattr(self, name))
        if self.children is not None:
            require_count("children", self.children, maximum=_MAX_CHILDREN)
        if self.batch is not None:
            require_count("batch", self.batch)

    def check(self, space: Space) -> None:
        super().check(space)
        if self.groups is not None:
            resolve_groups(self.groups, space)

    def first_sample(self, space: Space, count: int, rng: Generator) -> Genes | None:
        if not (self.anneal and self._explores):
            return None
        # A walk starts from one father, and his children are worth more than random solutions.
        distinct = min(self.batch or self.children or max(count // 2, _WIDTH), count)
        return space.sample(distinct, rng)[np.arange(count) % distinct]

    def works_alone(self, context: Context) -> bool:
        turn = self._turn(context)
        if turn is not None and turn.annealing:
            return True
        # While the father keeps gaining, his children earn more than the chain's.
        gaining = turn is not None and Lineage.current(context, False).age(context) < _STREAK
        if gaining and not (
            layout_of(context.space).smooth or used_up(context) or constrained(context)
        ):
            return True
        if self.batch is None:
            return False
        # The chain gets a third of the evaluations, as it does beside the assisted branch.
        return context.number % (1 + math.ceil(2 * len(context.population) / self.batch)) > 0

    def __call__(self, context: Context, evaluate: Evaluate, rng: Generator) -> Assistance:
        turn = self._turn(context)
        if turn is not None and turn.annealing:
            annealing = Annealing(context, turn, self.screen, self.combine, rng)
            seen = context.state.get(_SEEN, NONE)
            assistance, seen = annealing.run(self._width(context), seen, evaluate)
            news = {**assistance.state, _SEEN: seen}
        else:
            assistance = self._donate(context, evaluate, rng)
            news = dict(assistance.state)
        if turn is not None:
            news.update(turn.entries())
            if _SEEN in news and layout_of(context.space).cardinality <= SMALL_SPACE:
                news[OTHERS] = news[_SEEN]
        if len(assistance.supers) and not context.offspring_count:
            # While the chain rests, the restart rule is not told of gains.
            news[STALLED] = np.array([0])
        return replace(assistance, state=news)

    def _turn(self, context: Context) -> Turn | None:
        anneals = self.anneal and self._explores and not context.noisy
        return Turn.current(context, self._width(context)) if anneals else None

    def _width(self, context: Context) -> int:
        """The children of an annealing father."""
        if given := self.children or self.batch:
            return given
        if context.budget is not None and context.budget <= _SMALL_BUDGET:
            return _WIDTH // 2
        doublings = sum(context.spent >= count for count in _WIDENING)
        # A run that stops after so many generations or seconds gains from wide ones.
        return _WIDTH << max(doublings, context.budget is None)

    def _donate(self, context: Context, evaluate: Evaluate, rng: Generator) -> Assistance:
        state, layout, count = context.state, layout_of(context.space), self._count(context)
        if not count:
            return Assistance(context.population.take(slice(0)))
        lineage = Lineage.current(context, self.drift and not context.noisy)
        # Drifting outdates what the sweep has measured, so a stalled father also stands still.
        drifts = not (self.anneal and lineage.age(context) // _STREAK % 2) or constrained(context)
        father, sweep = lineage.father, Sweep.load(state) or Sweep.begin(layout.size)
        mothers = context.population.genes[context.population.order[1 : 1 + self.mothers]]
        mothers = np.concatenate([mothers, context.best.genes])
        donors = donations.Donors(
            mothers, self.alter, self._explores, self._group_of_gene(context), sweep, context
        )

        # Measurements are read even if they are known already, which costs nothing.
        share = self._explores * (0.5 if sweep.tried[layout.free].all() else _FIRST_SWEEP)
        genes = sweep.due(layout, lineage.since, math.ceil(share * count), rng)
        measurements = [sweep.children(father.genes, genes, layout, rng)]
        survey = Survey.current(context, lineage, rng) if self._explores and self.linkage else None
        if survey is not None:
            places = survey.due((count - len(genes)) // 2)
            measurements.append(survey.children(places))
        measured = sum(len(part) for part in measurements)

        predicts = self.predict and self._explores
        guesses = predicted(father.genes, context) if predicts else father.genes[:0]
        combined = lineage.combinations(layout) if self.combine else father.genes[:0]

        # More gifts than there is room for, because some will not be new.
        kinds = _KINDS.draw(state, 2 * count - measured, rng, self._allowed(donors))
        gifts = donors.children(father.genes, kinds, rng)
        batch = np.concatenate([*measurements, guesses, combined, gifts])
        prints, seen = identities(batch, context.space), state.get(_SEEN, NONE)
        new = unseen(prints) if context.noisy else unseen(prints, seen, state.get(SEEN, NONE))
        kept = new & (new.cumsum() <= count)
        kept[:measured] = True

        children = evaluate(batch[kept])
        won, kinds = children.beats(father), kinds[kept[len(batch) - len(gifts) :]]
        singles = children.take(slice(len(genes)))
        lineage = lineage.after(children, int(won.sum()), context.number, drifts)
        news = {
            _GROUPS: donors.group_of_gene,
            _SEEN: remember(seen, prints[kept], context.space),
            **_KINDS.after(state, kinds, won[len(won) - len(kinds) :]),
            **sweep.after(father, singles, genes, context.number).entries(),
            **lineage.entries(),
        }
        if len(guesses):
            hit = won[measured:][: kept[measured:][: len(guesses)].sum()].any()
            news.update(judged(bool(hit), context))
        if survey is not None:
            news.update(survey.after(places, children.take(slice(len(genes), measured)), context))
        return Assistance(lineage.father.take(slice(int(won.any()))), 1, news)

    @property
    def _explores(self) -> bool:
        """Whether single genes may be tried, from which the groups are learned."""
        return self.alter and self.groups is None

    def _count(self, context: Context) -> int:
        if self.children is not None:
            return self.children
        if self.batch is not None:
            return self.batch if self.works_alone(context) else 0
        if not layout_of(context.space).smooth:
            few = context.space.size < 4 * _WIDTH and context.number <= _EARLY
            return (2 if few else 4) * _WIDTH
        # Precise numbers come from the chain, which more children would starve. Later, twice as
        # many in every other generation are the same share at half the overhead.
        return _WIDTH if context.number <= _EARLY else 2 * _WIDTH * (context.number % 2)

    def _group_of_gene(self, context: Context) -> Indices:
        if _GROUPS in context.state:
            return context.state[_GROUPS]
        return group_of_each_gene(self.groups, context.space)

    def _allowed(self, donors: donations.Donors) -> Mask:
        context, allowed = donors.context, np.zeros(donations.KINDS, dtype=bool)
        layout, explores = layout_of(context.space), self._explores
        # A single bit has one other value, which the sweep already tries.
        bits = context.space.dtype == np.uint8
        allowed[donations.GIVEN] = not (
            explores and bits and donors.group_of_gene[-1] == layout.size - 1
        )
        allowed[donations.SEGMENT] = self.groups is None
        allowed[donations.LINKED] = LINKS in context.state
        allowed[donations.SLACK] = explores and self.slack and len(layout.free) > 1
        allowed[donations.TRADE] = self.trade and all(map(len, donors.sweep.traders()))
        allowed[donations.NEAR] = explores and not bits
        allowed[donations.NEAR + 1 :] = explores and bool(layout.orders)
        return allowed
