"""Crossovers: treatments within subjects, beside the periods, with the estimates of lm.

Permuting whole sequences between the subjects is permuting their outcomes under a fixed design.
So every estimate, and every subject's part in the sandwich, is a fixed linear map of the values.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...array_types import Floats, Ints
from ...errors import PermCovError
from ..covariate_basis import span
from ..estimates import Estimates, Estimator, cross_products
from ..experiment import Experiment, Limit
from ..kernels.least_squares import residual_weights, without_rounding
from ..residuals import Residuals
from ..sample import Sample
from ..shuffler import Shuffler
from .base import Design
from .independent import Independent


@dataclass(frozen=True)
class Crossover(Design):
    name = "crossover"

    @staticmethod
    def applies(sample: Sample, variance: str = "separate") -> bool:
        return sample.periods is not None

    def experiment(self, estimand: Estimator, sample: Sample) -> Experiment:
        self._check(estimand, sample)
        layout, offset = _Layout(sample), estimand.offset(sample.pooled)
        values = layout.wide(sample.pooled - offset)
        # Only the null model's part is taken out, so that no permutation moves a period's effect.
        values -= layout.nuisance @ (layout.nuisance.T @ values)
        by_subject = np.ascontiguousarray(values.T).reshape(-1, *layout.shape)
        spread, groups = sample.pooled.std(axis=0), len(sample.sizes)

        def kernel(rows: Ints, sizes: Ints) -> Estimates:
            drawn = by_subject.take(rows, axis=1).swapaxes(0, 1)
            means, covariance = layout.fit(drawn, self.variance == "pooled")
            return without_rounding(means, covariance, spread, len(sample.pooled))

        within = layout.within(values)
        unit_errors = (
            layout.to_effects @ layout.to_effects.T + layout.to_levels @ layout.to_levels.T
        )
        experiment = Experiment(
            kernel=kernel,
            bootstrap_kernel=kernel,
            shuffler=layout.shuffler,
            offset=offset,
            limit=Limit(
                sample.pooled.mean(axis=0),
                within.T @ within / len(sample.pooled),
                np.linalg.cholesky(unit_errors),
            ),
            width=(layout.shape[1] + groups) * len(spread),
            group_sizes=sample.sizes,
        )
        plain = Independent().experiment(estimand, replace(sample, strata=None, covariates=None))
        return replace(experiment, raw=plain)

    def _check(self, estimand: Estimator, sample: Sample) -> None:
        if not estimand.repeatable:
            raise PermCovError(f"A crossover is compared by means, not by the {estimand.title}.")
        if self.variance == "moderated":
            raise PermCovError(
                "Moderated variances are for independent rows. For a crossover, write "
                "variance='pooled' to get the standard errors of lm, or leave variance= out."
            )
        if sample.weights is not None:
            raise PermCovError("A crossover takes no weights or exposure. Analyse it without.")
        if sample.slopes is not None and sample.slopes.any():
            raise PermCovError("In a crossover a covariate has one slope. Add it with +.")

    def residuals(self, sample: Sample) -> Residuals:
        layout = _Layout(sample)
        null = layout.within(layout.wide(sample.pooled))
        null -= layout.nuisance @ (layout.nuisance.T @ null)
        full = null - layout.basis @ (layout.basis.T @ null)
        null_freedom = layout.freedom + layout.basis.shape[1] - layout.nuisance.shape[1]
        before, after = np.square(null).sum(axis=0), np.square(full).sum(axis=0)
        varies = after > 1e-20 * before
        ratios = before[varies] / after[varies] * layout.freedom / null_freedom
        means = np.array([rows.mean(axis=0) for rows in sample.groups()])[sample.codes]
        scaled = full[layout.places] * np.sqrt(null_freedom / layout.freedom)
        return Residuals(scaled, means, float(ratios.max(initial=0.0)))

    def resampled(self, sample: Sample) -> str:
        return "whole sequences between the subjects"

    def model(self, sample: Sample) -> str:
        errors = "one pooled variance" if self.variance == "pooled" else "a sandwich over subjects"
        return f"least squares with an effect of each subject and each period, and {errors}"

    def exact_if(self, sample: Sample) -> str:
        if sample.covariates is not None:
            return ""
        return "the sequences were assigned at random and make no difference to anyone"

    def freedom(self, sample: Sample) -> Floats:
        assert sample.strata is not None
        return np.full(len(sample.sizes), float(sample.strata.max()))

    @property
    def shares_variance(self) -> bool:
        return True


class _Layout:
    """The design as (subjects · periods) rows, with 0 for a missed period.

    The subjects stand in the order of their sequences. A treatment's mean is its effect within
    subjects (`to_effects`) plus the level that the subjects' effects leave open (`to_levels`).
    """

    def __init__(self, sample: Sample) -> None:
        assert sample.strata is not None
        assert sample.periods is not None
        self.shape = int(sample.strata.max()) + 1, int(sample.periods.max()) + 1
        sequences = np.full(self.shape, -1)
        sequences[sample.strata, sample.periods] = sample.codes
        kinds = np.unique(sequences, axis=0, return_inverse=True)[1].ravel()
        order = kinds.argsort(kind="stable")
        self.places = order.argsort()[sample.strata] * self.shape[1] + sample.periods
        self._seen = sequences[order] >= 0
        # Subjects who missed periods change places only with those who missed the same.
        patterns = np.unique(self._seen, axis=0, return_inverse=True)[1].ravel()
        self.shuffler = Shuffler(
            np.arange(self.shape[0]), np.bincount(kinds), patterns if patterns.any() else None
        )

        others = [np.eye(self.shape[1])[sample.periods]]
        if sample.covariates is not None:
            others.append(sample.covariates - sample.covariates.mean(axis=0))
            others[1] /= np.linalg.norm(others[1], axis=0)
        self.nuisance = span(self.within(self.wide(np.hstack(others))))
        self._treatments = self.wide(np.eye(len(sample.sizes))[sample.codes])
        changing = self.within(self._treatments)
        adjusted = changing - self.nuisance @ (self.nuisance.T @ changing)
        own = span(adjusted)
        self.basis = np.hstack([self.nuisance, own])
        self.freedom = len(sample.pooled) - self.shape[0] - self.basis.shape[1]
        if own.shape[1] < span(changing).shape[1] or self.freedom < 1:
            raise PermCovError(
                "The treatments cannot be told from the periods and the subjects: all subjects "
                "have the same sequence, or there are too few of them to leave a residual."
            )
        self.to_effects = np.linalg.pinv(adjusted, rcond=1e-9)
        free = np.eye(len(sample.sizes)) - self.to_effects @ adjusted
        self._from_rest = free @ np.linalg.pinv(self._treatments @ free, rcond=1e-9)
        self.to_levels = self._from_rest - self._from_rest @ self._treatments @ self.to_effects
        self._scores = self._raised_for_leverage()

    def wide(self, values: Floats) -> Floats:
        filled = np.zeros((self._seen.size, values.shape[1]))
        filled[self.places] = values
        return filled

    def within(self, values: Floats) -> Floats:
        """(subjects · periods, columns) values less each subject's mean."""
        by_subject, seen = values.reshape(*self.shape, -1), self._seen[:, :, None]
        means = by_subject.sum(axis=1, keepdims=True) / seen.sum(axis=1, keepdims=True)
        return np.asarray((by_subject - means * seen).reshape(values.shape))

    def fit(self, drawn: Floats, pooled: bool) -> tuple[Floats, Floats]:
        """From (B, d, subjects, periods) values: (B, k, d) means, and their covariance."""
        count, outcomes, subjects, _ = drawn.shape
        flat = drawn.reshape(count * outcomes, -1)
        means = flat @ (self.to_effects + self.to_levels).T
        residuals = self.within(flat.T).T
        residuals -= residuals @ self.basis @ self.basis.T
        rest = (flat - means @ self._treatments.T).reshape(drawn.shape)
        from_rest = self._from_rest.reshape(-1, *self.shape) * np.sqrt(subjects / (subjects - 1))
        scores = np.einsum("ksp,bdsp->bkds", from_rest, rest)
        if not pooled:
            scores += np.einsum("ksp,bdsp->bkds", self._scores, residuals.reshape(drawn.shape))
        covariance = cross_products(scores.reshape(count, -1, subjects))
        if pooled:
            squares = cross_products(residuals.reshape(count, outcomes, -1)) / self.freedom
            effects = self.to_effects @ self.to_effects.T
            covariance += np.einsum("kl,bij->bkilj", effects, squares).reshape(covariance.shape)
        return means.reshape(count, outcomes, -1).mT, covariance

    def _raised_for_leverage(self) -> Floats:
        """Bell and McCaffrey's (I - H)^(-1/2) for each subject. Two periods give Welch's test."""
        blocks = self.basis.reshape(*self.shape, -1)
        room, vectors = np.linalg.eigh(np.eye(self.shape[1]) - blocks @ blocks.mT)
        roots = vectors * residual_weights(room)[:, None] @ vectors.mT
        return np.asarray(
            np.einsum("ksp,spq->ksq", self.to_effects.reshape(-1, *self.shape), roots)
        )
