"""What a model tests, as plain data: the observations, the plan, and each cell's estimates."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..array_types import Floats
from ..errors import PermCovError, quoted
from ..estimands.base import BaseEstimand, Tau
from ..estimands.horizon import choose_tau
from ..estimands.registry import find_estimand
from ..formula.observations import Observations, Reading, read_observations
from ..formula.syntax import parse_formula
from ..hypotheses.matrix import Hypotheses
from ..hypotheses.question import Layout, Question
from ..limits import check_values
from ..resampling.designs.base import Design
from ..resampling.estimates import Estimates
from ..resampling.experiment import Experiment
from ..resampling.sample import Sample
from ..tables.frames import column_names
from .plan import experiment_of, make_plan


@dataclass(frozen=True)
class Request:
    """The model's arguments besides the formula and the data."""

    question: Question
    estimand: Any
    tau: Any
    extrapolate: bool
    subset: Any
    missing: str
    covariates: Any = None
    subject: Any = None


@dataclass(frozen=True)
class Problem:
    """A cell is a group or, with repeated measures, a group at one visit.

    `estimates`, `std_errs` and `unadjusted` are (cells, values), on the outcome's own scale.
    `covariance` holds the diagonal blocks of the estimates' covariance.
    """

    formula: str
    observations: Observations
    sample: Sample
    estimand: BaseEstimand
    design: Design
    value_labels: tuple[str, ...]
    estimates: Floats
    std_errs: Floats
    covariance: Floats | None
    unadjusted: Floats | None
    hypotheses: Hypotheses
    ratio: bool
    tau: Tau
    tau_from_data: bool
    cautions: tuple[str, ...]
    remarks: tuple[str, ...]

    @property
    def group_labels(self) -> tuple[str, ...]:
        return self.observations.groups.levels.labels

    def experiment(self) -> Experiment:
        return experiment_of(self.design, self.estimand, self.sample, self.ratio)

    def observed(self) -> Estimates:
        """The cells' estimates with their covariance, on the outcome's own scale."""
        if self.covariance is None:
            blocks = experiment_of(self.design, self.estimand, self.sample).observed.covariance
        else:
            blocks = self.covariance[None]
        return Estimates(self.estimates.reshape(1, -1), blocks)


def build_problem(text: str, data: Any, request: Request, callers: Mapping[str, Any]) -> Problem:
    question = request.question
    formula = parse_formula(text, column_names(data))
    check_values(len(formula.outcomes), "The formula")
    estimand = find_estimand(request.estimand, formula.survival)
    check_horizon_use(estimand, request.tau is not None or request.extrapolate)
    reading = Reading(
        callers,
        request.subset,
        drop_missing=checks.choice("missing", request.missing, ("drop", "raise")) == "drop",
        ordinal=estimand.ordinal,
        causes=estimand.competing,
        covariates=request.covariates,
        subject=request.subject,
        factor=question.factor,
        by=question.by,
    )
    observations, group_terms = read_observations(formula, data, reading)
    labels, sample = observations.groups.levels.labels, _sample_of(observations, formula.survival)

    tau = None
    if estimand.has_horizon:
        tau = choose_tau(
            request.tau, sample.groups(), labels, request.extrapolate, observations.in_days
        )
        statuses = np.unique(sample.pooled[:, 1])
        estimand = estimand.at(tau, tuple(int(cause) for cause in statuses if cause > 0))
    estimand.check_groups(sample, labels)
    layout = Layout(observations.groups, group_terms.terms, group_terms.codings)
    plan, experiment = make_plan(sample, estimand, question, layout, observations.outcomes)

    estimates = experiment.observed_values().reshape(len(labels), -1)
    with np.errstate(invalid="ignore"):
        std_errs = np.sqrt(experiment.observed.diagonal()).reshape(estimates.shape)
    _check_estimates(estimand, experiment, labels, estimates + 0 * std_errs, question.ratio)
    return Problem(
        formula=" ".join(text.split()),
        observations=observations,
        sample=sample,
        estimand=estimand,
        design=plan.design,
        value_labels=plan.value_labels,
        estimates=estimates,
        std_errs=std_errs,
        covariance=experiment.observed.covariance[0],
        unadjusted=plan.design.unadjusted(estimand, sample),
        hypotheses=plan.hypotheses,
        ratio=question.ratio,
        tau=tau,
        tau_from_data=tau is not None and request.tau is None,
        cautions=(
            *observations.cautions,
            *plan.hypotheses.cautions,
            *estimand.cautions(sample, labels),
            *_too_few_for_values(sample, labels, len(plan.value_labels)),
        ),
        remarks=(
            *observations.remarks,
            *plan.hypotheses.remarks,
            *plan.design.remarks(sample, estimand.survival),
        ),
    )


