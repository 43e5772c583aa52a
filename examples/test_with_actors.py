"""Test an operator of your own inside a run, with every other actor made deterministic."""

from dataclasses import replace

import pytest

from operators import Integer
from pipeline import Actors, Algorithm, Offspring, Problem, Stop, run_ga
from pipeline.testing import Recording, fixed_super, pass_through, scripted_parents


async def add_one(inbox, outbox):
    async for offspring in inbox:
        await outbox.send(Offspring(offspring.generation, offspring.genes + 1))


@pytest.mark.anyio
async def test_mutation_adds_one_to_the_scripted_parents():
    mutation = Recording(add_one)
    result = await run_ga(
        Problem(sum, Integer(0, 99, size=2)),
        replace(Algorithm.paper(), population=3),
        initial=[[1, 1], [2, 2], [3, 3]],
        stop=Stop(generations=1),
        actors=Actors(
            selection=scripted_parents([2, 0]),
            crossover=pass_through,
            mutation=mutation,
            assisted=fixed_super([50, 50]),
        ),
    )
    assert mutation.sent[0].genes.tolist() == [[4, 4], [2, 2]]
    assert result.best.tolist() == [50, 50]
