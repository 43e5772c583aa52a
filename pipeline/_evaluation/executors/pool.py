"""Whole runs side by side, in worker processes of the kind that evaluations get."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from queue import SimpleQueue
from typing import Any, TypeVar, cast

from pipeline._evaluation.cancellation import Cancellation
from pipeline._evaluation.executors.packing import pack, unpack
from pipeline._evaluation.executors.processes import ProcessWorker
from pipeline._evaluation.task import Failure

_T = TypeVar("_T")


def in_order(jobs: Iterable[Callable[[], _T]], workers: int) -> Generator[_T, None, None]:
    """The result of each job, with `workers` of them running at once."""
    if workers == 1:
        yield from (job() for job in jobs)
        return
    cancellation, packed = Cancellation(), pack(_do, "parallel")
    processes = [ProcessWorker(packed, None, cancellation, workers) for _ in range(workers)]
    idle: SimpleQueue[ProcessWorker] = SimpleQueue()
    for process in processes:
        idle.put(process)

    def send(job: bytes) -> _T:
        process = idle.get()
        try:
            outcome = None if cancellation.abandoned else process(job)
        finally:
            idle.put(process)
        if isinstance(outcome, Failure):
            raise RuntimeError(
                "a trial's process died; to outlive a function that crashes, give it processes of "
                "its own with evaluation=Evaluation(executor='process') in Python"
            )
        return cast(_T, outcome)

    running: deque[Future[_T]] = deque()
    threads = ThreadPoolExecutor(workers)
    try:
        for job in jobs:
            running.append(threads.submit(send, pack(job, "parallel")))
            if len(running) >= 2 * workers:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
    finally:
        cancellation.abandon()
        threads.shutdown()
        with ThreadPoolExecutor(workers) as closing:
            closing.map(ProcessWorker.close, processes)


def _do(job: bytes) -> Any:
    """What it raises ends the process, and is raised in the caller with its traceback."""
    return unpack(job, as_main=True)()
