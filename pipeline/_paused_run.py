"""A run on a thread of its own, which goes on only when a `Search` is asked for more."""

import threading
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack, suppress
from typing import NamedTuple

import anyio
from anyio.from_thread import start_blocking_portal

from pipeline._actors.evolution import Evolution
from pipeline._actors.stopping import has_room
from pipeline._actors.wiring import run_actors, wire
from pipeline._arguments import Arguments
from pipeline._evaluation.branch import Branch
from pipeline._evaluation.by_hand import ByHand
from pipeline._evaluation.evaluator import Evaluator
from pipeline._records.cache import keys_of
from pipeline._records.measurement import Batch
from pipeline._records.result import Result, result_from
from pipeline._records.state import RunState
from pipeline._reporter import Reporter
from pipeline._run import Run

_PATIENCE = 8
"""Generations without a new solution, after which one is drawn at random."""
_DRAWN_GENES = 1_000_000
_MAX_PREPARED = 1_000
"""Of those drawn, since repair or the constraints may leave few of them new."""


class _Live(NamedTuple):
    evolution: Evolution
    hand: ByHand
    closing: anyio.CancelScope


class PausedRun(Run):
    """The portal's thread is a daemon, and so are those that it starts."""

    by_hand = True

    def __init__(self, arguments: Arguments) -> None:
        super().__init__(arguments)
        self._stored: list[Batch] = []
        self._live: Future[_Live] = Future()
        self._stopped = threading.Event()
        """Set once no actor runs any more."""
        self._closed = False
        self._threads = ExitStack()
        self._portal = self._threads.enter_context(start_blocking_portal())
        self._error = self._portal.start_task_soon(self._execute)

    async def _execute(self) -> BaseException | None:
        try:
            await self.execute()
        except (Exception, KeyboardInterrupt, SystemExit) as error:
            return error
        finally:
            self._live.cancel()
            self._stopped.set()
        return None

    def _recover(self, evaluator: Evaluator, state: RunState, unfinished: list[Batch]) -> None:
        self._stored = unfinished

    async def _evolve(self, reporter: Reporter, streams: ExitStack) -> str:
        evolution = reporter.evolution
        next_number = evolution.state.snapshot.counters.next_number
        hand = ByHand(evolution.evaluator, next_number, self._stored)
        evolution.asked = lambda: list(hand.pending.values())
        evolution.open_budget()
        with anyio.CancelScope() as closing:
            self._live.set_result(_Live(evolution, hand, closing))
            await run_actors(wire(evolution, reporter, streams), evolution.evaluator)
            # Trials that are still out can be told after the search has met its limit.
            self._stopped.set()
            await anyio.sleep_forever()
        return evolution.stop_reason or "closed"

    def paused(self) -> _Live:
        """Wait until the actors have come to rest. Raises what ended the run, if anything did."""
        if self._closed:
            raise RuntimeError("this Search is closed; go on with checkpoint= and resume=True")
        with suppress(CancelledError):
            live = self._live.result()
            if not live.evolution.evaluator.queue.until_paused():
                self._stopped.wait()
            if not self.cancellation.interrupted:
                return live
        error = self._error.result()
        self.close()
        raise error or RuntimeError("this Search has ended")

    def next_solution(self, wanted: int) -> Batch | None:
        fruitless = 0
        while not (asked := self.paused().hand.give_out()):
            evolution, hand, _ = self.paused()
            fruitless += 1
            if fruitless > _PATIENCE:
                self._draw(wanted, evolution, hand.next_number)
                return hand.give_out()
            if not self._portal.call(evolution.evaluator.queue.resume):
                return None
        return asked

    def _draw(self, count: int, evolution: Evolution, draw: int) -> None:
        """Queue random solutions that are new. The search has found none, but there may be some."""
        space, state, queue = evolution.problem.space, evolution.state, evolution.evaluator.queue
        if has_room(evolution) and not self._stopped.is_set():
            rng = evolution.generators(draw, "strangers")
            genes = space.sample(
                int(min(30 * evolution.cardinality, _DRAWN_GENES // space.size + 1)), rng
            )
            rows = {key: row for row, key in enumerate(keys_of(space, genes))}
            known = state.cache.entries, queue.results, queue.unfinished
            new = [row for key, row in rows.items() if not any(key in each for each in known)]
            number = state.snapshot.counters.generation + 1
            branch = Branch("restart", number, evolution.evaluator, state.cache, count)
            branch.submit(genes[new[: max(count, _MAX_PREPARED)]])
            branch.settle()

    def pending(self) -> dict[int, Batch]:
        return self._live.result().hand.pending

    def result_so_far(self) -> Result | None:
        if self._closed:
            return self.result
        evolution = self.paused().evolution
        latest, _ = evolution.latest()
        if not latest.snapshot.has_best:
            return None
        return result_from(latest, evolution.problem, evolution.stop_reason or "open")

    def close(self) -> None:
        with self._threads, suppress(CancelledError):
            if not self._closed:
                self._closed = True
                self._portal.call(self._live.result().closing.cancel)
                self._error.result()
