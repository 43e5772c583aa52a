"""`assisted-ga report` and `assisted-ga export`."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline._storage.run_log import missing_trials
from pipeline.analysis import RunLog, read_log, write_report, write_trials
from pipeline.analysis._groups import by_problem
from pipeline.analysis._study import list_of
from pipeline.cli import _shared as shared
from pipeline.cli._watch import keep_current

_Logs = Annotated[list[Path], typer.Argument(metavar="LOG...", help="JSON Lines logs.")]
_Output = Annotated[
    Path | None, typer.Option("--output", "-o", help="The file to write; by default under runs/.")
]
_Encoding = Annotated[
    str | None, typer.Option(help="The code page, such as cp1252, of logs saved again in one.")
]
_WATCH = "Write the page again whenever a log grows, until Ctrl-C. An open page follows."
_PROBLEM = "If the logs are of several problems, the number of one, as in the report."


def report(
    logs: _Logs,
    output: _Output = None,
    encoding: _Encoding = None,
    json: shared.Json = False,
    watch: Annotated[bool, typer.Option("--watch", help=_WATCH)] = False,
) -> None:
    """Turn logs into one HTML page that works offline."""
    output = output or shared.new_path("report", ".html")
    if watch:
        runs = keep_current(logs, lambda present: _read(present, encoding, output), output)
    else:
        runs = _read(logs, encoding, output)
        write_report(runs, output)
    if json:
        shared.print_json({"report": str(output), "runs": len(runs)})
    else:
        print(f"Wrote {output}")


def export(
    logs: _Logs,
    output: _Output = None,
    problem: Annotated[int | None, typer.Option(help=_PROBLEM)] = None,
    encoding: _Encoding = None,
    json: shared.Json = False,
) -> None:
    """Write the trials in logs as a CSV file, which run --known reads back."""
    output = output or shared.new_path("trials", ".csv")
    problems = by_problem(_read(logs, encoding, output))
    problem = 1 if problem is None and len(problems) == 1 else problem
    if problem is None or not 1 <= problem <= len(problems):
        raise ValueError(f"give --problem with one of the logs' problems: {list_of(problems)}")
    runs = problems[problem - 1]
    write_trials(runs, output)
    count = sum(len(run.trials) for run in runs)
    thinned = any(run.thinned_from is not None for run in runs)
    missing = missing_trials(runs)
    if json:
        facts = {"output": str(output), "runs": len(runs), "trials": count}
        shared.print_json(facts | {"missing": missing, "thinned": thinned})
    else:
        remark = ". Of a long run's later trials, the log has only the improvements" * thinned
        remark += f". The log lacks {missing:,} more" * bool(missing)
        print(f"Wrote {count:,} trials to {output}{remark}")


def _read(logs: list[Path], encoding: str | None, output: Path) -> list[RunLog]:
    paths = list(dict.fromkeys(log.resolve() for log in logs))
    if output.exists() and any(map(output.samefile, paths)):
        raise ValueError(f"--output would overwrite the log {output}; give another path")
    return [run for path in paths for run in read_log(path, encoding=encoding)]
