"""Searches that a user might write in an afternoon."""

import math
import random

import numpy as np

from operators import Binary, Choice, Subset

_DESCENT, _COOLING = 50, 20
_GENERATIONS = 25


def random_search(meter, seed):
    rng = np.random.default_rng(seed)
    while True:
        meter(meter.space.sample(1, rng))


def _move(genes, space, draw):
    """A flip; a new value or a swap; an exchange of options; or a swap, a shift or a reversal."""
    genes = genes.copy()
    one, other = draw.sample(range(space.size), 2)
    first, last = sorted((one, other))
    if isinstance(space, Binary):
        genes[one] ^= 1
    elif isinstance(space, Subset):
        while (option := draw.randrange(len(space.options))) in genes:
            pass
        genes[one] = option
    elif (kind := draw.randrange(3)) == 0:
        genes[one], genes[other] = genes[other], genes[one]
    elif isinstance(space, Choice):
        genes[one] = (genes[one] + draw.randrange(1, len(space.options))) % len(space.options)
    elif kind == 1:
        genes.insert(other, genes.pop(one))
    else:
        genes[first : last + 1] = genes[first : last + 1][::-1]
    return genes


def anneal(meter, seed):
    """One setting for every problem. It sees each result before its next move.

    It takes no losses for 50 moves, starts at a third of their mean loss, and cools twentyfold over
    the budget or, if repeats use them up first, over the calls that the meter allows.
    """
    draw, losses, temperature = random.Random(seed), [], 0
    genes = meter.space.sample(1, np.random.default_rng(seed))[0].tolist()
    cost = meter.one(genes)
    for call in range(1, meter.most_calls):
        while (child := _move(genes, meter.space, draw)) == genes:
            pass
        loss = meter.one(child) - cost
        if call <= _DESCENT:
            losses += [loss] if loss > 0 else []
        elif losses:
            done = max(len(meter.costs) / meter.budget, call / meter.most_calls)
            temperature = sum(losses) / len(losses) / 3 * _COOLING**-done
        if loss <= -temperature * math.log(1 - draw.random()):
            genes, cost = child, cost + loss


def umda(meter, seed):
    """Each bit's frequency in the better half, kept off 0 and 1. It returns the majority."""
    rng, size = np.random.default_rng(seed), meter.space.size
    count, frequencies = max(meter.budget // _GENERATIONS, 4), np.full(size, 0.5)
    while True:
        meter.answer = (frequencies > 0.5).astype(meter.space.dtype)
        bits = rng.random((count, size)) < frequencies
        better = bits[np.argsort(meter(bits)[0])[: count // 2]]
        frequencies = better.mean(axis=0).clip(1 / size, 1 - 1 / size)
