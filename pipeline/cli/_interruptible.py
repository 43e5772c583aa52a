"""Runs that save themselves on SIGINT and SIGTERM."""

import os
import shlex
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import redirect_stdout

import anyio
import typer
from anyio.abc import TaskStatus

from pipeline._records.result import Result
from pipeline._run import Run
from pipeline.cli._shared import new_path, wants_progress


def execute(run: Run, report: Callable[[Result], None]) -> None:
    """Run and `report`. After a signal, report the best so far, say how to resume, and exit."""
    run.progress = wants_progress()
    signals: list[int] = []
    # Standard output is for the result, whatever the user's function prints.
    with redirect_stdout(sys.stderr):
        try:
            anyio.run(_until_signal, run, signals)
        except KeyboardInterrupt:
            signals.append(signal.SIGINT)
    if run.result is not None:
        report(run.result)
    if signals:
        print(f"Stopped by {signal.Signals(signals[0]).name}. {_advice(run)}", file=sys.stderr)
        raise typer.Exit(128 + signals[0])


async def _until_signal(run: Run, signals: list[int]) -> None:
    async def listen(task_status: TaskStatus[None]) -> None:
        with anyio.open_signal_receiver(signal.SIGINT, signal.SIGTERM) as received:
            task_status.started()
            async for number in received:
                if signals:
                    os._exit(128 + number)
                signals.append(number)
                print("Finishing the evaluations under way; signal again to quit.", file=sys.stderr)
                running.cancel()

    error: Exception | None = None
    running = anyio.CancelScope()
    async with anyio.create_task_group() as tasks:
        if sys.platform != "win32" and threading.current_thread() is threading.main_thread():
            await tasks.start(listen)
        try:
            with running:
                await run.execute()
        except Exception as raised:  # kept out of the task group, which would wrap it
            error = raised
        tasks.cancel_scope.cancel()
    if error is not None:
        raise error


def _advice(run: Run) -> str:
    arguments = ["assisted-ga", *sys.argv[1:]]
    if run.checkpoint is None:
        path = new_path("stopped", ".ckpt")
        if run.result is None or not run.save_as(path):
            return "No generation had finished, so there is nothing to resume."
        arguments += ["--checkpoint", str(path)]
    return f"To resume: {shlex.join(arguments if run.resume else [*arguments, '--resume'])}"
