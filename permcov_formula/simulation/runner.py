"""Drawing data sets, testing each with the engine of `fit`, and counting what happens."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from .. import checks
from ..analysis.engine import Analysis, analyse, contexts_of, prepare
from ..analysis.plan import experiment_of
from ..array_types import Bools, Floats, Ints
from ..errors import PermCovError
from ..estimands.base import BaseEstimand
from ..hypotheses.family import Family
from ..inference.methods.registry import choose_methods
from ..inference.settings import Settings
from ..limits import check_draws
from ..populations import Population, digest, rounded
from ..resampling.designs.base import Design
from ..resampling.designs.independent import Independent
from ..resampling.experiment import Experiment
from ..resampling.sample import Sample
from ..resampling.workers import (
    Progress,
    Workers,
    check_progress,
    count_jobs,
    progress_bar,
    single_threaded_blas,
)

# For each method, the data sets: in all, with a true hypothesis rejected, with any rejected, with
# every false one rejected, with every true value covered, and with some hypothesis not testable.
COUNTS = ("n_simulations", "fwer", "global_power", "familywise_power", "coverage", "n_untestable")
Tally: TypeAlias = dict[str, Ints]

FEWEST_DEFAULT_RESAMPLES = 999

_REFUSED = "refused"
_MOST_PER_TASK = 25
_TASKS_PER_WAVE_AND_JOB = 8


def study_settings(n_resamples: int, rng: object, compare: object, **options: Any) -> Settings:
    method, methods = choose_methods(options.pop("method", "corrected"), compare)
    settings = Settings(n_resamples, checks.seed(rng), methods=methods, method=method, **options)
    # A rate needs far fewer normal draws than a single p-value does.
    return replace(settings, normal_draws=max(settings.n_resamples, 1999))


@dataclass(frozen=True)
class Source:
    """Where data sets come from. Targets with the same source share data and resamples."""

    populations: Sequence[Population]
    sizes: Ints
    estimand: BaseEstimand
    ratio: bool
    design: Design = field(default_factory=Independent)

    def draw(self, rng: np.random.Generator) -> Sample:
        pairs = zip(self.populations, self.sizes.tolist(), strict=True)
        values = np.concatenate([population.draw(rng, size) for population, size in pairs])
        return Sample.of(values, np.repeat(np.arange(len(self.sizes)), self.sizes))

    def example(self) -> Sample:
        return self.draw(np.random.default_rng(0))

    def experiment(self, sample: Sample) -> Experiment:
        return experiment_of(self.design, self.estimand, sample, self.ratio)

    @cached_property
    def fingerprint(self) -> str:
        estimand: list[Any] = [self.estimand.title, getattr(self.estimand, "tau", None), self.ratio]
        estimand += self.estimand.fingerprint(self.example)
        return digest([[one.describe() for one in self.populations], self.sizes.tolist(), estimand])


@dataclass(frozen=True)
class Target:
    """A family, its contrasts' true values, and which of its hypotheses are therefore true."""

    family: Family
    theta: Floats
    true: Bools

    @staticmethod
    def of(family: Family, truth: Floats, source: Source) -> "Target":
        if source.ratio and (truth <= 0).any():
            raise PermCovError("ratio=True needs a positive true value in every group.")
        values = np.log(truth) if source.ratio else truth
        theta = family.matrix @ (values - values[0]).ravel()
        # True values come from numerical integrals, so a tiny share of a standard error is 0.
        errors = np.sqrt(source.experiment(source.example()).observed.diagonal()[0])
        slack = np.abs(family.matrix) @ (
            1e-5 * np.nan_to_num(errors) + 1e-14 * np.abs(values).ravel()
        )
        theta = np.where(np.abs(theta - family.null) <= slack, family.null, theta)
        excess = theta - family.null
        false = {"two-sided": excess != 0, "greater": excess > 0, "less": excess < 0}
        return Target(
            family, theta, ~np.logical_or.reduceat(false[family.alternative], family.starts)
        )

    @property
    def fingerprint(self) -> str:
        family = self.family
        numbers = [
            rounded(one) for one in (family.matrix, family.null, family.row_counts, self.true)
        ]
        return digest([numbers, family.statistic, family.alternative])


