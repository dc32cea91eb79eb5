"""The multiple test from the normal limit.

The marginal limits are known, so balancing needs no ranks, and the draws need not be kept.
"""

from functools import cached_property

import numpy as np

from ..array_types import Floats
from ..resampling.shuffles import Stream, blocks, generator
from ..resampling.workers import Workers
from .bonferroni import bonferroni
from .statistics import Statistics

# The standard error of a p-value is then at most 0.0008.
NORMAL_DRAWS = 400_000

_SMALLEST_INVERTED_TAIL = 1e-7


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


def chi_squared_tail(statistics: Statistics, values: Floats) -> Floats:
    """The marginal asymptotic p-values; hypotheses run along the last axis."""
    from scipy.special import chdtrc, ndtr

    if statistics.family.alternative != "two-sided":
        return np.asarray(ndtr(-values))
    return np.asarray(chdtrc(statistics.degrees[statistics.testable], values))


class Asymptotic:
    def __init__(self, statistics: Statistics, n_draws: int, seed: int, workers: Workers) -> None:
        self._statistics, self._n_draws = statistics, n_draws
        self._seed, self._workers = seed, workers

    def pvalues(self, observed: Floats, stepdown: bool) -> Floats:
        marginal = self._marginal(observed)
        if len(observed) == 1:
            return marginal
        scores = self._scores(observed[:, None])[:, 0]
        order = np.argsort(scores, kind="stable")
        rows, rank = self._statistics.reduction.basis.shape
        parts = blocks(self._n_draws, 16 * rows, most=2**14)
        hits = np.zeros((len(parts), len(observed)))

        def count(number: int, part: slice) -> None:
            rng = generator(self._seed, Stream.NORMAL, number)
            white = rng.standard_normal((part.stop - part.start, rank))
            drawn = self._scores(self._statistics.from_white(white))
            if stepdown:
                largest = np.maximum.accumulate(drawn[order], axis=0)
                hits[number, order] = (largest >= scores[order, None]).sum(axis=1)
            else:
                hits[number] = len(white) - np.sort(drawn.max(axis=0)).searchsorted(scores)

        self._workers.run(count, parts, "asymptotic")
        # These bounds hold exactly, and they resolve p-values below 1 / draws.
        estimate = (1 + hits.sum(axis=0)) / (1 + self._n_draws)
        adjusted: Floats = np.clip(estimate, marginal, bonferroni(marginal, stepdown))
        if stepdown:
            adjusted[order[::-1]] = np.maximum.accumulate(adjusted[order[::-1]])
        return adjusted

    def _marginal(self, observed: Floats) -> Floats:
        if self._statistics.chi_squared:
            return chi_squared_tail(self._statistics, observed)
        pairs = zip(self._statistics.limit_weights(), observed[:, None], strict=True)
        return np.concatenate([weighted_chi_squared_tail(*pair) for pair in pairs])

    def _scores(self, values: Floats) -> Floats:
        """Put the statistics on one scale, on which equal means equally rare."""
        statistics = self._statistics
        if not statistics.chi_squared:
            pairs = zip(np.sqrt(values), self._log_tails, strict=True)
            return np.stack([np.interp(row, *table) for row, table in pairs])
        if np.ptp(statistics.degrees[statistics.testable]) == 0:
            return values
        return -chi_squared_tail(statistics, values.T).T

    @cached_property
    def _log_tails(self) -> list[tuple[Floats, Floats]]:
        """Tables of -log P(W > root²). An ANOVA-type statistic has mean 1 and fades by 36."""
        tables = []
        for weights in self._statistics.limit_weights():
            roots = np.linspace(0.0, 1 + 5 * np.sqrt(weights[0]), 128)
            tables.append((roots, -np.log(weighted_chi_squared_tail(weights, roots**2))))
        return tables
