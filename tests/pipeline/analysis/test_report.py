import io
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from matplotlib.figure import Figure

from pipeline import Evaluation, Stop, run_ga_sync
from pipeline.analysis import (
    plot_branches,
    plot_convergence,
    plot_diversity,
    plot_paper_surface,
    plot_times,
    read_log,
    write_report,
)
from tests.support import classic, sphere, sphere_problem

MARKUP = "_</td><script>document.title='ran'</script> $\\frac$ 试"


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    def fitness(x):
        if x[0] > 3:
            raise ValueError(MARKUP)
        return sphere(x)

    log = tmp_path_factory.mktemp("report") / "log"
    options = {
        "stop": Stop(evaluations=200),
        "evaluation": Evaluation(on_error="worst"),
        "log": log,
    }
    for seed in range(3):
        run_ga_sync(sphere_problem(fitness), classic(), seed=seed, label=MARKUP, **options)
        run_ga_sync(sphere_problem(fitness), classic(assisted=None), seed=seed, **options)
    return read_log(log)


def test_convergence_ends_at_each_groups_median(runs):
    figure = plot_convergence(runs)
    ends = [line.get_xydata()[-1].tolist() for line in figure.axes[0].lines]
    assert ends == [[200, sorted(run.best_fitness for run in runs[at::2])[1]] for at in (0, 1)]
    assert [text.get_text() for text in figure.legends[0].get_texts()] == [MARKUP, "unassisted"]


def test_the_bars_are_each_branchs_share(runs):
    spent = sum(run.columns["assisted_evaluations"].sum() for run in runs[::2]) / 6
    widths = [bar.get_width() for bar in plot_branches(runs).axes[0].patches]
    assert widths == pytest.approx([100 - spent, 100, spent, 0])


@pytest.mark.parametrize("plot", [plot_convergence, plot_diversity, plot_branches, plot_times])
@pytest.mark.filterwarnings("error")
def test_a_run_without_a_generation_can_be_drawn(plot, tmp_path):
    with pytest.raises(ZeroDivisionError):
        run_ga_sync(sphere_problem(lambda x: 1 / 0), log=tmp_path / "log")
    figure = plot(read_log(tmp_path / "log"))
    figure.savefig(io.BytesIO())
    assert isinstance(figure, Figure)


def test_the_surface_shows_the_path():
    path = [[0, 5], [11.63, 5.73]]
    axes = plot_paper_surface(path).axes[0]
    assert axes.lines[0].get_xydata().tolist() == path
    assert np.max(axes.images[0].get_array()) == pytest.approx(38.85, abs=0.05)


def test_the_page_is_self_contained_and_names_stay_text(runs, tmp_path):
    write_report(runs, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert "ValueError: _&lt;/td&gt;&lt;script&gt;" in page
    assert re.findall(r'(?:src|href)="(\w+):', page) == ["data"] * 4


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
def test_chromium_draws_the_page(runs, tmp_path):
    write_report(runs, tmp_path / "page.html")
    # The page allows no script, so a second one looks at it through a frame.
    (tmp_path / "probe.html").write_text(
        """<iframe src="page.html" onload="const page = this.contentDocument;
        document.body.textContent = [page.title, page.scripts.length,
          [...page.images].filter(image => image.naturalWidth > 500).length,
          page.querySelector('td').textContent.includes('<script>')].join('|')"></iframe>"""
    )
    flags = ["headless", "disable-gpu", "disable-quic", "no-first-run", "disable-sync"]
    flags += ["disable-background-networking", "disable-component-update", "dump-dom"]
    flags += ["allow-file-access-from-files", f"user-data-dir={tmp_path / 'profile'}"]
    flags += ["no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = ["chromium", *(f"--{flag}" for flag in flags), (tmp_path / "probe.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120).stdout
    assert "<body>assisted-ga report|0|4|true" in shown
