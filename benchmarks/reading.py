"""The time to read a log, and the size of its report with the time to write and to open it."""

import argparse
import io
import json
import math
import os
import re
import shutil
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path
from time import process_time

from benchmarks.speed import classic
from operators import Choice, Integer, Mixed, Real, Reset, Uniform, When
from pipeline import Evaluation, Problem, Score, Stop, run_ga_sync
from pipeline.analysis import read_log, write_report, write_trials

SPACE = Mixed(
    {
        "rate": Real(1e-5, 1, log=True),
        "depth": Integer(1, 12),
        "kernel": Choice(["linear", "poly", "rbf"]),
        "degree": When("kernel", ["poly"], Integer(2, 5)),
        "weights": Real(-1, 1, size=6),
    }
)


def loss(p):
    if p["rate"] > 0.5:
        raise FloatingPointError("diverged")
    fit = (math.log10(p["rate"]) + 3) ** 2 + 4 / p["depth"] + 2 * (p["kernel"] == "linear")
    size = sum(weight**2 for weight in p["weights"])
    return Score(fit + size + p.get("degree", 0) / 5, constraints=[size - 3], extras={"size": size})


def log_trials(log, count):
    run_ga_sync(
        Problem(loss, SPACE, maximize=False),
        replace(classic(200, False), crossover=Uniform(), mutation=Reset()),
        stop=Stop(evaluations=count),
        evaluation=Evaluation(on_error="worst"),
        seed=1,
        log=log,
    )


def log_runs(log, count):
    """One short run's events, again and again as if each run had a checkpoint of its own."""
    text = io.StringIO()
    problem = Problem(sum, Real(0, 1, size=2))
    run_ga_sync(problem, classic(4, False), stop=Stop(generations=1), seed=1, log=text)
    events = [json.loads(line) for line in text.getvalue().splitlines()]
    with log.open("w") as file:
        for run in range(count):
            events[0]["checkpoint"] = f"{run}.ckpt"
            file.writelines(json.dumps(event | {"run_id": str(run)}) + "\n" for event in events)


def timed(function, *arguments):
    start = process_time()
    return function(*arguments), process_time() - start


def seconds_to_open(page):
    """By the browser's own clock, from the request for the page to its load event."""
    probe = page.with_name("probe.html")
    probe.write_text(
        f"""<iframe src="{page.name}" width="1200" height="900"
        onload="document.body.textContent = this.contentWindow.performance.now()"></iframe>"""
    )
    flags = ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync"]
    flags += ["disable-background-networking", "disable-component-update", "dump-dom"]
    flags += ["allow-file-access-from-files", f"user-data-dir={page.with_name('profile')}"]
    flags += ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = ["chromium", *(f"--{flag}" for flag in flags), probe.as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return float(re.search(r"<body>([\d.]+)", shown)[1]) / 1_000


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    scale = 10 if parser.parse_args().quick else 1
    print("| Measure | Figure |\n|---|---|")
    with tempfile.TemporaryDirectory() as name:
        log, page, table = (Path(name, file) for file in ("log", "page.html", "trials.csv"))
        for count in (500 // scale, 5_000 // scale):
            log_runs(log, count)
            print(f"| `read_log`, {count:,} checkpointed runs | {timed(read_log, log)[1]:.2f} s |")
        log.unlink()
        log_trials(log, 20_000 // scale)
        runs, seconds = timed(read_log, log)
        print(
            f"| `read_log`, {len(runs[0].trials):,} trials in {megabytes(log)} | {seconds:.2f} s |"
        )
        print(f"| `write_trials` | {timed(write_trials, runs, table)[1]:.2f} s |")
        seconds = timed(write_report, runs, page)[1]
        print(f"| `write_report`, with its imports | {seconds:.1f} s |")
        print(f"| The page | {megabytes(page)} |")
        if shutil.which("chromium"):
            print(
                f"| Chromium, until its plots and table are drawn | {seconds_to_open(page):.2f} s |"
            )


def megabytes(path):
    return f"{path.stat().st_size / 1e6:.1f} MB"


if __name__ == "__main__":
    main()
