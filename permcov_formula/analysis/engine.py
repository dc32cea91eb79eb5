"""From an experiment and families of hypotheses to every method's test.

`fit` and the simulations both come through here. A simulation builds only the tests that its
stopping rule leaves open.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import PermCovError
from ..hypotheses.family import Family
from ..inference.cases import Case, judge
from ..inference.draws import BOOTSTRAP, Draws
from ..inference.methods.base import Context, Method
from ..inference.methods.registry import METHODS
from ..inference.multiple_test import Test
from ..inference.reduction import Reduction, nothing_to_test, reduce
from ..inference.settings import Settings
from ..inference.statistics import Statistics
from ..limits import MANY_CONTRASTS
from ..resampling.experiment import Experiment
from ..resampling.workers import Workers
from .plan import one_outcome_each


@dataclass(frozen=True)
class Analysis:
    """One family's tests, the leading one first, and why any other method is not defined for it."""

    context: Context
    tests: Mapping[str, Test]
    refusals: Mapping[str, str]


def prepare(experiment: Experiment, families: Sequence[Family]) -> list[Statistics]:
    """Families with the same contrasts share a reduction, and so the decompositions."""
    if experiment.observed.undefined().any() or not np.isfinite(experiment.limit.covariance).all():
        raise PermCovError("An estimate or its variance is undefined for these data.")
    raw = None if experiment.raw is None else experiment.raw.observed
    if raw is not None and raw.undefined().any():
        raise PermCovError("A group's own estimate is undefined, as the logarithm of 0 is.")
    reductions: dict[bytes, Reduction] = {}
    prepared = []
    for family in families:
        key = family.matrix.tobytes()
        if key not in reductions:
            reductions[key] = reduce(family.matrix, experiment)
        prepared.append(Statistics(family, reductions[key], experiment.observed, raw))
        if np.isnan(prepared[-1].observed()).all():
            raise nothing_to_test()
    return prepared


def permuted_experiments(
    experiment: Experiment, settings: Settings
) -> tuple[list[Experiment], Settings]:
    """The one whose resamples give the p-values; after it the raw values, if they are the gate.

    The settings that come with them say "residuals" where "auto" takes those alone.
    """
    asked, automatic = settings.resampling == "residuals", settings.resampling == "auto"
    alone = asked or (automatic and experiment.coarse)
    residuals = None
    if experiment.on_residuals is not None and (asked or automatic):
        residuals = experiment.on_residuals(alone)
    if residuals is not None and alone:
        return [residuals], replace(settings, resampling="residuals")
    if residuals is not None:
        return [residuals, experiment], settings
    if asked:
        raise PermCovError(
            "resampling='residuals' is for the means of an outcome that is not binary, and that "
            "varies within the groups. Leave resampling= out."
        )
    return [experiment], settings


def _lightened(
    experiment: Experiment, families: Sequence[Statistics], settings: Settings
) -> Experiment:
    """Only the correction and joint hypotheses need each resample's whole covariance."""
    outcomes = len(experiment.limit.values)
    if experiment.one_by_one is None or settings.method == "corrected":
        return experiment
    for one in families:
        if len(one.reduction.matrix) <= MANY_CONTRASTS or not one_outcome_each(
            one.family, outcomes
        ):
            return experiment
    return experiment.one_by_one()


def contexts_of(
    experiment: Experiment,
    families: Sequence[Statistics],
    settings: Settings,
    workers: Workers,
    draws: Sequence[Draws] | None = None,
) -> list[Context]:
    """They share their `draws`, one for each of the `permuted_experiments`, with their settings.

    A case or a leading method that does not apply is refused.
    """
    if draws is None:
        permuted, settings = permuted_experiments(experiment, settings)
        draws = [Draws(_lightened(one, families, settings), settings, workers) for one in permuted]
    closeness = settings.closeness(experiment.sizes)
    contexts = []
    for statistics in families:
        rows, exact = len(statistics.family.matrix), experiment.limit.exact_eigenvalues
        cases = judge(statistics.reduction.limit, rows, closeness, exact)
        case = cases.choose(settings.case)
        context = Context(
            experiment, statistics, cases, case, settings, draws[0], workers, *draws[1:]
        )
        leader = METHODS[settings.method]
        if reason := leader.refusal(context) or leader.blank(context):
            raise PermCovError(f"{reason} Choose another method.")
        contexts.append(context)
    return contexts


def refusals_of(context: Context) -> dict[str, str]:
    competitors = {name: METHODS[name] for name in context.settings.methods}
    reasons = {
        name: one.refusal(context) or one.blank(context) for name, one in competitors.items()
    }
    return {name: reason for name, reason in reasons.items() if reason}


def methods_of(context: Context) -> list[Method]:
    """Those that are defined for this family, the leading one first."""
    refused = refusals_of(context)
    return [METHODS[name] for name in context.settings.all_methods if name not in refused]


def prefetch(
    contexts: Sequence[Context], methods: Sequence[Sequence[Method]], also_draw: Sequence[Case] = ()
) -> None:
    """Draw in one pass what each family's methods need. The bootstrap takes the raw values."""
    wanted = {
        context.statistics: [*(kind for one in own for kind in one.needs(context)), *also_draw]
        for context, own in zip(contexts, methods, strict=True)
    }
    if contexts[0].raw_draws is not None:
        contexts[0].raw_draws.prefetch(wanted)
    if contexts[0].permutes_residuals:
        wanted = {one: [k for k in kinds if k != BOOTSTRAP] for one, kinds in wanted.items()}
    contexts[0].draws.prefetch(wanted)


def analyse(contexts: Sequence[Context], also_draw: Sequence[Case] = ()) -> list[Analysis]:
    methods = [methods_of(context) for context in contexts]
    prefetch(contexts, methods, also_draw)
    return [
        Analysis(context, {one.name: one.build(context) for one in own}, refusals_of(context))
        for context, own in zip(contexts, methods, strict=True)
    ]
