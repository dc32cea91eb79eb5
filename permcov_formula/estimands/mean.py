"""Means of one or several outcomes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..array_types import Bools, Floats, Ints
from ..populations import Multivariate, Population, Univariate
from ..resampling.designs.base import Design
from ..resampling.estimates import Estimates, Kernel, mean_and_covariance
from ..resampling.experiment import Experiment
from ..resampling.sample import Sample, two_valued
from .base import Mover, middle
from .groupwise import gatherer, groupwise
from .location import Location, shifted, turned

_SMALL_DESIGN = 1000


@dataclass(frozen=True)
class Mean(Location):
    """With `logged`, the sample holds natural logarithms, and the values are geometric means."""

    logged: bool = False
    name = "mean"
    adjustable = True
    repeatable = True
    checks = ("skewed-outcome",)

    @property
    def title(self) -> str:
        return "geometric mean" if self.logged else "mean"

    def experiment(self, design: Design, sample: Sample) -> Experiment:
        experiment = design.experiment(self, sample)
        return experiment.exponentiated() if self.logged else experiment

    def descriptives(self, rows: Floats) -> dict[str, Any]:
        return super().descriptives(np.exp(rows) if self.logged else rows)

    def offset(self, pooled: Floats) -> Floats:
        return middle(pooled)

    def kernel(self, pooled: Floats) -> Kernel:
        centred = pooled - self.offset(pooled)
        if pooled.shape[1] == 1:
            return _single_outcome(centred[:, 0])
        gather = gatherer(centred)
        return groupwise(lambda rows: mean_and_covariance(gather(rows)))

    def pseudo_values(self, pooled: Floats) -> Floats:
        return pooled - self.offset(pooled)

    def true_value(self, population: Population, everyone: Sequence[Population]) -> Any:
        if self.logged:
            return None
        if isinstance(population, Univariate):
            return population.distribution.mean()
        return population.mean if isinstance(population, Multivariate) else None

    def additive(self, pooled: Floats) -> Bools:
        return ~two_valued(pooled)

    def mover(self, pooled: Floats, ratio: bool) -> Mover:
        low, high = np.nanmin(pooled, axis=0), np.nanmax(pooled, axis=0)
        binary = np.flatnonzero(two_valued(pooled) & (low < high))

        def move(rows: Floats, change: Floats) -> Floats:
            seen = np.maximum((~np.isnan(rows)).sum(axis=0), 1)
            now = np.nansum(rows, axis=0) / seen
            if self.logged:
                return np.asarray(rows + np.log(np.maximum(1 + change / np.exp(now), 0.1)))
            moved = shifted(rows, now, change, ratio)
            for i in binary:
                moved[:, i] = turned(rows[:, i], low[i], high[i], change[i])
            return moved

        return move


def is_binary(rows: Floats) -> Bools:
    """For each outcome, whether it holds only 0 and 1."""
    return np.asarray(((rows == 0) | (rows == 1)).all(axis=0))


def _single_outcome(outcome: Floats) -> Kernel:
    """`mean_and_covariance` for all groups at once: few, long NumPy calls let threads overlap."""

    def kernel(rows: Ints, sizes: Ints) -> Estimates:
        starts = sizes.cumsum() - sizes
        values = outcome.take(rows)
        first = values[:, starts]
        values -= first.repeat(sizes, axis=1)
        if rows.shape[1] * len(sizes) <= _SMALL_DESIGN:
            # `reduceat` is slow over short stretches.
            members = np.eye(len(sizes)).repeat(sizes, axis=0)
            sums, squares = values @ members, np.square(values, out=values) @ members
        else:
            sums = np.add.reduceat(values, starts, axis=1)
            squares = np.add.reduceat(np.square(values, out=values), starts, axis=1)
        mean, squares = sums / sizes, squares / sizes
        return Estimates(mean + first, ((squares - mean**2) / (sizes - 1))[:, :, None, None])

    return kernel
