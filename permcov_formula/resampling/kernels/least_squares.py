"""Cell means beside covariates, refitted in each resample, with a sandwich covariance.

A unit is a row, or a subject with its visits. For rows the sandwich is HC2.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...array_types import Floats, Ints
from ..estimates import Estimates, PseudoValues, cross_products, group_slices, mean_and_covariance
from .variances import kron_each, moderation

# A resample may lack a covariate's level. This leaves its slope at 0 and moves nothing else.
_RIDGE = 1e-10
_FULL_LEVERAGE = 1e-8


def without_rounding(values: Floats, covariance: Floats, spread: Floats, units: int) -> Estimates:
    """(B, cells, outcomes) values, with 0 for the variances that only rounding has left."""
    floor = np.tile(1e-20 * np.square(spread) / units, values.shape[1])
    varies = ~(covariance.diagonal(axis1=1, axis2=2) <= floor)
    if not varies.all():
        covariance *= varies[:, :, None] & varies[:, None, :]
    return Estimates(values.reshape(len(values), -1), covariance[:, None])


def residual_weights(room: Floats) -> Floats:
    """1 / sqrt(1 - leverage). A unit that is fitted perfectly has no residual to weigh."""
    return np.asarray(1 / np.sqrt(np.where(room > _FULL_LEVERAGE, room, np.inf)))


class Members(NamedTuple):
    """One group's (B, units) `rows`, with its X'X and X'y, and the X and y to which they belong."""

    columns: Ints
    rows: Ints
    information: Floats
    moments: Floats
    x: Floats
    y: Floats

    def block_of(self, matrices: Floats) -> Floats:
        return matrices.take(self.columns, axis=1).take(self.columns, axis=2)


