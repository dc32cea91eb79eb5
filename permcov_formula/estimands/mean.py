"""Means of one or several outcomes."""

from dataclasses import dataclass

import numpy as np

from ..array_types import Floats, Ints
from ..resampling.estimates import Estimates, Kernel
from .base import BaseEstimand, mean_and_covariance, middle
from .groupwise import gatherer, groupwise


@dataclass(frozen=True)
class Mean(BaseEstimand):
    @property
    def title(self) -> str:
        return "mean"

    def offset(self, pooled: Floats) -> Floats:
        return middle(pooled)

    def kernel(self, pooled: Floats) -> Kernel:
        centred = pooled - self.offset(pooled)
        if pooled.shape[1] == 1:
            return _single_outcome(centred[:, 0])
        gather = gatherer(centred)
        return groupwise(lambda rows: mean_and_covariance(gather(rows)))


def _single_outcome(outcome: Floats) -> Kernel:
    """`mean_and_covariance` for all groups at once: few, long NumPy calls let threads overlap."""

    def kernel(rows: Ints, sizes: Ints) -> Estimates:
        starts = np.cumsum(sizes) - sizes
        values = outcome.take(rows)
        first = values[:, starts]
        values -= np.repeat(first, sizes, axis=1)
        mean = np.add.reduceat(values, starts, axis=1) / sizes
        squares = np.add.reduceat(np.square(values, out=values), starts, axis=1) / sizes
        return Estimates(mean + first, ((squares - mean**2) / (sizes - 1))[:, :, None, None])

    return kernel
