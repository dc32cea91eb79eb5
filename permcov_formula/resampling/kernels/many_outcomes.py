"""Means of many outcomes that are tested one by one, and so need no covariances between them.

Those would take d times as long in each resample.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...array_types import Floats, Ints
from ..estimates import Estimates, Kernel
from ..experiment import Experiment


@dataclass(frozen=True)
class ByOutcome(Estimates):
    """`covariance` is (B, d, k, k): that of the groups, for each outcome alone."""

    def diagonal(self) -> Floats:
        return self.covariance.diagonal(axis1=2, axis2=3).mT.reshape(self.values.shape)

    def variances(self, matrix: Floats) -> Floats:
        by_outcome = matrix.reshape(len(matrix), -1, self.covariance.shape[1])
        outcomes = by_outcome.any(axis=1).argmax(axis=1)
        weights = by_outcome[np.arange(len(matrix)), :, outcomes]
        products = weights[:, :, None] * weights[:, None]
        variances: Floats = np.einsum("brkl,rkl->br", self.covariance[:, outcomes], products)
        return np.maximum(variances, 0.0)


def one_by_one(
    whole: Experiment, of_outcome: Callable[[int], Experiment], plain: bool
) -> Experiment:
    """`whole` with kernels that leave the covariances out. Its observed estimates keep them.

    `plain` says that they are the means of independent groups, each with its own variance.
    """
    sample = whole.sample
    assert sample is not None
    if plain:
        kernel = bootstrap_kernel = _means_and_variances(sample.pooled - whole.offset)
    else:
        parts = [of_outcome(column) for column in range(sample.pooled.shape[1])]
        kernel = _side_by_side([one.kernel for one in parts])
        bootstrap_kernel = _side_by_side([one.bootstrap_kernel for one in parts])
    width = len(whole.sizes) * (1 + sample.pooled.shape[1] // 32)
    return replace(whole, kernel=kernel, bootstrap_kernel=bootstrap_kernel, width=width, full=whole)


def _means_and_variances(centred: Floats) -> Kernel:
    """For independent groups: one product with the counts of each unit in each group."""
    both = np.hstack([centred, np.square(centred)])

    def kernel(rows: Ints, sizes: Ints) -> Estimates:
        (count, units), groups = rows.shape, len(sizes)
        places = units * np.arange(count * groups).reshape(count, groups).repeat(sizes, axis=1)
        counts = np.bincount((places + rows).ravel(), minlength=count * groups * units)
        sums = (counts.reshape(-1, units).astype(float) @ both).reshape(count, groups, 2, -1)
        means, squares = sums[:, :, 0] / sizes[:, None], sums[:, :, 1] / sizes[:, None]
        spread = squares - np.square(means)
        spread *= (spread > 1e-13 * squares) / (sizes[:, None] - 1)
        return Estimates(means.reshape(count, -1), spread.reshape(count, -1, 1, 1))

    return kernel


def _side_by_side(kernels: Sequence[Kernel]) -> Kernel:
    def kernel(rows: Ints, sizes: Ints) -> Estimates:
        found = [one(rows, sizes) for one in kernels]
        return ByOutcome(
            np.stack([one.values for one in found], axis=2).reshape(len(rows), -1),
            np.stack([one.project(np.eye(len(sizes))) for one in found], axis=1),
        )

    return kernel
