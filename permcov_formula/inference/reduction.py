"""H = Q A: the contrasts in as few dimensions as they span."""

from dataclasses import dataclass

import numpy as np

from ..array_types import Floats
from ..errors import PermCovError
from ..limits import check_dimension
from ..resampling.estimates import Experiment
from .correction import ZERO_EIGENVALUE, oriented

# Rows whose weights differ more than this in length would bury each other's eigenvalues.
_LENGTH_RATIO = 100.0


@dataclass(frozen=True)
class Reduction:
    """theta = `units` · `basis` `matrix` mu, where `basis` is Q and `matrix` is A.

    `varying` is theta / `units` per independent direction of the pooled sample. `limit` holds the
    positive eigenvalues of the permutation covariance, falling. The observed A Gamma A' is
    `vectors` diag(`roots`)² `vectors`'.
    """

    units: Floats
    varying: Floats
    basis: Floats
    matrix: Floats
    limit: Floats
    vectors: Floats
    roots: Floats

    @property
    def colouring(self) -> Floats:
        """The map from white noise to theta / `units` with the observed covariance."""
        return self.basis @ (self.vectors * self.roots)


def column_basis(matrix: Floats) -> Floats:
    vectors, singular, _ = np.linalg.svd(matrix, full_matrices=False)
    return vectors[:, singular**2 > ZERO_EIGENVALUE * singular.max(initial=0.0) ** 2]


def pooled_directions(pooled_covariance: Floats) -> tuple[Floats, Floats, Floats]:
    """Each value's pooled spread, and the positive eigenpairs of the pooled correlation."""
    spread = np.sqrt(pooled_covariance.diagonal())
    spread = np.where(spread > 0, spread, 1.0)
    values, vectors = np.linalg.eigh(pooled_covariance / spread / spread[:, None])
    kept = values > ZERO_EIGENVALUE * values[-1]
    return spread, values[kept], vectors[:, kept]


def reduce(contrasts: Floats, experiment: Experiment) -> Reduction:
    spread, values, directions = pooled_directions(experiment.pooled_covariance)
    rows, groups = len(contrasts), len(experiment.sizes)
    scaled = contrasts.reshape(rows, groups, -1) * spread
    lengths = np.linalg.norm(contrasts, axis=1)
    units = np.linalg.norm(scaled, axis=(1, 2))
    if lengths.max() <= _LENGTH_RATIO * lengths.min():
        units = units / lengths
    varying = (scaled / units[:, None, None]) @ directions
    basis = column_basis(varying.reshape(rows, -1))
    check_dimension(basis.shape[1])

    standardized = contrasts / units[:, None]
    variances = experiment.observed.variances(standardized)[0]
    if not variances.any():
        raise PermCovError(
            "No hypothesis can be tested: every standard error is 0. The estimates do not vary "
            "within the groups, as with constant values or no events before tau."
        )
    matrix = basis.T @ standardized
    factor = experiment.observed.factor(matrix) if len(matrix) else matrix
    _check_nothing_lost(basis @ factor, variances)
    vectors, roots, _ = np.linalg.svd(factor, full_matrices=False)
    limit_factor = (varying * np.sqrt(values / experiment.sizes[:, None])).reshape(rows, -1)
    limit = np.linalg.svd(basis.T @ limit_factor, compute_uv=False) ** 2
    return Reduction(
        units, varying.reshape(rows, -1), basis, matrix, limit, oriented(vectors, basis), roots
    )


def _check_nothing_lost(factor: Floats, variances: Floats) -> None:
    """Every case needs rank(Sigma) <= rank(Sigma^pi)."""
    kept = np.square(factor).sum(axis=1)
    if ((variances > 0) & (np.abs(kept - variances) > 1e-3 * variances)).any():
        raise PermCovError(
            "The estimates vary within the groups in a direction in which those of the pooled "
            "sample do not, so permutations cannot mimic them. The cause is heavy ties, or "
            "groups that differ by many orders of magnitude."
        )
