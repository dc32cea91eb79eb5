"""Each statistic's own null distribution: from resamples, or from the normal limit.

Observed statistics and critical values have shape (tails, L). There is one tail, except for
equivalence: there t is judged at the lower margin, and -t at the upper.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..array_types import Bools, Floats, Ints
from .balanced import TIE_TOLERANCE, exceedances, ranks_of, tie_ceiling

_MONTE_CARLO_CONFIDENCE = 0.99
_LARGE_BLOCK = 10
_SMALLEST_INVERTED_TAIL = 1e-7


@dataclass(frozen=True)
class Sides:
    """Equal tails: a two-sided p-value is twice the one-sided one on the side of the estimate.

    That holds for the hypotheses in `doubled`. `observed` is the (L,) sign of t, and `drawn` the
    (L, B) signs of the resampled t, with 0 for a draw that counts on both sides.
    """

    doubled: Bools
    observed: Floats
    drawn: Floats


@dataclass(frozen=True)
class ResampledMarginals:
    """(L, B) draws. With `two_tails` they are signed, and NaN is extreme on either side.

    `exact` says that they are all the resamples there are, but for the observed one. `fewest`, of
    shape (tails, L), is the least count that a statistic can get; see `least_counts`.
    """

    draws: Floats
    two_tails: bool = False
    exact: bool = False
    fewest: Ints | None = None
    sides: Sides | None = None

    @property
    def total(self) -> int:
        return int(self.draws.shape[1]) + 1

    @property
    def multipliers(self) -> Ints:
        """How many times each hypothesis counts a draw of its `tails`."""
        doubled = np.zeros(len(self.draws), bool) if self.sides is None else self.sides.doubled
        return 1 + doubled.astype(np.intp)

    def tails(self, far: bool = False) -> list[Iterator[Floats]]:
        """Each hypothesis's draws, larger the more extreme. With equal tails, those on the
        other side than the estimate are negative, or for the `far` tail those on its side."""
        if self.two_tails:
            signed = (np.where(np.isnan(self.draws), np.inf, sign * self.draws) for sign in (1, -1))
            return list(map(iter, signed))
        return [(self._facing(position, far) for position in range(len(self.draws)))]

    def folded(self) -> Floats:
        """The draws that the adjustment for the family is made from."""
        if not self.two_tails:
            return self.draws
        return np.where(np.isnan(self.draws), np.inf, np.square(self.draws))

    def ranks(self, position: int, folded: Floats, observed: float) -> Ints:
        """The count that each of a hypothesis's draws, and last the observed one, would get."""
        row = np.append(folded, observed)
        if self.sides is None or not self.sides.doubled[position]:
            return ranks_of(row)
        signs = np.append(self.sides.drawn[position], self.sides.observed[position])
        ranks = np.full(len(row), len(row))
        for side in (signs >= 0) & (row > 0), (signs <= 0) & (row > 0):
            if side.any():
                ranks[side] = np.minimum(ranks[side], 2 * ranks_of(row[side]))
        return ranks

    def counts(self, observed: Floats) -> Ints:
        counts = np.array(list(map(exceedances, self.tails(), observed)))
        counts = np.maximum(counts, self._fewest).max(axis=0)
        if self.sides is None:
            return np.asarray(counts)
        doubled = np.where(observed[0] > 0, np.minimum(2 * counts, self.total), self.total)
        return np.where(self.sides.doubled, doubled, counts)

    def pvalues(self, observed: Floats) -> Floats:
        return self.counts(observed) / self.total

    def monte_carlo_range(self, pvalues: Floats) -> Floats:
        """(2, L): a 99% Clopper-Pearson interval for each marginal p-value."""
        from scipy.special import betaincinv

        if self.exact:
            return np.stack([pvalues, pvalues])
        drawn, hits = self.total - 1, np.rint(pvalues * self.total / self.multipliers) - 1
        tail = (1 - _MONTE_CARLO_CONFIDENCE) / 2
        low = np.where(hits > 0, betaincinv(np.maximum(hits, 1), drawn - hits + 1, tail), 0.0)
        high = betaincinv(hits + 1, np.maximum(drawn - hits, 1), 1 - tail)
        counts = (1 + np.stack([np.floor(drawn * low), np.ceil(drawn * high)])) * self.multipliers
        return np.asarray(np.minimum(counts / self.total, 1.0))

    def critical_values(self, level: float, far: bool = False) -> Floats:
        """The j-th largest draws, for the largest j whose p-value is at most `level`.

        With equal tails, `far` gives those of the interval's end away from the null value.
        """
        ranks = int((np.arange(1, self.total) / self.total <= level).sum()) // self.multipliers
        values = np.array([list(map(_largest, draws, ranks)) for draws in self.tails()])
        near: Floats = np.where(ranks < self._fewest, np.inf, values)
        if self.sides is None:
            return near
        near = np.maximum(near, 0.0)
        for position in np.flatnonzero(self.sides.doubled & far).tolist():
            row = self._facing(position, far)
            own = _largest(row, ranks[position])
            # Rare events end a tail in one block of ties, which says nothing of what lies beyond.
            near[0, position] = max(own, near[0, position] if own >= row.max() else 0.0)
        return near

    def _facing(self, position: int, far: bool) -> Floats:
        row: Floats = self.draws[position]
        if self.sides is None or not self.sides.doubled[position]:
            return row
        side = self.sides.observed[position] * (-1 if far else 1)
        return np.where(self.sides.drawn[position] == -side, -row, row)

    @property
    def _fewest(self) -> Ints | int:
        return 1 if self.fewest is None else self.fewest


