"""A setting to simulate, and its translation for the runner."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from .. import checks
from ..analysis.plan import make_plan
from ..analysis.problem import check_horizon_use
from ..array_types import Floats, Ints
from ..errors import PermCovError, quoted
from ..estimands.base import BaseEstimand
from ..estimands.horizon import read_tau
from ..estimands.registry import find_estimand
from ..formula.groups import form_groups, label_of, read_factor
from ..hypotheses.question import Layout, Question
from ..populations import Censored, Population, as_population
from .source import Source, Target


@dataclass(frozen=True)
class Scenario:
    """Assumed groups, and the hypotheses to test on them.

    Parameters
    ----------
    groups : dict or list
        Each group's distribution, by label: one of scipy.stats such as ``stats.norm(0, 1)``, a
        `Multivariate` or a `Censored`. A list is labelled 1, 2, ...
    sizes : int, list or dict
        One size for all groups, or one for each.
    contrasts, control, estimand, tau, ratio, statistic, null, alternative
        As in `permcov`. Survival data need `tau`, and curves that end censored stay flat up to it.
    truth : array_like, shape (groups,) or (groups, d), optional
        Each group's true value of the estimand, where it cannot be worked out.
    name : str, optional
        The scenario's name in the results.
    tags : dict, optional
        Further columns for the results, with text or numbers.
    """

    groups: Mapping[Any, Any] | Sequence[Any]
    sizes: int | Sequence[int] | Mapping[Any, int]
    contrasts: Any = None
    _: KW_ONLY
    control: Any = None
    estimand: str | BaseEstimand | None = None
    tau: float | None = None
    ratio: bool = False
    statistic: str = "wald"
    null: Any = None
    alternative: str = "two-sided"
    truth: Any = None
    name: str | None = None
    tags: Mapping[str, str | float] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Scenario {self.name or ''}: {len(self.groups)} groups, sizes {self.sizes}>"


def labelled(groups: Any) -> dict[Any, Any]:
    if not isinstance(groups, Mapping | list | tuple) or len(groups) < 2:
        raise PermCovError("groups must be a dict or a list of two or more distributions.")
    return dict(groups) if isinstance(groups, Mapping) else dict(enumerate(groups, 1))


def in_group_order(given: Any, labels: Sequence[str], name: str) -> list[Any]:
    """One value for all groups, a list, or a dict by label."""
    if isinstance(given, Mapping | pd.Series):
        by_label = {label_of(key): value for key, value in given.items()}
        if set(by_label) != set(labels):
            raise PermCovError(f"{name} must name exactly the groups {quoted(labels)}.")
        return [by_label[label] for label in labels]
    values = list(given) if np.iterable(given) else [given] * len(labels)
    if len(values) != len(labels):
        raise PermCovError(f"{name} has {len(values)} entries for {len(labels)} groups.")
    return values


def group_sizes(given: Any, labels: Sequence[str]) -> Ints:
    sizes = in_group_order(given, labels, "sizes")
    return np.array([checks.integer("A group's size", size, least=2) for size in sizes])


def compile_scenario(scenario: Scenario) -> tuple[Source, Target]:
    if not isinstance(scenario, Scenario):
        raise PermCovError(f"Expected a Scenario, not {scenario!r}.")
    given = labelled(scenario.groups)
    levels, _ = read_factor("group", pd.Series(list(given), dtype=object), list(given))
    populations = tuple(map(as_population, given.values(), levels.labels))
    sizes = group_sizes(scenario.sizes, levels.labels)
    groups, _ = form_groups([levels], [np.repeat(np.arange(len(sizes)), sizes)])
    question = Question(
        scenario.contrasts,
        scenario.control,
        ratio=scenario.ratio,
        statistic=scenario.statistic,
        null=scenario.null,
        alternative=scenario.alternative,
    )
    estimand = _estimand(scenario, populations)
    source = Source(populations, sizes, estimand, question.ratio)
    example = source.example()
    outcomes = [f"y{i + 1}" for i in range(example.pooled.shape[1])]
    plan, experiment = make_plan(example, estimand, question, Layout(groups), outcomes)
    source = replace(source, design=plan.design)
    if scenario.truth is None:
        truth = true_values(estimand, populations)
    else:
        truth = _stated_truth(scenario.truth, levels.labels, len(plan.value_labels))
    tested = experiment.on_log_scale() if question.ratio else experiment
    with np.errstate(invalid="ignore"):
        std_errs = np.sqrt(tested.observed.diagonal())
    return source, Target.of(plan.hypotheses.family, truth, question.ratio, std_errs)


def true_values(estimand: BaseEstimand, populations: Sequence[Population]) -> Floats:
    """(k, d) values."""
    values = [estimand.true_value(one, populations) for one in populations]
    if any(value is None or not np.isfinite(value).all() for value in values):
        raise PermCovError(
            f"The true {estimand.title} of these groups cannot be worked out. Give it as truth=, "
            "with one entry for each group."
        )
    return np.array(values, dtype=float).reshape(len(populations), -1)


def _estimand(scenario: Scenario, populations: Sequence[Population]) -> BaseEstimand:
    rng = np.random.default_rng(0)
    causes = [len(one.times) if isinstance(one, Censored) else 0 for one in populations]
    if len(set(causes)) > 1 or len({one.draw(rng, 2).shape for one in populations}) > 1:
        raise PermCovError("All groups must have the same kind and number of outcomes.")
    estimand = find_estimand(scenario.estimand, survival=causes[0] > 0)
    if scenario.tau is not None and not estimand.survival:
        raise PermCovError("tau needs a survival outcome: give the groups as Censored(...).")
    check_horizon_use(estimand, scenario.tau is not None)
    if causes[0] > 1 and not estimand.competing:
        raise PermCovError("Competing causes need estimand='rmtl'.")
    if not estimand.has_horizon:
        return estimand
    return estimand.at(read_tau(scenario.tau), tuple(range(1, causes[0] + 1)))


def _stated_truth(truth: Any, labels: Sequence[str], count: int) -> Floats:
    entries = in_group_order(truth, labels, "truth")
    try:
        values = np.array([np.broadcast_to(entry, count) for entry in entries], dtype=float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if not np.isfinite(values).all():
        raise PermCovError(f"truth must hold {count} finite number(s) for each group.")
    return values
