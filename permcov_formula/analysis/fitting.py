"""Running the tests of a problem, and writing down what they found."""

from dataclasses import replace

import numpy as np

from ..array_types import Floats
from ..diagnostics import collecting, notice, pass_on
from ..errors import PermCovError
from ..inference.draws import BOOTSTRAP, LARGEST_UNCORRECTED
from ..inference.marginals import ResampledMarginals
from ..inference.methods.base import Context
from ..inference.methods.registry import METHODS
from ..inference.multiple_test import MultipleTest
from ..inference.normal_limit import NormalLimit
from ..inference.settings import Settings
from ..resampling.experiment import Experiment
from ..resampling.seeds import Stream, generator
from ..resampling.workers import Progress, Workers, count_jobs, single_threaded_blas
from ..version import VERSION
from .engine import Analysis, analyse, contexts_of, prepare, refusals_of
from .problem import Problem
from .record import Findings, Record


def workers_for(problem: Problem, n_jobs: object, progress: Progress) -> Workers:
    serial = n_jobs is None and not problem.estimand.thread_safe
    return Workers(1 if serial else count_jobs(n_jobs), progress)


def fit_problem(problem: Problem, settings: Settings, workers: Workers, named: bool) -> Findings:
    """`named` says that the user listed the methods, so each of them must be defined."""
    with single_threaded_blas:
        context = _context(problem, settings, workers)
        if named and (refusals := refusals_of(context)):
            name, reason = next(iter(refusals.items()))
            raise PermCovError(f"{reason} Remove {name!r} from compare.")
        permutes = bool(set(METHODS[settings.method].needs(context)) - {BOOTSTRAP})
        (analysis,) = analyse([context], [LARGEST_UNCORRECTED] if permutes else [])
        return _findings(problem, analysis, permutes)


def with_uncorrected(record: Record) -> Record:
    """Results of the first release were stored without the uncorrected statistics."""
    findings = record.findings
    if findings.largest_uncorrected is not None or findings.settings.method != "corrected":
        return record
    with single_threaded_blas:
        workers = workers_for(record.problem, None, "auto")
        context = _context(record.problem, findings.settings, workers)
        largest = context.draws.values(context.statistics, LARGEST_UNCORRECTED)[0]
    return replace(record, findings=replace(findings, largest_uncorrected=largest))


def _context(problem: Problem, settings: Settings, workers: Workers) -> Context:
    experiment = problem.experiment()
    _check_unchanged(problem, experiment)
    families = prepare(experiment, [problem.hypotheses.family])
    return contexts_of(experiment, families, settings, workers)[0]


def _check_unchanged(problem: Problem, experiment: Experiment) -> None:
    """A user's function, or a value that it reads, may have been edited since."""
    stated = np.log(problem.estimates) if problem.ratio else problem.estimates
    slack = 1e-4 * problem.std_errs / (problem.estimates if problem.ratio else 1.0)
    found = experiment.observed_values().reshape(stated.shape)
    if not np.allclose(found, stated, rtol=1e-9, atol=slack + 1e-12 * np.abs(stated).max()):
        raise PermCovError(
            f"The {problem.estimand.title} no longer gives the values that it gave when the model "
            "was built. Its function has changed, or draws random numbers. Build the model anew."
        )


def _findings(problem: Problem, analysis: Analysis, permutes: bool) -> Findings:
    context = analysis.context
    statistics, settings = context.statistics, context.settings
    test, observed = analysis.tests[settings.method], statistics.observed()
    assert isinstance(test, MultipleTest)
    pvalues, lowest, highest = test.monte_carlo_range(observed, settings.stepdown)
    if np.isnan(pvalues).all():
        raise PermCovError(
            f"The {settings.method} method needs a standard error, and every one is 0. Use "
            "method='guarded', whose permutations can judge groups that do not overlap."
        )
    distinct = context.draws.distinct if permutes else 0
    largest = context.draws.values(statistics, LARGEST_UNCORRECTED)[0] if permutes else None
    critical_values = test.thresholds.critical_values(settings.alpha)
    with collecting() as noticed:
        _notice_limits(problem, analysis, test, pvalues, distinct)
    return Findings(
        settings=settings,
        estimate=statistics.estimate,
        std_err=statistics.std_err,
        factor=context.experiment.observed.factor(statistics.family.matrix),
        interval_units=statistics.interval_units,
        observed=observed,
        critical_values=critical_values,
        pvalues=pvalues,
        unadjusted=test.unadjusted(observed),
        unsettled=(lowest <= settings.alpha) & (settings.alpha < highest),
        draws=_null_draws(test, context),
        thresholds=test.thresholds,
        largest_uncorrected=largest,
        distinct=distinct,
        exact=_is_exact(problem, context),
        cases=context.cases,
        case=context.case,
        competitors={
            name: analysis.tests[name].pvalues(observed, settings.stepdown)
            for name in settings.methods
            if name in analysis.tests
        },
        diagnostics=tuple(noticed),
        version=VERSION,
    )


def _null_draws(test: MultipleTest, context: Context) -> Floats:
    if isinstance(test.marginals, ResampledMarginals):
        return test.marginals.draws
    limit = NormalLimit(context.statistics, context.statistics.loadings)
    rng = generator(context.settings.seed, Stream.NORMAL, 0)
    return limit.draws(rng.standard_normal((context.settings.n_resamples, limit.width)))


def _is_exact(problem: Problem, context: Context) -> bool:
    family, settings = context.statistics.family, context.settings
    return (
        settings.resampling == "permutation"
        and not family.at_margin
        and not problem.tau_from_data
        and bool(problem.design.exact_if(problem.sample))
        and METHODS[settings.method].exact(context)
    )


def _notice_limits(
    problem: Problem, analysis: Analysis, test: MultipleTest, pvalues: Floats, distinct: int
) -> None:
    """Hand the checks what only the running fit knows."""
    context = analysis.context
    statistics, alpha = context.statistics, context.settings.alpha
    labels, untested = np.array(problem.hypotheses.labels), np.isnan(pvalues)
    notice("not-testable", labels=labels[untested])
    separated = labels[~statistics.varies & ~untested]
    notice("separated-groups", labels=separated, method=context.settings.method)
    notice("singular-covariance", labels=labels[statistics.singular])
    with collecting() as too_few:
        notice("too-few-resamples", thresholds=test.thresholds, alpha=alpha, distinct=distinct)
    pass_on(too_few)
    if not too_few:
        infinite = np.isposinf(test.thresholds.critical_values(alpha)).any(axis=0) & ~untested
        everything = bool((infinite | untested).all())
        facts = {"everything": everything, "alpha": alpha, "distinct": distinct}
        notice("out-of-reach", labels=labels[infinite].tolist(), **facts)
    if test.floor is not None:
        notice("correction-unreliable", share=context.draws.degenerate(statistics))
    for reason in analysis.refusals.values():
        notice("method-left-out", reason=reason)
