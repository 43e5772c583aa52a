"""Spaces with steps, conditions, shares and subsets."""

from operators import Binary, Choice, Integer, Mixed, Permutation, Real, Shares, Subset, When

NEW_SPACES = {
    "stepped reals": Real([0, -1, 2.5], [1, 1.1, 2.5], step=[0.1, 0.25, 1]),
    "stepped integers": Integer([-7, -(2**63)], [20, 2**63 - 1], step=5),
    "log integers": Integer(1, [1_000, 2**63 - 1, 3], log=True),
    "shares": Shares(5),
    "one share": Shares(1),
    "subset": Subset(list("abcdefghij"), 4),
    "whole subset": Subset(["only"], 1),
    "mixed steps": Mixed(
        {
            "dropout": Real(0, 0.5, step=0.05),
            "decay": Real(0.001, 1, log=True, step=0.001),
            "momentum": Real(0.5, 0.99, step=0.01),
            "width": Integer(16, 1_024, step=16, log=True),
            "trees": Integer(50, 500, step=50),
            "depth": Integer(1, 9),
            "blend": Shares(3),
        }
    ),
    "conditional numbers": Mixed(
        {
            "layers": Integer(1, 3),
            "second": When("layers", [2, 3], Integer(8, 64, log=True)),
            "third": When("layers", [3], Real(-1, 1, size=2)),
        }
    ),
    "conditional": Mixed(
        {
            "offset": When("shifted", [True], Real(-1, 1)),
            "kernel": Choice(["linear", "poly", "rbf"]),
            "degree": When("kernel", ["poly"], Integer(2, 5)),
            "shifted": When("kernel", ["poly", "rbf"], Binary(1)),
            "order": When("shifted", [False], When("degree", [2, 3], Permutation(3))),
            "blend": When("kernel", ["rbf"], Shares(3)),
            "features": Subset(range(10, 18), 3),
        }
    ),
}
