"""The data as the resampling sees them: independent units, in an order of their own."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..array_types import Bools, Floats, Ints
from .covariate_basis import adjustment_columns, basis_with_slopes, orthonormal
from .estimates import group_slices


@dataclass(frozen=True)
class Sample:
    """The pooled units in an order that forgets the input's, and how they form the groups.

    The first column rises and ties fall by the others, which puts events before censorings. If
    `repeated`, a unit is a subject with a column for each visit, and NaN for a missed one.
    `covariates` and `strata` are in the pooled order, and `slopes` is as in `Covariates`.
    `weights` has a column, or one for each visit. `visit_levels` holds each visit's level of the
    within factors, and `error_terms` the columns of it that tell each kind of plot apart. In a
    crossover a unit is a row, with its subject in `strata` and its period in `periods`.
    """

    pooled: Floats
    rows: Ints
    sizes: Ints
    covariates: Floats | None = None
    slopes: Ints | None = None
    strata: Ints | None = None
    repeated: bool = False
    weights: Floats | None = None
    periods: Ints | None = None
    visit_levels: Ints | None = None
    error_terms: tuple[tuple[int, ...], ...] = ()

    @staticmethod
    def of(
        values: Floats,
        codes: Ints,
        covariates: Floats | None = None,
        slopes: Ints | None = None,
        strata: Ints | None = None,
        repeated: bool = False,
        *,
        weights: Floats | None = None,
        periods: Ints | None = None,
        visit_levels: Ints | None = None,
        error_terms: tuple[tuple[int, ...], ...] = (),
    ) -> "Sample":
        if covariates is not None and covariates.shape[1] == 0:
            covariates = slopes = None
        tie_breaks = _tie_breaks(values, codes, covariates, strata if periods is None else None)
        if weights is not None:
            weights = weights.reshape(len(values), -1) / np.nanmean(weights)
            tie_breaks += list(weights.T)
        if periods is not None and strata is not None:
            totals = [np.bincount(strata, np.cos(periods + i) * values[:, 0]) for i in (0, 1)]
            tie_breaks += [*(np.round(total, 8)[strata] for total in totals), periods.astype(float)]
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
        return Sample(
            values[order],
            rows,
            sizes,
            covariates,
            slopes,
            strata,
            repeated,
            None if weights is None else weights[order],
            None if periods is None else periods[order],
            visit_levels,
            error_terms,
        )

    @property
    def codes(self) -> Ints:
        """Each pooled unit's group."""
        codes = np.empty(len(self.rows), dtype=np.intp)
        codes[self.rows] = np.repeat(np.arange(len(self.sizes)), self.sizes)
        return codes

    @property
    def adjusted(self) -> bool:
        return self.covariates is not None or self.strata is not None

    @property
    def totals(self) -> Floats | None:
        """Each unit's weight, over all its visits."""
        return None if self.weights is None else np.nansum(self.weights, axis=1)

    @property
    def visits(self) -> int:
        return int(self.pooled.shape[1]) if self.repeated else 1

    @property
    def binary(self) -> Bools:
        """Which columns hold a binary outcome."""
        if self.repeated:
            return two_valued(self.pooled.reshape(-1, 1)).repeat(self.visits)
        return two_valued(self.pooled)

    def basis(self, cells: int) -> tuple[Floats, Ints]:
        """The covariates and strata as in `basis_with_slopes`; without any, no columns."""
        if not self.adjusted:
            return np.empty((len(self.pooled), 0)), np.empty((0, cells), dtype=np.intp)
        parts = self.connected[self.codes]
        return basis_with_slopes(
            self.covariates, self.slopes, self.strata, cells, parts, self.totals
        )

    @cached_property
    def connected(self) -> Ints:
        """A number for each group, which those share that the strata link with each other."""
        if self.strata is None:
            return np.zeros(len(self.sizes), dtype=np.intp)
        present = np.zeros((self.strata.max() + 1, len(self.sizes)))
        present[self.strata, self.codes] = 1.0
        linked = present.T @ present > 0
        for _ in range(len(self.sizes).bit_length()):
            linked = linked @ linked
        return np.unique(linked.argmax(axis=1), return_inverse=True)[1]

    def groups(self) -> list[Floats]:
        return [self.pooled[self.rows[group]] for group in group_slices(self.sizes)]

    def cells(self) -> list[Floats]:
        """The observed outcomes of each group or, if `repeated`, of each group at each visit."""
        if not self.repeated:
            return self.groups()
        return [visit[~np.isnan(visit), None] for group in self.groups() for visit in group.T]


def two_valued(rows: Floats) -> Bools:
    """Which outcomes are binary, however they are coded. NaN is a missed visit."""
    low, high = np.nanmin(rows, axis=0), np.nanmax(rows, axis=0)
    return np.asarray(((rows == low) | (rows == high) | np.isnan(rows)).all(axis=0))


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