def _largest(row: Floats, rank: int) -> float:
    return float(tie_ceiling(np.partition(row, -rank)[-rank], row)) if rank else np.inf


def least_counts(marginals: ResampledMarginals, unpermuted: Floats, complete: bool) -> Ints:
    """No statistic counts as rarer than the most extreme permutation, with those that tie with it.

    At a margin, or at the end of an interval, t can lie beyond all that rare events let a
    permutation reach, and would get the smallest p-value on no evidence. `unpermuted` holds the
    data's own statistics at 0. Unless the draws are `complete`, a few ties at the top are chance.
    """

    def tied_at_top(row: Floats, own: float) -> int:
        top = np.fmax(row.max(), own)
        floor = min(top * (1 - TIE_TOLERANCE), top * (1 + TIE_TOLERANCE))
        return int(np.count_nonzero(row >= floor) + (own >= floor))

    pairs = zip(marginals.tails(), unpermuted, strict=True)
    tied = np.array([list(map(tied_at_top, draws, own)) for draws, own in pairs])
    return np.where(complete | (tied >= _LARGE_BLOCK), tied, 1)


@dataclass(frozen=True)
class NormalMarginals:
    """Statistic l is a sum of chi-squared(1) variables with `weights[l]`, or t if `signed`."""

    weights: tuple[Floats, ...]
    signed: bool
    two_tails: bool = False

    @property
    def chi_squared(self) -> bool:
        return all((weights == 1).all() for weights in self.weights)

    def tail(self, position: int, values: Floats) -> Floats:
        from scipy.special import chdtrc, ndtr

        weights = self.weights[position]
        if self.signed:
            return np.asarray(ndtr(-values))
        if len(weights) == 1 and weights[0] == 1:
            # The same as below, and many times faster.
            return np.asarray(2 * ndtr(-np.sqrt(values)))
        if (weights == 1).all():
            return np.asarray(chdtrc(len(weights), values))
        return weighted_chi_squared_tail(weights, values)

    def pvalues(self, observed: Floats) -> Floats:
        least = np.where(np.isfinite(observed), observed, 0.0).min(axis=0)
        return np.concatenate([self.tail(i, value) for i, value in enumerate(least[:, None])])

    def monte_carlo_range(self, pvalues: Floats) -> Floats:
        return np.stack([pvalues, pvalues])

    def critical_values(self, level: float, far: bool = False) -> Floats:
        values = [self._quantile(position, level) for position in range(len(self.weights))]
        return np.tile(values, (1 + self.two_tails, 1))

    def _quantile(self, position: int, level: float) -> float:
        from scipy.optimize import brentq
        from scipy.special import chdtri, ndtri

        weights = self.weights[position]
        if self.signed:
            return float(-ndtri(level))
        if (weights == 1).all():
            return float(chdtri(len(weights), level))
        if level <= _SMALLEST_INVERTED_TAIL:
            return np.inf
        # The weights sum to 1, so the tail is lighter than that of chi-squared(1) out there.
        return float(brentq(lambda x: self.tail(position, np.array([x]))[0] - level, 0, 100))


Marginals: TypeAlias = ResampledMarginals | NormalMarginals


def weighted_chi_squared_tail(weights: Floats, points: Floats) -> Floats:
    """P(sum of weights times chi-squared(1) > point), by Abate and Whitt's Euler inversion."""
    from scipy.special import comb

    damping, plain, averaged = 20.0, 40 + len(weights) // 2, 12
    steps = np.arange(plain + averaged + 1)
    points = np.maximum(points, 1e-100)
    s = (damping + 2j * np.pi * steps) / (2 * points[:, None])
    factors = 1 + 2 * weights[:, None, None] * s
    exponent = np.log(np.abs(factors)).sum(axis=0) + 1j * np.angle(factors).sum(axis=0)
    terms = ((1 - np.exp(-0.5 * exponent)) / s).real * (-1.0) ** steps
    terms[:, 0] /= 2
    binomial = comb(averaged, np.arange(averaged + 1)) / 2**averaged
    tail = np.exp(damping / 2) / points * (np.cumsum(terms, axis=1)[:, plain:] @ binomial)
    return np.asarray(np.clip(tail, _SMALLEST_INVERTED_TAIL, 1.0))
