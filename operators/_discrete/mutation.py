"""The default mutation of discrete and mixed spaces."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from operators._arrays import Genes, State
from operators._contracts import Brood, Context, ContextMutation, Outcome
from operators._discrete.credit import Credit
from operators._discrete.suitability import Discrete
from operators._moves import MOVES, log_uniform, mutated
from operators._novelty import NONE, SMALL_SPACE, Prints, identities, remember, unseen
from operators._population import Population
from operators._spaces.layout import layout_of
from operators._validation import require_flag

SEEN = "mutation.seen"
OTHERS = "mutation.others"
"""Where another operator may list what it has evaluated, which then is not bred again."""
_ATTEMPTS = 2
_MANY = 3
_STRENGTHS = Credit("mutation.strengths", _MANY + 1)
_MOVES = Credit("mutation.moves", MOVES)
_DRAWS = 2_048
"""Random solutions drawn in search of the last new ones of a small space."""


@dataclass(frozen=True)
class AdaptiveMutation(Discrete, ContextMutation):
    """Change no gene, one, two or many, favouring what has lately worked.

    A permutation swaps, moves or reverses items, also chosen by success; `adapt=False` keeps all
    equally likely. With `novel`, in a space of up to 100,000 solutions, a child that was bred
    before is changed further.
    """

    adapt: bool = True
    novel: bool = True

    def __post_init__(self) -> None:
        require_flag("adapt", self.adapt)
        require_flag("novel", self.novel)

    def mutate(self, brood: Brood, context: Context, rng: Generator) -> Brood:
        space, layout, count = context.space, layout_of(context.space), len(brood.genes)
        strengths = _STRENGTHS.draw(context.state, count, rng)
        many = log_uniform(_MANY, max(space.size / 4, _MANY + 1), count, rng).astype(np.intp)
        counts = np.where(strengths == _MANY, many, strengths)
        notes = {**brood.notes, _STRENGTHS.name: strengths}
        moves = np.zeros(count, dtype=np.intp)
        if layout.orders:
            moves = notes[_MOVES.name] = _MOVES.draw(context.state, count, rng)
        # In a large space a repeat is cheaper than the worse child that would take its place.
        if context.noisy or not self.novel or layout.cardinality > SMALL_SPACE:
            return Brood(mutated(brood.genes, counts, moves, layout, rng), brood.parents, notes)

        if brood.parents is not None:
            copies = (brood.genes == context.population.genes[brood.parents]).all(axis=1)
            counts = np.maximum(counts, copies)
        children, seen = mutated(brood.genes, counts, moves, layout, rng), _seen(context)
        prints = identities(children, space)
        for attempt in range(_ATTEMPTS + 1):
            repeats = np.flatnonzero(~unseen(prints, seen))
            if not len(repeats):
                break
            counts[repeats] += 1
            if attempt < _ATTEMPTS:
                others = mutated(brood.genes[repeats], counts[repeats], moves[repeats], layout, rng)
            else:
                others = _strangers(len(repeats), prints, seen, context, rng)
            repeats = repeats[: len(others)]
            children[repeats], prints[repeats] = others, identities(others, space)
        notes[_STRENGTHS.name], notes[SEEN] = np.minimum(counts, _MANY), prints
        return Brood(children, brood.parents, notes)

    def learn(self, context: Context, outcome: Outcome, survivors: Population) -> State:
        state = context.state
        news = {}
        if self.adapt:
            news = {**_STRENGTHS.learn(state, outcome), **_MOVES.learn(state, outcome)}
        if SEEN in outcome.notes:
            # Repair, super individuals and restarts bring solutions that were not bred here.
            prints = [outcome.notes[SEEN], identities(survivors.genes, context.space)]
            news[SEEN] = remember(_seen(context), np.concatenate(prints), context.space)
        return news


def _seen(context: Context) -> Prints:
    state, space = context.state, context.space
    seen = state.get(SEEN)
    if seen is None:
        seen = remember(NONE, identities(context.population.genes, space), space)
    return remember(seen, state[OTHERS], space) if OTHERS in state else seen


def _strangers(
    count: int, siblings: Prints, seen: Prints, context: Context, rng: Generator
) -> Genes:
    """Up to `count` random solutions that are new."""
    space, total = context.space, layout_of(context.space).cardinality
    needed = 2 * count * total / max(total - len(seen), 1)
    genes = space.sample(max(count, int(min(needed, _DRAWS, _DRAWS * 64 / space.size))), rng)
    return genes[unseen(identities(genes, space), seen, np.sort(siblings))][:count]
