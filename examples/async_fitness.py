"""An async fitness function, with eight calls waiting at once."""

import anyio

from operators import Real
from pipeline import Evaluation, Problem, Stop, run_ga


async def reactor_yield(settings):
    temperature, pressure = settings
    await anyio.sleep(0.002)  # stands for a request to a simulation service
    return 90 - ((temperature - 350) / 20) ** 2 - (pressure - 4) ** 2


problem = Problem(reactor_yield, Real([250, 1], [450, 10]))


async def main():
    evaluation = Evaluation(workers=8, timeout=30, retries=1)
    return await run_ga(problem, stop=Stop(evaluations=500), evaluation=evaluation, seed=1)


if __name__ == "__main__":
    result = anyio.run(main)
    print(result)
