"""Workers on a Dask cluster, as the run sees them. `cluster_calls.py` is the other side."""

import asyncio
import math
import pickle
import threading
from collections.abc import Callable, Coroutine
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass
from time import monotonic
from typing import Any
from uuid import uuid4

from operators.engine import Genes
from pipeline._evaluation.cancellation import Cancellation
from pipeline._evaluation.executors import cluster_calls
from pipeline._evaluation.executors.base import poll_seconds
from pipeline._evaluation.executors.cluster_calls import Missing
from pipeline._evaluation.task import Failure, Measured
from pipeline._extras import import_extra

_TRIES_ALONE = 3
"""How often Dask may give up on a suspect call for deaths that came before its turn."""

_PATIENCE_SECONDS = 2.0
"""How long to wait for an answer from a worker, which may have died."""


@dataclass(frozen=True)
class _Call:
    """Unpickling it makes the call."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return self.function, self.arguments


class DaskWorker:
    """Serves all the run's threads. Dask itself reruns the calls of a worker that dies.

    A call depends on nothing in the cluster, so Dask gives it to an idle worker. If the function
    were a dependency, calls would queue on the workers that hold it.
    """

    def __init__(self, packed: bytes, client: Any, cancellation: Cancellation) -> None:
        self._dask = import_extra("distributed", "dask")
        self._packed, self._client, self._cancellation = packed, client, cancellation
        self._token = uuid4().hex
        self._deliveries: dict[str, asyncio.Task[float]] = {}
        self._counting, self._counted_at = threading.Lock(), -math.inf
        self._is_empty = False

    def __call__(self, genes: Genes) -> Measured | Failure | None:
        outcome = self._on_clients_loop(self._evaluate(genes))
        while not wait([outcome], poll_seconds()).done:
            unwanted = self._cancellation.abandoned or (
                self._cancellation.stopping and self._has_no_workers()
            )
            if unwanted and outcome.cancel():
                return None
        try:
            answer: Measured | Failure | None = outcome.result()
        except ImportError as error:
            if (error.name or "").partition(".")[0] in ("pipeline", "operators"):
                error.add_note(
                    "Every Dask worker needs this program's version of assisted-ga. A pipeline.py "
                    "or operators.py in the folder where a worker started hides it"
                )
            raise
        return answer

    def close(self) -> None:
        async def forget() -> None:
            addresses = [a for a in await self._client.nthreads() if a in self._deliveries]
            await self._run_on(addresses, cluster_calls.forget, self._token)

        if self._client.status == "running":
            wait([self._on_clients_loop(forget())], _PATIENCE_SECONDS)

    def _has_no_workers(self) -> bool:
        with self._counting:
            if monotonic() - self._counted_at > 0.5:
                self._is_empty, self._counted_at = not self._client.nthreads(), monotonic()
            return self._is_empty

    def _on_clients_loop(self, coroutine: Coroutine[Any, Any, Any]) -> Future[Any]:
        # Dask's own blocking `result` waits for good if the worker that held the value has died.
        return asyncio.run_coroutine_threadsafe(coroutine, self._client.loop.asyncio_loop)

    async def _evaluate(self, genes: Genes) -> Any:
        try:
            return await self._submit(cluster_calls.evaluate, genes)
        except self._dask.KilledWorker as error:
            killed = error
        # Dask blames every call that a dying worker held. Alone, only the guilty one dies again.
        under_way = self._dask.Event(f"assisted-ga-{uuid4().hex}", client=self._client)
        for _ in range(_TRIES_ALONE):
            if self._cancellation.interrupted:
                return None
            with suppress(self._dask.KilledWorker):
                outcome = await self._submit(cluster_calls.evaluate_alone, genes, under_way.name)
                if outcome is not None:
                    return outcome
            if await under_way.is_set():
                await under_way.clear()
                break
        return Failure(killed)

    async def _submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        # As bytes, because a Dask worker shuts down if it is sent what it cannot import.
        call = pickle.dumps(_Call(function, (self._token, *arguments)))
        while True:
            submitted_at = monotonic()
            future = self._client.submit(pickle.loads, call, key=f"fitness-{uuid4().hex}")
            try:
                answer = await future
            finally:
                future.release()
            if not isinstance(answer, Missing):
                return answer
            # Many calls may find the same worker without the function, and it gets one copy.
            delivery = self._deliveries.get(answer.worker)
            if delivery is None or (delivery.done() and delivery.result() < submitted_at):
                delivery = asyncio.create_task(self._deliver(answer.worker))
                self._deliveries[answer.worker] = delivery
            await asyncio.wait([delivery], timeout=_PATIENCE_SECONDS)

    async def _deliver(self, address: str) -> float:
        """When the worker had the function."""
        await self._run_on([address], cluster_calls.keep, self._token, self._packed)
        return monotonic()

    async def _run_on(self, addresses: list[str], *call: Any) -> None:
        if addresses:
            await self._client.run(*call, workers=addresses, on_error="ignore")
