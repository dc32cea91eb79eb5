"""The t, Wald-type and ANOVA-type statistics (the paper's Example 1)."""

from dataclasses import dataclass

import numpy as np

from ..array_types import Floats
from ..hypotheses.family import Family
from ..resampling.estimates import Estimates
from .correction import ZERO_EIGENVALUE
from .reduction import Reduction, column_basis


@dataclass(frozen=True)
class _WaldBlock:
    """A hypothesis of several rows, with `matrix` spanning them without redundancy."""

    position: int
    rows: slice
    matrix: Floats
    whitener: Floats


class Statistics:
    """The statistics of one family, for the data and for resamples.

    Only testable hypotheses, those with some observed variance, have a statistic. Arrays of
    resampled statistics have a row for each of them and a column for each resample.
    """

    def __init__(self, family: Family, reduction: Reduction, observed: Estimates) -> None:
        self.family, self.reduction = family, reduction
        self.estimate: Floats = family.matrix @ observed.values[0]
        variances = observed.variances(family.matrix)[0]
        self.std_err: Floats = np.sqrt(variances)
        traces = np.add.reduceat(variances, family.starts)
        self.testable = traces > 0
        self._row_units = np.sqrt(np.where(self.testable, traces, np.inf))[family.owners]
        self._rounding = 1e-13 * np.abs(family.matrix) @ np.abs(observed.values[0])
        self._blocks = self._wald_blocks(observed) if family.statistic == "wald" else []

        loadings = self._whiten(reduction.units[:, None] * reduction.colouring)
        self._loadings = loadings[self.testable[family.owners]]
        counts = family.row_counts[self.testable]
        self._starts = np.cumsum(counts) - counts

        # What a critical value's root multiplies to give each row's half interval.
        self.interval_units = self.std_err if family.statistic == "wald" else self._row_units
        self.degrees = np.ones(len(traces), dtype=int)
        self.singular = np.zeros(len(traces), dtype=bool)
        for block in self._blocks:
            self.degrees[block.position] = len(block.whitener)
            self.singular[block.position] = len(block.whitener) < len(block.matrix)

    @property
    def chi_squared(self) -> bool:
        """Whether every squared statistic has a chi-squared limit."""
        return self.family.statistic == "wald" or len(self._starts) == len(self._loadings)

    def observed(self, null: Floats) -> Floats:
        white = self._whiten((self.estimate - null)[:, None])
        return self._collapse(white[self.testable[self.family.owners]])[:, 0]

    def unreachable(self, null: Floats) -> list[int]:
        """Wald hypotheses whose null values break a linear relation between the outcomes.

        Their statistics would overlook that part of the null values.
        """
        found = []
        for block in self._blocks:
            scaled = null[block.rows] / self.reduction.units[block.rows]
            basis = column_basis(self.reduction.varying[block.rows])
            if np.abs(scaled - basis @ (basis.T @ scaled)).max() > 1e-5 * np.abs(scaled).max():
                found.append(block.position)
        return found

    def from_white(self, white: Floats) -> Floats:
        """Statistics of corrected estimates, studentized with the observed covariance."""
        return self._collapse(self._loadings @ white.T)

    def limit_weights(self) -> list[Floats]:
        """The weights of the chi-squared(1) variables that each statistic sums in the limit."""
        parts = np.split(self._loadings, self._starts[1:])
        return [np.linalg.svd(part, compute_uv=False) ** 2 for part in parts]

    def studentized(self, resampled: Estimates) -> Floats:
        """Statistics of resampled estimates, each studentized with its own covariance."""
        matrix, starts = self.family.matrix, self.family.starts
        theta = matrix @ resampled.values.T
        theta[np.abs(theta) <= self._rounding[:, None]] = 0.0
        result: Floats
        if len(self._blocks) == len(starts):
            result = np.empty((len(starts), theta.shape[1]))
        elif len(starts) == len(matrix):
            result = self._sided(_ratio(theta, np.sqrt(resampled.variances(matrix).T)))
        else:
            traces = np.add.reduceat(resampled.variances(matrix).T, starts)
            result = _ratio(np.add.reduceat(np.square(theta), starts), traces)
        for block in self._blocks:
            forms = _quadratic_forms(
                resampled.values @ block.matrix.T, resampled.project(block.matrix)
            )
            result[block.position] = np.where(theta[block.rows].any(axis=0), forms, 0.0)
        return np.asarray(result[self.testable])

    def _wald_blocks(self, observed: Estimates) -> list[_WaldBlock]:
        family, reduction = self.family, self.reduction
        blocks = []
        for position in np.flatnonzero((family.row_counts > 1) & self.testable):
            start = family.starts[position]
            rows = slice(start, start + family.row_counts[position])
            to_basis = column_basis(reduction.varying[rows]).T / reduction.units[rows]
            matrix = to_basis @ family.matrix[rows]
            vectors, roots, _ = np.linalg.svd(observed.factor(matrix), full_matrices=False)
            kept = roots**2 > ZERO_EIGENVALUE * roots[0] ** 2
            whitener = (vectors[:, kept] / roots[kept]).T @ to_basis
            blocks.append(_WaldBlock(int(position), rows, matrix, whitener))
        return blocks

    def _whiten(self, theta: Floats) -> Floats:
        """Scale rows so that a hypothesis's statistic is the sum of their squares."""
        white: Floats = theta / self._row_units[:, None]
        for block in self._blocks:
            white[block.rows] = 0.0
            white[block.rows][: len(block.whitener)] = block.whitener @ theta[block.rows]
        return white

    def _collapse(self, white: Floats) -> Floats:
        if len(self._starts) == len(white):
            return self._sided(white)
        squares = np.square(white)
        return np.stack([part.sum(axis=0) for part in np.split(squares, self._starts[1:])])

    def _sided(self, t: Floats) -> Floats:
        if self.family.alternative == "two-sided":
            return np.square(t)
        return t if self.family.alternative == "greater" else -t


def _ratio(numerator: Floats, denominator: Floats) -> Floats:
    """A non-zero estimate without variance is infinitely extreme; a zero one is not."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(numerator == 0, 0.0, numerator / denominator)


def _quadratic_forms(vectors: Floats, covariances: Floats) -> Floats:
    """x' C^+ x for each resample: by elimination across the batch, which beats LAPACK here."""
    rest = np.ascontiguousarray(covariances.transpose(1, 2, 0)).copy()
    residual = vectors.T.copy()
    floor = 100 * ZERO_EIGENVALUE * np.einsum("iib->b", rest)
    forms = np.zeros(len(vectors))
    singular = np.zeros(len(vectors), dtype=bool)
    for i in range(len(rest)):
        singular |= rest[i, i] <= floor
        pivot = np.where(singular, np.inf, rest[i, i])
        forms += np.square(residual[i]) / pivot
        multipliers = rest[i + 1 :, i] / pivot
        residual[i + 1 :] -= multipliers * residual[i]
        rest[i + 1 :, i + 1 :] -= multipliers[:, None] * rest[i, i + 1 :]
    if singular.any():
        inverses = np.linalg.pinv(covariances[singular], ZERO_EIGENVALUE, hermitian=True)
        forms[singular] = np.einsum("bi,bij,bj->b", vectors[singular], inverses, vectors[singular])
        forms[floor <= 0] = np.inf
    return forms
