"""A thread that stays with the run, since finding one costs more than a cheap batch does."""

from collections.abc import Callable
from queue import SimpleQueue
from typing import Any, TypeVar

from pipeline._doorbell import Doorbell

_T = TypeVar("_T")


class Desk:
    """Does one job at a time. Whoever runs `serve` in a thread also waits for the last job."""

    def __init__(self) -> None:
        self._jobs: SimpleQueue[tuple[Callable[[Any], Any], Any] | None] = SimpleQueue()
        self._answers: SimpleQueue[tuple[Any, BaseException | None]] = SimpleQueue()
        self._done = Doorbell()

    def serve(self) -> None:
        while job := self._jobs.get():
            try:
                self._answers.put((job[0](job[1]), None))
            except BaseException as error:
                self._answers.put((None, error))
            del job
            self._done.ring_from_thread()

    async def call(self, function: Callable[[Any], _T], argument: Any) -> _T:
        answered = self._done.wait()
        self._jobs.put((function, argument))
        await answered
        answer: _T
        answer, error = self._answers.get()
        if error is not None:
            raise error
        return answer

    def close(self) -> None:
        self._jobs.put(None)
