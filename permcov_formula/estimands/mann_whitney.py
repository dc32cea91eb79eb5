"""Unweighted relative effects: the chance that a group's value exceeds an average group's."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..array_types import Floats, Ints
from ..populations import Population, Univariate, integral
from ..resampling.estimates import Estimates, Kernel, group_slices, mean_and_covariance
from .base import BaseEstimand


@dataclass(frozen=True)
class MannWhitney(BaseEstimand):
    name = "mann-whitney"
    title = "relative effect (Mann-Whitney)"
    short_title = "relative effect"
    ordinal = True
    has_ratio = False

    def kernel(self, pooled: Floats) -> Kernel:
        ranks = _dense_ranks(pooled)

        def estimate(rows: Ints, sizes: Ints) -> Estimates:
            count, groups = len(rows), len(sizes)
            # (B, k, d, n): each group's distribution function at each observation.
            placed = np.stack([_placements(rank, rows, sizes) for rank in ranks], axis=2)
            average = placed.mean(axis=1)
            effects, covariances = [], []
            for position, group in enumerate(group_slices(sizes)):
                # An observation moves its own group's effect and, as a yardstick, all others.
                influence = placed[..., group] / -groups
                influence[:, position] += average[..., group]
                flat = influence.reshape(count, -1, sizes[position])
                flat[np.ptp(flat, axis=2) < 1e-14] = 0.0
                effects.append(average[..., group].mean(axis=2))
                covariances.append(mean_and_covariance(flat)[1])
            return Estimates(np.concatenate(effects, axis=1), np.sum(covariances, axis=0)[:, None])

        return estimate

    def pooled_estimates(self, pooled: Floats, kernel: Kernel) -> Estimates:
        """Contrasts of permuted effects behave like those of mean pooled mid-ranks."""
        count = len(pooled)
        rows, sizes = np.arange(count)[None], np.array([count])
        ranks = _dense_ranks(pooled)
        placed = np.concatenate([_placements(rank, rows, sizes) for rank in ranks], axis=1)
        values, covariance = mean_and_covariance(placed)
        return Estimates(values, covariance[:, None])

    def true_value(self, population: Population, everyone: Sequence[Population]) -> Any:
        others = [one.distribution for one in everyone if isinstance(one, Univariate)]
        continuous = len(others) == len(everyone) and not any(hasattr(o, "pmf") for o in others)
        if not (continuous and isinstance(population, Univariate)):
            return None
        own = population.distribution
        return integral(lambda u: np.mean([other.cdf(own.ppf(u)) for other in others]), 1)


def _dense_ranks(pooled: Floats) -> list[Ints]:
    return [np.unique(column, return_inverse=True)[1] for column in pooled.T]


def _placements(ranks: Ints, rows: Ints, sizes: Ints) -> Floats:
    """(B, k, n): the share of each group below each observation, with ties counted half."""
    count, groups, levels = len(rows), len(sizes), int(ranks.max()) + 1
    drawn = ranks.take(rows)
    cells = np.arange(count * groups).reshape(count, groups) * levels
    tally = np.bincount(
        (np.repeat(cells, sizes, axis=1) + drawn).ravel(), minlength=count * groups * levels
    ).reshape(count, groups, levels)
    shares = (np.cumsum(tally, axis=2) - tally / 2) / sizes[:, None]
    return np.asarray(shares.take(cells[:, :, None] + drawn[:, None, :]))
