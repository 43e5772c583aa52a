import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"


def run(name):
    return runpy.run_path(str(EXAMPLES / name), run_name="__main__")


def test_the_knapsack_matches_brute_force():
    names = run("knapsack.py")
    every = (np.arange(2**18)[:, None] >> np.arange(18)) & 1
    fitting = every[every @ names["WEIGHTS"] <= names["CAPACITY"]]
    assert names["result"].best_fitness == (fitting @ names["VALUES"]).max()


def test_the_spring_is_feasible_and_near_the_best_known_weight():
    result = run("spring.py")["result"]
    assert result.feasible
    assert result.best_fitness == pytest.approx(0.012665, rel=0.01)


def test_the_model_gets_down_to_the_noise():
    assert run("model_settings.py")["result"].best_fitness < 0.12


def test_the_async_function_is_maximised():
    assert run("async_fitness.py")["result"].best == pytest.approx([350, 4], rel=0.01)


def test_a_sheet_is_filled_in_over_several_days(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sheet = run("by_hand.py")["SHEET"]
    for day in range(3):
        rows = pd.read_csv(sheet, dtype={"yield": str})
        empty = rows.index[rows["yield"].isna()]
        assert len(empty) == 8
        rows.loc[empty[:6], "yield"] = ["failed", *(f"{day},{n}" for n in range(5))]
        rows.to_csv(sheet, sep=";", index=False, encoding="utf-8-sig")
        result = run("by_hand.py")["result"]
    assert (result.evaluations, result.best_fitness) == (18, 2.4)
    assert not pd.read_csv(sheet).duplicated(["temperature", "hours", "solvent"]).any()
