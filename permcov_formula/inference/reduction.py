"""H = Q A: the contrasts in as few dimensions as they span."""

from dataclasses import dataclass

import numpy as np

from ..array_types import Floats
from ..errors import PermCovError
from ..limits import check_dimension
from ..resampling.experiment import Experiment, Limit
from .correction import ZERO_EIGENVALUE, oriented

# Rows whose weights differ more than this in length would bury each other's eigenvalues.
_LENGTH_RATIO = 100.0


@dataclass(frozen=True)
class Reduction:
    """theta = `units` · `basis` `matrix` mu, where `basis` is Q and `matrix` is A.

    `spanning` is theta / `units` per independent direction of the pooled sample. `limit` holds the
    positive eigenvalues of the permutation covariance, falling. The observed A Gamma A' is
    `vectors` diag(`roots`)² `vectors`'.
    """

    units: Floats
    spanning: Floats
    basis: Floats
    matrix: Floats
    limit: Floats
    vectors: Floats
    roots: Floats
    limit_root: Floats

    @property
    def limit_covariance(self) -> Floats:
        """The limit of the permuted A Gamma A'."""
        return self.limit_root @ self.limit_root.T

    def factor(self, covariance: Floats | None = None) -> Floats:
        """The map from white noise to theta, with the observed A Gamma A' or with this one.

        Symmetric roots make close covariances turn the same noise into close draws.
        """
        root = self.vectors * self.roots
        if covariance is not None:
            values, vectors = np.linalg.eigh(covariance)
            root = vectors * np.sqrt(np.maximum(values, 0.0)) @ vectors.T @ self.vectors
        return self.units[:, None] * (self.basis @ root)


def column_basis(matrix: Floats) -> Floats:
    vectors, singular, _ = np.linalg.svd(matrix, full_matrices=False)
    return vectors[:, singular**2 > ZERO_EIGENVALUE * singular.max(initial=0.0) ** 2]


def pooled_directions(limit: Limit) -> tuple[Floats, Floats, Floats]:
    """Each value's pooled spread, and the positive eigenpairs of the pooled correlation."""
    variances = limit.covariance.diagonal()
    spread = np.sqrt(np.full_like(variances, variances.mean()) if limit.one_unit else variances)
    spread = np.where(spread > 0, spread, 1.0)
    values, vectors = np.linalg.eigh(limit.covariance / spread / spread[:, None])
    kept = values > ZERO_EIGENVALUE * values[-1]
    return spread, values[kept], vectors[:, kept]


def standardize(contrasts: Floats, limit: Limit) -> tuple[Floats, Floats, Floats]:
    """`units`, `spanning` as (rows, groups, directions), and each direction's variance."""
    spread, variances, directions = pooled_directions(limit)
    scaled = contrasts.reshape(len(contrasts), -1, len(spread)) * spread
    lengths = np.linalg.norm(contrasts, axis=1)
    units = np.linalg.norm(scaled, axis=(1, 2))
    if lengths.max() <= _LENGTH_RATIO * lengths.min():
        units = units / lengths
    return units, (scaled / units[:, None, None]) @ directions, variances


def reduce(contrasts: Floats, experiment: Experiment) -> Reduction:
    rows, group_factor = len(contrasts), experiment.limit.group_factor
    units, spanning, variances = standardize(contrasts, experiment.limit)
    basis = column_basis(spanning.reshape(rows, -1))
    check_dimension(basis.shape[1])

    standardized = contrasts / units[:, None]
    observed = experiment.observed.variances(standardized)[0]
    if basis.shape[1] == 0 and not observed.any():
        raise nothing_to_test()
    matrix = basis.T @ standardized
    factor = experiment.observed.factor(matrix) if len(matrix) else matrix
    _check_nothing_lost(basis @ factor, observed)
    vectors, roots, _ = np.linalg.svd(factor, full_matrices=False)
    if group_factor is None:
        by_group = spanning / np.sqrt(experiment.sizes)[:, None]
    else:
        by_group = group_factor.T @ spanning
    root = basis.T @ (by_group * np.sqrt(variances)).reshape(rows, -1)
    limit = np.linalg.svd(root, compute_uv=False) ** 2
    return Reduction(
        units,
        spanning.reshape(rows, -1),
        basis,
        matrix,
        limit,
        oriented(vectors, basis),
        roots,
        root,
    )


def nothing_to_test() -> PermCovError:
    return PermCovError(
        "No hypothesis can be tested: every standard error is 0. The estimates do not vary "
        "within the groups, as with constant values or no events before tau."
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
