"""What is tested on a kind of sample. Models and simulated scenarios are both planned here."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from .. import validate
from ..errors import PermCovError
from ..estimands.base import BaseEstimand
from ..estimands.mean import is_binary
from ..estimands.survival.horizon import horizons
from ..formula.roles.groups import check_sizes
from ..hypotheses.family import Family
from ..hypotheses.matrix import Hypotheses, build_hypotheses
from ..hypotheses.question import Layout, Question
from ..inference.reduction import column_basis, pooled_directions, standardize
from ..limits import MAX_JOINT, check_joint, check_values
from ..resampling.designs.base import Design
from ..resampling.designs.independent import Independent
from ..resampling.designs.registry import design_of
from ..resampling.designs.split_plot import is_small_split_plot
from ..resampling.experiment import Experiment, Limit
from ..resampling.kernels.many_outcomes import one_by_one
from ..resampling.kernels.variances import VARIANCES
from ..resampling.sample import Sample

# From this size on, the permutations of raw values are close enough to normal.
_SMALL_GROUP = 30


@dataclass(frozen=True)
class Plan:
    """`value_labels` names the values of each cell: a group, or a group at one visit."""

    design: Design
    estimand: BaseEstimand
    ratio: bool
    value_labels: tuple[str, ...]
    hypotheses: Hypotheses


@dataclass(frozen=True)
class Variances:
    """The arguments `variance` and `visit_covariance`. None leaves the first to the design."""

    variance: str | None = None
    visit_covariance: str = "common"

    def __post_init__(self) -> None:
        for name, choices in ("variance", VARIANCES), ("visit_covariance", ("common", "by-group")):
            if name != "variance" or self.variance is not None:
                object.__setattr__(self, name, validate.choice(name, getattr(self, name), choices))


def experiment_of(
    design: Design, estimand: BaseEstimand, sample: Sample, ratio: bool = False
) -> Experiment:
    """On the scale of the test. The caller finds undefined estimates from their values."""

    def on_residuals(always: bool) -> Experiment | None:
        if sample.binary.all() or not (always or sample.sizes.min() < _SMALL_GROUP):
            return None
        residuals = design.residuals(sample)
        if residuals.separation <= (0.0 if always else design.far(sample)):
            return None
        # Logarithms differ by as much whatever their mean.
        relative = ratio and not estimand.logged
        instead = residuals.in_place_of(sample, relative)
        return experiment_of(design.for_residuals(), estimand, instead, ratio)

    def of_outcome(column: int) -> Experiment:
        return experiment_of(
            design, estimand, replace(sample, pooled=sample.pooled[:, [column]]), ratio
        )

    def without_covariances() -> Experiment:
        plain = design == Independent() and not (ratio or estimand.logged)
        light = one_by_one(experiment, of_outcome, plain)
        if not experiment.sparse:
            return light
        alone = replace(sample, covariates=None, slopes=None, strata=None)
        raw = experiment_of(design_of(alone), estimand, alone, ratio).one_by_one
        assert raw is not None
        return replace(light, raw=replace(raw(), shuffler=experiment.shuffler))

    with np.errstate(all="ignore"):
        experiment = estimand.experiment(design, sample)
    experiment = replace(
        experiment,
        sample=None if estimand.survival else sample,
        events=_events(estimand, sample) if estimand.survival else None,
        coarse=design.is_coarse(sample),
        on_residuals=on_residuals if estimand.repeatable else None,
        one_by_one=without_covariances if _has_mean_outcomes(estimand, sample) else None,
    )
    if ratio:
        experiment = experiment.on_log_scale()
    return experiment


def _events(estimand: BaseEstimand, sample: Sample) -> int:
    times, statuses = sample.pooled.T
    horizon = max(horizons(getattr(estimand, "tau", None)), default=np.inf)
    return int(np.count_nonzero(statuses[times <= horizon]))


def _has_mean_outcomes(estimand: BaseEstimand, sample: Sample) -> bool:
    return estimand.repeatable and not sample.repeated and sample.pooled.shape[1] > 1


def choose_design(sample: Sample, estimand: BaseEstimand, variances: Variances) -> Design:
    split = estimand.repeatable and variances.visit_covariance == "common"
    variance = variances.variance or (
        "pooled" if split and is_small_split_plot(sample) else "separate"
    )
    if variance != "separate" and not estimand.repeatable:
        raise PermCovError(f"variance= is for means, not for the {estimand.title}. Leave it out.")
    if variance == "moderated" and not sample.repeated and sample.pooled.shape[1] > 1:
        raise PermCovError(
            "Moderated variances are for one outcome. Fit each alone, or write variance='pooled'."
        )
    design = design_of(sample, variance)
    if variances.visit_covariance == "common":
        return design
    if not sample.repeated or variance != "separate" or sample.weights is not None:
        raise PermCovError(
            "visit_covariance= belongs to the mixed model, which needs subject= and takes no "
            "pooled variances, weights or exposure. Leave it out."
        )
    return replace(design, visit_covariance=variances.visit_covariance)  # type: ignore[call-arg]


def make_plan(
    sample: Sample,
    estimand: BaseEstimand,
    question: Question,
    layout: Layout,
    outcomes: Sequence[str],
    variances: Variances | None = None,
) -> tuple[Plan, Experiment]:
    """The plan, and the sample's experiment on the outcome's own scale."""
    if question.ratio and not estimand.has_ratio:
        raise PermCovError(f"ratio=True is not defined for the {estimand.title}.")
    if estimand.always_ratio:
        question = replace(question, ratio=True)
    check_sizes(layout.groups, estimand.smallest_group)
    value_labels = estimand.labels(outcomes[:1] if estimand.survival else outcomes, sample)
    many = _has_mean_outcomes(estimand, sample)
    check_values(len(value_labels), f"The {estimand.title}", many)
    check_values(sample.visits, "The design")
    design = choose_design(sample, estimand, variances or Variances())
    experiment = experiment_of(design, estimand, sample)

    limit = experiment.on_log_scale().limit if question.ratio else experiment.limit
    known = np.isfinite(limit.covariance).all()
    dimensions = len(pooled_directions(limit)[1]) if known else len(value_labels)
    probabilities = [estimand.probability or estimand.ordinal] * len(value_labels)
    if estimand.repeatable and sample.weights is None:
        probabilities = is_binary(np.concatenate(sample.cells())).tolist()
    hypotheses = build_hypotheses(
        question,
        replace(layout, testable=partial(design.can_test, sample), probabilities=probabilities),
        value_labels,
        min(dimensions, len(value_labels)),
    )
    family, count = hypotheses.family, len(value_labels)
    if len(family.matrix) > MAX_JOINT and not (many and one_outcome_each(family, count)):
        rank = np.linalg.matrix_rank(family.matrix.T @ family.matrix, hermitian=True)
        check_joint(round(rank * min(dimensions / count / sample.visits, 1)), many)
    if known:
        _check_null_values(hypotheses, limit)
    design = design.for_contrasts(sample, hypotheses.family.matrix, hypotheses.rows)
    return Plan(design, estimand, question.ratio, tuple(value_labels), hypotheses), experiment


def one_outcome_each(family: Family, outcomes: int) -> bool:
    """Whether every hypothesis is one contrast of one outcome."""
    used = family.matrix.reshape(len(family.matrix), -1, outcomes).any(axis=1)
    return bool(family.row_counts.max() == 1 == used.sum(axis=1).max())


def _check_null_values(hypotheses: Hypotheses, limit: Limit) -> None:
    """Where some contrasts of a joint hypothesis follow from the others, so must their nulls.

    Else no values could meet it: Wald would overlook that, and the ANOVA type always reject.
    """
    family = hypotheses.family
    if family.row_counts.max() == 1 or not family.null.any():
        return
    units, spanning, _ = standardize(family.matrix, limit)
    for label, start, count in zip(
        hypotheses.labels, family.starts, family.row_counts, strict=True
    ):
        rows = slice(start, start + count)
        null, basis = (
            family.null[rows] / units[rows],
            column_basis(spanning[rows].reshape(count, -1)),
        )
        beyond = np.abs(null - basis @ (basis.T @ null)).max()
        if count > 1 and basis.size and beyond > 1e-5 * np.abs(null).max():
            raise PermCovError(
                f"The null values of {label!r} contradict each other, because some of its "
                "contrasts follow from the others: deviations from a mean add up to zero, and "
                "collinear outcomes differ alike. Give null values that can all hold."
            )
