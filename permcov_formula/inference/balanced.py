"""Balanced critical values and adjusted p-values, from draws of the statistics' joint law."""

from functools import cached_property

import numpy as np

from ..array_types import Bools, Floats, Ints

_TIE_TOLERANCE = 1e-9
_MONTE_CARLO_CONFIDENCE = 0.99


def _tie_ceiling(values: Floats, row: Floats) -> Floats:
    """The largest numbers that still tie with `values`, which are some of the draws in `row`.

    Counts and critical values both go through this, so they can never disagree.
    """
    # Near 0 a relative tolerance needs a scale, and a few draws are enough to find one.
    sizes = [abs(draw) for draw in row[:31].tolist() if 0 < abs(draw) < np.inf]
    typical = sorted(sizes)[len(sizes) // 2] if sizes else 0.0
    raised = np.maximum(values * (1 + _TIE_TOLERANCE), values * (1 - _TIE_TOLERANCE))
    return np.asarray(raised + _TIE_TOLERANCE * typical)


def exceedances(draws: Floats, observed: Floats) -> Ints:
    """c_l: one more than the number of draws at least as large as the observed statistic."""
    pairs = zip(draws, observed, strict=True)
    return np.array([1 + np.count_nonzero(_tie_ceiling(row, row) >= value) for row, value in pairs])


def _ranks(row: Floats) -> Ints:
    """c_l^b: for each draw, the number of draws at least as large."""
    order = row.argsort()
    ordered = row[order]
    ceiling = _tie_ceiling(ordered, row)
    below = np.arange(len(row))
    tied = 1 + np.flatnonzero(ceiling[:-1] >= ordered[1:])
    below[tied] = ceiling.searchsorted(ordered[tied])
    ranks = np.empty(len(row), dtype=np.intp)
    ranks[order] = len(row) - below
    return ranks


class Balanced:
    """Inference that gives every hypothesis the same level, from (L, B) draws."""

    def __init__(self, draws: Floats) -> None:
        self.draws = draws
        self.n_resamples: int = draws.shape[1]

    @cached_property
    def _adjusted_counts(self) -> Ints:
        """max(j, #{b: m_b <= j}) for j from 0 to B + 1."""
        minima = np.full(self.n_resamples, self.n_resamples)
        for row in self.draws:
            np.minimum(minima, _ranks(row), out=minima)
        at_most = np.cumsum(np.bincount(minima, minlength=self.n_resamples + 2))
        return np.asarray(np.maximum(at_most, np.arange(self.n_resamples + 2)))

    def pvalues(self, observed: Floats, stepdown: bool) -> Floats:
        counts = exceedances(self.draws, observed)
        return np.asarray(self.adjust(counts[None], stepdown)[0])

    def adjust(self, counts: Ints, stepdown: bool) -> Floats:
        """Adjusted p-values for each row of counts; the first row sets the order of the steps."""
        if not stepdown:
            return self._adjusted_counts[counts] / (self.n_resamples + 1)
        order = np.argsort(counts[0], kind="stable")
        adjusted = counts.copy()
        minima = np.full(self.n_resamples, self.n_resamples)
        for position in order[::-1]:
            np.minimum(minima, _ranks(self.draws[position]), out=minima)
            adjusted[:, position] = (minima <= counts[:, position, None]).sum(axis=1)
        adjusted[:, order] = np.maximum.accumulate(np.maximum(adjusted, counts)[:, order], axis=1)
        return adjusted / (self.n_resamples + 1)

    def monte_carlo_range(self, counts: Ints, stepdown: bool) -> tuple[Floats, Floats, Floats]:
        """The adjusted p-values, and a 99% Clopper-Pearson interval mapped through the same."""
        from scipy.special import betaincinv

        total, hits = self.n_resamples, counts - 1
        tail = (1 - _MONTE_CARLO_CONFIDENCE) / 2
        low = np.where(hits > 0, betaincinv(np.maximum(hits, 1), total - hits + 1, tail), 0.0)
        high = betaincinv(hits + 1, np.maximum(total - hits, 1), 1 - tail)
        ends = 1 + np.stack([np.floor(total * low), np.ceil(total * high)]).astype(int)
        pvalues, lower, upper = self.adjust(np.vstack([counts, ends]), stepdown)
        return pvalues, lower, upper

    def critical_rank(self, alpha: float) -> int:
        """j: how many of the largest draws each critical region holds; 0 if B is too small."""
        return int((self._adjusted_counts / (self.n_resamples + 1) <= alpha).sum()) - 1

    def critical_values(self, alpha: float) -> Floats:
        rank = self.critical_rank(alpha)
        if rank == 0:
            return np.full(len(self.draws), np.inf)
        return np.array([_tie_ceiling(np.partition(row, -rank)[-rank], row) for row in self.draws])


def spread_over(values: Floats, testable: Bools) -> Floats:
    """Put the testable hypotheses' values in their places, with NaN for the others."""
    full = np.full((len(testable), *values.shape[1:]), np.nan)
    full[testable] = values
    return full
