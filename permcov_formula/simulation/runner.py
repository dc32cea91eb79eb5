"""Sharing the data sets of a simulation among the workers, and adding up what happens."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .. import checks
from ..analysis.engine import contexts_of, prepare
from ..array_types import Ints
from ..errors import PermCovError
from ..inference.methods.registry import choose_methods
from ..inference.settings import Settings
from ..limits import check_draws
from ..resampling.workers import (
    Progress,
    Workers,
    check_progress,
    count_jobs,
    progress_bar,
    single_threaded_blas,
)
from .events import COUNTS, REFUSED, Counting, Tally, count_events
from .source import Source, Target

FEWEST_DEFAULT_RESAMPLES = 999
# The settings that a simulation takes over from a fit.
OF_THE_FIT = ("alpha", "case", "stepdown", "method", "resampling", "eps", "rate")

_MOST_BATCHES_PER_TASK = 3
_TASKS_PER_WAVE_AND_JOB = 8
_TRIAL_DATA_SETS = 50
# Starting the processes takes about as long as they save on this much work.
_SECONDS_WORTH_PROCESSES = 4.0


def study_settings(n_resamples: int, rng: object, compare: object, **options: Any) -> Settings:
    method, methods = choose_methods(options.pop("method", "corrected"), compare)
    settings = Settings(n_resamples, checks.seed(rng), methods=methods, method=method, **options)
    # A rate needs far fewer normal draws than a single p-value does.
    return replace(settings, normal_draws=max(settings.n_resamples, 1999))


def check_applies(source: Source, target: Target, settings: Settings) -> None:
    """Refuse a case or a leading method that fits no data set. One that lost rank is no reason."""
    check_draws(settings.n_resamples, len(target.true))
    refusal = None
    for number in range(_TRIAL_DATA_SETS):
        (sample,) = source.draw(np.random.default_rng(number), 1)
        try:
            experiment = source.experiment(sample)
            prepared = prepare(experiment, [target.family])
        except PermCovError:
            continue
        try:
            contexts_of(experiment, prepared, settings, Workers())
        except PermCovError as error:
            refusal = error
        else:
            return
    if refusal:
        raise refusal


@dataclass
class Runner:
    n_simulations: int
    n_jobs: int | None
    progress: Progress
    counting: Counting = field(default_factory=Counting)
    _seconds_alone: float = 0.0

    def __post_init__(self) -> None:
        self.n_simulations = checks.integer("n_simulations", self.n_simulations)
        check_progress(self.progress)
        count_jobs(self.n_jobs)

    def run(
        self,
        source: Source,
        targets: Sequence[Target],
        settings: Settings,
        report: Callable[[int], None],
    ) -> list[Tally]:
        """Each batch of data sets has its own seed, so the counts do not depend on the workers."""
        from joblib import Parallel, delayed, effective_n_jobs
        from joblib.parallel import get_active_backend

        work = _Work(
            source,
            int(source.fingerprint, 16),
            targets,
            settings,
            self.counting,
            self.n_simulations,
        )
        batches = range(-(-self.n_simulations // source.batch_size))
        tallies: list[Tally] = [{} for _ in targets]

        def report_up_to(batch: int) -> None:
            report(min(batch * source.batch_size, self.n_simulations))

        backend, configured = get_active_backend()
        if self.n_jobs is None and configured is None and type(backend).__name__ == "LokyBackend":
            while batches and self._seconds_alone < _SECONDS_WORTH_PROCESSES:
                start = time.perf_counter()
                _add(tallies, work.count(batches[:1]))
                batches, seconds = batches[1:], time.perf_counter() - start
                report_up_to(batches.start)
                self._seconds_alone += seconds
                # The first batch fills the caches, so it says little of the others.
                if batches.start > 1 and seconds * len(batches) > _SECONDS_WORTH_PROCESSES:
                    self._seconds_alone = np.inf
        if batches:
            n_jobs = self.n_jobs or configured or -1
            wave = _TASKS_PER_WAVE_AND_JOB * max(1, effective_n_jobs(n_jobs))
            with Parallel(n_jobs, batch_size=1) as parallel:
                for first in range(0, len(batches), wave * _MOST_BATCHES_PER_TASK):
                    part = batches[first : first + wave * _MOST_BATCHES_PER_TASK]
                    shares = [part[task::wave] for task in range(min(wave, len(part)))]
                    for found in parallel(delayed(work.count)(share) for share in shares):
                        _add(tallies, found)
                    report_up_to(part.stop)
        return [_by_method(tally, settings) for tally in tallies]

    def run_one(self, source: Source, target: Target, settings: Settings, title: str) -> Tally:
        """One target, under a progress bar of its own."""
        check_applies(source, target, settings)
        with progress_bar(self.progress, self.n_simulations, title, " data sets") as report:
            return self.run(source, [target], settings, report)[0]


@dataclass(frozen=True)
class _Work:
    source: Source
    key: int
    targets: Sequence[Target]
    settings: Settings
    counting: Counting
    n_simulations: int

    def count(self, batches: range) -> list[Tally]:
        source, size = self.source, self.source.batch_size
        tallies: list[Tally] = [{} for _ in self.targets]
        with single_threaded_blas:
            for batch in batches:
                rng = np.random.default_rng([self.settings.seed, self.key, batch])
                samples = source.draw(rng, size)[: self.n_simulations - batch * size]
                for sample in samples:
                    own = replace(self.settings, seed=checks.seed(rng))
                    _add(tallies, count_events(source, sample, self.targets, own, self.counting))
        return tallies


def _by_method(tally: Tally, settings: Settings) -> Tally:
    """In the order asked for, with the data sets that `fit` would refuse counted for each."""
    names = [settings.method, *(name for name in settings.methods if name in tally)]
    nothing = np.zeros(len(COUNTS), dtype=int)
    return {name: tally.get(name, nothing) + tally.get(REFUSED, nothing) for name in names}


def _add(tallies: Sequence[Tally], more: Sequence[Mapping[str, Ints]]) -> None:
    for tally, counts in zip(tallies, more, strict=True):
        for method, count in counts.items():
            tally[method] = tally.get(method, 0) + count
