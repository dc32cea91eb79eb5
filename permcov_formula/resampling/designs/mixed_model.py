"""Repeated measures with missed visits or covariates: the mixed model (MMRM).

The visits' covariance is fitted once. A subject keeps its missed visits and its covariates.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...array_types import Floats
from ...errors import PermCovError
from ..covariate_basis import basis_with_slopes
from ..estimates import Estimator
from ..experiment import Experiment, Limit
from ..least_squares import LeastSquares
from ..reml import fit_covariance, whitening
from ..sample import Sample
from ..shuffler import Shuffler
from .adjusted import check_estimable, group_factor
from .base import Design
from .repeated import Repeated, between_groups


@dataclass(frozen=True)
class MixedModel(Repeated):
    name = "mixed model"

    @staticmethod
    def applies(sample: Sample) -> bool:
        return sample.repeated

    def experiment(self, estimand: Estimator, sample: Sample) -> Experiment:
        centre, deviations = self.deviations(estimand, sample)
        rows, sizes, visits = sample.rows, sample.sizes, sample.visits
        cells, seen = len(sizes) * visits, ~np.isnan(deviations)
        if sample.adjusted:
            basis, slopes = basis_with_slopes(
                sample.covariates, sample.slopes, sample.strata, cells
            )
        else:
            basis, slopes = np.empty((len(deviations), 0)), np.empty((0, cells), dtype=np.intp)
        design = LeastSquares(basis, slopes, np.eye(visits) * seen[:, None]).design(rows, sizes)
        check_estimable(design.reshape(-1, design.shape[2]), cells)
        covariance = fit_covariance(design, deviations[rows])

        # Only the covariance's shape enters the fit, and near 1 it suits the ridge.
        variance = covariance.diagonal().mean()
        roots = whitening(covariance / variance, seen)
        model = LeastSquares(basis, slopes, roots)
        fit = partial(model.fit, model.whiten(np.nan_to_num(deviations)[None]), np.sqrt([variance]))
        return Experiment(
            kernel=partial(fit, False),
            bootstrap_kernel=partial(fit, True),
            shuffler=Shuffler(rows, sizes, sample.strata, self.flips),
            offset=centre,
            limit=Limit(
                centre + np.nanmean(deviations, axis=0),
                variance * np.linalg.inv((roots.mT @ roots).mean(axis=0)),
                group_factor(sample),
                one_unit=True,
            ),
            width=model.width,
        )

    def can_test(self, sample: Sample, weights: Floats) -> bool:
        return not sample.adjusted or between_groups(sample, weights)

    def for_contrasts(self, sample: Sample, matrix: Floats, rows: Sequence[str]) -> Design:
        for label, weights in zip(rows, matrix, strict=True):
            if not self.can_test(sample, weights[None]):
                raise PermCovError(
                    f"{label!r} compares visits within subjects, and with covariates or strata "
                    "only groups can be compared. Name the groups with factor= and the visits "
                    "with by=, or remove the covariates."
                )
        return super().for_contrasts(sample, matrix, rows)

    def resampled(self, sample: Sample) -> str:
        return super().resampled(sample) + ("" if sample.strata is None else " within the strata")

    def model(self, sample: Sample) -> str:
        return (
            "a mixed model for repeated measures (MMRM) with one unstructured covariance, fitted "
            "by REML, and sandwich standard errors"
        )

    def exact_if(self, sample: Sample) -> str:
        return ""

    def unadjusted(self, estimand: Estimator, sample: Sample) -> Floats:
        return np.array([cell.mean(axis=0) for cell in sample.cells()])
