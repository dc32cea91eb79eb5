"""Running the tests of a problem, and keeping what they found as plain arrays."""

from dataclasses import dataclass, replace

import numpy as np

from ..array_types import Bools, Floats
from ..errors import PermCovError, quoted
from ..estimands.custom import Estimand
from ..inference.balanced import Balanced, exceedances, spread_over
from ..inference.cases import Case, Cases
from ..inference.cautions import degenerate_resamples, too_few_resamples
from ..inference.statistics import Statistics
from ..resampling.workers import Progress, Workers, count_jobs, single_threaded_blas
from ..version import VERSION
from .engine import (
    CASE_METHODS,
    Analysis,
    Settings,
    analyse,
    closeness,
    judge_cases,
    prepare,
)
from .problem import Problem


@dataclass(frozen=True)
class Findings:
    """On the scale of the test, with NaN for the hypotheses that are not testable.

    `factor` times its transpose is the covariance of `estimate`. `draws` has a row for each
    testable hypothesis.
    """

    settings: Settings
    estimate: Floats
    std_err: Floats
    factor: Floats
    interval_units: Floats
    testable: Bools
    statistics: Floats
    critical_values: Floats
    pvalues: Floats
    unadjusted: Floats
    unsettled: Bools
    draws: Floats
    cases: Cases
    case: Case
    competitors: dict[str, Floats]
    cautions: tuple[str, ...]
    version: str

    def critical_values_at(self, alpha: float) -> tuple[Floats, list[str]]:
        balanced = Balanced(self.draws)
        critical = spread_over(balanced.critical_values(alpha), self.testable)
        return critical, too_few_resamples(balanced, alpha)


def workers_for(problem: Problem, n_jobs: object, progress: Progress) -> Workers:
    # The user's function holds the GIL, and may not be safe in threads.
    serial = n_jobs is None and isinstance(problem.estimand, Estimand)
    return Workers(1 if serial else count_jobs(n_jobs), progress)


def find(problem: Problem, settings: Settings, workers: Workers, named: bool) -> Findings:
    """`named` says that the user listed the methods, so each of them must be defined."""
    with single_threaded_blas:
        experiment = problem.experiment()
        (statistics,) = prepare(experiment, [problem.hypotheses.family])
        if impossible := statistics.unreachable(statistics.family.null):
            raise PermCovError(
                f"The null values of {problem.hypotheses.labels[impossible[0]]!r} contradict each "
                "other: some of its rows follow from the others, as with collinear outcomes."
            )
        if named:
            _check_defined(
                statistics, judge_cases(statistics, closeness(experiment, settings)), settings
            )
        (analysis,) = analyse(experiment, [statistics], settings, workers)
        testable, corrected = statistics.testable, analysis.corrected
        observed = statistics.observed(statistics.family.null)
        counts = exceedances(corrected.draws, observed)
        pvalues, lowest, highest = corrected.monte_carlo_range(counts, settings.stepdown)
        unsettled = np.zeros(len(testable), dtype=bool)
        unsettled[testable] = (lowest <= settings.alpha) & (settings.alpha < highest)
        return Findings(
            settings=settings,
            estimate=statistics.estimate,
            std_err=statistics.std_err,
            factor=experiment.observed.factor(statistics.family.matrix),
            interval_units=statistics.interval_units,
            testable=testable,
            statistics=spread_over(observed, testable),
            critical_values=spread_over(corrected.critical_values(settings.alpha), testable),
            pvalues=spread_over(pvalues, testable),
            unadjusted=spread_over(counts / (settings.n_resamples + 1), testable),
            unsettled=unsettled,
            draws=corrected.draws,
            cases=analysis.cases,
            case=analysis.case,
            competitors={
                name: spread_over(method.pvalues(observed, settings.stepdown), testable)
                for name, method in analysis.competitors.items()
            },
            cautions=tuple(_cautions(problem, analysis, settings)),
            version=VERSION,
        )


def naive_draws(problem: Problem, findings: Findings) -> Floats:
    """The uncorrected statistics of the same resamples. They are redrawn to spare the memory."""
    settings = replace(findings.settings, methods=("naive",))
    with single_threaded_blas:
        experiment = problem.experiment()
        families = prepare(experiment, [problem.hypotheses.family])
        (analysis,) = analyse(experiment, families, settings, workers_for(problem, None, "auto"))
    naive = analysis.competitors["naive"]
    assert isinstance(naive, Balanced)
    return naive.draws


def _check_defined(statistics: Statistics, cases: Cases, settings: Settings) -> None:
    for name in settings.methods:
        if name in CASE_METHODS:
            cases.choose(CASE_METHODS[name])
    if "asymptotic_bonferroni" in settings.methods and not statistics.chi_squared:
        raise PermCovError(
            "asymptotic_bonferroni is not defined for the ANOVA-type statistic, whose limit is "
            "not chi-squared. Remove it from compare."
        )


def _cautions(problem: Problem, analysis: Analysis, settings: Settings) -> list[str]:
    labels, statistics = np.array(problem.hypotheses.labels), analysis.statistics
    cautions = []
    if not statistics.testable.all():
        cautions.append(
            f"Not testable, with a standard error of 0: {quoted(labels[~statistics.testable])}. "
            "The estimates do not vary within these groups, as with constant values or no events "
            "before tau. The other hypotheses form the family."
        )
    if statistics.singular.any():
        cautions.append(
            f"The covariance of {quoted(labels[statistics.singular])} is singular, so the Wald "
            "statistic overlooks differences in the directions that do not vary within the groups."
        )
    cautions += degenerate_resamples(analysis.degenerate, settings.n_resamples)
    return cautions + too_few_resamples(analysis.corrected, settings.alpha)
