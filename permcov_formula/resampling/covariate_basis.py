"""Covariates and strata as centred, orthonormal columns, which forget their units and coding."""

import numpy as np

from ..array_types import Floats, Ints
from ..limits import check_covariate_columns

_REDUNDANT = 1e-9


def adjustment_columns(covariates: Floats | None, strata: Ints | None) -> Floats:
    """The covariates, then an indicator for each stratum but the first."""
    parts = [] if covariates is None else [covariates]
    others = 0 if strata is None else int(strata.max())
    check_covariate_columns(others + sum(part.shape[1] for part in parts))
    if strata is not None:
        parts.append((strata[:, None] == np.arange(1, others + 1)).astype(float))
    return np.hstack(parts)


def orthonormal(columns: Floats) -> Floats:
    """A basis of what the centred columns span."""
    centred = columns - columns[:1]
    centred -= centred.mean(axis=0)
    lengths = np.linalg.norm(centred, axis=0)
    return span(centred / np.where(lengths > 0, lengths, 1.0))


def span(columns: Floats) -> Floats:
    """An orthonormal basis, for columns whose lengths are about 1 or else only rounding."""
    vectors, singular, _ = np.linalg.svd(columns, full_matrices=False)
    return np.ascontiguousarray(vectors[:, singular > _REDUNDANT])


def basis_with_slopes(
    covariates: Floats | None,
    slopes: Ints | None,
    strata: Ints | None,
    cells: int,
    parts: Ints | None = None,
    weights: Floats | None = None,
) -> tuple[Floats, Ints]:
    """The basis, with the (columns, cells) numbers of the slopes that each column has.

    Only columns whose slopes are shared alike can be mixed without changing the model. Where the
    strata split the groups into `parts`, each part's means are taken over its own strata. With
    `weights`, the basis is moved to a weighted mean of 0, and so is no longer orthonormal.
    """
    columns = adjustment_columns(covariates, strata)
    if parts is not None and strata is not None and parts.any():
        for part in range(parts.max() + 1):
            own = np.ix_(parts == part, np.arange(-int(strata.max()), 0))
            shares = None if weights is None else weights[parts == part]
            columns[own] -= np.average(columns[own], axis=0, weights=shares)
    sharing = np.zeros((columns.shape[1], cells), dtype=np.intp)
    if slopes is not None:
        sharing[: len(slopes)] = [np.unique(row, return_inverse=True)[1] for row in slopes]
    bases, numbers = [columns[:, :0]], [sharing[:0]]
    for pattern in map(np.array, sorted(set(map(tuple, sharing.tolist())))):
        bases.append(orthonormal(columns[:, (sharing == pattern).all(axis=1)]))
        numbers.append(np.tile(pattern, (bases[-1].shape[1], 1)))
    basis = np.hstack(bases)
    if weights is not None:
        basis -= weights @ basis / weights.sum()
    return basis, np.vstack(numbers)
