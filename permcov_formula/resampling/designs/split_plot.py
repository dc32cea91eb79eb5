"""Subjects with pooled variances: the error strata of R's aov, for complete data.

A subject's mean is compared between the groups, beside any blocks and covariates. What is left
within the subject splits into one stratum for each level of plots, each with one mean square.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...array_types import Floats, Ints
from ...errors import PermCovError
from ..estimates import Estimates, Estimator, Kernel, group_slices
from ..experiment import Experiment, Limit
from ..kernels.covariate_basis import span
from ..kernels.variances import kron_each
from ..sample import Sample
from .adjusted import Adjusted, group_factor
from .base import Design
from .repeated import Repeated, between_groups, gathered


@dataclass(frozen=True)
class SplitPlot(Repeated):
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
        same = np.ones((1, visits, visits))

        def joined(of_subjects: Kernel) -> Kernel:
            def kernel(rows: Ints, sizes: Ints) -> Estimates:
                whole = of_subjects(rows if rows.ndim == 2 else rows[:, :, 0] // visits, sizes)
                values = gathered(within, rows)
                profiles = np.stack([values[:, :, g].mean(axis=2) for g in group_slices(sizes)], 2)
                rest = values - profiles.repeat(sizes, axis=2)
                shared = _by_stratum(rest @ rest.mT / (sizes.sum() - groups), strata)
                covariance = kron_each(whole.covariance[:, 0], same)
                covariance += kron_each(np.diag(1 / sizes)[None], shared)
                cells = profiles.mT + (whole.values + offset)[:, :, None]
                return Estimates(cells.reshape(len(rows), -1), covariance[:, None])

            return kernel

        covariance = means.var(ddof=1) * same[0] + _by_stratum(np.cov(within.T)[None], strata)[0]
        return Experiment(
            kernel=joined(between[0]),
            bootstrap_kernel=joined(between[1]),
            shuffler=self.shuffler(sample),
            offset=centre,
            limit=Limit(
                centre + deviations.mean(axis=0), covariance, group_factor(sample), one_unit=True
            ),
            width=max(groups, visits) * 2,
        )

    def _check(self, sample: Sample) -> None:
        if self.variance != "pooled":
            raise PermCovError(
                "Moderated variances are for independent rows, not for subjects. Write "
                "variance='pooled' for the error strata of aov, or leave variance= out."
            )
        lacking = ""
        if np.isnan(sample.pooled).any():
            lacking = "every subject to have every visit"
        elif sample.weights is not None:
            lacking = "rows of equal weight"
        elif sample.slopes is not None and sample.slopes.any():
            lacking = "each covariate to have one slope"
        if lacking:
            raise PermCovError(
                f"Pooled variances with subjects are the error strata of aov, which need {lacking}."
                " Write variance='separate', the default, for the mixed model."
            )

    def for_contrasts(self, sample: Sample, matrix: Floats, rows: Sequence[str]) -> Design:
        Design.for_contrasts(self, sample, matrix, rows)
        return replace(self, shuffles=not between_groups(sample, matrix))

    def model(self, sample: Sample) -> str:
        return "the error strata of an analysis of variance, with one pooled variance in each"

    def exact_if(self, sample: Sample) -> str:
        return "the treatments were assigned at random and make no difference to any unit"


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


def _by_stratum(covariances: Floats, strata: Sequence[Floats]) -> Floats:
    """Each stratum's projection times its mean square, summed."""
    stacked = np.array(strata)
    squares = np.einsum("bvw,svw->bs", covariances, stacked) / np.einsum("svv->s", stacked)
    return np.asarray(np.einsum("bs,svw->bvw", np.maximum(squares, 0.0), stacked))
