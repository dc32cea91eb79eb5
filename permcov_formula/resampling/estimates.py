"""What the inference needs from an estimand: estimates for a batch of resamples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..array_types import Bools, Floats, Ints

# A variance this small against the terms that it sums is what rounding leaves of zero.
_CANCELLED = 1e-13


@dataclass(frozen=True)
class Estimates:
    """The k·d group estimates of B samples, group by group, with their covariance Gamma.

    `covariance` holds Gamma's diagonal blocks: (B, k, d, d) for independent groups, and
    (B, 1, k·d, k·d) otherwise. It is the covariance of the estimates themselves, not n times it.
    """

    values: Floats
    covariance: Floats

    @staticmethod
    def join(parts: Sequence["Estimates"]) -> "Estimates":
        return Estimates(
            np.concatenate([part.values for part in parts]),
            np.concatenate([part.covariance for part in parts]),
        )

    def defined(self) -> Bools:
        finite = np.isfinite(self.values).all(axis=1)
        return np.asarray(finite & np.isfinite(self.covariance).all(axis=(1, 2, 3)))

    def diagonal(self) -> Floats:
        return self.covariance.diagonal(axis1=2, axis2=3).reshape(self.values.shape)

    def project(self, matrix: Floats) -> Floats:
        """`matrix` Gamma `matrix`' for each sample."""
        return matrix @ self._times_transpose(matrix)

    def variances(self, matrix: Floats) -> Floats:
        """The diagonal of `project(matrix)`, with exact zeros."""
        uncorrelated = self.diagonal() @ np.square(matrix).T
        if self.covariance.shape[-1] == 1:
            return uncorrelated
        variances = np.einsum("rj,bjr->br", matrix, self._times_transpose(matrix))
        return np.where(variances > _CANCELLED * uncorrelated, variances, 0.0)

    def factor(self, matrix: Floats) -> Floats:
        """F with F F' = `project(matrix)` of the first sample. It keeps twice the digits."""
        blocks = self.covariance[0]
        spread = np.sqrt(blocks.diagonal(axis1=1, axis2=2))
        unit = np.where(spread > 0, spread, 1.0)
        values, vectors = np.linalg.eigh(blocks / unit[:, :, None] / unit[:, None, :])
        values[values < _CANCELLED] = 0.0
        roots = spread[:, :, None] * vectors * np.sqrt(values)[:, None, :]
        parts = matrix.reshape(len(matrix), len(roots), -1).swapaxes(0, 1) @ roots
        return np.asarray(parts.swapaxes(0, 1).reshape(matrix.shape))

    def _times_transpose(self, matrix: Floats) -> Floats:
        count, blocks, size, _ = self.covariance.shape
        columns = np.ascontiguousarray(matrix.T).reshape(blocks, size, -1)
        product = self.covariance * columns if size == 1 else self.covariance @ columns
        return product.reshape(count, blocks * size, -1)


# Takes (B, n) positions in the pooled sample, group after group, and the group sizes.
Kernel: TypeAlias = Callable[[Ints, Ints], Estimates]


@dataclass(frozen=True)
class Experiment:
    """A pooled sample behind its kernel.

    `rows` arranges it into the observed groups, and `pooled_covariance` is the d by d matrix V
    that makes V / n_i the limit of a permuted group's covariance.
    """

    kernel: Kernel
    rows: Ints
    sizes: Ints
    observed: Estimates
    pooled_covariance: Floats


def group_slices(sizes: Ints) -> list[slice]:
    ends = np.cumsum(sizes).tolist()
    return [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]
