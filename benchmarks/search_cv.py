"""`AssistedSearchCV` beside `RandomizedSearchCV` at equal `n_iter`, on the same splits."""

import warnings

import numpy as np
from scipy import stats
from sklearn import datasets
from sklearn.kernel_ridge import KernelRidge
from sklearn.linear_model import ElasticNet
from sklearn.model_selection import KFold, RandomizedSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures, StandardScaler
from sklearn.svm import SVC, SVR
from sklearn.tree import DecisionTreeRegressor

from benchmarks.harness.bench import main
from benchmarks.harness.tables import table
from pipeline.sklearn import AssistedSearchCV

BUDGETS = 10, 25, 50
WIDE, SMALL = stats.loguniform(1e-2, 1e3), stats.loguniform(1e-5, 1)


def tasks():
    """By name: an estimator, its distributions and its data."""
    friedman = datasets.make_friedman1(200, noise=1, random_state=0)
    diabetes = datasets.load_diabetes(return_X_y=True)
    digits = [part[:300] for part in datasets.load_digits(return_X_y=True)]
    kernels = [
        {"kernel": ["rbf"], "C": WIDE, "gamma": SMALL},
        {"kernel": ["poly"], "C": WIDE, "gamma": SMALL, "degree": stats.randint(2, 5)},
    ]
    tree = {
        "max_depth": [2, 3, 4, 6, 8, 12],
        "min_samples_leaf": stats.randint(1, 60),
        "max_features": stats.uniform(0.1, 0.9),
        "splitter": ["best", "random"],
    }
    net = {
        "polynomialfeatures__degree": [1, 2],
        "elasticnet__alpha": stats.loguniform(1e-3, 100),
        "elasticnet__l1_ratio": stats.uniform(),
    }
    linear = make_pipeline(PolynomialFeatures(), StandardScaler(), ElasticNet())
    return {
        "SVR, Friedman": (SVR(), {"C": WIDE, "gamma": SMALL, "epsilon": SMALL}, friedman),
        "Kernel ridge, diabetes": (
            KernelRidge(kernel="rbf"),
            {"alpha": SMALL, "gamma": WIDE},
            diabetes,
        ),
        "SVC, digits": (SVC(), kernels, digits),
        "Tree, diabetes": (DecisionTreeRegressor(random_state=0), tree, diabetes),
        "Elastic net, Friedman": (linear, net, friedman),
    }


def best_scores(kind, task, budgets, seed):
    """Neither search reads its `n_iter`, so a short one is the start of a long one."""
    estimator, distributions, data = task
    splits = KFold(3, shuffle=True, random_state=seed)
    search = kind(
        estimator, distributions, n_iter=budgets[-1], cv=splits, refit=False, random_state=seed
    )
    scores = search.fit(*data).cv_results_["mean_test_score"]
    return np.fmax.accumulate(scores)[np.array(budgets) - 1]


def searches(bench):
    seeds, budgets = (1, [3]) if bench.quick else (10, BUDGETS)
    warnings.simplefilter("ignore")

    def row(name, task):
        ours, theirs = (
            np.array([best_scores(kind, task, budgets, seed) for seed in range(seeds)]).T
            for kind in (AssistedSearchCV, RandomizedSearchCV)
        )
        return name, *(
            f"{own.mean():.3f} / {other.mean():.3f}, {sum(own > other)}–{sum(own < other)}"
            for own, other in zip(ours, theirs, strict=True)
        )

    rows = (row(name, task) for name, task in tasks().items())
    table("Mean best score, ours / random, and wins–losses", ["Task", *map(str, budgets)], rows)


if __name__ == "__main__":
    main(__doc__, searches)
