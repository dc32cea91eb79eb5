"""Unstructured covariances of the visits, by restricted maximum likelihood."""

import numpy as np

from ...array_types import Bools, Floats, Ints
from ...errors import PermCovError

_MOST_STEPS = 2000
_SCORING_STEPS = 30
# Scoring and the influences work with visits⁴ numbers.
MOST_VISITS_FOR_SCORING = 20
_TOLERANCE, _ROUGH_TOLERANCE = 1e-8, 3e-3
_SINGULAR = 1e-9
_NOT_SHOWN = 1e-13


def whitening(covariance: Floats, seen: Bools) -> Floats:
    """For each row of `seen`, the L for which L'L inverts the covariance of the visits seen.

    `covariance` is one matrix, or one for each row.
    """
    both = seen[:, :, None] & seen[:, None, :]
    padded = np.where(both, covariance, np.eye(seen.shape[1]))
    return np.linalg.inv(np.linalg.cholesky(padded)) * both


def whitening_of_subjects(covariances: Floats, groups: Ints, seen: Bools) -> Floats:
    """From one covariance for each number in `groups`; worked out once for each pattern."""
    first, pattern_of, _ = _patterns_of(groups, seen)
    return whitening(covariances[groups[first]], seen[first])[pattern_of]


def _patterns_of(groups: Ints, seen: Bools) -> tuple[Ints, Ints, Ints]:
    """Of subjects alike in group and visits: each kind's first, each one's kind, and the counts."""
    keys = np.column_stack([groups, seen]).astype(np.uint8)
    return np.unique(keys.view(f"V{keys.shape[1]}").ravel(), True, True, True)[1:]


def fit_covariances(design: Floats, outcomes: Floats, groups: Ints, rough: bool = False) -> Floats:
    """One for each number in `groups`. Scoring is quick, and EM takes over where it fails.

    `design` is (n, visits, parameters), and `outcomes` (n, visits) with NaN for a missed visit.
    A `rough` fit ends once scoring moves it by under 0.3%. EM's short steps never end it.
    """
    gradient = _Gradient(design, outcomes, groups)
    variances = np.nanvar(outcomes, axis=0)
    covariances = np.tile(np.diag(variances), (len(gradient.sizes), 1, 1))
    _check_regular(covariances, variances)
    scoring = len(variances) <= MOST_VISITS_FOR_SCORING
    for number in range(_MOST_STEPS):
        previous, (slope, weights) = covariances, gradient(covariances)
        tolerance = _ROUGH_TOLERANCE if rough else _TOLERANCE
        if scoring and number < _SCORING_STEPS:
            covariances = previous + gradient.scoring_step(slope, weights)
        if covariances is previous or not _is_regular(covariances, variances):
            covariances = previous + previous @ slope @ previous / gradient.sizes[:, None, None]
            _check_regular(covariances, variances)
            tolerance = _TOLERANCE
        covariances = (covariances + covariances.mT) / 2
        spread = np.sqrt(covariances.diagonal(axis1=1, axis2=2))
        scale = spread[:, :, None] * spread[:, None]
        if (np.abs(covariances - previous) <= tolerance * scale).all():
            return np.asarray(covariances)
    raise PermCovError(
        f"The mixed model did not converge in {_MOST_STEPS:,} steps: too few subjects have the "
        "later visits to show their covariance. Leave those visits out with subset=."
    )


