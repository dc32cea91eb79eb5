"""The ranks and leverages of a model with groups, strata and slopes, in memory linear in the rows.

The strata are taken out by subtracting their means. The other columns are condensed, a block of
rows at a time, to the triangle of their QR decomposition, which keeps all their linear relations.
"""

from collections.abc import Iterator

import numpy as np

from ...array_types import Floats, Ints

# The share of a column's spread that must be its own, as in R's lm.
_TOLERANCE = 1e-7
_BLOCK_ENTRIES = 1_000_000


class Span:
    """The space of the columns that have been added."""

    def __init__(self, length: int, tolerance: float) -> None:
        self._basis = np.zeros((0, length))
        self._tolerance = tolerance

    def holds(self, column: Floats) -> bool:
        return bool(np.linalg.norm(self._residual(column)) <= self._tolerance)

    def add(self, column: Floats) -> bool:
        """Whether the column is new."""
        if self.holds(column):
            return False
        residual = self._residual(column)
        self._basis = np.vstack([self._basis, residual / np.linalg.norm(residual)])
        return True

    def _residual(self, column: Floats) -> Floats:
        for _ in range(2):  # The second pass removes the rounding error of the first.
            column = column - (self._basis @ column) @ self._basis
        return column


class LinearModel:
    """`slopes` is (columns of `values`, groups), as in `Covariates`."""

    def __init__(self, groups: Ints, strata: Ints, values: Floats, slopes: Ints) -> None:
        self._groups, self._strata, self._values = groups, strata, _standardized(values)
        count = slopes.shape[1]
        # A group's indicator is a column of ones (source -1) that is 0 outside that group.
        sources, members = [-1] * count, list(np.eye(count, dtype=bool))
        for source, numbers in enumerate(slopes):
            for number in np.unique(numbers):
                sources.append(source)
                members.append(numbers == number)
        self._sources, self._members = np.array(sources), np.array(members).T
        self._sizes = np.bincount(strata)
        sums = [
            np.bincount(strata, self._values[:, source] * inside[groups])
            for source, inside in zip(sources, members, strict=True)
        ]
        self._means = np.column_stack(sums) / self._sizes[:, None]
        self._triangle: Floats = np.zeros((0, len(sources)))
        for block in self._blocks():
            self._triangle = _triangle(np.vstack([self._triangle, block]))

    def span(self) -> Span:
        """The space of the intercept and the strata, to add condensed columns to."""
        return Span(len(self._triangle), _TOLERANCE * np.sqrt(len(self._groups)))

    def indicators(self) -> Floats:
        """The condensed column of each group, as rows."""
        return self._triangle[:, self._sources == -1].T

    def slopes(self, column: int) -> Floats:
        """A covariate's condensed columns, as rows: one for each slope. Their sum is itself."""
        return self._triangle[:, self._sources == column].T

    def leverages(self) -> Floats:
        span = self.span()
        used = [i for i, column in enumerate(self._triangle.T) if span.add(column)]
        leverages: Floats = 1 / self._sizes[self._strata]
        if used:
            inverse = np.linalg.inv(_triangle(self._triangle[:, used]))
            parts = [((block[:, used] @ inverse) ** 2).sum(axis=1) for block in self._blocks()]
            leverages += np.concatenate(parts)
        return leverages

    def _blocks(self) -> Iterator[Floats]:
        step = max(_BLOCK_ENTRIES // len(self._sources), 4 * len(self._sources))
        for start in range(0, len(self._groups), step):
            rows = slice(start, start + step)
            block = self._values[rows][:, self._sources] * self._members[self._groups[rows]]
            yield block - self._means[self._strata[rows]]


def _triangle(columns: Floats) -> Floats:
    return np.asarray(np.linalg.qr(columns, mode="r"))


def _standardized(values: Floats) -> Floats:
    """Mean 0 and variance 1, or all 0 if only rounding varies; then a last column of ones."""
    result = np.ones((len(values), values.shape[1] + 1), order="F")
    for j, column in enumerate(values.T):
        spread = column.std()
        varies = spread > 1e-13 * np.abs(column).max()
        result[:, j] = (column - column.mean()) / spread if varies else 0
    return result
