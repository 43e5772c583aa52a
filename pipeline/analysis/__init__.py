"""Reading logs, comparing algorithms, and drawing both."""

from pipeline.analysis._comparison import Comparison, Entry, Pair
from pipeline.analysis._logs import RunLog, read_log
from pipeline.analysis._plots import (
    plot_branches,
    plot_convergence,
    plot_diversity,
    plot_paper_surface,
    plot_times,
)
from pipeline.analysis._report import write_report
from pipeline.analysis._trials import compare, sweep

__all__ = [
    "Comparison",
    "Entry",
    "Pair",
    "RunLog",
    "compare",
    "plot_branches",
    "plot_convergence",
    "plot_diversity",
    "plot_paper_surface",
    "plot_times",
    "read_log",
    "sweep",
    "write_report",
]
