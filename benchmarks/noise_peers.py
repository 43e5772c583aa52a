"""Other searches of a noisy function. Each returns the genes that it recommends."""

import warnings

import numpy as np

from operators._spaces.layout import layout_of


def _genes(space, points):
    """Points of the unit cube as genes. A choice takes the option in whose interval it falls."""
    layout = layout_of(space)
    genes = layout.shifted(np.tile(layout.low, (len(points), 1)), points)
    options = layout.options[layout.labels]
    genes[:, layout.labels] = np.minimum(points[:, layout.labels] * options, options - 1) // 1
    return genes


def cma_mean(space, fitness, budget, seed, population):
    """The mean of CMA-ES, whose tests for convergence are ignored so that it uses the budget."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import cma

    layout, rng = layout_of(space), np.random.default_rng(seed)
    grain = np.where(layout.options, 1 / np.maximum(layout.options, 1), layout.grain)
    options = {"bounds": [0, 1], "popsize": population, "seed": seed + 1, "verbose": -9}
    if grain.any():
        options["minstd"] = 0.2 * grain
    search = cma.CMAEvolutionStrategy(rng.uniform(0.3, 0.7, space.size), 0.2, options)
    for _ in range(budget // population):
        points = search.ask()
        search.tell(points, fitness(space.columns(_genes(space, np.array(points)))).tolist())
    return _genes(space, np.array([search.result.xfavorite]))[0]


def umda(space, fitness, budget, seed, generations):
    """Each bit's frequency in the better half, kept off 0 and 1; the majority is returned."""
    rng, count = np.random.default_rng(seed), budget // generations
    frequencies = np.full(space.size, 0.5)
    for _ in range(generations):
        bits = (rng.random((count, space.size)) < frequencies).astype(space.dtype)
        better = bits[np.argsort(fitness(space.columns(bits)))[: count // 2]]
        frequencies = better.mean(axis=0).clip(1 / space.size, 1 - 1 / space.size)
    return (frequencies > 0.5).astype(space.dtype)


def tpe(space, fitness, budget, seed):
    """Optuna's default sampler, one trial at a time, and its best trial."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    layout = layout_of(space)

    def suggested(trial, gene):
        if options := int(layout.options[gene]):
            return (trial.suggest_categorical(str(gene), range(options)) + 0.5) / options
        if grain := layout.grain[gene]:
            return trial.suggest_int(str(gene), 0, round(1 / grain)) * grain
        return trial.suggest_float(str(gene), 0, 1)

    tried = []

    def objective(trial):
        tried.append(_genes(space, np.array([[suggested(trial, g) for g in range(space.size)]])))
        return fitness(space.columns(tried[-1]))[0]

    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    study.optimize(objective, n_trials=budget)
    return tried[study.best_trial.number][0]
