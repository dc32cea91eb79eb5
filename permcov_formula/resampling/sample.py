"""The data as the resampling sees them: independent units, in an order of their own."""

from dataclasses import dataclass

import numpy as np

from ..array_types import Floats, Ints
from .covariate_basis import adjustment_columns, orthonormal
from .estimates import group_slices


@dataclass(frozen=True)
class Sample:
    """The pooled units in an order that forgets the input's, and how they form the groups.

    The first column rises and ties fall by the others, which puts events before censorings. If
    `repeated`, a unit is a subject with a column for each visit, and NaN for a missed one.
    `covariates` and `strata` are in the pooled order, and `slopes` is as in `Covariates`.
    """

    pooled: Floats
    rows: Ints
    sizes: Ints
    covariates: Floats | None = None
    slopes: Ints | None = None
    strata: Ints | None = None
    repeated: bool = False

    @staticmethod
    def of(
        values: Floats,
        codes: Ints,
        covariates: Floats | None = None,
        slopes: Ints | None = None,
        strata: Ints | None = None,
        repeated: bool = False,
    ) -> "Sample":
        if covariates is not None and covariates.shape[1] == 0:
            covariates = slopes = None
        tie_breaks = _tie_breaks(values, codes, covariates, strata)
        order = np.lexsort((*tie_breaks, codes, *(-values[:, :0:-1].T), values[:, 0]))
        sizes = np.bincount(codes)
        if covariates is not None:
            covariates = covariates[order]
            if slopes is None:
                cells = len(sizes) * (values.shape[1] if repeated else 1)
                slopes = np.zeros((covariates.shape[1], cells), dtype=np.intp)
        if strata is not None:
            _, first, numbers = np.unique(strata[order], return_index=True, return_inverse=True)
            strata = first.argsort().argsort()[numbers]
        rows = np.argsort(codes[order], kind="stable")
        return Sample(values[order], rows, sizes, covariates, slopes, strata, repeated)

    @property
    def adjusted(self) -> bool:
        return self.covariates is not None or self.strata is not None

    @property
    def visits(self) -> int:
        return int(self.pooled.shape[1]) if self.repeated else 1

    def groups(self) -> list[Floats]:
        return [self.pooled[self.rows[group]] for group in group_slices(self.sizes)]

    def cells(self) -> list[Floats]:
        """The observed outcomes of each group or, if `repeated`, of each group at each visit."""
        if not self.repeated:
            return self.groups()
        return [visit[~np.isnan(visit), None] for group in self.groups() for visit in group.T]


def _tie_breaks(
    values: Floats, codes: Ints, covariates: Floats | None, strata: Ints | None
) -> list[Floats]:
    """Keys for units with equal outcomes, the last the strongest.

    Leverages and fitted values come first, because no recoding of a covariate changes them.
    """
    if (covariates is None and strata is None) or len(np.unique(values[:, 0])) == len(values):
        return []
    columns = adjustment_columns(covariates, strata)
    basis = orthonormal(columns)
    ranks = np.unique(values[:, 0], return_inverse=True)[1]
    targets = np.column_stack([ranks / (1 + ranks.max()), np.cos(codes)])
    invariant = [*(basis @ (basis.T @ targets)).T, len(basis) * np.square(basis).sum(axis=1)]
    return [*columns.T, *(np.round(key, 8) for key in invariant)]
