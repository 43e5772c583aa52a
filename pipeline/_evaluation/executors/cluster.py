"""Workers on a Dask cluster."""

import asyncio
import pickle
import threading
from collections.abc import Iterator
from concurrent.futures import wait
from contextlib import contextmanager
from typing import Any

from operators.engine import Genes
from pipeline._evaluation.cancellation import Cancellation
from pipeline._evaluation.executors.base import POLL_SECONDS
from pipeline._evaluation.task import Failure, Measured, Task, awaited
from pipeline._extras import import_extra


class DaskWorker:
    """Serves all the run's threads. Dask itself reruns the calls of a worker that dies."""

    def __init__(self, packed: bytes, client: Any, cancellation: Cancellation) -> None:
        self._killed = import_extra("distributed", "dask").KilledWorker
        self._packed, self._client, self._cancellation = packed, client, cancellation
        self._turns = _Turns()
        self._send_task()

    def _send_task(self) -> None:
        # Submitted rather than scattered, so that the scheduler can restore it after a death.
        self._task = self._client.submit(pickle.loads, self._packed, pure=False)

    def __call__(self, genes: Genes) -> Measured | Failure | None:
        try:
            with self._turns.together():
                return self._run(genes)
        except self._killed:
            pass
        # Dask blames every call that a dying worker held. Alone, only the guilty one dies again.
        with self._turns.alone():
            if self._task.status == "error":
                self._send_task()
            try:
                return self._run(genes)
            except self._killed as error:
                return Failure(error)

    def _run(self, genes: Genes) -> Measured | Failure | None:
        future = self._client.submit(_evaluate, self._task, genes, pure=False)
        # Dask's own `result` blocks for good if the worker that held the value has died.
        fetching = asyncio.run_coroutine_threadsafe(awaited(future), self._client.loop.asyncio_loop)
        try:
            while not wait([fetching], POLL_SECONDS).done:
                if self._cancellation.abandoned or (
                    self._cancellation.stopping and not self._client.nthreads()
                ):
                    return None
            outcome: Measured | Failure = fetching.result()
            return outcome
        finally:
            fetching.cancel()
            future.release()

    def close(self) -> None:
        self._task.release()


def _evaluate(task: Task, genes: Genes) -> Measured | Failure:
    return task(genes)


class _Turns:
    """Lets calls run together, or one run alone."""

    def __init__(self) -> None:
        self._door = threading.Lock()
        self._changed = threading.Condition()
        self._inside = 0

    @contextmanager
    def together(self) -> Iterator[None]:
        with self._door, self._changed:
            self._inside += 1
        try:
            yield
        finally:
            with self._changed:
                self._inside -= 1
                self._changed.notify()

    @contextmanager
    def alone(self) -> Iterator[None]:
        with self._door:
            with self._changed:
                self._changed.wait_for(lambda: not self._inside)
            yield
