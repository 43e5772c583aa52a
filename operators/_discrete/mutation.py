"""The default mutation of discrete and mixed spaces."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from operators._arrays import State
from operators._contracts import Brood, Context, ContextMutation, Outcome
from operators._discrete.credit import Credit, learned
from operators._discrete.suitability import Discrete
from operators._moves import MOVES, log_uniform, mutated, neighbours
from operators._novelty import NONE, SMALL_SPACE, Prints, identities, made_new, remember
from operators._population import Population
from operators._spaces.layout import layout_of
from operators._validation import require_flag

SEEN = "mutation.seen"
OTHERS = "mutation.others"
"""Where another operator may list what it has evaluated, which then is not bred again."""
_MANY = 3
STRENGTHS = Credit("mutation.strengths", _MANY + 1)
REORDERINGS = Credit("mutation.moves", MOVES)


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
        space = context.space
        # In a large space a repeat is cheaper than the worse child that would take its place.
        if context.noisy or not self.novel or layout_of(space).cardinality > SMALL_SPACE:
            return varied(brood, context, rng, copies=True)
        brood = varied(brood, context, rng)
        genes = made_new(brood.genes, _seen(context), space, rng)
        return Brood(genes, brood.parents, {**brood.notes, SEEN: identities(genes, space)})

    def learn(self, context: Context, outcome: Outcome, survivors: Population) -> State:
        news = learned([STRENGTHS, REORDERINGS], context.state, outcome) if self.adapt else {}
        if SEEN in outcome.notes:
            # Repair, super individuals and restarts bring solutions that were not bred here.
            prints = [outcome.notes[SEEN], identities(survivors.genes, context.space)]
            news[SEEN] = remember(_seen(context), np.concatenate(prints), context.space)
        return news


def varied(brood: Brood, context: Context, rng: Generator, copies: bool = False) -> Brood:
    """With no gene changed, one, two or many. Only with `copies` may a child equal its parent."""
    layout, count = layout_of(context.space), len(brood.genes)
    strengths = STRENGTHS.draw(context.state, count, rng)
    if brood.parents is not None and not copies:
        is_copy = (brood.genes == context.population.genes[brood.parents]).all(axis=1)
        strengths = np.maximum(strengths, is_copy)
    many = log_uniform(_MANY, max(layout.size / 4, _MANY + 1), count, rng).astype(np.intp)
    counts = np.where(strengths == _MANY, many, strengths)
    notes, moves = {**brood.notes, STRENGTHS.name: strengths}, np.zeros_like(counts)
    if layout.orders:
        moves = notes[REORDERINGS.name] = REORDERINGS.draw(context.state, count, rng)
    children = mutated(brood.genes, counts, moves, layout, rng)
    if not (layout.orders or copies):
        # Such a move may swap two labels, which keeps a load or a count near its limit.
        children[counts == 1] = neighbours(brood.genes[counts == 1], context.space, rng)
    return Brood(children, brood.parents, notes)


def _seen(context: Context) -> Prints:
    state, space = context.state, context.space
    seen = state.get(SEEN)
    if seen is None:
        seen = remember(NONE, identities(context.population.genes, space), space)
    return remember(seen, state[OTHERS], space) if OTHERS in state else seen
