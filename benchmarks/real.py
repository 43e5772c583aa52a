"""Model settings and chemical reactions.

The folder of `--data` holds `lcbench/`, with YAHPO Gym's `model.onnx` and `encoding.json`, and
`arylation/yields.csv`, the direct arylation of Shields and others.
"""

from functools import partial

from benchmarks.harness.bench import Suite, main
from benchmarks.problems.real import SCREENS, network, reaction
from benchmarks.problems.tuning import SPACES, tuning

BUDGETS = 25, 50, 100
PEERS = "Random", "TPE"


def regret(bench):
    if bench.data is None:
        print("\nThe networks and the reactions need --data.")
        return
    networks = [partial(network, bench.data / "lcbench", number) for number in range(1, 31, 5)]
    reactions = [partial(reaction, bench.data / "arylation", fixed) for fixed in SCREENS]
    suites = [
        Suite("Networks", networks, BUDGETS, 20, PEERS, {"GP": (100, 10)}),
        Suite("Reactions", reactions, BUDGETS, 80, PEERS, {"GP": (100, 10)}),
    ]
    bench.compare("Mean regret", suites)


def models(bench):
    problems = [partial(tuning, model) for model in SPACES]
    suites = [Suite("scikit-learn", problems, BUDGETS, 10, PEERS, {"GP": (50, 5)})]
    bench.compare("Mean regret", suites)


if __name__ == "__main__":
    main(__doc__, regret, models)
