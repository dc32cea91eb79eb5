"""Running the tests of a problem, and writing down what they found."""

from dataclasses import dataclass, replace

import numpy as np

from ..array_types import Floats
from ..diagnostics import Diagnostic, collecting, notice, pass_on
from ..errors import PermCovError
from ..inference.bonferroni import Bonferroni
from ..inference.draws import BOOTSTRAP, SIGNS, UNCORRECTED
from ..inference.marginals import ResampledMarginals
from ..inference.methods.automatic import (
    UNITS_PER_CONTRAST,
    reason_for_guarded,
    reason_in_any_family,
)
from ..inference.methods.base import Context, gated
from ..inference.methods.registry import METHODS
from ..inference.multiple_test import MultipleTest
from ..inference.normal_limit import NormalLimit
from ..inference.settings import Settings
from ..resampling.experiment import Experiment
from ..resampling.seeds import Stream, generator
from ..resampling.workers import Progress, Workers, count_jobs, single_threaded_blas
from ..version import VERSION
from .engine import Analysis, analyse, contexts_of, prepare
from .problem import Problem
from .record import Findings, Record

_ENOUGH_TO_PLOT = 2000


def workers_for(problem: Problem, n_jobs: object, progress: Progress) -> Workers:
    serial = n_jobs is None and not problem.estimand.thread_safe
    return Workers(1 if serial else count_jobs(n_jobs), progress)


@dataclass(frozen=True)
class Prepared:
    """A fit before its wait. `expected` holds what the checks can say already."""

    problem: Problem
    context: Context
    automatic: bool
    reason: str
    expected: tuple[Diagnostic, ...]


def prepare_fit(problem: Problem, settings: Settings, workers: Workers, named: bool) -> Prepared:
    """`named` says that the user listed the methods, so each of them must be defined."""
    with single_threaded_blas:
        context, reason = _context(problem, settings, workers), ""
    settings = context.settings
    if automatic := settings.method == "auto":
        reason = reason_for_guarded(context)
        leader, others = "guarded" if reason else "corrected", settings.methods
        others = tuple(name for name in dict.fromkeys(("corrected", *others)) if name != leader)
        settings = replace(settings, method=leader, methods=others if settings.methods else ())
        context = replace(context, settings=settings)
    for name in settings.methods if named else ():
        if refusal := METHODS[name].refusal(context):
            raise PermCovError(f"{refusal} Remove {name!r} from compare.")
    needs = METHODS[settings.method].needs(context)
    with collecting() as expected:
        if needs and (BOOTSTRAP in needs or not context.draws.distinct):
            tails = len(context.lopsided) + (SIGNS in needs) * int(context.lopsided.sum())
            notice("few-resamples", count=settings.n_resamples, tails=tails, alpha=settings.alpha)
    return Prepared(problem, context, automatic, reason, tuple(expected))


def run_fit(prepared: Prepared) -> Findings:
    context = prepared.context
    permutes = METHODS[context.settings.method].permutes(context)
    with single_threaded_blas:
        (analysis,) = analyse([context], [UNCORRECTED] if permutes else [])
        return _findings(prepared, analysis, permutes)


def own_tests(context: Context, equal_tails: bool) -> MultipleTest:
    """Each hypothesis's studentized permutation test, which no other hypothesis changes."""

    def test_of(one: Context) -> MultipleTest:
        doubled = one.lopsided if equal_tails else None
        return MultipleTest(
            one.draws.marginals(one.statistics, UNCORRECTED, doubled), Bonferroni(1)
        )

    return gated(test_of, context)


def with_uncorrected(record: Record) -> Record:
    """Results of the first release were stored without the uncorrected statistics."""
    findings = record.findings
    if findings.largest_uncorrected is not None or findings.settings.method != "corrected":
        return record
    with single_threaded_blas:
        workers = workers_for(record.problem, None, "auto")
        largest = _largest(_context(record.problem, findings.settings, workers))
    return replace(record, findings=replace(findings, largest_uncorrected=largest))


def _largest(context: Context) -> Floats:
    draws = context.draws.values(context.statistics, UNCORRECTED)[:, :_ENOUGH_TO_PLOT]
    return np.asarray((np.abs(draws) if context.statistics.two_tails else draws).max(axis=0))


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


