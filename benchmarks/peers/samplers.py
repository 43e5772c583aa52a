"""Optuna's samplers, with their defaults. Each sees a result before its next trial."""

import warnings

import numpy as np

from operators import Binary, Choice, Integer, Mixed, When


def study_of(sampler, objectives=1, **options):
    import optuna

    optuna.logging.set_verbosity(optuna.logging.CRITICAL)
    warnings.filterwarnings("ignore", category=optuna.exceptions.ExperimentalWarning)
    chosen = getattr(optuna.samplers, sampler)(**options)
    return optuna.create_study(directions=["minimize"] * objectives, sampler=chosen)


def suggested(trial, space):
    """A row of genes."""
    if not isinstance(space, Mixed):
        return space.encode(_values(trial, "x", space))
    solution = {}
    for name, part in space.parts.items():
        if not isinstance(part, When) or solution.get(part.name) in part.values:
            values = _values(trial, name, space.inner[name])
            solution[name] = values[0] if space.inner[name].scalar else values
    return space.encode(solution)


def _values(trial, name, part):
    names = [f"{name}{gene}" for gene in range(part.size)]
    if isinstance(part, Binary | Choice):
        options = part.options if isinstance(part, Choice) else (0, 1)
        return [trial.suggest_categorical(each, options) for each in names]
    suggest = trial.suggest_int if isinstance(part, Integer) else trial.suggest_float
    bounds = zip(names, part.low.tolist(), part.high.tolist(), strict=True)
    return [suggest(*each, log=part.log) for each in bounds]


def search(meter, seed, sampler):
    study, least = study_of(sampler, meter.task.objectives, seed=seed), np.inf
    while True:
        trial = study.ask()
        genes = suggested(trial, meter.space)
        [cost], [limits] = meter([genes])
        for number, limit in enumerate(limits):
            trial.set_constraint(str(number), limit)
        study.tell(trial, cost.tolist())
        if meter.task.noise and cost < least:
            least, meter.answer = cost, genes