def check_horizon_use(estimand: BaseEstimand, given: bool) -> None:
    if not given or estimand.has_horizon:
        return
    if estimand.survival:
        raise PermCovError(f"The {estimand.title} has no horizon: remove tau and extrapolate.")
    raise PermCovError("tau and extrapolate need a survival outcome: Surv(time, event).")


def _sample_of(observations: Observations, survival: bool) -> Sample:
    """With repeated measures, the rows of a subject become one unit."""
    values, codes, subjects = observations.values, observations.codes, observations.subjects
    first: Any = slice(None)
    if subjects is not None:
        if values.shape[1] > 1:
            kind = "a survival outcome" if survival else "several outcomes"
            raise PermCovError(
                f"Repeated measures of {kind} are not supported. The groups are compared within "
                f"each {subjects.name}, as subjects or as strata with one row a group, and that "
                "works for the means of one outcome only."
            )
        _, first, units = np.unique(subjects.codes, return_index=True, return_inverse=True)
        groups, visits = np.divmod(codes, subjects.visits)
        values, codes = np.full((len(first), subjects.visits), np.nan), groups[first]
        values[units, visits] = observations.values[:, 0]
    covariates, strata = observations.covariates, observations.strata
    return Sample.of(
        values,
        codes,
        None if covariates is None else covariates.values[first],
        None if covariates is None else covariates.slopes,
        None if strata is None else strata.codes[first],
        repeated=subjects is not None,
    )


def _check_estimates(
    estimand: BaseEstimand,
    experiment: Experiment,
    labels: tuple[str, ...],
    estimates: Floats,
    ratio: bool,
) -> None:
    """`estimates` are NaN where they, or their variances, are undefined."""
    undefined = np.flatnonzero(~np.isfinite(estimates).all(axis=1))
    if not np.isfinite(experiment.limit.covariance).all():
        raise PermCovError(
            f"The {estimand.title} or its variance is undefined for these data, as with a "
            "constant outcome."
        )
    if undefined.size:
        raise PermCovError(
            f"The {estimand.title} or its variance is undefined in "
            f"{quoted(labels[i] for i in undefined)}, as with a constant outcome."
        )
    if not ratio:
        return
    logarithms = experiment.on_log_scale().observed.values.reshape(estimates.shape)
    if (negative := np.flatnonzero(~np.isfinite(logarithms).all(axis=1))).size:
        raise PermCovError(
            f"ratio=True needs a positive {estimand.title} in every group, but it is 0 or less in "
            f"{quoted(labels[i] for i in negative)}."
        )


def _too_few_for_values(sample: Sample, labels: tuple[str, ...], values: int) -> list[str]:
    if sample.repeated:
        if sample.sizes.min() > sample.visits:
            return []
        return [
            f"A group has only {sample.sizes.min()} subjects for {sample.visits} visits: the "
            "covariance within it is singular, and the test may be far off."
        ]
    few = [labels[i] for i in np.flatnonzero(sample.sizes <= values)]
    if not few:
        return []
    return [
        f"There are too few observations in {quoted(few)} for {values} outcomes: the covariance "
        "within the group is singular, and the test may be far off."
    ]
