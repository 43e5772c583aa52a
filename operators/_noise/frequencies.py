"""How often each option of the bits, choices and subsets is drawn, and how scores change that."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from operators._arrays import Floats, Genes, Indices
from operators._spaces.layout import Layout
from operators._stored import Stored

_CHANGES = 0.5
"""How many genes of a draw still differ from the belief once the frequencies have settled."""


@dataclass(frozen=True, eq=False)
class Frequencies(Stored):
    """A row for each bit and choice and then for each subset, with a column for each option."""

    prefix = "frequencies."

    shares: Floats

    @staticmethod
    def even(layout: Layout) -> Frequencies:
        options, chosen = _shape(layout)
        return Frequencies((np.arange(options.max(initial=1)) < options) * chosen / options)

    @staticmethod
    def among(genes: Genes, weights: Floats, layout: Layout) -> Frequencies:
        """As in these rows, whose weights add up to 1."""
        return Frequencies(_bounded(_totals(genes, weights, layout), layout))

    def fill(self, genes: Genes, layout: Layout, rng: Generator) -> None:
        """Draw the options of each row of `genes`, in place."""
        labels = layout.labels
        limits = self.shares[: len(labels)].cumsum(axis=1)
        drawn = (rng.random((len(genes), len(labels), 1)) > limits).sum(axis=2)
        genes[:, labels] = np.minimum(drawn, layout.options[labels] - 1)
        for shares, (own, options) in zip(self.shares[len(labels) :], layout.subsets, strict=True):
            # Pareto sampling, which includes each option about as often as its share says.
            shares = shares[:options]
            keys = np.log(shares / (1 - shares)) + rng.logistic(size=(len(genes), options))
            genes[:, own] = _highest(keys, own.stop - own.start)

    def fill_likeliest(self, genes: Genes, layout: Layout) -> None:
        labels = layout.labels
        genes[:, labels] = self.shares[: len(labels)].argmax(axis=1)
        for shares, (own, _) in zip(self.shares[len(labels) :], layout.subsets, strict=True):
            genes[:, own] = _highest(shares[None], own.stop - own.start)

    def updated(self, genes: Genes, weights: Floats, layout: Layout) -> Frequencies:
        """With each row's weight, which may be negative, added to the options that it holds."""
        return Frequencies(_bounded(self.shares + _totals(genes, weights, layout), layout))


def _totals(genes: Genes, weights: Floats, layout: Layout) -> Floats:
    options, labels = _shape(layout)[0], layout.labels
    totals = np.zeros((len(options), options.max(initial=1)))
    np.add.at(totals, (np.arange(len(labels)), genes[:, labels].astype(np.intp)), weights[:, None])
    for row, (own, _) in enumerate(layout.subsets, len(labels)):
        np.add.at(totals[row], genes[:, own].astype(np.intp), weights[:, None])
    return totals


def _bounded(shares: Floats, layout: Layout) -> Floats:
    """No option dies out, so one that was dropped by bad luck can come back."""
    options, chosen = _shape(layout)
    changes, others = _CHANGES / max(chosen.sum(), 4), options - chosen
    shares = np.maximum(shares, changes * np.minimum(chosen / np.maximum(others, 1), 1))
    shares *= np.arange(shares.shape[1]) < options
    shares *= chosen / shares.sum(axis=1, keepdims=True)
    bounded: Floats = np.minimum(shares, 1 - changes * np.minimum(others / chosen, 1))
    return bounded


def _shape(layout: Layout) -> tuple[Indices, Indices]:
    """As columns: how many options each row has, and how many of them a solution holds."""
    sizes = [own.stop - own.start for own, _ in layout.subsets]
    options = [*layout.options[layout.labels], *(options for _, options in layout.subsets)]
    chosen = [1] * len(layout.labels) + sizes
    return np.array(options, np.intp)[:, None], np.array(chosen, np.intp)[:, None]


def _highest(keys: Floats, count: int) -> Indices:
    return np.sort(np.argsort(-keys, axis=1, kind="stable")[:, :count], axis=1)
