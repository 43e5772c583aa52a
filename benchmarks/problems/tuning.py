"""scikit-learn models to tune, with choices, log scales and conditions."""

import warnings
from functools import cache

from benchmarks.harness.meter import Task
from benchmarks.problems.real import regret
from operators import Choice, Integer, Mixed, Real, When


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


SPACES = {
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


LOSSES = {
    support_vectors: (0.0696, 0.6527),
    boosting: (0.1478, 0.8789),
    network: (0.042, 0.894),
    descent: (0.5599, 0.9269),
    any_classifier: (0.022, 0.346),
}
"""The lowest that any search has found, and the median of random draws."""


def tuning(model, seed):
    return Task(Mixed(SPACES[model]), model, vectorized=False, score=regret(*LOSSES[model]))