@dataclass(frozen=True)
class Runner:
    n_simulations: int
    n_jobs: int | None
    progress: Progress

    def __post_init__(self) -> None:
        object.__setattr__(
            self, "n_simulations", checks.integer("n_simulations", self.n_simulations)
        )
        check_progress(self.progress)
        count_jobs(self.n_jobs)

    def run(
        self,
        source: Source,
        targets: Sequence[Target],
        settings: Settings,
        report: Callable[[int], None],
    ) -> list[Tally]:
        """Each data set has its own seed, so the counts do not depend on who works on it."""
        from joblib import Parallel, delayed, effective_n_jobs
        from joblib.parallel import get_active_backend

        for target in targets:
            check_draws(settings.n_resamples, len(target.true))
        n_jobs = self.n_jobs or get_active_backend()[1] or -1
        wave = _TASKS_PER_WAVE_AND_JOB * max(1, effective_n_jobs(n_jobs))
        numbers, key = range(self.n_simulations), int(source.fingerprint, 16)
        tallies: list[Tally] = [{} for _ in targets]
        with Parallel(n_jobs, batch_size=1) as parallel:
            for start in numbers[:: wave * _MOST_PER_TASK]:
                part = numbers[start : start + wave * _MOST_PER_TASK]
                shares = [part[task::wave] for task in range(min(wave, len(part)))]
                for found in parallel(
                    delayed(_count)(source, targets, settings, key, s) for s in shares
                ):
                    _add(tallies, found)
                report(part.stop)
        return [_by_method(tally, settings) for tally in tallies]

    def run_one(self, source: Source, target: Target, settings: Settings, title: str) -> Tally:
        """One target, under a progress bar of its own."""
        with progress_bar(self.progress, self.n_simulations, title, " data sets") as report:
            return self.run(source, [target], settings, report)[0]


def _by_method(tally: Tally, settings: Settings) -> Tally:
    """In the order asked for, with the data sets that `fit` would refuse counted for each."""
    names = [settings.method, *(name for name in settings.methods if name in tally)]
    nothing = np.zeros(len(COUNTS), dtype=int)
    return {name: tally.get(name, nothing) + tally.get(_REFUSED, nothing) for name in names}


def _add(tallies: Sequence[Tally], more: Sequence[Mapping[str, Ints]]) -> None:
    for tally, counts in zip(tallies, more, strict=True):
        for method, count in counts.items():
            tally[method] = tally.get(method, 0) + count


def _count(
    source: Source, targets: Sequence[Target], settings: Settings, key: int, numbers: range
) -> list[Tally]:
    tallies: list[Tally] = [{} for _ in targets]
    with single_threaded_blas:
        for number in numbers:
            rng = np.random.default_rng([settings.seed, key, number])
            sample = source.draw(rng)
            _add(tallies, _test(source, sample, targets, replace(settings, seed=checks.seed(rng))))
    return tallies


def _test(
    source: Source, sample: Sample, targets: Sequence[Target], settings: Settings
) -> list[Tally]:
    try:
        experiment = source.experiment(sample)
        prepared = prepare(experiment, [target.family for target in targets])
    except PermCovError:
        if len(targets) > 1:
            return [_test(source, sample, [target], settings)[0] for target in targets]
        # `fit` would refuse this data set, so no method rejects anything or gives an interval.
        return [{_REFUSED: np.array([1, 0, 0, 0, 0, 1])}]
    analyses = analyse(contexts_of(experiment, prepared, settings, Workers()))
    return [_events(one, target, settings) for one, target in zip(analyses, targets, strict=True)]


def _events(analysis: Analysis, target: Target, settings: Settings) -> Tally:
    statistics, true = analysis.context.statistics, target.true
    observed, at_truth = statistics.observed(), statistics.at(target.theta)
    same_test = not settings.stepdown and np.array_equal(observed, at_truth)
    events = {}
    for name, test in analysis.tests.items():
        pvalues = test.pvalues(observed, settings.stepdown)
        reject = pvalues <= settings.alpha
        # The confidence region holds the truth exactly if a single-step test of it does not reject.
        missed = reject if same_test else test.pvalues(at_truth, False) <= settings.alpha
        covered = statistics.varies.all() and not missed.any()
        untestable = np.isnan(pvalues).any()
        happened = [1, reject[true].any(), reject.any(), reject[~true].all(), covered, untestable]
        events[name] = np.array(happened, dtype=int)
    return events
