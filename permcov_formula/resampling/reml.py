"""One unstructured covariance of the visits, by restricted maximum likelihood."""

import numpy as np

from ..array_types import Bools, Floats
from ..errors import PermCovError

_MOST_STEPS = 2000
_TOLERANCE = 1e-8
_SINGULAR = 1e-9
_NOT_SHOWN = 1e-13


def whitening(covariance: Floats, seen: Bools) -> Floats:
    """For each row of `seen`, the L for which L'L inverts the covariance of the visits seen."""
    both = seen[:, :, None] & seen[:, None, :]
    padded = np.where(both, covariance, np.eye(len(covariance)))
    return np.linalg.inv(np.linalg.cholesky(padded)) * both


def fit_covariance(design: Floats, outcomes: Floats) -> Floats:
    """By EM, with the missed visits and the coefficients as the missing data.

    `design` is (n, visits, parameters), and `outcomes` (n, visits) with NaN for a missed visit.
    """
    step = _EmStep(design, outcomes)
    variances = np.nanvar(outcomes, axis=0)
    covariance = np.diag(variances)
    for _ in range(_MOST_STEPS):
        _check_regular(covariance, variances)
        previous, covariance = covariance, step(covariance)
        spread = np.sqrt(np.abs(covariance.diagonal()))
        if (np.abs(covariance - previous) <= _TOLERANCE * np.outer(spread, spread)).all():
            _check_regular(covariance, variances)
            return covariance
    raise PermCovError(
        f"The mixed model did not converge in {_MOST_STEPS:,} steps: too few subjects have the "
        "later visits to show their covariance. Leave those visits out with subset=."
    )


class _EmStep:
    """Subjects with the same visits share their weights, so a step works on their patterns."""

    def __init__(self, design: Floats, outcomes: Floats) -> None:
        seen = ~np.isnan(outcomes)
        self._patterns, self._pattern_of, self._counts = np.unique(
            seen, axis=0, return_inverse=True, return_counts=True
        )
        self._outcomes = np.where(seen, outcomes, 0.0)[:, :, None]
        # Only the design's span matters, so a slope that the data cannot show is left out here.
        flat = design[seen]
        values, vectors = np.linalg.eigh(flat.T @ flat)
        shown = values > _NOT_SHOWN * values[-1]
        self._design = design if shown.all() else design @ vectors[:, shown]

    def __call__(self, covariance: Floats) -> Floats:
        roots = whitening(covariance, self._patterns)
        pattern_weights = roots.mT @ roots
        weights = pattern_weights[self._pattern_of.ravel()]
        weighted = weights @ self._design
        flat = weighted.reshape(-1, weighted.shape[2])
        inverse = np.linalg.inv(flat.T @ self._design.reshape(flat.shape))
        coefficients = inverse @ (flat.T @ self._outcomes.ravel())
        residuals = (weights @ self._outcomes)[:, :, 0] - weighted @ coefficients
        uncertainty = ((flat @ inverse).reshape(weighted.shape) @ weighted.mT).sum(axis=0)
        expected = np.einsum("p,pvw->vw", self._counts, pattern_weights)
        gradient = (residuals.T @ residuals + uncertainty - expected) / len(residuals)
        updated = covariance + covariance @ gradient @ covariance
        return np.asarray((updated + updated.T) / 2)


def _check_regular(covariance: Floats, variances: Floats) -> None:
    if (variances > _SINGULAR**2 * variances.max()).all():
        spread = np.sqrt(variances)
        if np.linalg.eigvalsh(covariance / spread / spread[:, None])[0] > _SINGULAR:
            return
    raise PermCovError(
        "The mixed model cannot be fitted: the covariance of the visits is singular. Either a "
        "visit is constant or follows from the others and the covariates, as the baseline visit "
        "does beside a baseline covariate, or too few subjects have it. Leave such a visit out "
        "with subset=."
    )
