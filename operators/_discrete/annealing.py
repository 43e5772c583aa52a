"""One generation of annealing: breed many children, and pay only for the promising ones."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from operators._arrays import Floats, Genes, Indices, Mask, State
from operators._contracts import Assistance, Context, Evaluate
from operators._discrete.features import features_of
from operators._discrete.moves import neighbours
from operators._discrete.novelty import Prints, identities, remember, unseen
from operators._discrete.turns import Turn
from operators._discrete.walk import Walk, gains_over
from operators._models.effects import Effects
from operators._population import Population
from operators._spaces.layout import layout_of

_ACCEPTANCE = 0.12, 0.05
"""The share of losses accepted at the start of a long cycle: for genes that change alone, and for
those of permutations and subsets, which have many more moves to try."""
_LONG_CYCLE = 150
"""Evaluations for each gene."""
_COLD = 0.95
"""From this point of a cycle on, no loss is accepted."""
_CANDIDATES = 6
_MAX_GENES = 2**19
"""In all the candidates of a generation, unless the children alone have more."""
_AMBITION, _AMBITION_FADES = 0.7, 20
"""The gain, in typical losses, that a candidate should be likely to make, so that harmless moves
do not crowd out useful ones; and the evaluations for each gene after which it has halved."""
_LARGEST = 4
"""What the model takes an infinite gain for."""
_TOP = "walk.top"


@dataclass(frozen=True, eq=False)
class Annealing:
    """A generation of a cycle."""

    context: Context
    turn: Turn
    screen: bool
    merge: bool

    def __call__(
        self, count: int, seen: Prints, evaluate: Evaluate, rng: Generator
    ) -> tuple[Assistance, Prints]:
        """Evaluate about `count` children that are not among those `seen`, and add them."""
        context, space = self.context, self.context.space
        features = features_of(layout_of(space))
        walk, effects = self._resume(Effects.load(context.state) or features.untrained())
        temperature = walk.temperature(self._acceptance)
        mergers = walk.mergers[: max(count // 2, 1)]
        wanted = count - int(unseen(identities(mergers, space), seen).sum())
        asked, thresholds = self._choose(walk, effects, wanted, temperature, seen, rng)
        asked = np.concatenate([mergers, asked])
        promises = walk.promises[: len(mergers)]
        # A merger stands for moves that were accepted, so it may lose as much as they did.
        thresholds = np.concatenate([np.minimum(promises[:, 1], 0), thresholds])

        children = evaluate(asked)
        fathers = walk.fathers_of(children.genes, asked)
        gains = gains_over(walk.fathers.take(fathers), children)
        moves = np.ones(len(asked), dtype=np.intp)
        intact = (children.genes[: len(mergers)] == mergers).all(axis=1)
        moves[: len(mergers)] = np.where(intact, promises[:, 0], 1)
        answered = ~np.isnan(children.values) | (children.violations > 0)
        answered &= (children.genes != walk.genes[fathers]).any(axis=1)

        lessons = np.flatnonzero(answered & (moves == 1))
        walk = walk.with_losses(gains[lessons])
        if self.screen and len(lessons):
            changes = features.changes(walk.genes[fathers[lessons]], children.genes[lessons])
            effects = effects.after(changes, _squashed(gains[lessons], walk))

        accepted = np.flatnonzero(answered & (gains >= thresholds))
        accepted = accepted[np.lexsort(((thresholds - gains)[accepted], -moves[accepted]))]
        best = context.population.best()
        supers = children.best().take(slice(int(children.leads(best))))
        heir = _heir(walk, children, accepted, fathers, len(supers) > 0)
        others = accepted[~np.isin(accepted, heir) & (moves[accepted] == 1) & self.merge]
        father = children.take(heir) if len(heir) else walk.fathers.take(slice(1))
        walk = walk.succeeded(
            father,
            fathers[others],
            children.genes[others],
            np.where(np.isfinite(gains[others]), gains[others], 0),
            layout_of(space),
        )
        news = {**walk.entries(), _TOP: (supers or best).genes}
        if self.screen:
            news.update(effects.aged(int(moves[heir].sum())).entries())
        prints = identities(np.concatenate([asked, children.genes]), space)
        return Assistance(supers, 1, news), remember(seen, prints, space)

    def _resume(self, effects: Effects) -> tuple[Walk, Effects]:
        """The walk so far, or one from the fittest if the cycle is new or someone else gained."""
        state, best = self.context.state, self.context.population.best()
        walk = Walk.load(state)
        if walk is None:
            return Walk.begin(best, None), effects
        if self.turn.now > self.turn.start and not _overtaken(state, best):
            return walk, effects
        return Walk.begin(best, walk), effects.aged(int((best.genes != walk.genes[0]).sum()))

    @property
    def _acceptance(self) -> float:
        """A short cycle has no time to recover from much heat."""
        turn, layout = self.turn, layout_of(self.context.space)
        genes, free = len(layout.movable), len(layout.free)
        start = (_ACCEPTANCE[0] * free + _ACCEPTANCE[1] * (genes - free)) / genes
        start *= min(1, (turn.length / genes / _LONG_CYCLE) ** 0.5)
        return float(start * max(1 - turn.progress / _COLD, 0) ** 2)

    def _choose(
        self,
        walk: Walk,
        effects: Effects,
        count: int,
        temperature: float,
        seen: Prints,
        rng: Generator,
    ) -> tuple[Genes, Floats]:
        """Children of the father, and the least gain at which each will be accepted.

        The threshold is drawn first, so the model can tell who is likely to pass it.
        """
        if not count:
            return walk.genes[:0], np.empty(0)
        space, father = self.context.space, walk.genes[:1]
        layout = layout_of(space)
        each = int(np.clip(_MAX_GENES // (count * space.size), 2, _CANDIDATES))
        pool = neighbours(father.repeat(max(each * count, 16), axis=0), space, rng)
        prints = identities(pool, space)
        new = unseen(
            prints, seen, np.sort(identities(np.concatenate([father, walk.mergers]), space))
        )
        known = np.flatnonzero(unseen(prints) & ~new)
        if len(walk.mergers):
            merged = (walk.mergers[0] != father) & ~layout.in_subset
            new &= ((pool != father) & ~merged).any(axis=1)
        if new.sum() >= 1.5 * count:
            known = known[:0]
        else:
            # Most moves were tried. They cost nothing, and get another chance to be accepted,
            # while children that are two moves away fill the batch.
            further = neighbours(pool, space, rng)
            both = unseen(np.concatenate([prints, identities(further, space)]), seen)
            pool, new = np.concatenate([pool, further]), np.concatenate([new, both[len(new) :]])
        rows = np.concatenate([np.flatnonzero(new)[: max(each * count, 6)], known])
        pool, fresh = pool[rows], len(rows) - len(known)
        thresholds = -temperature * rng.standard_exponential(len(pool))
        chances = -np.arange(len(pool), dtype=float)
        if self.screen and len(pool):
            changes = features_of(layout).changes(father.repeat(len(pool), axis=0), pool)
            means, deviations = effects.predict(changes)
            ambition = _AMBITION / (1 + self.turn.now / len(layout.movable) / _AMBITION_FADES)
            chances = (means - _squashed(thresholds, walk) - ambition) / deviations
        picks = np.concatenate(
            [_winners(chances[:fresh], count), fresh + _winners(chances[fresh:], count)]
        )
        return pool[picks], thresholds[picks]


def _winners(chances: Floats, count: int) -> Indices:
    """The best of each of `count` groups, who are more varied than the best of all."""
    padded = np.concatenate([chances, np.full(-len(chances) % count + count, -np.inf)])
    picks: Indices = padded.reshape(-1, count).argmax(axis=0) * count + np.arange(count)
    return picks[: len(chances)]


def _squashed(gains: Floats, walk: Walk) -> Floats:
    """Gains in typical losses, with the large ones drawn in so that a penalty teaches no more."""
    squashed: Floats = np.clip(2 * np.arcsinh(gains / (3 * walk.scale)), -_LARGEST, _LARGEST)
    return squashed


def _overtaken(state: State, best: Population) -> bool:
    return bool((state[_TOP] != best.genes).any())


def _heir(
    walk: Walk, children: Population, accepted: Indices, fathers: Indices, record: bool
) -> Indices:
    """The row of the next father, if any: a record, or else the first accepted that is no relic."""
    if record:
        return children.order[:1]
    current: Mask = (fathers == 0) | children.beats(walk.fathers.take(slice(1)))
    return accepted[current[accepted]][:1]