def _findings(prepared: Prepared, analysis: Analysis, permutes: bool) -> Findings:
    problem, context = prepared.problem, analysis.context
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
    critical_values = test.thresholds.critical_values(settings.alpha)
    alone = test
    if permutes:
        # By default, a hypothesis gets the tails that it would get in a family of its own.
        equal_tails = settings.method == "guarded"
        if prepared.automatic and len(pvalues) > 1:
            few = (context.experiment.events or len(problem.sample.rows)) < UNITS_PER_CONTRAST
            equal_tails = few or bool(reason_in_any_family(context))
        alone = own_tests(context, equal_tails)
    with collecting() as noticed:
        pass_on(prepared.expected)
        _notice_limits(prepared, analysis, test, pvalues, distinct)
    competitors = {
        name: analysis.tests[name].pvalues(observed, settings.stepdown)
        if name in analysis.tests
        else np.full(len(pvalues), np.nan)
        for name in settings.methods
        if not METHODS[name].refusal(context)
    }
    return Findings(
        settings=settings,
        estimate=statistics.estimate,
        std_err=statistics.std_err,
        factor=context.experiment.observed.factor(statistics.family.matrix),
        interval_units=statistics.interval_units,
        observed=observed,
        critical_values=critical_values,
        pvalues=pvalues,
        unadjusted=alone.unadjusted(observed),
        unsettled=(lowest <= settings.alpha) & (settings.alpha < highest),
        draws=_null_draws(test, context),
        thresholds=test.thresholds,
        largest_uncorrected=_largest(context) if permutes else None,
        distinct=distinct,
        exact=_is_exact(problem, context),
        cases=context.cases,
        case=context.case,
        competitors=competitors,
        alone=alone.thresholds if permutes else None,
        automatic=prepared.automatic,
        reason=prepared.reason,
        residuals=permutes and context.permutes_residuals,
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
        settings.resampling in ("auto", "permutation")
        and not family.at_margin
        and not problem.tau_from_data
        and bool(problem.design.exact_if(problem.sample))
        and METHODS[settings.method].exact(replace(context, draws=context.bootstrap_draws))
    )


def _notice_limits(
    prepared: Prepared, analysis: Analysis, test: MultipleTest, pvalues: Floats, distinct: int
) -> None:
    """Hand the checks what only the running fit knows."""
    problem, context = prepared.problem, analysis.context
    statistics, alpha = context.statistics, context.settings.alpha
    labels, untested = np.array(problem.hypotheses.labels), np.isnan(pvalues)
    notice("not-testable", labels=labels[untested])
    separated = labels[(~statistics.varies | statistics.blind) & ~untested]
    notice("separated-groups", labels=separated, method=context.settings.method)
    notice("singular-covariance", labels=labels[statistics.singular])
    if not prepared.expected:
        infinite = np.isposinf(test.thresholds.critical_values(alpha)).any(axis=0) & ~untested
        everything = bool((infinite | untested).all())
        gate = test.thresholds.gate or test.thresholds
        if distinct and everything:
            residuals = context.experiment.on_residuals is not None and _may_help(context)
            notice("few-permutations", count=distinct, alpha=alpha, residuals=residuals)
        elif min(gate.local_level(alpha), test.thresholds.local_level(alpha)) == 0:
            notice("too-few-resamples", thresholds=gate, alpha=alpha)
        else:
            residuals = bool(
                infinite.any() and context.experiment.on_residuals and _may_help(context)
            )
            unreached = labels[infinite].tolist()
            notice("out-of-reach", labels=unreached, alpha=alpha, residuals=residuals)
    if test.floor is not None:
        notice("correction-unreliable", share=context.draws.degenerate(statistics))
    for reason in analysis.refusals.values():
        notice("method-left-out", reason=reason)


def _may_help(context: Context) -> bool:
    """Whether permuted residuals, which the data's own statistic can exceed, would reach alpha."""
    sample, settings = context.experiment.sample, context.settings
    if sample is None or sample.binary.all() or settings.resampling == "residuals":
        return False
    trial = replace(settings, resampling="residuals", methods=(), method="auto")
    try:
        (other,) = contexts_of(context.experiment, [context.statistics], trial, Workers())
    except PermCovError:
        return False
    test = METHODS[settings.method].build(other)
    assert isinstance(test, MultipleTest)
    return bool(np.isfinite(test.thresholds.critical_values(settings.alpha)).all())
