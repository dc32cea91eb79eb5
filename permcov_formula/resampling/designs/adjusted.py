"""Independent rows with covariates or strata: the labels are permuted, and the model refitted."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ...array_types import Floats, Ints
from ...errors import PermCovError
from ..covariate_basis import basis_with_slopes
from ..estimates import Estimates, Estimator, Kernel, PseudoValues, cross_products
from ..experiment import Experiment, Limit
from ..least_squares import LeastSquares, residual_weights, without_rounding
from ..sample import Sample
from ..shuffler import Shuffler
from .base import Design

_NO_RESIDUAL = 1e-9
# How much the covariates may inflate a group's variance before they count as determining it.
_MOST_INFLATION = 1e8


@dataclass(frozen=True)
class Adjusted(Design):
    name = "adjusted"

    @staticmethod
    def applies(sample: Sample) -> bool:
        return sample.adjusted and not sample.repeated

    def experiment(self, estimand: Estimator, sample: Sample) -> Experiment:
        if not estimand.adjustable:
            raise PermCovError(
                f"The {estimand.title} cannot be adjusted for covariates or strata, because it is "
                "not fitted by least squares. Means, RMST, RMTL and survival rates can."
            )
        count, groups = len(sample.rows), len(sample.sizes)
        basis, slopes = basis_with_slopes(sample.covariates, sample.slopes, sample.strata, groups)
        given = estimand.pseudo_values(sample.pooled)
        if callable(given):
            outcomes: Floats | PseudoValues = given
            pooled = given(np.arange(count)[None], np.array([count]))[1][0]
        else:
            outcomes = pooled = np.ascontiguousarray(given.T)
        spread = pooled.std(axis=1)
        model = LeastSquares(basis, slopes)
        kernel: Kernel = partial(model.fit, outcomes, spread, False)
        if slopes.any():
            check_estimable(model.design(sample.rows, sample.sizes)[:, 0], groups)
        else:
            kernel = _OneSlope(basis, outcomes, spread)
        if count <= model.parameters or kernel(sample.rows[None], sample.sizes).undefined().any():
            raise _not_estimable()

        offset = estimand.offset(sample.pooled)
        residuals = pooled - np.linalg.lstsq(basis, pooled.T)[0].T @ basis.T
        if (residuals.std(axis=1) < _NO_RESIDUAL * spread).any():
            raise PermCovError(
                "The covariates determine an outcome and leave no residual, as when the outcome "
                "is itself among them. Remove that covariate or outcome."
            )
        return Experiment(
            kernel=kernel,
            bootstrap_kernel=partial(model.fit, outcomes, spread, True),
            shuffler=Shuffler(sample.rows, sample.sizes, sample.strata),
            offset=offset,
            limit=Limit(
                pooled.mean(axis=1) + offset, np.atleast_2d(np.cov(residuals)), group_factor(sample)
            ),
            width=max(groups, model.width) * len(pooled),
        )

    def resampled(self, sample: Sample) -> str:
        return "the group labels" + ("" if sample.strata is None else " within the strata")

    def model(self, sample: Sample) -> str:
        return "least squares with HC2 standard errors, averaged over the covariates of all rows"

    def exact_if(self, sample: Sample) -> str:
        within = "" if sample.strata is None else " within the strata"
        return f"the groups were assigned at random{within} and make no difference to anyone"

    def unadjusted(self, estimand: Estimator, sample: Sample) -> Floats:
        values = estimand.kernel(sample.pooled)(sample.rows[None], sample.sizes).values
        return values.reshape(len(sample.sizes), -1) + estimand.offset(sample.pooled)


def check_estimable(design: Floats, cells: int) -> None:
    """Each cell's mean must follow from the (rows, parameters) design; a slope need not."""
    lengths = np.linalg.norm(design, axis=0)
    scaled = design / np.where(lengths > 0, lengths, 1.0)
    values, vectors = np.linalg.eigh(scaled.T @ scaled)
    if (np.abs(vectors[:cells, values < 1e-12]) > 1e-6).any():
        raise _not_estimable()


def group_factor(sample: Sample) -> Floats | None:
    """A root of the covariance of adjusted means with unit errors, given the strata's counts."""
    if sample.strata is None:
        return None
    sizes = sample.sizes
    counts = np.zeros((sample.strata.max() + 1, len(sizes)))
    np.add.at(counts, (sample.strata[sample.rows], np.repeat(np.arange(len(sizes)), sizes)), 1)
    explained = counts.T @ (counts / counts.sum(axis=1, keepdims=True))
    information = np.diag(sizes) - explained + np.outer(sizes, sizes) / sizes.sum()
    return np.linalg.cholesky(np.linalg.inv(information))


def _not_estimable() -> PermCovError:
    return PermCovError(
        "The groups cannot be told from the covariates: these determine a group, leave no "
        "residual, or have a slope that a group cannot show. Adjust for fewer."
    )


class _OneSlope:
    """With the covariates taken out once, a permutation costs one k by k solve."""

    def __init__(self, basis: Floats, outcomes: Floats | PseudoValues, spread: Floats) -> None:
        self._basis, self._spread = basis, spread
        self._transposed = np.ascontiguousarray(basis.T)
        self._room = 1 - np.square(basis).sum(axis=1)
        self._outcomes = outcomes if callable(outcomes) else self._residualized(outcomes)

    def __call__(self, rows: Ints, sizes: Ints) -> Estimates:
        (count, units), groups = rows.shape, len(sizes)
        if callable(self._outcomes):
            rows, by_place = self._outcomes(rows, sizes)
            outcomes: Floats = np.empty(by_place.shape)
            starts = units * np.arange(by_place[..., 0].size).reshape(count, -1, 1)
            outcomes.ravel()[starts + rows[:, None]] = by_place
            outcomes = self._residualized(outcomes)
        else:
            outcomes = self._outcomes
        indicators = np.zeros((count, groups, units))
        starts = units * np.arange(count * groups).reshape(count, groups)
        indicators.ravel()[np.repeat(starts, sizes, axis=1) + rows] = 1.0
        flat = indicators.reshape(-1, units)
        imbalance = flat @ self._basis
        flat -= imbalance @ self._transposed
        imbalance = imbalance.reshape(count, groups, -1)
        inverse = np.linalg.inv(np.diag(sizes * (1 + 1e-13)) - imbalance @ imbalance.mT)

        weights = inverse @ indicators
        values = np.vecdot(weights[:, :, None], outcomes[..., None, :, :])
        residuals = outcomes - values.mT @ indicators
        leverage = np.einsum("bkn,bkn->bn", weights, indicators)
        residuals *= residual_weights(self._room - leverage)[:, None]
        influence = (weights[:, :, None] * residuals[:, None]).reshape(count, -1, units)
        inflation = np.abs(inverse.diagonal(axis1=1, axis2=2)) * sizes
        values[inflation.max(axis=1) > _MOST_INFLATION] = np.nan
        return without_rounding(values, cross_products(influence), self._spread, units)

    def _residualized(self, values: Floats) -> Floats:
        flat = values.reshape(-1, values.shape[-1])
        return values - (flat @ self._basis @ self._transposed).reshape(values.shape)
