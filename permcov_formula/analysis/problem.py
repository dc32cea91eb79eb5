"""What a model tests, as plain data: the observations, the estimand and the hypotheses."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import checks
from ..array_types import Floats
from ..errors import PermCovError, quoted
from ..estimands.base import BaseEstimand, Sample
from ..estimands.horizon import choose_tau
from ..estimands.mann_whitney import MannWhitney
from ..estimands.ratio import experiment_of
from ..estimands.registry import check_ratio, find_estimand, survival_estimand
from ..formula.groups import check_sizes
from ..formula.observations import Observations, Reading, read_observations
from ..formula.syntax import parse_formula
from ..hypotheses.matrix import Hypotheses, build_hypotheses
from ..hypotheses.question import Layout, Question
from ..inference.reduction import pooled_directions
from ..limits import check_values
from ..resampling.estimates import Experiment, Kernel
from ..tables.frames import column_names


@dataclass(frozen=True)
class Request:
    """The model's arguments besides the formula and the data."""

    question: Question
    estimand: Any
    tau: Any
    extrapolate: bool
    subset: Any
    missing: str


@dataclass(frozen=True)
class Problem:
    """`estimates` and `std_errs` are (k, d), on the outcome's own scale."""

    formula: str
    observations: Observations
    sample: Sample
    estimand: BaseEstimand
    value_labels: tuple[str, ...]
    estimates: Floats
    std_errs: Floats
    hypotheses: Hypotheses
    ratio: bool
    tau: float | None
    tau_from_data: bool
    cautions: tuple[str, ...]

    @property
    def group_labels(self) -> tuple[str, ...]:
        return self.observations.groups.levels.labels

    def experiment(self) -> Experiment:
        return experiment_of(self.estimand, self.sample, self.ratio)


def build_problem(text: str, data: Any, request: Request, callers: dict[str, Any]) -> Problem:
    question = request.question
    formula = parse_formula(text, column_names(data))
    check_values(len(formula.outcomes), "The formula")
    found = find_estimand(request.estimand, formula.survival)
    if not formula.survival and (request.tau is not None or request.extrapolate):
        raise PermCovError("tau and extrapolate need a survival outcome: Surv(time, event).")
    reading = Reading(
        callers,
        request.subset,
        drop_missing=checks.choice("missing", request.missing, ("drop", "raise")) == "drop",
        ordinal=isinstance(found, MannWhitney),
        causes=found == "rmtl",
    )
    observations, group_terms = read_observations(formula, data, reading)
    groups, labels = observations.groups, observations.groups.levels.labels
    check_sizes(groups, 2 if isinstance(found, str) else found.smallest_group)
    sample = Sample.of(observations.values, observations.codes)

    tau = None
    if isinstance(found, str):
        tau = choose_tau(
            request.tau, sample.groups(), labels, request.extrapolate, observations.in_days
        )
        found = survival_estimand(found, tau, sample.pooled[:, 1])
    check_ratio(found, question.ratio)
    value_labels = found.labels(observations.outcomes[: 1 if formula.survival else None], sample)
    check_values(len(value_labels), f"The {found.title}")
    kernel = found.kernel(sample.pooled)
    varying = len(pooled_directions(_pooled_covariance(found, sample, kernel))[1])
    layout = Layout(groups, group_terms.terms, group_terms.codings)
    hypotheses = build_hypotheses(question, layout, value_labels, varying)

    with np.errstate(all="ignore"):
        observed = kernel(sample.rows[None], sample.sizes)
    estimates = observed.values.reshape(len(labels), -1) + found.offset(sample.pooled)
    std_errs = np.sqrt(observed.diagonal()).reshape(estimates.shape)
    _check_estimates(found, labels, estimates, std_errs, question.ratio)
    cautions = [*observations.cautions, *found.cautions(sample, labels)]
    if few := [labels[i] for i in np.flatnonzero(sample.sizes <= len(value_labels))]:
        cautions.append(
            f"There are too few observations in {quoted(few)} for {len(value_labels)} outcomes: "
            "the covariance within the group is singular, and the test may be far off."
        )
    return Problem(
        formula=" ".join(text.split()),
        observations=observations,
        sample=sample,
        estimand=found,
        value_labels=tuple(value_labels),
        estimates=estimates,
        std_errs=std_errs,
        hypotheses=hypotheses,
        ratio=question.ratio,
        tau=tau,
        tau_from_data=tau is not None and request.tau is None,
        cautions=tuple(cautions),
    )


def _pooled_covariance(estimand: BaseEstimand, sample: Sample, kernel: Kernel) -> Floats:
    with np.errstate(all="ignore"):
        covariance = estimand.pooled_covariance(sample.pooled, kernel)
    if not np.isfinite(covariance).all():
        raise PermCovError(
            f"The {estimand.title} or its variance is undefined for these data, as with a "
            "constant outcome."
        )
    return covariance


def _check_estimates(
    estimand: BaseEstimand,
    labels: tuple[str, ...],
    estimates: Floats,
    std_errs: Floats,
    ratio: bool,
) -> None:
    if (undefined := np.flatnonzero(~np.isfinite(estimates + std_errs).all(axis=1))).size:
        raise PermCovError(
            f"The {estimand.title} or its variance is undefined in "
            f"{quoted(labels[i] for i in undefined)}, as with a constant outcome."
        )
    if ratio and (negative := np.flatnonzero((estimates <= 0).any(axis=1))).size:
        raise PermCovError(
            f"ratio=True needs a positive {estimand.title} in every group, but it is 0 or less in "
            f"{quoted(labels[i] for i in negative)}."
        )
