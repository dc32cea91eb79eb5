"""Estimates with their covariance, for a batch of resamples."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np

from ..array_types import Bools, Floats, Ints

# A variance this small against the terms that it sums is what rounding leaves of zero.
_CANCELLED = 1e-13
# Up to this size, one product with a table of the weights' products beats one for each sample.
_SMALL_TABLE = 2**13
_FEW_ROWS = 4
_LARGE_MATRIX = 2**14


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
        if len(parts) == 1:
            return parts[0]
        return type(parts[0])(
            np.concatenate([part.values for part in parts]),
            np.concatenate([part.covariance for part in parts]),
        )

    def undefined(self) -> Bools:
        """(B, k·d): the values that lack an estimate or a variance, such as the logarithm of 0."""
        return ~np.isfinite(self.values + self.diagonal())

    def zeroed(self) -> "Estimates":
        """With 0 for whatever is undefined."""
        values, covariance = (
            np.where(np.isfinite(part), part, 0.0) for part in (self.values, self.covariance)
        )
        return type(self)(values, covariance)

    def centred_at(self, observed: "Estimates") -> "Estimates":
        return type(self)(self.values - observed.values, self.covariance)

    def diagonal(self) -> Floats:
        return self.covariance.diagonal(axis1=2, axis2=3).reshape(self.values.shape)

    def project(self, matrix: Floats) -> Floats:
        """`matrix` Gamma `matrix`' for each sample."""
        count, blocks, size, _ = self.covariance.shape
        if blocks * (size * len(matrix)) ** 2 > _SMALL_TABLE:
            return matrix @ self._times_transpose(matrix)
        parts = matrix.reshape(len(matrix), blocks, size)
        table = np.einsum("rki,skj->kijrs", parts, parts).reshape(blocks * size**2, -1)
        projected: Floats = self.covariance.reshape(count, -1) @ table
        return projected.reshape(count, len(matrix), -1)

    def variances(self, matrix: Floats) -> Floats:
        """The diagonal of `project(matrix)`, with exact zeros."""
        uncorrelated = product(np.square(matrix), self.diagonal()).T
        count, blocks, size, _ = self.covariance.shape
        if size == 1:
            return uncorrelated
        if matrix.size * size > _SMALL_TABLE:
            variances = np.einsum("rj,bjr->br", matrix, self._times_transpose(matrix))
        else:
            parts = matrix.reshape(len(matrix), blocks, size)
            table = np.einsum("rki,rkj->kijr", parts, parts).reshape(blocks * size**2, -1)
            variances = self.covariance.reshape(count, -1) @ table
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
        found = self.covariance * columns if size == 1 else self.covariance @ columns
        return found.reshape(count, blocks * size, -1)


# Takes (B, n) positions in the pooled sample, group after group, and the group sizes.
Kernel: TypeAlias = Callable[[Ints, Ints], Estimates]

# Takes the same. Gives the positions in the order that it needs, and their (B, d, n) pseudo-values.
PseudoValues: TypeAlias = Callable[[Ints, Ints], tuple[Ints, Floats]]


class Estimator(Protocol):
    """What a design needs from an estimand. `estimands.base` explains each part."""

    adjustable: bool
    repeatable: bool

    @property
    def title(self) -> str: ...

    def kernel(self, pooled: Floats) -> Kernel: ...

    def offset(self, pooled: Floats) -> Floats | float: ...

    def pooled_estimates(self, pooled: Floats, kernel: Kernel) -> Estimates: ...

    def pseudo_values(self, pooled: Floats) -> Floats | PseudoValues: ...


def product(matrix: Floats, rows: Floats) -> Floats:
    """`matrix` times the transpose of (B, columns) `rows`. Large contrast matrices are sparse."""
    if matrix.size < _LARGE_MATRIX or len(rows) == 1:
        return matrix @ rows.T
    from scipy.sparse import csr_array

    places = np.flatnonzero(matrix != 0)
    if len(places) > matrix.size / 20:
        return matrix @ rows.T
    sparse = csr_array((matrix.ravel()[places], np.divmod(places, matrix.shape[1])), matrix.shape)
    return np.asarray(sparse @ np.ascontiguousarray(rows.T))


def group_slices(sizes: Ints) -> list[slice]:
    ends = sizes.cumsum().tolist()
    return [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]


def cross_products(values: Floats) -> Floats:
    """X X' for each of (B, d, n) values. For a few long rows, dot products are much faster."""
    _, rows, length = values.shape
    if rows == 1 or (rows <= _FEW_ROWS and length >= 3 * rows**2):
        return np.asarray(np.vecdot(values[:, :, None], values[:, None]))
    return values @ values.mT


def mean_and_covariance(values: Floats) -> tuple[Floats, Floats]:
    """The mean over the last axis of (B, d, n) values, and its estimated covariance.

    Measuring from the first value keeps the digits in one pass, and makes the variance of a
    constant group exactly 0.
    """
    count = values.shape[-1]
    shifted = values - values[:, :, :1]
    mean = np.einsum("bdn->bd", shifted) / count
    covariance = (cross_products(shifted) / count - mean[:, :, None] * mean[:, None, :]) / (
        count - 1
    )
    return mean + values[:, :, 0], covariance
