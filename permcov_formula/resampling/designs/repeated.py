"""Subjects with every visit: whole subjects are permuted, and their signs turned if need be."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...array_types import Floats, Ints
from ...errors import PermCovError
from ..estimates import Estimates, Estimator, group_slices, mean_and_covariance
from ..experiment import Experiment, Limit
from ..residuals import Residuals, residuals_of
from ..sample import Sample
from ..shuffler import Shuffler
from ..visit_shuffler import VisitShuffler
from .base import Design

# Fewer subjects have fewer patterns of signs than a fit has resamples.
_ENOUGH_FOR_FLIPS = 14


@dataclass(frozen=True)
class Repeated(Design):
    """Permuting subjects leaves the visits' means in place. So comparing visits needs `flips` of
    the subjects' signs or, where those are too few, `shuffles` of each subject's visits."""

    flips: bool = False
    shuffles: bool = False
    visit_covariance: str = "common"
    name = "repeated"

    @staticmethod
    def applies(sample: Sample, variance: str = "separate") -> bool:
        plain = not sample.adjusted and sample.weights is None
        return sample.repeated and plain and not np.isnan(sample.pooled).any()

    def experiment(self, estimand: Estimator, sample: Sample) -> Experiment:
        centre, deviations = self.deviations(estimand, sample)

        def kernel(rows: Ints, sizes: Ints) -> Estimates:
            parts = [
                mean_and_covariance(gathered(deviations, rows[:, group]))
                for group in group_slices(sizes)
            ]
            values, covariances = zip(*parts, strict=True)
            return Estimates(np.concatenate(values, axis=1), np.stack(covariances, axis=1))

        limit = Limit(centre + deviations.mean(axis=0), np.cov(deviations.T), one_unit=True)
        if self.shuffles:
            # Shuffling makes the visits alike, so that every contrast of them varies.
            same = np.full_like(limit.covariance, deviations.mean(axis=1).var(ddof=1))
            within = deviations.var(axis=1, ddof=1).mean() * np.eye(sample.visits)
            limit = Limit(np.full(sample.visits, centre), same + within, one_unit=True)
        return Experiment(kernel, kernel, self.shuffler(sample), centre, limit, sample.visits)

    def shuffler(self, sample: Sample) -> Shuffler:
        if not self.shuffles:
            return Shuffler(sample.rows, sample.sizes, sample.strata, self.flips)
        grid, terms, levels = (sample.visits,), sample.error_terms[:0], sample.visit_levels
        if levels is not None and (levels.max(axis=0) + 1).prod() == sample.visits:
            grid, terms = tuple((levels.max(axis=0) + 1).tolist()), sample.error_terms
        return VisitShuffler(sample.rows, sample.sizes, sample.strata, grid=grid, terms=terms)

    def deviations(self, estimand: Estimator, sample: Sample) -> tuple[float, Floats]:
        """The overall mean and the deviations from it; with `flips`, their negatives follow."""
        if not estimand.repeatable:
            raise PermCovError(
                f"Repeated measures are compared by their means, not by the {estimand.title}. "
                "For another estimand, analyse one visit at a time with subset=."
            )
        centre = float(np.nanmean(sample.pooled))
        deviations = sample.pooled - centre
        return centre, np.vstack([deviations, -deviations]) if self.flips else deviations

    def for_contrasts(self, sample: Sample, matrix: Floats, rows: Sequence[str]) -> Design:
        super().for_contrasts(sample, matrix, rows)
        within = not between_groups(sample, matrix)
        few = len(sample.sizes) == 1 and len(sample.rows) < _ENOUGH_FOR_FLIPS
        shuffles = within and few and sample.visits > 2 and Repeated.applies(sample)
        return replace(self, flips=within and not shuffles, shuffles=shuffles)

    def residuals(self, sample: Sample) -> Residuals:
        return residuals_of(sample, within=self.flips or self.shuffles)

    def resampled(self, sample: Sample) -> str:
        subjects = "whole subjects between the groups"
        if sample.strata is not None:
            subjects += " within the strata"
        if self.shuffles:
            within = "each subject's rows"
            if sample.error_terms and sample.visit_levels is not None:
                within += ", plot by plot" * (sample.visit_levels.shape[1] > 1)
            return within if len(sample.sizes) == 1 else f"{subjects}, and of {within}"
        if len(sample.sizes) == 1:
            return "the signs of whole subjects"
        return subjects + (", and of their signs" if self.flips else "")

    def exact_if(self, sample: Sample) -> str:
        if self.shuffles:
            return "the shuffled rows are exchangeable, as when their order was drawn at random"
        if not self.flips:
            return "all groups have one distribution"
        if len(sample.sizes) == 1 and sample.visits == 2:
            return "the paired differences are symmetric about 0"
        return ""


def gathered(values: Floats, rows: Ints) -> Floats:
    """(B, visits, n) from the (n, visits) values, for draws of subjects or of single visits."""
    if rows.ndim == 3:
        return values.take(rows.mT)
    return np.ascontiguousarray(values.T).take(rows, axis=1).swapaxes(0, 1)


def between_groups(sample: Sample, weights: Floats) -> bool:
    """Whether every row of weights sums to zero within each visit."""
    by_visit = weights.reshape(len(weights), len(sample.sizes), sample.visits)
    size = np.abs(weights).sum(axis=1, keepdims=True)
    return bool((np.abs(by_visit.sum(axis=1)) <= 1e-9 * size).all())
