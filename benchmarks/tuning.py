"""Tuning scikit-learn models: the default search beside Optuna's TPE and random search."""

import argparse
import warnings
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.continuous import table
from operators import Choice, Integer, Mixed, Real, When
from pipeline import Problem, Stop, run_ga_sync

BUDGETS = 25, 50, 100


@cache
def split(name):
    """Standardised data, small enough that a model fits in milliseconds."""
    from sklearn import datasets
    from sklearn.model_selection import train_test_split
    from sklearn.preprocessing import scale

    if name == "digits":
        inputs, labels = datasets.load_digits(return_X_y=True)
        inputs, labels = inputs[:700] / 16, labels[:700]
    elif name == "diabetes":
        inputs, labels = map(scale, datasets.load_diabetes(return_X_y=True))
    else:
        inputs, labels = map(scale, datasets.make_friedman1(500, 8, noise=0.5, random_state=0))
    return train_test_split(inputs, labels, train_size=200, random_state=0)


def loss(model, data):
    """On the rows that were held out: the error rate, or the unexplained share of the variance."""
    known, unknown, answers, truth = split(data)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return min(1 - model.fit(known, answers).score(unknown, truth), 2)


def support_vectors(settings):
    from sklearn.svm import SVR

    return loss(SVR(max_iter=3_000, **settings), "friedman")


def boosting(settings):
    from sklearn.ensemble import GradientBoostingRegressor

    return loss(GradientBoostingRegressor(random_state=0, **settings), "friedman")


def network(settings):
    from sklearn.neural_network import MLPClassifier

    settings = dict(settings)
    layers = [settings.pop("width")]
    return loss(MLPClassifier(layers, max_iter=8, random_state=0, **settings), "digits")


def descent(settings):
    from sklearn.linear_model import SGDRegressor

    return loss(SGDRegressor(max_iter=20, tol=None, random_state=0, **settings), "diabetes")


def any_classifier(settings):
    from sklearn import neighbors, svm, tree

    settings = dict(settings)
    kinds = {
        "vectors": svm.SVC,
        "neighbours": neighbors.KNeighborsClassifier,
        "tree": lambda **options: tree.DecisionTreeClassifier(random_state=0, **options),
    }
    return loss(kinds[settings.pop("kind")](**settings), "digits")


TASKS = {
    support_vectors: {
        "kernel": Choice(["linear", "poly", "rbf", "sigmoid"]),
        "C": Real(1e-3, 1e3, log=True),
        "epsilon": Real(1e-3, 1, log=True),
        "gamma": When("kernel", ["poly", "rbf", "sigmoid"], Real(1e-5, 10, log=True)),
        "degree": When("kernel", ["poly"], Integer(2, 5)),
        "coef0": When("kernel", ["poly", "sigmoid"], Real(-1, 3)),
    },
    boosting: {
        "n_estimators": Integer(3, 30, log=True),
        "learning_rate": Real(1e-3, 1, log=True),
        "max_depth": Integer(1, 8),
        "min_samples_leaf": Integer(1, 50, log=True),
        "subsample": Real(0.2, 1),
        "max_features": Choice(["sqrt", 0.6, None]),
    },
    network: {
        "width": Integer(4, 64, log=True),
        "activation": Choice(["relu", "tanh", "logistic"]),
        "solver": Choice(["adam", "sgd"]),
        "alpha": Real(1e-7, 10, log=True),
        "learning_rate_init": Real(1e-5, 1, log=True),
        "momentum": When("solver", ["sgd"], Real(0, 0.99)),
        "beta_1": When("solver", ["adam"], Real(0, 0.99)),
    },
    descent: {
        "loss": Choice(["squared_error", "huber", "epsilon_insensitive"]),
        "epsilon": When("loss", ["huber", "epsilon_insensitive"], Real(1e-3, 3, log=True)),
        "penalty": Choice(["l2", "l1", "elasticnet"]),
        "l1_ratio": When("penalty", ["elasticnet"], Real(0, 1)),
        "alpha": Real(1e-7, 10, log=True),
        "learning_rate": Choice(["constant", "invscaling"]),
        "eta0": Real(1e-6, 1, log=True),
        "power_t": When("learning_rate", ["invscaling"], Real(0, 1)),
    },
    any_classifier: {
        "kind": Choice(["vectors", "neighbours", "tree"]),
        "C": When("kind", ["vectors"], Real(1e-3, 1e3, log=True)),
        "gamma": When("kind", ["vectors"], Real(1e-5, 10, log=True)),
        "n_neighbors": When("kind", ["neighbours"], Integer(1, 100, log=True)),
        "weights": When("kind", ["neighbours"], Choice(["uniform", "distance"])),
        "max_depth": When("kind", ["tree"], Integer(1, 20)),
        "min_samples_leaf": When("kind", ["tree"], Integer(1, 50, log=True)),
    },
}


