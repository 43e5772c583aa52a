import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from pipeline import Algorithm, Stop, run_ga_sync
from tests.pipeline.storage.first_defaults import PROBLEMS

SAMPLES = Path(__file__).parent / "samples"
MEANS = json.loads((SAMPLES / "first-default-means.json").read_text())


def goes_on_as_it_would_have(folder, name, problem, algorithm):
    path = shutil.copy(SAMPLES / f"first-default-{name}.ckpt", folder)
    # In two steps, so that the file is also read as this release writes it.
    for generations in (9, 12):
        stop = Stop(generations=generations)
        result = run_ga_sync(problem, algorithm, stop=stop, checkpoint=path, resume=True)
    return [record.mean for record in result.history] == pytest.approx(MEANS[name], rel=1e-6)


@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize("name", PROBLEMS)
def test_a_run_saved_under_the_first_default_goes_on_under_it(tmp_path, name, named):
    problem = PROBLEMS[name]()
    algorithm = Algorithm.default(problem.space) if named else None
    assert goes_on_as_it_would_have(tmp_path, name, problem, algorithm)


@pytest.mark.parametrize("name", ["reals", "mixed", "bits"])
def test_so_does_one_saved_under_a_replace_of_it(tmp_path, name):
    problem = PROBLEMS[name]()
    default = Algorithm.default(problem.space)
    algorithm = replace(default, population=20, assisted=replace(default.assisted, mothers=3))
    assert goes_on_as_it_would_have(tmp_path, f"{name}-replaced", problem, algorithm)
