"""`assisted-ga report`."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.analysis import read_log, write_report
from pipeline.cli import _shared as shared


def report(
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="JSON Lines logs.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The page; by default under runs/.")
    ] = None,
    json: shared.Json = False,
) -> None:
    """Turn logs into one HTML page that works offline."""
    paths = list(dict.fromkeys(log.resolve() for log in logs))
    output = output or shared.new_path("report", ".html")
    if output.resolve() in paths:
        raise ValueError(f"--output would overwrite the log {output}; give another path")
    runs = [run for path in paths for run in read_log(path)]
    write_report(runs, output)
    if json:
        shared.print_json({"report": str(output), "runs": len(runs)})
    else:
        print(f"Wrote {output}")
