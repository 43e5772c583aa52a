"""Built-in problems."""

from pipeline.problems._paper import paper_problem

__all__ = ["paper_problem"]
