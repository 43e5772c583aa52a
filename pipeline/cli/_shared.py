"""Options and output that the commands have in common."""

import json
import secrets
import sys
from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

import typer

from pipeline._storage.describe import describe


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
Resume = Annotated[bool, _option("Continue the checkpoint if it exists.", "--resume")]


def new_path(stem: str, suffix: str) -> Path:
    """A name under runs/ that nothing else has."""
    return Path("runs", f"{stem}-{datetime.now():%Y%m%d-%H%M%S}-{secrets.token_hex(2)}{suffix}")


def wants_progress() -> bool:
    return sys.stderr.isatty()


def print_json(data: Any) -> None:
    print(json.dumps(describe(data), allow_nan=False))
