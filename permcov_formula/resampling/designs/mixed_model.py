"""Repeated measures with missed visits or covariates: the mixed model (MMRM).

The visits' covariance is fitted once. A subject keeps its missed visits, its covariates and,
with a covariance for each group, its weights.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...array_types import Floats, Ints
from ...errors import PermCovError
from ..estimates import Estimates, Estimator, Kernel
from ..experiment import Experiment, Limit
from ..kernels.reml import fit_covariances, fit_with_influences, whitening_of_subjects
from ..kernels.subject_sums import SubjectSums
from ..sample import Sample
from .adjusted import check_estimable, group_factor
from .base import Design, beside_raw
from .repeated import Repeated, between_groups


@dataclass(frozen=True)
class MixedModel(Repeated):
    name = "mixed model"
    rough = False

    @staticmethod
    def applies(sample: Sample, variance: str = "separate") -> bool:
        return sample.repeated

    def experiment(self, estimand: Estimator, sample: Sample) -> Experiment:
        if self.shuffles:
            return replace(self, shuffles=False, flips=True).experiment(estimand, sample)
        centre, deviations = self.deviations(estimand, sample)
        basis, slopes = sample.basis(len(sample.sizes) * sample.visits)
        design = design_of_subjects(sample, basis, slopes)
        roots, variance = self.whitening(sample, design, deviations[: len(basis)])
        if self.flips:
            basis, roots = np.vstack([basis, basis]), np.vstack([roots, roots])
        weights = None if self.flips else sample.totals
        model = SubjectSums(basis, slopes, roots, np.nan_to_num(deviations), weights)
        fit = partial(model.fit, model.outcomes, np.sqrt([variance]))
        experiment = Experiment(
            kernel=partial(fit, False, False),
            bootstrap_kernel=partial(fit, True, False),
            shuffler=self.shuffler(sample),
            offset=centre,
            limit=Limit(
                centre + np.nanmean(deviations, axis=0),
                variance * np.linalg.inv((roots.mT @ roots).mean(axis=0)),
                group_factor(sample),
                one_unit=True,
            ),
            width=model.width,
            ratio_kernels=(partial(fit, False, True), partial(fit, True, True)),
        )
        own = _observed_means(deviations, sample.weights)
        raw = replace(experiment, kernel=own, bootstrap_kernel=own, ratio_kernels=None)
        return beside_raw(experiment, raw, sample)

    def whitening(self, sample: Sample, design: Floats, deviations: Floats) -> tuple[Floats, float]:
        """Each subject's whitening matrix, and the variance that it leaves."""
        seen = ~np.isnan(deviations)
        check_estimable(design.reshape(-1, design.shape[2]), len(sample.sizes) * sample.visits)
        if sample.weights is not None:
            # With independent visits, a cell's rate is its events over its time.
            roots = np.sqrt(np.where(seen, sample.weights, 0.0))[:, None] * np.eye(sample.visits)
            return roots, float(np.nanvar(deviations))
        groups = sample.codes * (self.visit_covariance == "by-group")
        covariances = fit_covariances(design, deviations, groups, self.rough)
        # Only the covariance's shape enters the fit, and near 1 it suits the ridge.
        variance = float(covariances.diagonal(axis1=1, axis2=2).mean())
        return whitening_of_subjects(covariances / variance, groups, seen), variance

    def can_test(self, sample: Sample, weights: Floats) -> bool:
        within_parts = super().can_test(sample, weights)
        return within_parts and (not sample.adjusted or between_groups(sample, weights))

    def for_contrasts(self, sample: Sample, matrix: Floats, rows: Sequence[str]) -> Design:
        for label, weights in zip(rows, matrix, strict=True):
            if sample.adjusted and not between_groups(sample, weights[None]):
                raise PermCovError(
                    f"{label!r} compares visits within subjects, and with covariates or strata "
                    "only groups can be compared. Name the groups with factor= and the visits "
                    "with by=, or remove the covariates. For a split plot, write variance='pooled'."
                )
        return super().for_contrasts(sample, matrix, rows)

    def model(self, sample: Sample) -> str:
        if sample.weights is not None:
            return "weighted least squares, with sandwich standard errors over the subjects"
        covariance = "an unstructured covariance for each group"
        if self.visit_covariance == "common":
            covariance = "one unstructured covariance for all groups"
        return (
            f"a mixed model for repeated measures (MMRM) with {covariance}, fitted by REML, and "
            "sandwich standard errors"
        )

    def exact_if(self, sample: Sample) -> str:
        return ""


def design_of_subjects(sample: Sample, basis: Floats, slopes: Ints) -> Floats:
    """(n, visits, parameters) in the pooled order: the cells and the slopes, 0 where missed."""
    cells = len(sample.sizes) * sample.visits
    counts = slopes.max(axis=1) + 1
    owners = np.vstack([np.arange(cells), slopes + (cells + counts.cumsum() - counts)[:, None]])
    units, visits = np.nonzero(~np.isnan(sample.pooled))
    design = np.zeros((*sample.pooled.shape, cells + counts.sum()))
    values = np.vstack([np.ones(len(basis)), basis.T])
    design[units, visits, owners[:, sample.codes[units] * sample.visits + visits]] = values[
        :, units
    ]
    return design


def covariance_gaps(sample: Sample, contrasts: Floats) -> tuple[Floats, Floats]:
    """How far one covariance for each group moves the contrasts, with standard errors."""
    cells = contrasts.shape[1]
    design = design_of_subjects(sample, *sample.basis(cells))
    deviations = (sample.pooled - np.nanmean(sample.pooled)) / (unit := np.nanstd(sample.pooled))
    (common, first), (own, second) = (
        fit_with_influences(design, deviations, sample.codes * apart) for apart in (False, True)
    )
    scores = (second - first)[:, :cells] @ contrasts.T
    errors = np.linalg.norm(scores - scores.mean(axis=0), axis=0)
    return unit * contrasts @ (own - common)[:cells], unit * errors


def _observed_means(deviations: Floats, weights: Floats | None) -> Kernel:
    """Each cell's own mean with its variance, as if the cells were independent."""
    shares = 1.0 * ~np.isnan(deviations)
    if weights is not None:
        shares *= np.tile(np.nan_to_num(weights), (len(shares) // len(weights), 1))
    values = np.nan_to_num(deviations)

    def kernel(rows: Ints, sizes: Ints) -> Estimates:
        starts, share, drawn = sizes.cumsum() - sizes, shares[rows], values[rows]
        totals = np.add.reduceat(share, starts, axis=1)
        means = np.add.reduceat(share * drawn, starts, axis=1) / np.where(
            totals > 0, totals, np.nan
        )
        gaps = drawn - means.repeat(sizes, axis=1)
        gaps[np.abs(gaps) <= 1e-12 * np.abs(values).max()] = 0.0
        variances = np.add.reduceat(np.square(share * gaps), starts, axis=1) / np.square(totals)
        return Estimates(means.reshape(len(rows), -1), variances.reshape(len(rows), -1, 1, 1))

    return kernel
