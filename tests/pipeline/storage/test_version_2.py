"""The samples of checkpoint format 2, journal format 1 and log schema 2.

Each run was stopped by an exception at its 31st call. The journal's was copied at that moment, as
a kill would have left it. `log-2.jsonl` is the log of them all.
"""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from pipeline import Score, Search, Stop, result_of, run_ga_sync
from pipeline.analysis import read_log
from tests.pipeline.storage.first_defaults import NAMED, PROBLEMS, settings, valley
from tests.support import classic

SAMPLES = Path(__file__).parent / "samples"
pytestmark = pytest.mark.filterwarnings("ignore:changed since")


def scored(x):
    return Score(valley(x), constraints=[x[0] - 1], extras={"pair": x[:2], "unit": "µm"})


RUNS = {
    **{name: (PROBLEMS[name], None) for name in ("reals", "bits", "mixed", "noisy")},
    "objectives": (
        lambda: replace(
            PROBLEMS["reals"](), fitness=lambda x: (valley(x), x[0]), maximize={"a": 0, "b": 1}
        ),
        None,
    ),
    "journal": (lambda: replace(PROBLEMS["reals"](), fitness=scored), classic()),
}


def logged(name):
    """The fitness of each evaluation that returned, as text and in order."""
    events = list(map(json.loads, (SAMPLES / "log-2.jsonl").read_text("utf-8").splitlines()))
    [run_id] = {event["run_id"] for event in events if event.get("label") == name}
    own = [e for e in events if e["run_id"] == run_id and e["event"] == "evaluation"]
    return sorted(repr(event["fitness"]) for event in own if not event["error"])


def copied(name, folder):
    for path in SAMPLES.glob(f"checkpoint-2-{name}.ckpt*"):
        shutil.copy(path, folder)
    return {"checkpoint": folder / f"checkpoint-2-{name}.ckpt", "resume": True}


@pytest.mark.parametrize("name", RUNS)
def test_a_checkpoint_opens_whole_and_goes_on(tmp_path, name):
    problem, algorithm, files = RUNS[name][0](), RUNS[name][1], copied(name, tmp_path)
    with pytest.raises(ZeroDivisionError) as caught:
        run_ga_sync(replace(problem, fitness=lambda _: 1 / 0), algorithm, **files)
    saved = [trial for trial in result_of(caught.value).trials if not trial.error]
    assert (len(saved), sorted(repr(trial.fitness) for trial in saved)) == (30, logged(name))
    result = run_ga_sync(problem, algorithm, stop=Stop(evaluations=50), **files)
    assert len(result.trials) == 50
    if name == "journal":
        assert all(t.extras["pair"].tolist() == t.solution[:2].tolist() for t in result.trials)


def test_a_search_keeps_what_was_asked_and_told(tmp_path):
    with Search(NAMED, maximize=False, **copied("search", tmp_path)) as search:
        assert [trial.number for trial in search.pending] == [1, 3, 5, 7, 9, 11]
        told = search.result.trials
        assert [trial.fitness for trial in told] == [settings(trial.solution) for trial in told]
        assert (len(told), search.ask(1)[0].number) == (6, 12)


def test_the_log_opens():
    runs = read_log(SAMPLES / "log-2.jsonl")
    assert [(run.label, run.reason) for run in runs] == [
        *((name, "error") for name in RUNS),
        ("search", "closed"),
    ]
