"""Tuning scikit-learn's estimators."""

from pipeline.sklearn._search import AssistedSearchCV

__all__ = ["AssistedSearchCV"]
