"""The t, Wald-type and ANOVA-type statistics (the paper's Example 1)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..array_types import Bools, Floats
from ..hypotheses.family import Family
from ..resampling.estimates import Estimates, product
from .correction import ZERO_EIGENVALUE
from .reduction import Reduction, column_basis

_MOST_FOR_ELIMINATION = 24


@dataclass(frozen=True)
class _WaldBlock:
    """A hypothesis of several rows. `to_basis` leaves out the rows that follow from the others."""

    position: int
    rows: slice
    to_basis: Floats
    matrix: Floats


class Statistics:
    """The statistics of one family, for the data and for resamples.

    Arrays of resampled statistics have a row for each hypothesis and a column for each resample.
    `varies` marks the hypotheses with some observed variance. A model lends some to groups that
    have none of their own; `raw` holds their own estimates, and `blind` marks those hypotheses.
    """

    def __init__(
        self,
        family: Family,
        reduction: Reduction,
        observed: Estimates,
        raw: Estimates | None = None,
    ) -> None:
        self.family, self.reduction = family, reduction
        self._starts = family.starts
        self.estimate: Floats = family.matrix @ observed.values[0]
        variances = observed.variances(family.matrix)[0]
        self.std_err: Floats = np.sqrt(variances)
        traces = np.add.reduceat(variances, self._starts)
        self.varies: Bools = traces > 0
        self.two_tails = family.margins is not None
        self.signed = self.two_tails or family.alternative != "two-sided"
        self._rounding = 1e-13 * np.abs(family.matrix) @ np.abs(observed.values[0])
        self._rounding += 1e-12 * np.linalg.norm(reduction.spanning, axis=1) * reduction.units
        self._blocks = self._wald_blocks() if family.statistic == "wald" else []
        self._whiteners = [_whitener(observed.factor(block.matrix)) for block in self._blocks]
        self._row_units = self._units(traces)
        self.loadings = self._whiten(reduction.factor(), self._row_units, self._whiteners)

        # What a critical value's root multiplies to give each row's half interval.
        self.interval_units = self.std_err
        if family.statistic != "wald":
            self.interval_units = np.sqrt(traces)[family.owners]
        self.blind = self._raw_off = np.zeros(len(traces), dtype=bool)
        if raw is not None:
            spread = np.square(family.matrix) @ raw.diagonal()[0] > 0
            self.blind = self.varies & ~np.logical_or.reduceat(spread, self._starts)
            off = np.abs(family.matrix @ raw.values[0]) > self._rounding
            self._raw_off = np.logical_or.reduceat(off, self._starts)
            self.interval_units = np.where(self.blind[family.owners], 0.0, self.interval_units)
        self.singular = np.zeros(len(traces), dtype=bool)
        for block, whitener in zip(self._blocks, self._whiteners, strict=True):
            self.singular[block.position] = 0 < len(whitener) < len(block.matrix)

    @property
    def chi_squared(self) -> bool:
        """Whether every squared statistic has a chi-squared limit."""
        return self.family.statistic == "wald" or self.family.row_counts.max() == 1

    def observed(self) -> Floats:
        """(tails, L), with NaN for a hypothesis that is not testable."""
        margins = self.family.margins
        if margins is None:
            return self.at(self.family.null)
        return np.stack([self.at(margins[0])[0], self.at(margins[1])[1]])

    @cached_property
    def unpermuted(self) -> Floats:
        """The data's statistics as one of the permutations has them: against 0."""
        return self.at(np.zeros(len(self.estimate)))

    def at(self, null: Floats) -> Floats:
        """(tails, L) statistics against these values of the contrasts.

        Without variance, an estimate off 0 is infinitely extreme. Permutations can judge that,
        but say nothing about any other null value.
        """
        distance = self.estimate - null
        white = self._whiten(distance[:, None], self._row_units, self._whiteners)
        values = self.collapse(white)[:, 0]
        if not self.varies.all() or self.blind.any():
            starts = self._starts
            off = np.logical_or.reduceat(np.abs(distance) > self._rounding, starts)
            plain = ~np.logical_or.reduceat(null != 0, starts) & (not self.two_tails)
            infinite = self._sided(np.copysign(np.inf, distance[starts]))
            values = np.where(self.varies, values, np.where(off & plain, infinite, np.nan))
            values[self.blind & ~(self._raw_off & plain)] = np.nan
        return np.stack([values, -values]) if self.two_tails else values[None]

    def sides(self, null: Floats) -> Floats:
        """(L,): on which side of these values each hypothesis's first estimate lies."""
        return np.where((self.estimate - null)[self._starts] < 0, -1.0, 1.0)

    def signs(self, resampled: Estimates) -> Floats:
        """(L, B): the same for resamples, against 0. What is undefined counts as very small."""
        matrix, undefined = self.family.matrix[self._starts], resampled.undefined()
        if not undefined.any():
            return np.sign(product(matrix, resampled.values))
        own = matrix @ resampled.zeroed().values.T
        return np.sign(np.where(self.touched(undefined), -matrix @ undefined.T, own))

    def from_white(self, white: Floats) -> Floats:
        """Statistics of corrected estimates, studentized with the observed covariance."""
        return self.collapse(self.loadings @ white.T)

    def loadings_under(self, covariance: Floats) -> Floats:
        """`loadings`, had this A Gamma A' been observed."""
        factor = self.reduction.factor(covariance)
        whiteners = [_whitener(block.to_basis @ factor[block.rows]) for block in self._blocks]
        traces = np.add.reduceat(np.square(factor).sum(axis=1), self._starts)
        return self._whiten(factor, self._units(traces), whiteners)

    def collapse(self, white: Floats) -> Floats:
        """From whitened rows to the hypotheses' statistics."""
        starts = self._starts
        if len(starts) == len(white):
            return self._sided(white)
        return np.stack([part.sum(axis=0) for part in np.split(np.square(white), starts[1:])])

    def touched(self, undefined: Bools) -> Bools:
        """(L, B): where a hypothesis uses one of these (B, k·d) undefined values."""
        uses = np.logical_or.reduceat(self.family.matrix != 0, self._starts)
        return np.asarray(uses.astype(np.float32) @ undefined.T.astype(np.float32) > 0)

    def studentized(self, resampled: Estimates) -> Floats:
        """Statistics of resampled estimates, each studentized with its own covariance.

        One that uses an undefined value counts as extreme, which errs towards not rejecting.
        """
        undefined = resampled.undefined()
        if not undefined.any():
            return self._studentized(resampled)
        values = self._studentized(resampled.zeroed())
        values[self.touched(undefined)] = np.nan if self.two_tails else np.inf
        return values

    def _studentized(self, resampled: Estimates) -> Floats:
        matrix, starts = self.family.matrix, self._starts
        theta = product(matrix, resampled.values)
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
        return result

    def _wald_blocks(self) -> list[_WaldBlock]:
        family, reduction = self.family, self.reduction
        blocks = []
        for position in np.flatnonzero(family.row_counts > 1):
            start = self._starts[position]
            rows = slice(start, start + family.row_counts[position])
            to_basis = column_basis(reduction.spanning[rows]).T / reduction.units[rows]
            if len(to_basis):
                blocks.append(
                    _WaldBlock(int(position), rows, to_basis, to_basis @ family.matrix[rows])
                )
        return blocks

    def _units(self, traces: Floats) -> Floats:
        return np.sqrt(np.where(traces > 0, traces, np.inf))[self.family.owners]

    def _whiten(self, theta: Floats, row_units: Floats, whiteners: list[Floats]) -> Floats:
        """Scale rows so that a hypothesis's statistic is the sum of their squares."""
        white: Floats = theta / row_units[:, None]
        for block, whitener in zip(self._blocks, whiteners, strict=True):
            white[block.rows] = 0.0
            if np.isfinite(row_units[block.rows.start]):
                white[block.rows][: len(whitener)] = whitener @ block.to_basis @ theta[block.rows]
        return white

    def _sided(self, t: Floats) -> Floats:
        if not self.signed:
            return np.square(t)
        return -t if self.family.alternative == "less" else t


