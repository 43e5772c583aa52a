"""Uses every dependency once. `make floors` runs this at their lowest allowed versions."""

import asyncio
import io
import tempfile
from contextlib import chdir, redirect_stdout
from pathlib import Path

from distributed import Client
from sklearn.datasets import load_iris
from sklearn.linear_model import Ridge

from operators import Binary, Choice, Mixed, Real
from pipeline import Evaluation, Problem, Search, Stop, run_ga, run_ga_sync
from pipeline.cli._app import app
from pipeline.problems import load_study
from pipeline.sklearn import AssistedSearchCV

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
SPHERE = Problem(lambda x: x @ x, Real(-3, 5, size=3), maximize=False)
SHORT = {"stop": Stop(evaluations=60), "seed": 1}


def executors():
    async def waiting(x):
        return x @ x

    alone = run_ga_sync(SPHERE, checkpoint="saved", log="log", progress=True, **SHORT)
    assert alone.best_fitness < alone.trials[0].fitness
    local = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    scheduler = {"dashboard_address": "127.0.0.1:0"}
    problem = Problem(lambda x: waiting(x), SPHERE.space, maximize=False)
    with Client(n_workers=1, scheduler_kwargs=scheduler, **local) as client:
        for executor in ("thread", "caller", "process", client):
            result = run_ga_sync(problem, evaluation=Evaluation(executor=executor), **SHORT)
            assert result.history == alone.history, executor
    assert run_ga_sync(SPHERE, checkpoint="saved", resume=True, **SHORT).history == alone.history


def event_loops():
    async def from_a_callback():
        results = []
        asyncio.get_running_loop().call_soon(lambda: results.append(run_ga_sync(SPHERE, **SHORT)))
        awaited = await run_ga(SPHERE, **SHORT)
        assert [result.history for result in results] == [awaited.history]

    asyncio.run(from_a_callback())
    with Search(SPHERE.space, seed=1) as search:
        search.tell(search.ask(2)[0], 1.0)
        assert len(search.pending) == 1


def searches():
    mixed = Mixed({"x": Real(0, 1), "kind": Choice([1, 2, 3])})
    for problem in (
        Problem(sum, Binary(30)),
        Problem(lambda point: point["x"] * point["kind"], mixed),
        Problem(SPHERE.fitness, SPHERE.space, noisy=True),
    ):
        assert run_ga_sync(problem, **SHORT).evaluations == 60
    # Hypervolume is exact for a few objectives, and estimated for many.
    for count in (2, 8):
        problem = Problem(list, Real(0, 1, size=count), maximize=[True] * count)
        result = run_ga_sync(problem, log="fronts", **SHORT)
        assert result.front


def commands():
    for line in (
        ["compare", f"{EXAMPLES / 'spring.py'}", "--trials", "6", "--evaluations", "20"],
        ["report", "log", "fronts", "--output", "report.html"],
        ["tsp", f"{EXAMPLES / 'places.csv'}", "--evaluations", "3", "--plot", "tour.png"],
    ):
        with redirect_stdout(io.StringIO()):
            assert not app(line, standalone_mode=False)
    assert "</html>" in Path("report.html").read_text(encoding="utf-8")
    assert Path("tour.png").read_bytes().startswith(b"\x89PNG")


def doors():
    Path("study.toml").write_text(
        'command = "echo {x}"\nminimize = "y"\nevaluations = 9\n[parameters]\nx = {low=0, high=1}'
    )
    for line in ("run study.toml --evaluations 8", *["sheet study.toml lab.xlsx"] * 2):
        with redirect_stdout(io.StringIO()):
            assert not app(line.split(), standalone_mode=False)
    problem = load_study("study.toml")
    assert run_ga_sync(problem, known="lab.xlsx", stop=Stop(evaluations=1)).best_fitness < 0.5
    search = AssistedSearchCV(Ridge(), {"alpha": Real(0.1, 9)}, n_iter=12)
    assert len(search.fit(*load_iris(return_X_y=True)).cv_results_["params"]) == 12


with tempfile.TemporaryDirectory() as folder, chdir(folder):
    for check in (executors, event_loops, searches, commands, doors):
        check()
        print(f"{check.__name__}: ok")
