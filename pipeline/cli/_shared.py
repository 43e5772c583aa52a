"""Options and output that the commands have in common."""

import ctypes
import json
import os
import re
import secrets
import shlex
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from pipeline._settings.describe import describe


def _option(text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, show_default=False)


Json = Annotated[bool, _option("Print the result as one JSON object.", "--json")]
Seed = Annotated[int | None, _option("Decides the run. Drawn and reported if not given.")]
Generations = Annotated[int | None, _option("Stop after this many generations.")]
Evaluations = Annotated[int | None, _option("Stop after this many evaluations.")]
Seconds = Annotated[float | None, _option("Stop after this many seconds.")]
Target = Annotated[float | None, _option("Stop on reaching this fitness.")]
Stagnation = Annotated[int | None, _option("Stop after this many generations without a new best.")]
LogPath = Annotated[Path | None, _option("Append JSON Lines events to this file.")]
Checkpoint = Annotated[Path | None, _option("Save the run to this file as it goes.")]
Label = Annotated[str | None, _option("The run's name in its log; by default the file's name.")]
OnError = Annotated[str, typer.Option(help="'raise', or 'worst' to go on after a failure.")]
Resume = Annotated[bool, _option("Continue the checkpoint if it exists.", "--resume")]


def new_path(stem: str, suffix: str) -> Path:
    """A name under runs/ that nothing else has."""
    return Path("runs", f"{stem}-{datetime.now():%Y%m%d-%H%M%S}-{secrets.token_hex(2)}{suffix}")


def wants_progress() -> bool:
    return sys.stderr.isatty()


def print_json(data: Any) -> None:
    print(json.dumps(describe(data), allow_nan=False))


@contextmanager
def output_to_stderr() -> Iterator[None]:
    """Keeps standard output for the result, whatever the user's functions and programs print."""
    with ExitStack() as stack:
        stdout = sys.stdout
        stack.enter_context(redirect_stdout(sys.stderr))
        # Worker processes, other programs and C libraries write to the descriptor itself.
        with suppress(OSError):
            stdout.flush()
            kept = os.dup(1)
            stack.callback(os.close, kept)
            stack.callback(os.dup2, kept, 1)
            stack.callback(_flush_c_library)
            stack.callback(stdout.flush)
            os.dup2(2, 1)
        yield


def _flush_c_library() -> None:
    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).fflush(None)


def command_line(words: list[str]) -> str:
    """As this system's shell reads it."""
    if os.name != "nt":
        return shlex.join(words)
    # cmd.exe knows only double quotes, and outside them acts on characters such as & and ^.
    quoted = (subprocess.list2cmdline([word]) for word in words)
    return " ".join(
        f'"{word}"' if word[0] != '"' and re.search(r"[&|<>^()]", word) else word for word in quoted
    )
