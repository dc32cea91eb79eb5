"""The same least squares for subjects, from sums over each one's visits that are formed once.

With G_i = X_i'X_i and h_i = X_i'y_i, a group's normal equations are sums of these. A subject's
score is h_i - G_i b, and its leverage the trace of G_i (X'X)^-1. So a batch of resamples takes a
few large matrix products, in which the visits no longer appear.
"""

from collections.abc import Sequence

import numpy as np

from ...array_types import Floats, Ints
from .least_squares import LeastSquares, Members, residual_weights

# Past this many numbers, the subjects' matrices take more memory than their speed is worth.
_LARGEST_TABLE = 2**24
# Each group's products run over all subjects, which pays only while the groups are few.
_GROUPS_PER_VISIT = 3


class _Tables:
    """`packed` is (n, ·): each G_i's upper triangle, then h_i. `scores` is (m + 1, n·m)."""

    def __init__(self, features: Floats, outcomes: Floats, visits: int) -> None:
        count = len(features)
        both = np.vstack([features, outcomes]).reshape(count + 1, visits, -1).transpose(2, 0, 1)
        products = np.ascontiguousarray(both) @ np.ascontiguousarray(both[:, :count].mT)
        self.upper = first, second = np.triu_indices(count)
        self.packed = np.hstack([products[:, first, second], products[:, count]])
        self.scores = np.ascontiguousarray(products.swapaxes(0, 1)).reshape(count + 1, -1)
        self.places = np.empty((count, count), dtype=np.intp)
        self.places[first, second] = self.places[second, first] = np.arange(len(first))


class SubjectSums(LeastSquares):
    """It fits only its own `outcomes`, which are the (n, visits) `values` whitened."""

    def __init__(
        self,
        basis: Floats,
        slopes: Ints,
        whitening: Floats,
        values: Floats,
        weights: Floats | None = None,
    ) -> None:
        super().__init__(basis, slopes, whitening, weights=weights)
        self.outcomes = outcomes = self.whiten(values[None])
        shared = {id(features): features for _, features in self._groups}
        numbers = sum(len(one) ** 2 for one in shared.values()) * len(self._basis)
        self._tables: dict[int, _Tables] = {}
        if numbers <= _LARGEST_TABLE and len(self._groups) <= _GROUPS_PER_VISIT * self.visits:
            self._tables = {key: _Tables(x, outcomes, self.visits) for key, x in shared.items()}
            self.width = max(1, self.width // (2 * self.visits))

    def _members(self, columns: Ints, features: Floats, outcomes: Floats, rows: Ints) -> Members:
        if not self._tables:
            return super()._members(columns, features, outcomes, rows)
        tables, units = self._tables[id(features)], len(self._basis)
        counts = np.bincount(_in_batch(rows, units).ravel(), minlength=len(rows) * units)
        sums = counts.reshape(-1, units).astype(float) @ tables.packed
        moments = sums[:, -len(columns) :, None]
        return Members(columns, rows, sums.take(tables.places, axis=1), moments, features, outcomes)

    def _covariance(
        self,
        parts: Sequence[Members],
        coefficients: Floats,
        inverse: Floats,
        reach: Floats,
        prediction: Floats,
    ) -> Floats:
        if not self._tables:
            return super()._covariance(parts, coefficients, inverse, reach, prediction)
        count = len(reach)
        covariance = np.zeros((count, self.cells, self.cells))
        for part in parts:
            tables, places = self._tables[id(part.x)], _in_batch(part.rows, len(self._basis))
            first, second = tables.upper
            folded = part.block_of(inverse)[:, first, second] * (1 + (first != second))
            leverage = (folded @ tables.packed[:, : len(first)].T).take(places)
            signed = np.hstack([-coefficients[:, part.columns, 0], np.ones((count, 1))])
            scores = (signed @ tables.scores).reshape(-1, len(part.columns)).take(places, axis=0)
            scores *= residual_weights(1 - leverage / self._seen.take(part.rows))[:, :, None]
            bread = reach.take(part.columns, axis=2)
            covariance += bread @ (scores.mT @ scores) @ bread.mT
        return covariance


def _in_batch(rows: Ints, units: int) -> Ints:
    return rows + units * np.arange(len(rows))[:, None]