class LeastSquares:
    """The parameters are the cell means, and then each covariate column's slopes.

    `basis` is (n, p) and centred, and `slopes` (p, cells). `whitening` is (n, visits, visits): it
    makes a subject's errors independent, and is 0 for a missed visit. Only rows can share
    their `variance`. `weights` are the units' in the covariates' mean.
    """

    def __init__(
        self,
        basis: Floats,
        slopes: Ints,
        whitening: Floats | None = None,
        variance: str = "separate",
        weights: Floats | None = None,
    ) -> None:
        self._weights = np.ones(len(basis)) if weights is None else weights
        self._basis, self._variance = basis, variance
        self._whitening = np.ones((len(basis), 1, 1)) if whitening is None else whitening
        self.visits: int = self._whitening.shape[1]
        self.cells: int = slopes.shape[1]
        self._seen = self._whitening.any(axis=1).sum(axis=1)
        counts = slopes.max(axis=1) + 1
        self._slope_of = slopes + (self.cells + np.cumsum(counts) - counts)[:, None]
        self.parameters: int = self.cells + int(counts.sum())
        by_group = slopes.reshape(len(slopes), self.cells // self.visits, self.visits)
        self._slopes_differ = bool(np.ptp(by_group, axis=1).any())
        shared: dict[bytes, Floats] = {}
        self._groups = [self._group(g, shared) for g in range(self.cells // self.visits)]
        self.width: int = self.visits * max(len(columns) for columns, _ in self._groups)

    def whiten(self, outcomes: Floats) -> Floats:
        """(columns, n, visits) values as the (columns, visits·n) that a fit takes."""
        white = np.einsum("nvw,cnw->cvn", self._whitening, outcomes)
        return np.ascontiguousarray(white).reshape(len(outcomes), -1)

    def design(self, rows: Ints, sizes: Ints) -> Floats:
        """The whitened (n, visits, parameters) design of one sample, in the order of `rows`."""
        design = np.zeros((len(rows), self.visits, self.parameters))
        for group, (columns, features) in zip(group_slices(sizes), self._groups, strict=True):
            by_unit = features.reshape(len(columns), self.visits, -1)
            design[group, :, columns] = by_unit[:, :, rows[group]].T
        return design

    def fit(
        self,
        outcomes: Floats | PseudoValues,
        spread: Floats,
        bootstrap: bool,
        random_mean: bool,
        rows: Ints,
        sizes: Ints,
    ) -> Estimates:
        """Each cell's prediction at the covariates' mean, which a `bootstrap` sample moves.

        With `random_mean`, that mean counts as an estimate even where it cancels from differences.
        """
        if callable(outcomes):
            rows, pseudo_values = outcomes(rows, sizes)
        count, cells = len(rows), self.cells
        information = np.zeros((count, self.parameters, self.parameters))
        moments = np.zeros((count, self.parameters, len(spread)))
        parts = []
        for group, (columns, features) in zip(group_slices(sizes), self._groups, strict=True):
            own = pseudo_values[:, :, group] if callable(outcomes) else outcomes
            part = self._members(columns, features, own, rows[:, group])
            information[:, columns[:, None], columns] += part.information
            moments[:, columns] += part.moments
            parts.append(part)

        diagonal = np.einsum("bii->bi", information)
        empty = diagonal[:, :cells] == 0
        diagonal[:, :cells] += empty
        diagonal[:, cells:] += _RIDGE
        inverse = np.linalg.inv(information)
        coefficients = inverse @ moments
        values, reach = coefficients[:, :cells].copy(), inverse[:, :cells]
        prediction: Floats = np.eye(cells, self.parameters)
        if bootstrap and len(self._slope_of):
            prediction = self._prediction(rows)
            values, reach = prediction @ coefficients, prediction @ inverse

        covariance = self._covariance(parts, coefficients, inverse, reach, prediction)
        if self._slopes_differ or (random_mean and len(self._slope_of)):
            # The covariates' mean is itself an estimate (Ye, Shao, Yi and Zhao, 2023).
            slopes = coefficients[:, self._slope_of].reshape(count, len(self._slope_of), -1)
            covariance += slopes.mT @ self._covariance_of_mean(rows, bootstrap) @ slopes
        values[empty] = np.nan
        return without_rounding(values, covariance, spread, rows.shape[1])

    def _members(self, columns: Ints, features: Floats, outcomes: Floats, rows: Ints) -> Members:
        """`outcomes` are those of all units, or (B, outcomes, units) of these."""
        starts = len(self._basis) * np.arange(self.visits)[:, None]
        places = (rows[:, None] + starts).reshape(len(rows), -1)
        x = features.take(places, axis=1).swapaxes(0, 1)
        y = outcomes if outcomes.ndim == 3 else outcomes.take(places, axis=1).swapaxes(0, 1)
        return Members(columns, rows, cross_products(x), x @ y.mT, x, y)

    def _covariance(
        self,
        parts: Sequence[Members],
        coefficients: Floats,
        inverse: Floats,
        reach: Floats,
        prediction: Floats,
    ) -> Floats:
        """The predictions are `reach` times the moments."""
        residuals = [one.y - coefficients.take(one.columns, axis=1).mT @ one.x for one in parts]
        rooms = [self._room(one, inverse) for one in parts]
        if self._variance == "pooled":
            return kron_each(reach @ prediction.mT, _pooled(residuals, rooms))
        size = self.cells * coefficients.shape[2]
        covariance = np.zeros((len(reach), size, size))
        for one, own in zip(parts, self._raised(residuals, rooms), strict=True):
            bread = reach.take(one.columns, axis=2)
            # Either order gives the sandwich; the one with the smaller arrays is faster.
            if self.cells < len(one.columns):
                covariance += cross_products(_by_unit(bread @ one.x, own))
            else:
                covariance += _sandwich(bread, cross_products(_by_unit(one.x, own)))
        return covariance

    def _room(self, part: Members, inverse: Floats) -> Floats:
        """(B, units): 1 less each unit's leverage, which for a subject is its visits' mean."""
        count, units = part.rows.shape
        leverage = np.einsum("bmn,bmn->bn", part.block_of(inverse) @ part.x, part.x)
        return np.asarray(1 - leverage.reshape(count, -1, units).sum(1) / self._seen[part.rows])

    def _raised(self, residuals: Sequence[Floats], rooms: Sequence[Floats]) -> Iterator[Floats]:
        """Each group's residuals as (B, outcomes, visits, units), raised for the leverage."""
        pooled = _pooled(residuals, rooms)[:, 0, 0] if self._variance == "moderated" else None
        for own, room in zip(residuals, rooms, strict=True):
            raised = own.reshape(len(own), -1, self.visits, room.shape[1])
            raised *= residual_weights(room)[:, None, None]
            if pooled is not None:
                squares = np.square(raised)
                added = moderation(squares.mean(axis=(2, 3)), room.sum(axis=1)[:, None], pooled)
                raised = np.sqrt(squares + added[:, :, None, None])
            yield raised

    def _covariance_of_mean(self, rows: Ints, bootstrap: bool) -> Floats:
        """Of the covariates, which every permutation shares."""
        rows = rows if bootstrap else rows[:1]
        drawn, weights = self._basis[rows].mT, self._weights[rows][:, None]
        shares = weights / weights.mean(axis=2, keepdims=True)
        centre = np.vecdot(drawn, shares)[..., None] / rows.shape[1]
        return mean_and_covariance(shares * (drawn - centre))[1]

    def _prediction(self, rows: Ints) -> Floats:
        """(B, cells, parameters)"""
        count, units = len(rows), len(self._basis)
        places = (rows + units * np.arange(count)[:, None]).ravel()
        drawn = np.bincount(places, minlength=count * units).reshape(count, units)
        prediction = np.tile(np.eye(self.cells, self.parameters), (count, 1, 1))
        weights = drawn * self._weights
        means = weights / weights.sum(axis=1, keepdims=True) @ self._basis
        prediction[:, np.arange(self.cells), self._slope_of] = means[:, :, None]
        return prediction

    def _group(self, group: int, shared: dict[bytes, Floats]) -> tuple[Ints, Floats]:
        """The parameters that a group has, and their columns for any unit that joins it."""
        cells = np.arange(group * self.visits, (group + 1) * self.visits)
        owners = np.vstack([cells, self._slope_of[:, cells]])
        columns, first = np.unique(owners, return_index=True)
        sources = first // self.visits
        at_visit = owners[sources] == columns[:, None]
        key = sources.tobytes() + at_visit.tobytes()
        if key not in shared:
            values = np.vstack([np.ones(len(self._basis)), self._basis.T])[sources]
            shared[key] = self.whiten(values[:, :, None] * at_visit[:, None, :])
        return columns, shared[key]


def _pooled(residuals: Sequence[Floats], rooms: Sequence[Floats]) -> Floats:
    freedom = np.maximum(np.hstack(rooms).sum(axis=1), _FULL_LEVERAGE)
    return np.asarray(cross_products(np.concatenate(residuals, axis=2)) / freedom[:, None, None])


def _by_unit(x: Floats, residuals: Floats) -> Floats:
    """(B, columns·outcomes, units): each unit's sum of `x` times its residuals."""
    count, _, visits, units = residuals.shape
    scores = np.einsum("bmvn,btvn->bmtn", x.reshape(count, -1, visits, units), residuals)
    return np.asarray(scores.reshape(count, -1, units))


def _sandwich(bread: Floats, meat: Floats) -> Floats:
    """(bread ⊗ I) meat (bread ⊗ I)', with I as large as the number of outcomes."""
    count, _, columns = bread.shape
    half = (bread @ meat.reshape(count, columns, -1)).reshape(count, -1, meat.shape[2])
    return (bread @ half.mT.reshape(count, columns, -1)).reshape(count, half.shape[1], -1)
