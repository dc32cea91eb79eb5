"""The protocol that every estimand follows."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..array_types import Floats, Ints
from ..resampling.estimates import Experiment, Kernel, group_slices


@dataclass(frozen=True)
class Sample:
    """The pooled rows in an order that forgets the input's, and how they form the groups.

    The first column rises and ties fall by the others, which puts events before censorings.
    """

    pooled: Floats
    rows: Ints
    sizes: Ints

    @staticmethod
    def of(values: Floats, codes: Ints) -> "Sample":
        order = np.lexsort((codes, *(-values[:, :0:-1].T), values[:, 0]))
        return Sample(values[order], np.argsort(codes[order], kind="stable"), np.bincount(codes))

    def groups(self) -> list[Floats]:
        return [self.pooled[self.rows[group]] for group in group_slices(self.sizes)]


class BaseEstimand(ABC):
    """d values for each group, with their covariance, for a batch of resamples."""

    survival: ClassVar[bool] = False
    has_ratio: ClassVar[bool] = True
    smallest_group: ClassVar[int] = 2

    @property
    @abstractmethod
    def title(self) -> str:
        """The name in the report."""

    @abstractmethod
    def kernel(self, pooled: Floats) -> Kernel:
        """The function from resamples of `pooled` to estimates, less `offset`."""

    def labels(self, outcomes: Sequence[str], sample: Sample) -> list[str]:
        """A name for each of a group's d values."""
        return list(outcomes)

    def offset(self, pooled: Floats) -> Floats | float:
        """What the kernel takes off every group's values to keep their digits."""
        return 0.0

    def pooled_covariance(self, pooled: Floats, kernel: Kernel) -> Floats:
        count = len(pooled)
        return np.asarray(
            count * kernel(np.arange(count)[None], np.array([count])).covariance[0, 0]
        )

    def cautions(self, sample: Sample, names: Sequence[str]) -> list[str]:
        """Warnings about these groups."""
        return []

    def experiment(self, sample: Sample) -> Experiment:
        # The caller finds undefined estimates from their values, and can name the group.
        with np.errstate(all="ignore"):
            kernel = self.kernel(sample.pooled)
            observed = kernel(sample.rows[None], sample.sizes)
            pooled_covariance = self.pooled_covariance(sample.pooled, kernel)
        return Experiment(kernel, sample.rows, sample.sizes, observed, pooled_covariance)


def middle(pooled: Floats) -> Floats:
    """A central value of each column that is one of its values, so subtracting it is exact."""
    return np.asarray(np.partition(pooled, len(pooled) // 2, axis=0)[len(pooled) // 2])


def mean_and_covariance(values: Floats) -> tuple[Floats, Floats]:
    """The mean over the last axis of (B, d, n) values, and its estimated covariance.

    Measuring from the first value keeps the digits in one pass, and makes the variance of a
    constant group exactly 0.
    """
    count = values.shape[-1]
    shifted = values - values[:, :, :1]
    mean = np.einsum("bdn->bd", shifted) / count
    if values.shape[1] == 1:
        products = np.vecdot(shifted, shifted)[:, :, None]
    else:
        products = shifted @ shifted.swapaxes(1, 2)
    covariance = (products / count - mean[:, :, None] * mean[:, None, :]) / (count - 1)
    return mean + values[:, :, 0], covariance
