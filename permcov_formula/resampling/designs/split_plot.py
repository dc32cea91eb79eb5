"""Subjects with pooled variances: the error strata of R's aov, for complete data.

A subject's mean is compared between the groups, beside any blocks and covariates. What is left
within the subject splits into one stratum for each level of plots, each with one mean square.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...array_types import Floats, Ints
from ...errors import PermCovError
from ..covariate_basis import span
from ..estimates import Estimates, Estimator, Kernel, group_slices
from ..experiment import Experiment, Limit
from ..kernels.variances import kron_each
from ..sample import Sample
from ..shuffler import Shuffler
from .adjusted import Adjusted, group_factor
from .base import FINE_ENOUGH, Design, often_together
from .repeated import Repeated, between_groups, gathered

# With fewer blocks, an unstructured covariance of all their plots costs most of the power.
_ENOUGH_BLOCKS = 20


@dataclass(frozen=True)
class SplitPlot(Repeated):
    """With `scrambles`, the sample holds residuals, and each may take the place of any other.
    `of_whole_plots` says that some contrast compares whole plots, or groups of subjects."""

    of_whole_plots: bool = False
    scrambles: bool = False
    name = "split plot"

    @staticmethod
    def applies(sample: Sample, variance: str = "separate") -> bool:
        return sample.repeated and variance != "separate"

    def experiment(self, estimand: Estimator, sample: Sample) -> Experiment:
        self._check(sample)
        centre, deviations = self.deviations(estimand, sample)
        groups, visits, means = len(sample.sizes), sample.visits, deviations.mean(axis=1)
        strata = error_strata(sample)
        slopes = None if sample.slopes is None else sample.slopes[:, ::visits]
        of_means = replace(sample, pooled=means[:, None], slopes=slopes, repeated=False)
        between = Adjusted("pooled").kernels(estimand, of_means)
        offset, within = estimand.offset(of_means.pooled), deviations - means[:, None]

        def joined(of_subjects: Kernel) -> Kernel:
            def kernel(rows: Ints, sizes: Ints) -> Estimates:
                whole = of_subjects(rows if rows.ndim == 2 else rows[:, :, 0] // visits, sizes)
                whole = Estimates(whole.values + offset, whole.covariance)
                return _cells(whole, gathered(within, rows), sizes, strata)

            return kernel

        covariance = means.var(ddof=1) + _by_stratum(np.cov(within.T)[None], strata)[0]
        experiment = Experiment(
            kernel=joined(between[0]),
            bootstrap_kernel=joined(between[1]),
            shuffler=self.shuffler(sample),
            offset=centre,
            limit=Limit(
                centre + deviations.mean(axis=0), covariance, group_factor(sample), one_unit=True
            ),
            width=max(groups, visits) * 2,
        )
        if not self.scrambles:
            return experiment
        kernel, places = _scrambled(deviations, of_means, strata), np.arange(deviations.size)
        return replace(
            experiment,
            kernel=kernel,
            bootstrap_kernel=kernel,
            shuffler=Shuffler(places, np.ones_like(places)),
            width=2 * groups,
            group_sizes=sample.sizes,
        )

    def is_coarse(self, sample: Sample) -> bool:
        if not self.of_whole_plots or len(sample.sizes) * sample.visits == 2:
            return False
        if len(sample.sizes) > 1:
            return often_together(sample)
        plots = round(error_strata(sample)[0].trace()) + 1
        return bool(plots ** (len(sample.rows) - 1) < FINE_ENOUGH)

    def for_residuals(self) -> Design:
        return replace(self, scrambles=True)

    def _check(self, sample: Sample) -> None:
        if self.variance != "pooled":
            raise PermCovError(
                "Moderated variances are for independent rows, not for subjects. Write "
                "variance='pooled' for the error strata of aov, or leave variance= out."
            )
        if lacking := strata_lack(sample):
            missed = np.isnan(sample.pooled).any()
            raise PermCovError(
                f"Pooled variances with subjects or split plots are the error strata of aov, "
                f"which need {lacking}."
                + " Leave out those that are incomplete, with subset=." * bool(missed)
                + " The mixed model does without that, but needs many: write variance='separate'."
            )

    def for_contrasts(self, sample: Sample, matrix: Floats, rows: Sequence[str]) -> Design:
        Design.for_contrasts(self, sample, matrix, rows)
        whole = np.ones((sample.visits, 1)) if len(sample.sizes) > 1 else error_strata(sample)[0]
        parts = matrix.reshape(-1, sample.visits) @ whole
        compared = bool(np.abs(parts).max() > 1e-9 * np.abs(matrix).max())
        return replace(self, shuffles=not between_groups(sample, matrix), of_whole_plots=compared)

    def model(self, sample: Sample) -> str:
        return "the error strata of an analysis of variance, with one pooled variance in each"

    def exact_if(self, sample: Sample) -> str:
        return "the treatments were assigned at random and make no difference to any unit"


def strata_lack(sample: Sample) -> str:
    """What the error strata need, and these subjects do not have."""
    if np.isnan(sample.pooled).any():
        return "every subject or block to be complete"
    if sample.weights is not None:
        return "rows of equal weight"
    if sample.slopes is not None and sample.slopes.any():
        return "each covariate to have one slope"
    return ""


def is_small_split_plot(sample: Sample) -> bool:
    """Whether whole plots lie in few blocks, and are split again. Those are pooled by default.

    Either the plots are the subjects, or the blocks are, and some factor has no error term alone.
    """
    if not sample.repeated or sample.binary.any():
        return False
    # With no more blocks than plots in each, the mixed model fails too, and says less about why.
    if strata_lack(sample) and (sample.strata is not None or len(sample.rows) > sample.visits):
        return False
    if sample.strata is not None:
        in_blocks = Shuffler(sample.rows, sample.sizes, sample.strata).one_of_each
        return in_blocks and int(sample.strata.max()) + 1 < _ENOUGH_BLOCKS
    factors = 0 if sample.visit_levels is None else sample.visit_levels.shape[1]
    alone = sum(len(term) == 1 for term in sample.error_terms)
    partial = any(len(term) < factors for term in sample.error_terms)
    return partial and alone < factors and len(sample.rows) < _ENOUGH_BLOCKS


def error_strata(sample: Sample) -> list[Floats]:
    """Projections of a subject's visits: one for each error term, and last for what is left."""
    levels, visits = sample.visit_levels, sample.visits
    taken, strata = np.full((visits, visits), 1 / visits), list[Floats]()
    plots = [] if levels is None else [levels[:, list(term)] for term in sample.error_terms]
    for columns in [*((one[:, None] == one).all(axis=2) for one in plots), np.eye(visits)]:
        basis = span(columns - taken @ columns)
        if basis.size:
            strata.append(basis @ basis.T)
            taken += strata[-1]
    return strata


