"""The balanced adjustment for a family, from draws of the statistics' joint law."""

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ..array_types import Floats, Ints
from .sorting import sort_with_order

TIE_TOLERANCE = 1e-9


def tie_ceiling(values: Floats, row: Floats) -> Floats:
    """The largest numbers that still tie with `values`, which are some of the draws in `row`.

    Counts and critical values both go through this, so they can never disagree.
    """
    raised = np.maximum(values * (1 + TIE_TOLERANCE), values * (1 - TIE_TOLERANCE))
    return np.asarray(raised + TIE_TOLERANCE * _typical(row))


def _typical(row: Floats) -> float:
    """Near 0 a relative tolerance needs a scale, and a few draws are enough to find one."""
    sizes: list[float] = [size for size in np.abs(row[:31]).tolist() if 0 < size < math.inf]
    return sorted(sizes)[len(sizes) // 2] if sizes else 0.0


def exceedances(draws: Iterable[Floats], observed: Floats) -> Ints:
    """c_l: one more than the number of draws at least as large as the observed statistic."""
    pairs = zip(draws, observed.tolist(), strict=True)
    return np.array([1 + _at_least(row, value) for row, value in pairs])


def _at_least(row: Floats, value: float) -> int:
    count = np.count_nonzero(row >= value)
    # Mostly no draw lies just below, and then none needs its ceiling.
    clearly_below = value - 3 * TIE_TOLERANCE * (abs(value) + _typical(row))
    if np.count_nonzero(row >= clearly_below) == count:
        return int(count)
    return int(np.count_nonzero(tie_ceiling(row, row) >= value))


def ranks_of(row: Floats) -> Ints:
    """c_l^b: for each draw, the number of draws at least as large."""
    order, ordered = sort_with_order(row)
    ceiling = tie_ceiling(ordered, row)
    at_least = np.arange(len(row), 0, -1)
    tied = 1 + (ceiling[:-1] >= ordered[1:]).nonzero()[0]
    at_least[tied] = len(row) - ceiling.searchsorted(ordered[tied])
    ranks = np.empty(len(row), dtype=np.intp)
    ranks[order] = at_least
    return ranks


def counts_at(levels: Floats, total: int) -> Ints:
    """Marginal p-values as the counts that they are of `total`."""
    return np.rint(levels * total).astype(np.intp)


class Balanced:
    """The adjustment that gives every hypothesis the same level, from (L, B) draws."""

    def __init__(self, draws: Floats) -> None:
        self._draws = draws
        self._total: int = draws.shape[1] + 1

    @property
    def levels(self) -> Floats:
        return np.arange(self._total + 1) / self._total

    def single_step(self, pvalues: Floats) -> Floats:
        return self._adjusted_counts[counts_at(pvalues, self._total)] / self._total

    def step_down(self, pvalues: Floats) -> Floats:
        """Westfall and Young's min-p."""
        counts = counts_at(pvalues, self._total)
        order = np.argsort(counts[0], kind="stable")
        adjusted = counts.copy()
        minima = np.full(self._total - 1, self._total - 1)
        for position in order[::-1]:
            np.minimum(minima, ranks_of(self._draws[position]), out=minima)
            adjusted[:, position] = (minima <= counts[:, position, None]).sum(axis=1)
        return rising_in(order, np.maximum(adjusted, counts) / self._total)

    @cached_property
    def _adjusted_counts(self) -> Ints:
        """max(j, #{b: m_b <= j}) for j from 0 to B + 1."""
        counts = np.arange(self._total + 1)
        if len(self._draws) == 1:
            return counts
        minima = np.full(self._total - 1, self._total - 1)
        for row in self._draws:
            np.minimum(minima, ranks_of(row), out=minima)
        return np.asarray(np.maximum(np.bincount(minima, minlength=len(counts)).cumsum(), counts))


def rising_in(order: Ints, adjusted: Floats) -> Floats:
    """A later step's p-value is at least that of every step before."""
    adjusted[:, order] = np.maximum.accumulate(adjusted[:, order], axis=1)
    return adjusted
