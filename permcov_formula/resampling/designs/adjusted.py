"""Independent rows with covariates, strata or weights: the labels are permuted."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...array_types import Floats, Ints
from ...errors import PermCovError
from ..estimates import Estimates, Estimator, Kernel, PseudoValues
from ..experiment import Experiment, Limit
from ..kernels.least_squares import LeastSquares
from ..kernels.one_slope import OneSlope
from ..sample import Sample
from ..shuffler import ChoosyShuffler, Shuffler
from .base import Design, beside_raw, often_together
from .independent import Independent

_NO_RESIDUAL = 1e-9
# With more rows, hardly any permutation confounds the treatments with the covariates.
_SMALL_SQUARE = 36
# A block has few values, so one treatment's effect shapes their permutations sooner.
_FAR_IN_BLOCKS = 1.5


@dataclass(frozen=True)
class Adjusted(Design):
    name = "adjusted"

    @staticmethod
    def applies(sample: Sample, variance: str = "separate") -> bool:
        return not sample.repeated

    def experiment(self, estimand: Estimator, sample: Sample) -> Experiment:
        if not estimand.adjustable:
            raise PermCovError(
                f"The {estimand.title} cannot be adjusted for covariates or strata, because it is "
                "not fitted by least squares. Means, RMST, RMTL and survival rates can."
            )
        fit = _Fit(estimand, sample, self.variance)
        offset, pooled, basis = estimand.offset(sample.pooled), fit.pooled, fit.basis
        basis = basis - basis.mean(axis=0)
        residuals = pooled - np.linalg.lstsq(basis, pooled.T)[0].T @ basis.T
        if (residuals.std(axis=1) < _NO_RESIDUAL * pooled.std(axis=1)).any():
            raise PermCovError(
                "The covariates determine an outcome and leave no residual, as when the outcome "
                "is itself among them. Remove that covariate or outcome."
            )
        centre = np.average(pooled, axis=1, weights=fit.weights) + offset
        kernel, bootstrap_kernel = fit.kernels(random_mean=False)
        experiment = Experiment(
            kernel,
            bootstrap_kernel,
            shuffler=_shuffler(sample, kernel),
            offset=offset,
            limit=Limit(centre, np.atleast_2d(np.cov(residuals)), group_factor(sample)),
            width=max(len(sample.sizes), fit.width) * len(pooled),
            ratio_kernels=fit.kernels(random_mean=True),
        )
        if not sample.adjusted and self.variance == "separate":
            return experiment
        plain = replace(sample, covariates=None, slopes=None, strata=None)
        raw = (Independent if sample.weights is None else Adjusted)().experiment(estimand, plain)
        return beside_raw(experiment, replace(raw, shuffler=experiment.shuffler), sample)

    def kernels(self, estimand: Estimator, sample: Sample) -> tuple[Kernel, Kernel]:
        """For permutations, and for resamples with repeated units."""
        return _Fit(estimand, sample, self.variance).kernels(random_mean=False)

    def resampled(self, sample: Sample) -> str:
        if sample.strata is None:
            return "the group labels"
        blocks = Shuffler(sample.rows, sample.sizes, sample.strata).one_of_each
        return f"the group labels within the {'blocks' if blocks else 'strata'}"

    def model(self, sample: Sample) -> str:
        errors = {
            "separate": "HC2 standard errors",
            "moderated": "HC2 standard errors from moderated variances",
            "pooled": "one pooled variance",
        }[self.variance]
        text = f"{'' if sample.weights is None else 'weighted '}least squares with {errors}"
        return f"{text}, averaged over the covariates of all rows" if sample.adjusted else text

    def far(self, sample: Sample) -> float:
        return min(super().far(sample), _FAR_IN_BLOCKS if _in_blocks(sample) else np.inf)

    def is_coarse(self, sample: Sample) -> bool:
        return self.variance != "separate" and _in_blocks(sample) and often_together(sample)

    def exact_if(self, sample: Sample) -> str:
        within = self.resampled(sample).removeprefix("the group labels")
        return f"the groups were assigned at random{within} and make no difference to anyone"


def _in_blocks(sample: Sample) -> bool:
    """Two treatments in blocks are the paired test, which stays as it is."""
    return len(sample.sizes) > 2 and Shuffler(sample.rows, sample.sizes, sample.strata).one_of_each


def _shuffler(sample: Sample, kernel: Kernel) -> Shuffler:
    layout = sample.rows, sample.sizes, sample.strata
    if sample.covariates is None or len(sample.rows) > _SMALL_SQUARE or not _in_blocks(sample):
        return Shuffler(*layout)
    return ChoosyShuffler(
        *layout, fails=lambda rows: np.asarray(kernel(rows, sample.sizes).undefined().any(axis=1))
    )


class _Fit:
    """The model's columns and (d, n) outcomes, which are pseudo-values for a survival outcome."""

    def __init__(self, estimand: Estimator, sample: Sample, variance: str) -> None:
        count, groups = len(sample.rows), len(sample.sizes)
        self.basis, slopes = sample.basis(groups)
        self.weights = sample.totals
        given = estimand.pseudo_values(sample.pooled)
        if callable(given):
            outcomes: Floats | PseudoValues = given
            self.pooled = given(np.arange(count)[None], np.array([count]))[1][0]
        else:
            outcomes = self.pooled = np.ascontiguousarray(given.T)
        spread = self.pooled.std(axis=1)
        roots = None if self.weights is None else np.sqrt(self.weights)[:, None, None]
        model = LeastSquares(self.basis, slopes, roots, variance, self.weights)
        white = outcomes if roots is None else model.whiten(self.pooled[:, :, None])
        self._bootstrap, self.width = partial(model.fit, white, spread, True), model.width
        self._permuted: Callable[[bool, Ints, Ints], Estimates]
        if slopes.any():
            check_estimable(model.design(sample.rows, sample.sizes)[:, 0], groups)
            self._permuted = partial(model.fit, white, spread, False)
        else:
            self._permuted = OneSlope(self.basis, outcomes, spread, variance, self.weights).fit
        if count <= model.parameters:
            raise _not_estimable()
        if self._permuted(False, sample.rows[None], sample.sizes).undefined().any():
            raise _not_estimable()

    def kernels(self, random_mean: bool) -> tuple[Kernel, Kernel]:
        """The covariates' mean cancels from differences with one slope, but not from ratios."""
        return partial(self._permuted, random_mean), partial(self._bootstrap, random_mean)