def _whitener(factor: Floats) -> Floats:
    vectors, roots, _ = np.linalg.svd(factor, full_matrices=False)
    kept = roots**2 > ZERO_EIGENVALUE * roots[0] ** 2
    return np.asarray((vectors[:, kept] / roots[kept]).T)


def _ratio(numerator: Floats, denominator: Floats) -> Floats:
    """A non-zero estimate without variance is infinitely extreme; a zero one is not."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(numerator == 0, 0.0, numerator / denominator)


def _quadratic_forms(vectors: Floats, covariances: Floats) -> Floats:
    """x' C^+ x for each resample: by elimination across the batch, which beats LAPACK here."""
    if vectors.shape[1] > _MOST_FOR_ELIMINATION:
        return np.array(list(map(_quadratic_form, vectors, covariances)))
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


def _quadratic_form(vector: Floats, covariance: Floats) -> float:
    """The same for one large matrix, whose rank a pivoted Cholesky factor L shows."""
    from scipy.linalg import lapack

    scale = covariance.diagonal().max()
    if scale <= 0:
        return np.inf
    factor, order, rank, _ = lapack.dpstrf(covariance, 100 * ZERO_EIGENVALUE * scale, 1)
    vector = vector[order - 1]
    white = lapack.dtrtrs(factor[:rank, :rank], vector[:rank], 1)[0]
    beyond = vector[rank:] - factor[rank:, :rank] @ white
    if beyond @ beyond > ZERO_EIGENVALUE * scale:
        white = np.linalg.lstsq(np.tril(factor[:, :rank]), vector)[0]
    return float(white @ white)