def default_search(task, budget, seed):
    problem = Problem(task, Mixed(TASKS[task]), maximize=False)
    result = run_ga_sync(problem, stop=Stop(evaluations=budget), seed=seed)
    return [trial.fitness for trial in result.trials]


def random_search(task, budget, seed):
    space = Mixed(TASKS[task])
    return list(map(task, space.decode(space.sample(budget, np.random.default_rng(seed)))))


def tpe_search(task, budget, seed):
    return optuna_search("TPESampler", TASKS[task], task, budget, seed)


def optuna_search(sampler, parts, task, budget, seed):
    """One trial at a time, with Optuna's defaults."""
    import optuna

    def objective(trial):
        settings = {}
        for name, part in parts.items():
            if isinstance(part, When) and settings[part.name] not in part.values:
                continue
            space = part.space if isinstance(part, When) else part
            if isinstance(space, Choice):
                settings[name] = trial.suggest_categorical(name, space.options)
            else:
                suggest = trial.suggest_int if isinstance(space, Integer) else trial.suggest_float
                settings[name] = suggest(name, space.low.item(), space.high.item(), log=space.log)
        return task(settings)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=getattr(optuna.samplers, sampler)(seed=seed))
    study.optimize(objective, budget)
    return [trial.value for trial in study.trials]


SEARCHES = {"Default": default_search, "Optuna TPE": tpe_search, "Random": random_search}


def best_losses(name, task, budgets, seeds, keep):
    """A row for each seed and a column for each budget."""
    rows = []
    for seed in seeds:
        kept = keep / f"{name} {task.__name__} {budgets[-1]} {seed}.npy"
        if not kept.exists():
            np.save(kept, SEARCHES[name](task, budgets[-1], seed))
        rows.append(np.fmin.accumulate(np.load(kept))[np.array(budgets) - 1])
    return np.array(rows)


def report(budgets, seeds, keep):
    losses = np.array(
        [[best_losses(name, task, budgets, seeds, keep) for task in TASKS] for name in SEARCHES]
    )
    rows = (
        [task.__name__, *(" / ".join(f"{mean:.4f}" for mean in own.mean(axis=0)) for own in each)]
        for task, each in zip(TASKS, losses.swapaxes(0, 1), strict=True)
    )
    marks = " / ".join(map(str, budgets))
    table(f"Mean best loss after {marks} evaluations", ["Task", *SEARCHES], rows)

    def row(name, theirs):
        signs = np.sign(theirs[:, None] - losses[0][:, :, None])
        return name, *(f"{share:.0%}" for share in (signs.mean(axis=(0, 1, 2)) + 1) / 2)

    rows = map(row, list(SEARCHES)[1:], losses[1:])
    table("The chance that a run of the default beats one of", ["Search", *map(str, budgets)], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a smoke run with tiny budgets")
    parser.add_argument("--runs", type=int, default=8, help="seeds for each task")
    parser.add_argument("--keep", type=Path, help="save runs in this folder and reuse those there")
    arguments = parser.parse_args()
    with TemporaryDirectory() as folder:
        keep = arguments.keep or Path(folder)
        keep.mkdir(parents=True, exist_ok=True)
        budgets, runs = ((12,), 1) if arguments.quick else (BUDGETS, arguments.runs)
        report(budgets, range(runs), keep)


if __name__ == "__main__":
    main()
