"""Group means beside covariates that have one slope for all groups: the quick, usual case."""

import numpy as np

from ...array_types import Floats, Ints
from ..covariate_basis import span
from ..estimates import Estimates, PseudoValues, cross_products
from .least_squares import residual_weights, without_rounding
from .variances import kron_each, moderation

# How much the covariates may inflate a group's variance before they count as determining it.
_MOST_INFLATION = 1e8


class OneSlope:
    """With the covariates taken out once, a permutation costs one k by k solve.

    `basis` is (n, p) and centred, and `outcomes` (d, n). With `weights`, every row is scaled by
    the root of its own.
    """

    def __init__(
        self,
        basis: Floats,
        outcomes: Floats | PseudoValues,
        spread: Floats,
        variance: str = "separate",
        weights: Floats | None = None,
    ) -> None:
        self._roots = None if weights is None else np.sqrt(weights)
        self._basis, self._spread, self._variance = basis, spread, variance
        self._to_slopes: Floats = np.eye(basis.shape[1])
        if weights is not None:
            assert not callable(outcomes)
            outcomes, scaled = outcomes * np.sqrt(weights), basis * np.sqrt(weights)[:, None]
            self._basis = span(scaled)
            # Slopes on columns whose weighted mean varies as an orthonormal basis's plain one does.
            root = np.linalg.qr(basis * (weights / weights.mean())[:, None]).R.T
            self._to_slopes = np.linalg.pinv(self._basis.T @ scaled).T @ root
        self._transposed = np.ascontiguousarray(self._basis.T)
        self._room = 1 - np.square(self._basis).sum(axis=1)
        self._outcomes = outcomes if callable(outcomes) else self._residualized(outcomes)

    def fit(self, random_mean: bool, rows: Ints, sizes: Ints) -> Estimates:
        """With `random_mean`, the covariates' mean counts as an estimate."""
        (count, units), groups = rows.shape, len(sizes)
        if callable(self._outcomes):
            rows, by_place = self._outcomes(rows, sizes)
            given: Floats = np.empty(by_place.shape)
            starts = units * np.arange(by_place[..., 0].size).reshape(count, -1, 1)
            given.ravel()[starts + rows[:, None]] = by_place
            outcomes, explained = self._residualized(given)
        else:
            outcomes, explained = self._outcomes
        indicators = np.zeros((count, groups, units))
        starts = units * np.arange(count * groups).reshape(count, groups)
        indicators.ravel()[np.repeat(starts, sizes, axis=1) + rows] = 1.0
        members = indicators.copy() if self._variance == "moderated" else None
        totals: Floats | Ints = sizes
        if self._roots is not None:
            indicators *= self._roots
            totals = indicators @ self._roots
        flat = indicators.reshape(-1, units)
        imbalance = flat @ self._basis
        flat -= imbalance @ self._transposed
        imbalance = imbalance.reshape(count, groups, -1)
        information = np.eye(groups) * (totals * (1 + 1e-13))[..., None]
        inverse = np.linalg.inv(information - imbalance @ imbalance.mT)

        weights = inverse @ indicators
        values = np.vecdot(weights[:, :, None], outcomes[..., None, :, :])
        residuals = outcomes - values.mT @ indicators
        freedom = max(units - groups - len(self._transposed), 1)
        if self._variance == "pooled":
            covariance = kron_each(inverse, cross_products(residuals) / freedom)
        else:
            room = self._room - np.einsum("bkn,bkn->bn", weights, indicators)
            raised = residuals * residual_weights(room)[:, None]
            if members is not None:
                own = np.vecdot(members, np.square(raised)) / sizes
                pooled = np.square(residuals[:, 0]).sum(axis=1) / freedom
                added = moderation(own, np.vecdot(members, room[:, None]), pooled)
                raised = np.sqrt(np.square(raised) + added[:, None] @ members)
            influence = (weights[:, :, None] * raised[:, None]).reshape(count, -1, units)
            covariance = cross_products(influence)
        if random_mean:
            slopes = (explained - values.mT @ imbalance) @ self._to_slopes
            covariance += np.tile(slopes @ slopes.mT, (groups, groups)) / (units * (units - 1))
        inflation = np.abs(inverse.diagonal(axis1=1, axis2=2)) * totals
        values[inflation.max(axis=1) > _MOST_INFLATION] = np.nan
        return without_rounding(values, covariance, self._spread, units)

    def _residualized(self, values: Floats) -> tuple[Floats, Floats]:
        """The values less the covariates' part, and that part's coordinates."""
        explained = values.reshape(-1, values.shape[-1]) @ self._basis
        rest = values - (explained @ self._transposed).reshape(values.shape)
        return rest, explained.reshape(*values.shape[:-1], len(self._transposed))
