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
from .geometric import geometric
from .plan import Variances, experiment_of, make_plan
from .sampling import sample_of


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
    variances: Variances | None = None


@dataclass(frozen=True)
class Problem:
    """A cell is a group or, with repeated measures, a group at one visit.

    `estimates`, `std_errs` and `unadjusted` are (cells, values), on the outcome's own scale.
    `covariance` holds the diagonal blocks of the estimates' covariance. `terms` holds those of
    the formula, as positions in the groups' factors; older versions did not store them.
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
    terms: tuple[tuple[int, ...], ...] = ()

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
    check_values(len(formula.outcomes), "The formula", one_by_one=True)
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
        additive=bool(estimand.model),
        contrasts=question.contrasts,
        control=question.control,
        interaction=question.interaction,
        cluster=request.cluster,
        weights=request.weights,
        exposure=request.exposure,
        frequencies=request.frequencies,
    )
    observations, read = read_observations(formula, data, reading)
    words = _labels(request.labels, column_names(data), observations)
    observations = replace(
        observations, labels={**observations.labels, **words}, worded=tuple(words)
    )
    _check_estimand(estimand, observations)
    if question.ratio:
        estimand, observations = geometric(estimand, observations, read)
    labels, sample = observations.groups.levels.labels, sample_of(observations, formula.survival)

    estimand, tau = with_horizon(
        estimand, request.tau, request.extrapolate, sample, labels, observations.in_days
    )
    estimand.check_groups(sample, labels)
    layout = Layout.of(observations, read)
    plan, experiment = make_plan(
        sample, estimand, question, layout, observations.outcomes, request.variances
    )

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
        unadjusted=_unadjusted(sample, experiment, estimates.shape),
        hypotheses=plan.hypotheses,
        ratio=plan.ratio,
        tau=tau,
        terms=tuple(read.terms),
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


def _check_estimand(estimand: BaseEstimand, observations: Observations) -> None:
    if estimand.repeatable:
        return
    if observations.clusters is not None:
        raise PermCovError(
            f"Clusters are compared by their means, and the {estimand.title} of their rows does "
            "not follow from those. Give one row for each cluster instead."
        )
    if observations.weights is not None:
        name = "exposure" if observations.weights.exposure else "weights"
        raise PermCovError(
            f"{name}= is for means, not for the {estimand.title}. If each row stands for several "
            "units, write frequencies=."
        )


def _unadjusted(sample: Sample, experiment: Experiment, shape: tuple[int, ...]) -> Floats | None:
    """The groups' own values, where the estimates come from a model."""
    if experiment.raw is None or not (sample.adjusted or np.isnan(sample.pooled).any()):
        return None
    return experiment.raw.observed_values().reshape(shape)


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
    logged = experiment.on_log_scale()
    # A model can lift a group without events above 0.
    own = logged if logged.raw is None else logged.raw
    logarithms = (logged.observed.values + own.observed.values).reshape(estimates.shape)
    if (negative := np.flatnonzero(~np.isfinite(logarithms).all(axis=1))).size:
        raise PermCovError(
            f"ratio=True needs a positive {estimand.title} in every group, but it is 0 or less in "
            f"{quoted(labels[i] for i in negative)}. Without it, differences are compared."
        )
