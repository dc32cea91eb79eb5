"""Sharing the data sets of a simulation among the workers, and adding up what happens."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice
from typing import Any, TypeVar

import numpy as np

from .. import validate
from ..analysis.engine import contexts_of, prepare
from ..errors import PermCovError
from ..inference.methods.automatic import reason_for_guarded
from ..inference.methods.base import Context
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
from .batches import Batches
from .rates import COUNTS, RATES, REFUSED, Counter, Tally, total
from .source import Source, Target
from .stopping.rule import STOPPING_RISK
from .stopping.screening import SAME_DECISIONS, Caution, Screen

_Result = TypeVar("_Result")

FEWEST_DEFAULT_RESAMPLES = 999
# The settings that a simulation takes over from a fit.
OF_THE_FIT = ("alpha", "case", "stepdown", "method", "resampling", "eps", "rate")

_MOST_BATCHES_PER_TASK = 3
_TASKS_PER_WAVE_AND_JOB = 8
_TRIAL_DATA_SETS = 50
_VOTES = 9
# Starting the processes takes about as long as they save on this much work.
_SECONDS_WORTH_PROCESSES = 4.0


def study_settings(n_resamples: int, rng: object, compare: object, **options: Any) -> Settings:
    asked = options.pop("method", "corrected")
    if str(asked).casefold() == "auto" and options.get("case", "auto") != "auto":
        asked = "corrected"
    method, methods = choose_methods(asked, compare)
    settings = Settings(n_resamples, validate.seed(rng), methods=methods, method=method, **options)
    # A rate needs far fewer normal draws than a single p-value does.
    return replace(settings, normal_draws=max(settings.n_resamples, 1999))


def check_applies(source: Source, target: Target, settings: Settings) -> None:
    """Refuse a case or a leading method that fits no data set. One that lost rank is no reason."""
    check_draws(settings.n_resamples, len(target.true))
    next(_trial_contexts(source, target, settings), None)


def usual_leader(source: Source, target: Target, settings: Settings) -> str:
    """The method that "auto" takes for most data sets."""
    if settings.method != "auto":
        return settings.method
    contexts = islice(_trial_contexts(source, target, settings), _VOTES)
    guarded = [bool(reason_for_guarded(context)) for context in contexts]
    return "guarded" if 2 * sum(guarded) > len(guarded) else "corrected"


def _trial_contexts(source: Source, target: Target, settings: Settings) -> Iterator[Context]:
    refusal, applied = None, False
    for number in range(_TRIAL_DATA_SETS):
        (sample,) = source.draw(np.random.default_rng(number), 1)
        try:
            experiment = source.experiment(sample)
            prepared = prepare(experiment, [target.family])
        except PermCovError:
            continue
        try:
            (context,) = contexts_of(experiment, prepared, settings, Workers())
        except PermCovError as error:
            refusal = error
        else:
            applied = True
            yield context
    if refusal and not applied:
        raise refusal


@dataclass
class Runner:
    """Each batch of data sets has its own seed, so the counts do not depend on the workers."""

    n_simulations: int
    n_jobs: int | None
    progress: Progress
    _seconds_alone: float = 0.0

    def __post_init__(self) -> None:
        self.n_simulations = validate.integer("n_simulations", self.n_simulations)
        check_progress(self.progress)
        count_jobs(self.n_jobs)

    def run(
        self,
        source: Source,
        targets: Sequence[Target],
        settings: Settings,
        report: Callable[[int], None],
        risk: float = STOPPING_RISK,
    ) -> list[Tally]:
        """Targets that share their data sets, with the resamples in stages."""
        batches = Batches(source, int(source.fingerprint, 16), settings, self.n_simulations)
        task = partial(batches.in_stages, [Counter(target) for target in targets], risk)
        found = self._share(task, batches, batches.numbers, report)
        return [_by_method(total(own), settings) for own in zip(*found, strict=True)]

    def run_one(
        self,
        source: Source,
        target: Target,
        settings: Settings,
        title: str,
        rates: tuple[str, ...] = RATES,
        caution: Caution = SAME_DECISIONS,
    ) -> Tally:
        """One target, with clear data sets screened out, under a progress bar of its own."""
        check_applies(source, target, settings)
        batches = Batches(source, int(source.fingerprint, 16), settings, self.n_simulations)
        counter, first = Counter(target, rates), -(-caution.lessons // source.batch_size)
        with progress_bar(self.progress, self.n_simulations, title, " data sets") as report:
            task = partial(batches.in_full, counter)
            found = self._share(task, batches, batches.numbers[:first], report)
            learned, lessons = zip(*chain.from_iterable(found), strict=True)
            screen = Screen(lessons, counter, settings.stepdown, caution)
            rest = partial(batches.screened, counter, screen)
            tallies = self._share(rest, batches, batches.numbers[first:], report)
        return _by_method(total([*learned, *tallies]), settings)

    def _share(
        self,
        task: Callable[[range], _Result],
        batches: Batches,
        numbers: range,
        report: Callable[[int], None],
    ) -> list[_Result]:
        """Unless the workers were chosen, processes start only once the work is worth it."""
        from joblib import Parallel, delayed, effective_n_jobs
        from joblib.parallel import LokyBackend, get_active_backend

        results = []
        backend, configured = get_active_backend()
        if self.n_jobs is None and configured is None and isinstance(backend, LokyBackend):
            while numbers and self._seconds_alone < _SECONDS_WORTH_PROCESSES:
                start = time.perf_counter()
                results.append(_on_one_thread(task, numbers[:1]))
                numbers, seconds = numbers[1:], time.perf_counter() - start
                report(batches.data_sets_before(numbers.start))
                self._seconds_alone += seconds
                # The first batch fills the caches, so it says little of the others.
                if len(results) > 1 and seconds * len(numbers) > _SECONDS_WORTH_PROCESSES:
                    self._seconds_alone = np.inf
        if not numbers:
            return results
        n_jobs = self.n_jobs or configured or -1
        wave = _TASKS_PER_WAVE_AND_JOB * max(1, effective_n_jobs(n_jobs))
        with Parallel(n_jobs, batch_size=1) as parallel:
            for first in range(0, len(numbers), wave * _MOST_BATCHES_PER_TASK):
                part = numbers[first : first + wave * _MOST_BATCHES_PER_TASK]
                results += parallel(
                    delayed(_on_one_thread)(task, part[i::wave])
                    for i in range(min(wave, len(part)))
                )
                report(batches.data_sets_before(part.stop))
        return results


def _on_one_thread(task: Callable[[range], _Result], numbers: range) -> _Result:
    with single_threaded_blas:
        return task(numbers)


def _by_method(tally: Tally, settings: Settings) -> Tally:
    """In the order asked for, with the data sets that `fit` would refuse counted for each."""
    names = [settings.method, *(name for name in settings.methods if name in tally)]
    nothing = np.zeros(len(COUNTS), dtype=int)
    return {name: tally.get(name, nothing) + tally.get(REFUSED, nothing) for name in names}
