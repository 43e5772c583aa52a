"""Built-in problems."""

from pipeline.problems._paper import paper_problem
from pipeline.problems._tsp.api import load_tsp, tsp_from_coordinates, tsp_from_matrix

__all__ = ["load_tsp", "paper_problem", "tsp_from_coordinates", "tsp_from_matrix"]
