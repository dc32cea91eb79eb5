"""What a model tests, as plain data: the observations, the plan, and each cell's estimates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import validate
from ..array_types import Floats
from ..diagnostics import Diagnostic
from ..errors import PermCovError, quoted, unknown
from ..estimands.base import BaseEstimand, Tau
from ..estimands.registry import find_estimand
from ..estimands.survival.horizon import check_horizon_use, with_horizon
from ..formula.language.syntax import parse_formula
from ..formula.observations import AsRead, Observations, Reading, read_observations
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
    cluster: Any = None
    weights: Any = None
    exposure: Any = None
    frequencies: Any = None
    labels: Any = None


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
    diagnostics: tuple[Diagnostic, ...] = ()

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


def build_problem(
    text: str, data: Any, request: Request, callers: Mapping[str, Any]
) -> tuple[Problem, AsRead]:
    question = request.question
    formula = parse_formula(text, column_names(data))
    check_values(len(formula.outcomes), "The formula")
    estimand = find_estimand(request.estimand, formula.survival)
    check_horizon_use(estimand, request.tau is not None or request.extrapolate)
    reading = Reading(
        callers,
        request.subset,
        drop_missing=validate.choice("missing", request.missing, ("drop", "raise")) == "drop",
        ordinal=estimand.ordinal,
        causes=estimand.competing,
        covariates=request.covariates,
        subject=request.subject,
        factor=question.factor,
        by=question.by,
        cluster=request.cluster,
        weights=request.weights,
        exposure=request.exposure,
        frequencies=request.frequencies,
    )
    observations, read = read_observations(formula, data, reading)
    words = _labels(request.labels, column_names(data), observations)
    observations = replace(observations, labels={**observations.labels, **words})
    labels, sample = observations.groups.levels.labels, _sample_of(observations, formula.survival)

    estimand, tau = with_horizon(
        estimand, request.tau, request.extrapolate, sample, labels, observations.in_days
    )
    estimand.check_groups(sample, labels)
    layout = Layout(observations.groups, read.terms, read.codings)
    plan, experiment = make_plan(sample, estimand, question, layout, observations.outcomes)

    estimates = experiment.observed_values().reshape(len(labels), -1)
    with np.errstate(invalid="ignore"):
        std_errs = np.sqrt(experiment.observed.diagonal()).reshape(estimates.shape)
    _check_estimates(estimand, experiment, labels, estimates + 0 * std_errs, plan.ratio)
    problem = Problem(
        formula=" ".join(text.split()),
        observations=observations,
        sample=sample,
        estimand=estimand,
        design=plan.design,
        value_labels=plan.value_labels,
        estimates=estimates,
        std_errs=std_errs,
        covariance=experiment.observed.covariance[0],
        unadjusted=None if estimand.model else plan.design.unadjusted(estimand, sample),
        hypotheses=plan.hypotheses,
        ratio=plan.ratio,
        tau=tau,
        tau_from_data=tau is not None and request.tau is None,
    )
    return problem, read


def _labels(given: Any, columns: Sequence[str], observations: Observations) -> dict[str, str]:
    """One dict may serve several analyses, so a column need not be in use."""
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(isinstance(one, str) for one in given.values()):
        raise PermCovError(
            "labels= must be a dict from column names to text, as in {'y': 'Weight (g)'}."
        )
    factors = [factor.name for factor in observations.groups.factors]
    known = [*columns, *observations.outcomes, *factors]
    for name in given:
        if str(name) not in known:
            raise unknown("column in labels=", name, known)
    return {str(name): text for name, text in given.items()}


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