def _cells(whole: Estimates, within: Floats, sizes: Ints, strata: Sequence[Floats]) -> Estimates:
    """From the groups' means of whole subjects, and the (B, visits, n) values less those."""
    profiles = np.stack([within[:, :, group].mean(axis=2) for group in group_slices(sizes)], 2)
    rest = within - profiles.repeat(sizes, axis=2)
    shared = _by_stratum(rest @ rest.mT / (sizes.sum() - len(sizes)), strata)
    covariance = kron_each(whole.covariance[:, 0], np.ones((1, *strata[0].shape)))
    covariance += kron_each(np.diag(1 / sizes)[None], shared)
    cells = profiles.mT + whole.values[:, :, None]
    return Estimates(cells.reshape(len(cells), -1), covariance[:, None])


def _scrambled(residuals: Floats, of_means: Sample, strata: Sequence[Floats]) -> Kernel:
    """Brings each stratum to one variance, permutes all the values, and scales them back.

    A few whole plots have only a few arrangements. The data's own statistic is not among those of
    the residuals, and would too often exceed them all.
    """
    count, visits = residuals.shape
    every = np.array([np.full((visits, visits), 1 / visits), *strata])
    spreads = np.sqrt(np.square(residuals @ every).sum(axis=(1, 2)) / every.trace(0, 1, 2) / count)
    inverses = 1 / np.where(spreads > 1e-10 * spreads.max(), spreads, np.inf)
    white, back = residuals @ np.tensordot(inverses, every, 1), np.tensordot(spreads, every, 1)
    groups, rows = len(of_means.sizes), of_means.rows
    design = np.hstack([np.eye(groups)[of_means.codes], of_means.basis(groups)[0]])[rows]
    solver = np.linalg.pinv(design)
    unit = solver[:groups] @ solver[:groups].T / (count - np.linalg.matrix_rank(design))

    def kernel(places: Ints, sizes: Ints) -> Estimates:
        values = white.take(places).reshape(-1, count, visits) @ back
        means = values.mean(axis=2)
        fitted = means @ solver.T
        squares = np.square(means - fitted @ design.T).sum(axis=1)
        whole = Estimates(fitted[:, :groups], squares[:, None, None, None] * unit)
        return _cells(whole, values.mT - means[:, None], sizes, strata)

    return kernel


def _by_stratum(covariances: Floats, strata: Sequence[Floats]) -> Floats:
    """Each stratum's projection times its mean square, summed."""
    stacked = np.array(strata)
    squares = np.einsum("bvw,svw->bs", covariances, stacked) / np.einsum("svv->s", stacked)
    return np.asarray(np.einsum("bs,svw->bvw", np.maximum(squares, 0.0), stacked))
