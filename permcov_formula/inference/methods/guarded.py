"""The guarded test, our construction: the naive test, lowered where the correlations call for it.

    adjusted p = min(L p, F(max(p, G0^-1(G(p)))))

F is the distribution of the smallest marginal p-value among the permutations, the observed sample
included. G and G0 are the same in the normal limit, under the observed covariance and under the
mean of the permuted ones. A two-sided marginal p-value has equal tails.
"""

from functools import cached_property

import numpy as np

from ...array_types import Floats, Ints
from ...resampling.seeds import Stream, generator
from ..balanced import counts_at, rising_in
from ..draws import SIGNS, UNCORRECTED
from ..marginals import ResampledMarginals
from ..multiple_test import MultipleTest
from ..normal_limit import NormalLimit
from .base import Context, Method

# Both limits use the same noise, so their ratio needs fewer draws than either would.
_MOST_NORMAL_DRAWS = 40_000
_FEWEST_IN_TAIL = 30
_STANDARD_ERRORS = 3


def guarded_test(context: Context) -> MultipleTest:
    marginals = context.draws.marginals(context.statistics, UNCORRECTED, context.lopsided)
    observed = np.nan_to_num(context.statistics.observed(), posinf=np.inf, neginf=-np.inf)
    if marginals.two_tails:
        observed = np.square(np.maximum(observed.min(axis=0, keepdims=True), 0.0))
    return MultipleTest(marginals, _Guard(context, marginals, observed[0]))


class _Guard:
    def __init__(self, context: Context, marginals: ResampledMarginals, observed: Floats) -> None:
        self._context, self._marginals, self._observed = context, marginals, observed
        self._draws, self._total = marginals.folded(), marginals.total

    @property
    def levels(self) -> Floats:
        return np.arange(self._total + 1) / self._total

    def single_step(self, pvalues: Floats) -> Floats:
        count = len(self._draws)
        if count == 1:
            return pvalues
        minima = np.full(self._total, self._total)
        for position in range(count):
            np.minimum(minima, self._ranks(position), out=minima)
        parts = np.array_split(self._noise, 1 + count * len(self._noise) // 2**18)
        largest = [np.concatenate([one.largest_scores(p) for p in parts]) for one in self._limits]
        return self._adjusted(pvalues, count, minima, largest)

    def step_down(self, pvalues: Floats) -> Floats:
        order = np.argsort(pvalues[0], kind="stable")
        adjusted = pvalues.copy()
        minima = np.full(self._total, self._total)
        largest = [np.full(len(self._noise), -np.inf) for _ in self._limits]
        for count, position in enumerate(order[::-1], 1):
            np.minimum(minima, self._ranks(position), out=minima)
            for limit, scores in zip(self._limits, largest, strict=True):
                np.maximum(scores, limit.scores(position, self._noise), out=scores)
            adjusted[:, position] = self._adjusted(pvalues[:, position], count, minima, largest)
        return rising_in(order, adjusted)

    def _adjusted(self, pvalues: Floats, count: int, minima: Ints, largest: list[Floats]) -> Floats:
        """For `count` hypotheses, from each sample's smallest rank and each limit's top score."""
        under_observed, under_permuted = (
            np.concatenate([[0.0], limit.smallest_levels(scores, _FEWEST_IN_TAIL)[1], [1.0]])
            for limit, scores in zip(self._limits, largest, strict=True)
        )
        matched = np.interp(pvalues, under_observed, under_permuted)
        counts = np.maximum(counts_at(pvalues, self._total), (matched * self._total).astype(int))
        at_most = np.bincount(minima, minlength=self._total + 1).cumsum()
        return np.asarray(np.clip(at_most[counts] / self._total, pvalues, count * pvalues))

    def _ranks(self, position: int) -> Ints:
        """Rare events make large blocks of tied draws, of about one size for all hypotheses.

        Chance alone would decide which of them count as extreme, so a block that is larger than
        the Monte Carlo error of its rank is given the benefit of that error.
        """
        ranks = self._marginals.ranks(position, self._draws[position], self._observed[position])
        if self._context.draws.distinct:
            return ranks
        tied = np.bincount(ranks)
        variances = 2 * self._marginals.multipliers[position] * np.arange(len(tied))
        error = (_STANDARD_ERRORS * np.sqrt(variances)).astype(int)
        return np.asarray(ranks - np.where(tied > error, error, 0)[ranks])

    @cached_property
    def _limits(self) -> tuple[NormalLimit, NormalLimit]:
        statistics = self._context.statistics
        permuted = statistics.loadings_under(self._context.draws.mean_covariance(statistics))
        return NormalLimit(statistics, statistics.loadings), NormalLimit(statistics, permuted)

    @cached_property
    def _noise(self) -> Floats:
        settings = self._context.settings
        shape = min(settings.normal_draws, _MOST_NORMAL_DRAWS), max(o.width for o in self._limits)
        return generator(settings.seed, Stream.GUARD, 0).standard_normal(shape)


GUARDED = Method(
    "guarded",
    "Guarded",
    "the guarded permutation test",
    guarded_test,
    needs=lambda context: [UNCORRECTED, SIGNS][: 1 + context.lopsided.any()],
    exact=lambda context: True,
    default=True,
)
