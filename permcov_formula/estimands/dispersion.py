"""Variances, covariances and correlations. Their errors use fourth moments, not normality."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, combinations_with_replacement
from typing import Any

import numpy as np

from ..array_types import Floats, Ints
from ..errors import PermCovError
from ..populations import Multivariate, Population, Univariate
from ..resampling.estimates import Kernel, mean_and_covariance
from ..resampling.sample import Sample, two_valued
from .base import BaseEstimand
from .groupwise import gatherer, groupwise


class _SecondMoments(BaseEstimand):
    smallest_group = 3
    checks: tuple[str, ...] = ("second-moments",)

    @abstractmethod
    def pairs(self, outcomes: int) -> list[tuple[int, int]]:
        """The pairs of outcomes that give a value."""

    def terms(self, deviations: Floats, first: Ints, second: Ints) -> Floats:
        """One term for each observation, whose mean is the estimate and varies as it does."""
        size = deviations.shape[2]
        return np.asarray(deviations[:, first] * deviations[:, second] * (size / (size - 1)))

    def labels(self, outcomes: Sequence[str], sample: Sample) -> list[str]:
        if len(outcomes) < 2 and not self.has_ratio:
            raise PermCovError(
                f"The {self.title} needs two or more outcomes, as in 'y1 + y2 ~ C(group)'."
            )
        return [
            outcomes[i] if i == j else f"{outcomes[i]}, {outcomes[j]}"
            for i, j in self.pairs(len(outcomes))
        ]

    def kernel(self, pooled: Floats) -> Kernel:
        gather = gatherer(pooled)
        first, second = np.array(self.pairs(pooled.shape[1])).T

        def estimate(rows: Ints) -> tuple[Floats, Floats]:
            values = gather(rows)
            deviations = values - values[:, :, :1]
            deviations -= deviations.mean(axis=2, keepdims=True)
            estimates, covariance = mean_and_covariance(self.terms(deviations, first, second))
            # Equal terms, as in a perfect correlation, differ by rounding alone.
            varies = covariance.diagonal(axis1=1, axis2=2) > 1e-24 * np.square(estimates)
            return estimates, covariance * varies[:, :, None] * varies[:, None, :]

        return groupwise(estimate)

    def true_value(self, population: Population, everyone: Sequence[Population]) -> Any:
        if isinstance(population, Univariate):
            return population.distribution.var()
        if isinstance(population, Multivariate):
            matrix = self.true_matrix(population.cov)
            return [matrix[pair] for pair in self.pairs(len(matrix))]
        return None

    def true_matrix(self, covariance: Floats) -> Floats:
        return covariance

    def pilot_rows(self, rows: Floats, picks: Ints) -> Floats:
        """Drawing with replacement loses a share 1/n of the variance; this gives it back."""
        centre = rows.mean(axis=0)
        stretched = centre + (rows - centre) * np.sqrt(len(rows) / (len(rows) - 1))
        return np.where(two_valued(rows), rows, stretched)[picks]


@dataclass(frozen=True)
class Variance(_SecondMoments):
    name = "variance"
    title = "variance"

    def pairs(self, outcomes: int) -> list[tuple[int, int]]:
        return [(i, i) for i in range(outcomes)]


@dataclass(frozen=True)
class Covariance(_SecondMoments):
    """The covariance matrix's upper triangle, variances included."""

    name = "covariance"
    title = "covariance"
    has_ratio = False

    def pairs(self, outcomes: int) -> list[tuple[int, int]]:
        return list(combinations_with_replacement(range(outcomes), 2))


@dataclass(frozen=True)
class Correlation(_SecondMoments):
    name = "correlation"
    title = "correlation"
    checks = ()
    has_ratio = False

    def pairs(self, outcomes: int) -> list[tuple[int, int]]:
        return list(combinations(range(outcomes), 2))

    def terms(self, deviations: Floats, first: Ints, second: Ints) -> Floats:
        scores = deviations / np.sqrt(np.square(deviations).mean(axis=2, keepdims=True))
        x, y = scores[:, first], scores[:, second]
        correlation = (x * y).mean(axis=2, keepdims=True)
        return np.asarray(correlation + x * y - correlation * (x**2 + y**2) / 2)

    def true_matrix(self, covariance: Floats) -> Floats:
        spread = np.sqrt(covariance.diagonal())
        return np.asarray(covariance / np.outer(spread, spread))