def check_estimable(design: Floats, cells: int) -> None:
    """Each cell's mean must follow from the (rows, parameters) design; a slope need not."""
    lengths = np.linalg.norm(design, axis=0)
    scaled = design / np.where(lengths > 0, lengths, 1.0)
    values, vectors = np.linalg.eigh(scaled.T @ scaled)
    if (np.abs(vectors[:cells, values < 1e-12]) > 1e-6).any():
        raise _not_estimable()


def group_factor(sample: Sample) -> Floats | None:
    """A root of the covariance of adjusted means with unit errors, given the strata's counts."""
    if sample.strata is None:
        return None
    sizes = sample.sizes
    counts = np.zeros((sample.strata.max() + 1, len(sizes)))
    np.add.at(counts, (sample.strata[sample.rows], np.repeat(np.arange(len(sizes)), sizes)), 1)
    explained = counts.T @ (counts / counts.sum(axis=1, keepdims=True))
    together = sample.connected[:, None] == sample.connected
    information = (
        np.diag(sizes) - explained + together * np.outer(sizes, sizes) / (together @ sizes)
    )
    return np.linalg.cholesky(np.linalg.inv(information))


def _not_estimable() -> PermCovError:
    return PermCovError(
        "The groups cannot be told from the covariates: these determine a group, leave no "
        "residual, or have a slope that a group cannot show. Adjust for fewer."
    )
