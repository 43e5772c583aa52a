"""Genetic algorithms with assisted crossover, run as a graph of async actors."""

from operators import Assistance, Population
from pipeline._algorithm import Algorithm
from pipeline._api import run_ga, run_ga_sync
from pipeline._evaluation.settings import Evaluation
from pipeline._history import Progress, Record
from pipeline._messages import Actors, Evaluated, Generation, Inbox, Offspring, Outbox, Parents
from pipeline._problem import Problem
from pipeline._result import Result
from pipeline._station import ActorError
from pipeline._stop import Stop

__all__ = [
    "ActorError",
    "Actors",
    "Algorithm",
    "Assistance",
    "Evaluated",
    "Evaluation",
    "Generation",
    "Inbox",
    "Offspring",
    "Outbox",
    "Parents",
    "Population",
    "Problem",
    "Progress",
    "Record",
    "Result",
    "Stop",
    "run_ga",
    "run_ga_sync",
]
