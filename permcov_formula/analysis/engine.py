"""From an experiment and families of hypotheses to every method's test.

`fit` and the simulations both come through `analyse`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol

from .. import checks
from ..array_types import Floats
from ..errors import PermCovError
from ..hypotheses.family import Family
from ..inference.asymptotic import NORMAL_DRAWS, Asymptotic, chi_squared_tail
from ..inference.balanced import Balanced, exceedances
from ..inference.bonferroni import Bonferroni
from ..inference.cases import Case, Cases, check_case, judge
from ..inference.correction import Closeness
from ..inference.nulls import UNCORRECTED, Sampling, bootstrap_draws, corrected_draws
from ..inference.prepivot import Prepivot
from ..inference.reduction import Reduction, reduce
from ..inference.statistics import Statistics
from ..resampling.estimates import Experiment
from ..resampling.shuffles import SCHEMES
from ..resampling.workers import Workers

DEFAULT_METHODS = ("permutation_bonferroni", "bootstrap", "asymptotic", "asymptotic_bonferroni")
CASE_METHODS: dict[str, Case] = {"case1": 1, "case2": 2, "case3": 3, "reduced": "reduced"}
METHODS = (*DEFAULT_METHODS, "naive", "prepivot", *CASE_METHODS)


def check_methods(compare: object) -> tuple[str, ...]:
    if isinstance(compare, bool):
        return DEFAULT_METHODS if compare else ()
    names = [compare] if isinstance(compare, str) else compare
    if not isinstance(names, list | tuple):
        raise PermCovError(f"compare must be True, False or a list of methods, not {compare!r}.")
    chosen = [checks.choice("method", name, (*METHODS, "corrected")) for name in names]
    return tuple(name for name in dict.fromkeys(chosen) if name != "corrected")


def resamples_for(n_hypotheses: int, given: int | None, least: int) -> int:
    """The smallest adjusted p-value is about L / B, so the default B grows with L."""
    return max(least, 100 * n_hypotheses) if given is None else given


@dataclass(frozen=True)
class Settings:
    """How to test. Together with the data, these fix every number."""

    n_resamples: int
    seed: int
    alpha: float = 0.05
    case: Case = "auto"
    stepdown: bool = False
    methods: tuple[str, ...] = DEFAULT_METHODS
    resampling: str = "permutation"
    eps: float = 0.1
    rate: float | None = None
    normal_draws: int = NORMAL_DRAWS

    def __post_init__(self) -> None:
        checked = {
            "n_resamples": checks.integer("n_resamples", self.n_resamples),
            "alpha": checks.fraction("alpha", self.alpha),
            "case": check_case(self.case),
            "stepdown": checks.flag("stepdown", self.stepdown),
            "resampling": checks.choice("resampling", self.resampling, tuple(SCHEMES)),
            "eps": checks.positive("eps", self.eps),
            "rate": None if self.rate is None else checks.positive("rate", self.rate),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)


class Method(Protocol):
    def pvalues(self, observed: Floats, stepdown: bool) -> Floats: ...


@dataclass(frozen=True)
class Analysis:
    """One family's tests. A method that is not defined for the family is left out."""

    statistics: Statistics
    cases: Cases
    case: Case
    corrected: Balanced
    degenerate: int
    competitors: Mapping[str, Method] = field(default_factory=dict)


def closeness(experiment: Experiment, settings: Settings) -> Closeness:
    return Closeness(settings.rate or float(experiment.sizes.min()) ** 0.25, settings.eps)


def prepare(experiment: Experiment, families: Sequence[Family]) -> list[Statistics]:
    """Families with the same contrasts share a reduction, and so the decompositions."""
    reductions: dict[bytes, Reduction] = {}
    prepared = []
    for family in families:
        key = family.matrix.tobytes()
        if key not in reductions:
            reductions[key] = reduce(family.matrix, experiment)
        prepared.append(Statistics(family, reductions[key], experiment.observed))
    return prepared


def judge_cases(statistics: Statistics, rule: Closeness) -> Cases:
    return judge(statistics.reduction.limit, len(statistics.family.matrix), rule)


def analyse(
    experiment: Experiment, families: Sequence[Statistics], settings: Settings, workers: Workers
) -> list[Analysis]:
    rule = closeness(experiment, settings)
    sampling = Sampling(settings.n_resamples, settings.seed, settings.resampling, rule, workers)
    cases = {statistics: judge_cases(statistics, rule) for statistics in families}
    wanted = {statistics: _cases_to_draw(cases[statistics], settings) for statistics in families}
    draws = corrected_draws(experiment, wanted, sampling)
    bootstrap = (
        bootstrap_draws(experiment, families, sampling) if "bootstrap" in settings.methods else {}
    )

    def competitor(
        name: str, statistics: Statistics, balanced: Mapping[Case, Balanced]
    ) -> Method | None:
        match name:
            case "permutation_bonferroni":
                return Bonferroni(partial(_marginal_pvalues, balanced[UNCORRECTED].draws))
            case "bootstrap":
                return Balanced(bootstrap[statistics])
            case "asymptotic":
                return Asymptotic(statistics, settings.normal_draws, settings.seed, workers)
            case "asymptotic_bonferroni" if statistics.chi_squared:
                return Bonferroni(partial(chi_squared_tail, statistics))
            case "prepivot":
                return Prepivot(
                    experiment, statistics, settings.n_resamples, settings.seed, workers
                )
        return balanced.get(CASE_METHODS.get(name, name))

    analyses = []
    for statistics, drawn in draws.items():
        balanced = {case: Balanced(values) for case, values in drawn.by_case.items()}
        found = {name: competitor(name, statistics, balanced) for name in settings.methods}
        case = wanted[statistics][0]
        analyses.append(
            Analysis(
                statistics,
                cases[statistics],
                case,
                balanced[case],
                int(drawn.degenerate.sum()),
                {name: method for name, method in found.items() if method is not None},
            )
        )
    return analyses


def _cases_to_draw(cases: Cases, settings: Settings) -> list[Case]:
    """The case in use comes first."""
    others = [CASE_METHODS[name] for name in settings.methods if name in CASE_METHODS]
    drawn = [cases.choose(settings.case), *filter(cases.allows, others)]
    if {"naive", "permutation_bonferroni"} & set(settings.methods):
        drawn.append(UNCORRECTED)
    return list(dict.fromkeys(drawn))


def _marginal_pvalues(draws: Floats, observed: Floats) -> Floats:
    return exceedances(draws, observed) / (len(draws.T) + 1)
