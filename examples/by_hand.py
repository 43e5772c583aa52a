"""Ask and tell through a spreadsheet: run this, fill in the `yield` column, and run it again.

Each run reads the results that have been filled in, and tops the sheet up to eight open rows.
Write `failed` for an experiment that gave no result.
"""

import csv
import math
from pathlib import Path

from operators import Choice, Integer, Mixed, Real
from pipeline import Search

SHEET, OPEN_ROWS = Path("runs/experiments.csv"), 8
space = Mixed(
    {
        "temperature": Integer(20, 90, step=5),
        "hours": Real(0.5, 8, step=0.5),
        "solvent": Choice(["water", "ethanol", "acetone"]),
    }
)


def filled_in():
    """The yield of each row that has one, by the row's number."""
    if not SHEET.exists():
        return {}
    text = SHEET.read_text(encoding="utf-8-sig")
    # Where numbers have a decimal comma, spreadsheets separate cells with semicolons.
    delimiter = ";" if ";" in text.partition("\n")[0] else ","
    yields = {}
    for row in csv.DictReader(text.splitlines(), delimiter=delimiter):
        if cell := (row["yield"] or "").strip().replace(",", "."):
            yields[int(row["number"])] = math.nan if cell.lower() == "failed" else float(cell)
    return yields


def update():
    with Search(space, seed=1, checkpoint="runs/experiments.ckpt", resume=True) as search:
        yields = filled_in()
        for trial in search.pending:
            if trial.number in yields:
                search.tell(trial, yields[trial.number])
        search.ask(OPEN_ROWS - len(search.pending))
    told = search.result.trials if search.result else []
    with SHEET.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(["number", *space.parts, "yield"])
        for trial in [*told, *search.pending]:
            failed = trial.fitness is not None and math.isnan(trial.fitness)
            cell = "failed" if failed else trial.fitness
            writer.writerow([trial.number, *trial.solution.values(), cell])
    return search.result


if __name__ == "__main__":
    result = update()
    print(f"Fill in the yields in {SHEET}.")
    if result is not None:
        print(f"The best so far is {result.best_fitness} with {result.best}.")
