"""Subjects with every visit: whole subjects are permuted, and their signs turned if need be."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...array_types import Floats, Ints
from ...errors import PermCovError
from ..estimates import Estimates, Estimator, group_slices, mean_and_covariance
from ..experiment import Experiment, Limit
from ..sample import Sample
from ..shuffler import Shuffler
from .base import Design


@dataclass(frozen=True)
class Repeated(Design):
    """Permuting subjects leaves the visits' means in place, so comparing visits needs `flips`."""

    flips: bool = False
    name = "repeated"

    @staticmethod
    def applies(sample: Sample) -> bool:
        return sample.repeated and not sample.adjusted and not np.isnan(sample.pooled).any()

    def experiment(self, estimand: Estimator, sample: Sample) -> Experiment:
        centre, deviations = self.deviations(estimand, sample)
        columns = np.ascontiguousarray(deviations.T)

        def kernel(rows: Ints, sizes: Ints) -> Estimates:
            parts = [
                mean_and_covariance(columns.take(rows[:, group], axis=1).swapaxes(0, 1))
                for group in group_slices(sizes)
            ]
            values, covariances = zip(*parts, strict=True)
            return Estimates(np.concatenate(values, axis=1), np.stack(covariances, axis=1))

        return Experiment(
            kernel=kernel,
            bootstrap_kernel=kernel,
            shuffler=Shuffler(sample.rows, sample.sizes, flips=self.flips),
            offset=centre,
            limit=Limit(centre + columns.mean(axis=1), np.cov(columns), one_unit=True),
            width=sample.visits,
        )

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
        return replace(self, flips=not between_groups(sample, matrix))

    def resampled(self, sample: Sample) -> str:
        if len(sample.sizes) == 1:
            return "the signs of whole subjects"
        return "whole subjects between the groups" + (", and of their signs" if self.flips else "")

    def exact_if(self, sample: Sample) -> str:
        if not self.flips:
            return "all groups have one distribution"
        if len(sample.sizes) == 1 and sample.visits == 2:
            return "the paired differences are symmetric about 0"
        return ""


def between_groups(sample: Sample, weights: Floats) -> bool:
    """Whether every row of weights sums to zero within each visit."""
    by_visit = weights.reshape(len(weights), len(sample.sizes), sample.visits)
    size = np.abs(weights).sum(axis=1, keepdims=True)
    return bool((np.abs(by_visit.sum(axis=1)) <= 1e-9 * size).all())
