"""Testing one data set stage by stage, until the stopping rule has settled what happens."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...analysis.engine import contexts_of, methods_of, prefetch, prepare
from ...array_types import Floats, Ints
from ...errors import PermCovError
from ...inference.cases import Case
from ...inference.draws import BOOTSTRAP, UNCORRECTED, Draws
from ...inference.marginals import ResampledMarginals
from ...inference.methods.base import Context, Method
from ...inference.multiple_test import MultipleTest, Test
from ...inference.settings import Settings
from ...inference.statistics import Statistics
from ...resampling.experiment import Experiment
from ...resampling.workers import Workers
from ..rates import Counter, Events, Tally, counted, refusal
from .rule import Look, hits_of, least_factor, looks


@dataclass(frozen=True)
class Tested:
    """One target on one data set. `tests` holds the methods that got all of their resamples."""

    tally: Tally
    context: Context | None = None
    tests: Mapping[str, Test] = field(default_factory=dict)


def judge_data_set(
    experiment: Experiment | None,
    counters: Sequence[Counter],
    settings: Settings,
    risk: float | None,
    settled: Tally | None = None,
) -> list[Tested]:
    """The methods that are not yet `settled`. A data set that `fit` refuses has no experiment.

    A `risk` of 0 draws the stages' resamples, and all of them; None draws those of `fit`.
    """
    if experiment is None:
        return [Tested(refusal()) for _ in counters]
    staged = StagedDraws(experiment, settings, Workers())
    stops = [] if risk is None or staged.distinct else looks(settings.n_resamples)
    try:
        prepared = prepare(experiment, [counter.target.family for counter in counters])
        contexts = contexts_of(experiment, prepared, settings, Workers(), staged if stops else None)
    except PermCovError:
        if len(counters) == 1:
            return [Tested(refusal())]
        return [judge_data_set(experiment, [one], settings, risk)[0] for one in counters]
    families = [
        _Family(*pair, dict(settled or {})) for pair in zip(contexts, counters, strict=True)
    ]
    if stops and risk:
        for staged.visible, drawn in enumerate(stops, 1):
            staged.prefetch({one.context.statistics: one.needs_early() for one in families})
            for family in families:
                family.settle(drawn, risk)
        staged.visible += 1
    prefetch(contexts, [family.unsettled for family in families])
    return [family.finish() for family in families]


class StagedDraws(Draws):
    """Shows the first `visible` stages as if they were all. Each stage has a seed of its own.

    Not for a sample whose permutations are enumerated: those do not come in a random order.
    """

    def __init__(self, experiment: Experiment, settings: Settings, workers: Workers) -> None:
        super().__init__(experiment, settings, workers)
        self._parts_of = experiment, settings, workers
        self._sizes = np.diff([0, *looks(settings.n_resamples), settings.n_resamples]).tolist()
        self._stages: list[Draws] = []
        self.visible = len(self._sizes)

    def prefetch(self, wanted: Mapping[Statistics, Collection[Case]]) -> None:
        needed = {statistics: kinds for statistics, kinds in wanted.items() if kinds}
        if needed:
            for stage in self._visible_stages():
                stage.prefetch(needed)

    def values(self, statistics: Statistics, kind: Case) -> Floats:
        return np.hstack([stage.values(statistics, kind) for stage in self._visible_stages()])

    def degenerate(self, statistics: Statistics) -> float:
        shares = [stage.degenerate(statistics) for stage in self._visible_stages()]
        sizes = self._sizes[: self.visible]
        return sum(round(share * n) for share, n in zip(shares, sizes, strict=True)) / sum(sizes)

    def mean_covariance(self, statistics: Statistics) -> Floats:
        means = [stage.mean_covariance(statistics) for stage in self._visible_stages()]
        return np.asarray(np.average(means, axis=0, weights=self._sizes[: self.visible]))

    def _visible_stages(self) -> list[Draws]:
        experiment, settings, workers = self._parts_of
        for number in range(len(self._stages), self.visible):
            seed = settings.seed * len(self._sizes) + number
            own = replace(settings, n_resamples=self._sizes[number], seed=seed)
            self._stages.append(Draws(experiment, own, workers))
        return self._stages[: self.visible]


@dataclass(frozen=True)
class _Hits:
    """The fewest and the most draws that count against each null value, and each true value."""

    low: Ints
    high: Ints
    true_low: Ints
    true_high: Ints


class _Family:
    """One target's methods on one data set. Each stops by itself, whatever the others do."""

    def __init__(self, context: Context, counter: Counter, settled: Tally) -> None:
        self.context, self._counter = context, counter
        self.unsettled = [one for one in methods_of(context) if one.name not in settled]
        self._tally = settled
        statistics = context.statistics
        self._observed, self._varies = statistics.observed(), bool(statistics.varies.all())
        self._at_truth = None if counter.truth_is_null else statistics.at(counter.target.theta)
        self._count = len(counter.target.true)
        self._nothing_rejected = counter.events(np.zeros(self._count, dtype=bool), False)

    def needs_early(self) -> list[Case]:
        kinds = [kind for method in self._stoppable() for kind in method.needs(self.context)]
        if _may_get_floor(kinds) and not self._counter.target.true.all():
            kinds.append(UNCORRECTED)
        return kinds

    def settle(self, drawn: int, risk: float) -> None:
        settings, two_tails = self.context.settings, self.context.statistics.two_tails
        ways = (2 if settings.stepdown else 1) * (2 if two_tails else 1)
        look = Look(drawn, settings.n_resamples, settings.alpha, risk, ways)
        for method in self._stoppable():
            if events := self._settled_events(method, look):
                self._tally[method.name] = counted(events)
                self.unsettled.remove(method)

    def finish(self) -> Tested:
        tests = {method.name: method.build(self.context) for method in self.unsettled}
        for name, test in tests.items():
            self._tally[name] = self._counter.count(test, self.context, self._observed)
        return Tested(self._tally, self.context, tests)

    def _stoppable(self) -> list[Method]:
        """A hypothesis without variance is judged by other rules, which need every resample."""
        return [one for one in self.unsettled if self._varies and one.needs(self.context)]

    def _settled_events(self, method: Method, look: Look) -> Events | None:
        test = method.build(self.context)
        if not (isinstance(test, MultipleTest) and isinstance(test.marginals, ResampledMarginals)):
            return None
        own = self._hits(test.marginals)
        least = self._least(own, look)
        # The cheap checks come first: the adjustment's factor is at most L.
        if least != self._most(own, look, self._count):
            return None
        if _may_get_floor(method.needs(self.context)) and least != self._nothing_rejected:
            floor = self._hits(self.context.draws.marginals(self.context.statistics, UNCORRECTED))
            high = np.maximum(own.high, floor.high)
            true_high = np.maximum(own.true_high, floor.true_high)
            if least != self._least(replace(own, high=high, true_high=true_high), look):
                return None
        if least == self._most(own, look, 1.0):
            return least
        factor = least_factor(test, test.marginals, look.alpha)
        return least if least == self._most(own, look, factor) else None

    def _hits(self, marginals: ResampledMarginals) -> _Hits:
        """Equivalence is shown if both tails reject, but either can miss the truth."""
        low, high = true_low, true_high = hits_of(marginals, self._observed)
        if self._at_truth is not None:
            true_low, true_high = hits_of(marginals, self._at_truth)
        if len(low) == 1:
            return _Hits(low[0], high[0], true_low[0], true_high[0])
        return _Hits(low.max(axis=0), high.max(axis=0), true_low.min(axis=0), true_high.min(axis=0))

    def _least(self, hits: _Hits, look: Look) -> Events:
        """What happens if only that is rejected which surely is."""
        missed = np.count_nonzero(look.rejected(hits.true_high))
        return self._counter.events(look.rejected(hits.high), missed)

    def _most(self, hits: _Hits, look: Look, factor: float) -> Events:
        """What happens if all is rejected that still may be."""
        kept = look.kept(hits.low, factor)
        if self.context.settings.stepdown and not kept.all():
            # After a first rejection, the later steps adjust less.
            kept = look.kept(hits.low)
        return self._counter.events(~kept, np.count_nonzero(~look.kept(hits.true_low, factor)))


def _may_get_floor(kinds: Sequence[Case]) -> bool:
    """Degenerate resamples yet to come could bound a corrected p-value by the guarded one."""
    return any(kind not in (UNCORRECTED, BOOTSTRAP) for kind in kinds)