def fit_with_influences(design: Floats, outcomes: Floats, groups: Ints) -> tuple[Floats, Floats]:
    """The coefficients, and each subject's (n, parameters) first-order share in their error.

    Where those who leave differ from those who stay, the covariances' error is part of it. So the
    scores and the observed information are those of the coefficients and the covariances together.
    """
    (count, visits, size), seen = design.shape, ~np.isnan(outcomes)
    roots = whitening_of_subjects(fit_covariances(design, outcomes, groups), groups, seen)
    weights, values = roots.mT @ roots, np.where(seen, outcomes, 0.0)
    weighted = weights @ design
    plain = np.tensordot(weighted, design, ((0, 1), (0, 1)))
    coefficients = np.linalg.pinv(plain, hermitian=True) @ np.tensordot(values, weighted, 2)
    pulls = np.einsum("nvw,nw->nv", weights, values - design @ coefficients)
    weights, squares = (
        weights.reshape(count, -1),
        (pulls[:, :, None] * pulls[:, None]).reshape(count, -1),
    )

    # Each column changes one entry of a covariance, and its mirror image.
    units = np.eye(visits**2).reshape(-1, visits, visits)
    entries = (units + units.mT)[:, *np.triu_indices(visits)]
    total = size + (groups.max() + 1) * entries.shape[1]
    scores, information = np.zeros((count, total)), np.zeros((total, total))
    scores[:, :size], information[:size, :size] = np.einsum("nv,nvp->np", pulls, design), plain
    for group, start in enumerate(range(size, total, entries.shape[1])):
        own, part = groups == group, slice(start, start + entries.shape[1])
        scores[own, part] = (squares[own] - weights[own]) @ entries / 2
        mixed = entries.T @ np.tensordot(pulls[own], weighted[own], (0, 0)).reshape(-1, size)
        products = (weights[own].T @ (squares[own] - weights[own] / 2)).reshape([visits] * 4)
        information[part, :size], information[:size, part] = mixed, mixed.T
        information[part, part] = (
            entries.T @ products.swapaxes(1, 2).reshape(visits**2, -1) @ entries
        )
    return coefficients, scores @ np.linalg.pinv(information, hermitian=True)[:, :size]


class _Gradient:
    """Subjects of a group with the same visits share their weights, so it works on patterns."""

    def __init__(self, design: Floats, outcomes: Floats, groups: Ints) -> None:
        seen = ~np.isnan(outcomes)
        first, self._pattern_of, counts = _patterns_of(groups, seen)
        self._patterns, self._group_of, self.sizes = seen[first], groups[first], np.bincount(groups)
        numbers = np.arange(len(self.sizes))[:, None]
        self._members, self._counts = (
            1.0 * (groups == numbers),
            counts * (self._group_of == numbers),
        )
        self._outcomes = np.where(seen, outcomes, 0.0)[:, :, None]
        # Only the design's span matters, so a slope that the data cannot show is left out here.
        flat = design[seen]
        values, vectors = np.linalg.eigh(flat.T @ flat)
        shown = values > _NOT_SHOWN * values[-1]
        self._design = design if shown.all() else design @ vectors[:, shown]

    def __call__(self, covariances: Floats) -> tuple[Floats, Floats]:
        """Twice the restricted likelihood's gradient in each covariance; the patterns' weights."""
        roots = whitening(covariances[self._group_of], self._patterns)
        pattern_weights = roots.mT @ roots
        weights = pattern_weights[self._pattern_of]
        weighted = weights @ self._design
        flat = weighted.reshape(-1, weighted.shape[2])
        inverse = np.linalg.inv(flat.T @ self._design.reshape(flat.shape))
        coefficients = inverse @ (flat.T @ self._outcomes.ravel())
        residuals = weights @ self._outcomes - (weighted @ coefficients)[:, :, None]
        seen = (flat @ inverse).reshape(weighted.shape) @ weighted.mT + residuals * residuals.mT
        slope = self._members @ seen.reshape(len(seen), -1)
        slope -= self._counts @ pattern_weights.reshape(len(pattern_weights), -1)
        return slope.reshape(covariances.shape), pattern_weights

    def scoring_step(self, slope: Floats, weights: Floats) -> Floats:
        """Solves the sum over the subjects of W step W = slope."""
        groups, visits, _ = slope.shape
        flat = weights.reshape(len(weights), -1)
        products = ((self._counts[:, None] * flat.T) @ flat).reshape(groups, *[visits] * 4)
        information = products.swapaxes(2, 3).reshape(groups, visits**2, -1)
        # Two visits that nobody has together say nothing of their covariance.
        diagonal = np.einsum("gii->gi", information)
        diagonal += diagonal == 0
        step = np.linalg.solve(information, slope.reshape(groups, -1, 1))
        return np.asarray(step.reshape(slope.shape))


def _is_regular(covariances: Floats, variances: Floats) -> bool:
    if not (variances > _SINGULAR**2 * variances.max()).all():
        return False
    spread = np.sqrt(variances)
    return bool(np.linalg.eigvalsh(covariances / spread / spread[:, None]).min() > _SINGULAR)


def _check_regular(covariances: Floats, variances: Floats) -> None:
    if _is_regular(covariances, variances):
        return
    raise PermCovError(
        "The mixed model cannot be fitted: the covariance of the visits is singular. Either a "
        "visit is constant or follows from the others and the covariates, as the baseline visit "
        "does beside a baseline covariate, or too few subjects have it. Leave such a visit out "
        "with subset=."
    )
