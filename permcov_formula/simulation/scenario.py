"""A setting to simulate, and its translation for the runner."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from typing import Any, Self

import numpy as np

from ..analysis.plan import Variances, make_plan
from ..array_types import Floats, Ints
from ..errors import PermCovError
from ..estimands.base import BaseEstimand
from ..estimands.registry import find_estimand
from ..estimands.survival.horizon import check_horizon_use, read_tau
from ..formula.roles.groups import label_of
from ..hypotheses.question import Question
from ..populations import Population, as_population
from .crossing import group_sizes, in_group_order, labelled, lay_out, slope_numbers
from .source import Source, Target

_COLUMN = (
    "names a column, and assumed distributions have none. Give it to permcov(...) with pilot data, "
    "real or made up, and pass that model to power or sample_size."
)
NEED_DATA = {
    **dict.fromkeys(("covariates", "subject", "cluster", "weights", "exposure"), _COLUMN),
    "frequencies": "counts rows of data. Here the sizes say how many units each group has.",
    "labels": "renames columns of data. Here the keys of the dict of groups are their labels.",
    "effect": (
        "is for pilot data. Assumed distributions have their own effects, as stats.norm(0, 2) and "
        "stats.norm(1, 2) have a difference of 1."
    ),
    "dropout": "belongs to power, power_curve and sample_size. A scenario loses no units.",
}


def refuse_without_data(arguments: Iterable[str]) -> None:
    for name in arguments:
        if name in NEED_DATA:
            raise PermCovError(f"{name}= {NEED_DATA[name]}")


class _WithoutData:
    """In a class of its own, so that `help` shows the signature of the dataclass."""

    def __new__(cls, *given: Any, **named: Any) -> Self:
        refuse_without_data(named)
        return super().__new__(cls)


@dataclass(frozen=True)
class Scenario(_WithoutData):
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
    equivalence, factor, by, interaction
        As in `permcov`. With `equivalence`, a hypothesis is true where its contrast lies on or
        outside a margin.
    factors : list of str, optional
        The names of crossed factors. Each group's label is then a tuple with a level of each.
    variance, visit_covariance
        As in `permcov`.

    Examples
    --------
    >>> from scipy import stats
    >>> from permcov_formula.simulation import Scenario
    >>> arms = {"placebo": stats.norm(0, 1), "low": stats.norm(0, 2), "high": stats.norm(1, 3)}
    >>> Scenario(arms, [30, 20, 20], control="placebo", name="rising spreads")
    <Scenario rising spreads: 3 groups, sizes [30, 20, 20]>
    """

    groups: Mapping[Any, Any] | Sequence[Any]
    sizes: int | Sequence[int] | Mapping[Any, int]
    contrasts: Any = None
    _: KW_ONLY
    control: Any = None
    estimand: str | BaseEstimand | None = None
    tau: float | Sequence[float] | None = None
    ratio: bool = False
    statistic: str = "wald"
    null: Any = None
    alternative: str = "two-sided"
    truth: Any = None
    name: str | None = None
    tags: Mapping[str, str | float] = field(default_factory=dict)
    equivalence: Any = None
    factors: Sequence[str] | None = None
    factor: Any = None
    by: Any = None
    interaction: Any = None
    variance: str = "separate"
    visit_covariance: str = "common"

    def __repr__(self) -> str:
        return f"<Scenario {self.name or ''}: {len(self.groups)} groups, sizes {self.sizes}>"


def compile_scenario(scenario: Scenario) -> tuple[Source, Target]:
    if not isinstance(scenario, Scenario):
        raise PermCovError(f"Expected a Scenario, not {scenario!r}.")
    given = labelled(scenario.groups)
    labels = [label_of(key) for key in given]
    populations = list(map(as_population, given.values(), labels))
    sizes = group_sizes(scenario.sizes, labels)
    columns, covariates = _common_shape(populations, sizes)
    visits = columns if populations[0].repeated else 1
    layout, order = lay_out(list(given), scenario.factors, sizes, visits)
    asked = {one.name for one in fields(Question)}
    question = Question(**{name: one for name, one in vars(scenario).items() if name in asked})
    estimand = _estimand(scenario, populations[0].causes)
    ratio = question.ratio or estimand.always_ratio
    source = Source(
        [populations[position] for position in order],
        sizes[order],
        estimand,
        ratio,
        slopes=slope_numbers(populations[0].slopes, covariates, len(sizes), visits),
    )
    outcomes = [f"y{i + 1}" for i in range(columns // visits)]
    variances = Variances(scenario.variance, scenario.visit_covariance)
    plan, experiment = make_plan(source.example(), estimand, question, layout, outcomes, variances)
    if scenario.truth is None:
        truth = true_values(estimand, populations)
    else:
        truth = _stated_truth(scenario.truth, labels, visits * len(plan.value_labels))
    tested = experiment.on_log_scale() if ratio else experiment
    with np.errstate(invalid="ignore"):
        std_errs = np.sqrt(tested.observed.diagonal())
    by_cell = truth[order].reshape(-1, len(plan.value_labels))
    target = Target.of(plan.hypotheses.family, by_cell, ratio, std_errs)
    return replace(source, design=plan.design), target


def true_values(estimand: BaseEstimand, populations: Sequence[Population]) -> Floats:
    """(k, d) values."""
    values = [estimand.true_value(one, populations) for one in populations]
    if any(value is None or not np.isfinite(value).all() for value in values):
        raise PermCovError(
            f"The true {estimand.title} of these groups cannot be worked out. Give it as truth=, "
            "with one entry for each group."
        )
    return np.array(values, dtype=float).reshape(len(populations), -1)


def _common_shape(populations: Sequence[Population], sizes: Ints) -> tuple[int, int]:
    """The numbers of columns of values, and of covariates."""
    shapes = set()
    for one, size in zip(populations, sizes.tolist(), strict=True):
        (units,) = one.draw_groups(np.random.default_rng(0), size, 1)
        covariates = 0 if units.covariates is None else units.covariates.shape[1]
        kind = one.causes, one.repeated, one.slopes, units.strata is None
        shapes.add((units.values.shape[1], covariates, kind))
    if len(shapes) > 1:
        raise PermCovError("All groups must have the same kind and number of outcomes.")
    return shapes.pop()[:2]


def _estimand(scenario: Scenario, causes: int) -> BaseEstimand:
    estimand = find_estimand(scenario.estimand, survival=causes > 0)
    if scenario.tau is not None and not estimand.survival:
        raise PermCovError("tau needs a survival outcome: give the groups as Censored(...).")
    check_horizon_use(estimand, scenario.tau is not None)
    if causes > 1 and not estimand.competing:
        raise PermCovError("Competing causes need estimand='rmtl'.")
    if not (estimand.has_horizon or scenario.tau is not None):
        return estimand
    return estimand.at(read_tau(scenario.tau), tuple(range(1, causes + 1)))


def _stated_truth(truth: Any, labels: Sequence[str], count: int) -> Floats:
    entries = in_group_order(truth, labels, "truth")
    try:
        values = np.array([np.broadcast_to(entry, count) for entry in entries], dtype=float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if not np.isfinite(values).all():
        raise PermCovError(f"truth must hold {count} finite number(s) for each group.")
    return values
