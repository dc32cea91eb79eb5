"""Testing one data set stage by stage, until the stopping rule has settled what happens."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import repeat
from typing import NamedTuple

import numpy as np

from ...analysis.engine import contexts_of, methods_of, permuted_experiments, prefetch, prepare
from ...array_types import Bools, Floats
from ...errors import PermCovError
from ...inference.cases import Case
from ...inference.draws import BOOTSTRAP, SIGNS, UNCORRECTED, Draws
from ...inference.marginals import ResampledMarginals
from ...inference.methods.base import Context, Method
from ...inference.methods.guarded import GUARDED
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
    try:
        prepared = prepare(experiment, [counter.target.family for counter in counters])
        permuted, settings = permuted_experiments(experiment, settings)
        staged = [StagedDraws(one, settings, Workers()) for one in permuted]
        # Few events behind a model are judged from all resamples of the raw outcomes.
        in_full = risk is None or staged[0].distinct or experiment.sparse
        stops = [] if in_full else looks(settings.n_resamples)
        draws = staged if stops else [Draws(one, settings, Workers()) for one in permuted]
        contexts = contexts_of(experiment, prepared, settings, Workers(), draws)
    except PermCovError:
        if len(counters) == 1:
            return [Tested(refusal())]
        return [judge_data_set(experiment, [one], settings, risk)[0] for one in counters]
    families = [
        _Family(*pair, dict(settled or {})) for pair in zip(contexts, counters, strict=True)
    ]
    for visible, drawn in enumerate(stops if risk else [], 1):
        for one in staged:
            one.visible = visible
        early = [family.stoppable() for family in families]
        prefetch(contexts, early, [kind for one in families for kind in one.floor_needs()])
        for family in families:
            family.settle(drawn, risk or 0.0)
    for one in staged:
        one.visible = len(stops) + 1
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


class _Decisions(NamedTuple):
    """For each hypothesis: whether it is rejected, and whether its true value is missed."""

    rejected: Bools
    missed: Bools

    def behind(self, gate: "_Decisions") -> "_Decisions":
        """Until the raw values reject something, nothing is, and the wider interval holds."""
        opened = gate.rejected.any()
        return _Decisions(self.rejected & opened, self.missed & (opened | gate.missed))


class _Hits:
    """What the draws so far of one kind say of each null value, and of each true value."""

    def __init__(self, marginals: ResampledMarginals, family: "_Family", look: Look) -> None:
        null = true = hits_of(marginals, family.observed)
        if family.at_truth is not None:
            true = hits_of(marginals, family.at_truth, family.truth_is_beyond)
        # Equivalence is shown if both tails reject, but either can miss the truth.
        self._null, self._true = null.max(axis=1), true.min(axis=1)
        self._look, self._multipliers = look, marginals.multipliers

    def least(self) -> _Decisions:
        """If only that is rejected which surely is."""
        look, multipliers = self._look, self._multipliers
        return _Decisions(*(look.rejected(one[1], multipliers) for one in (self._null, self._true)))

    def most(self, factor: float, stepdown: bool) -> _Decisions:
        """If all is rejected that still may be."""
        look, multipliers = self._look, self._multipliers
        kept = look.kept(self._null[0], multipliers, factor)
        if stepdown and not kept.all():
            # After a first rejection, the later steps adjust less.
            kept = look.kept(self._null[0], multipliers)
        return _Decisions(~kept, ~look.kept(self._true[0], multipliers, factor))


class _Family:
    """One target's methods on one data set. Each stops by itself, whatever the others do."""

    def __init__(self, context: Context, counter: Counter, settled: Tally) -> None:
        self._context, self._counter, self._tally = context, counter, settled
        self.unsettled = [one for one in methods_of(context) if one.name not in settled]
        statistics, theta = context.statistics, counter.target.theta
        self.observed = statistics.observed()
        self.at_truth = None if counter.truth_is_null else statistics.at(theta)
        self.truth_is_beyond = counter.truth_is_beyond(statistics)
        self._varies = bool(statistics.varies.all() and not statistics.blind.any())
        self._count = len(counter.target.true)
        self._nothing_rejected = counter.events(np.zeros(self._count, dtype=bool), False)

    def stoppable(self) -> list[Method]:
        """A hypothesis without variance is judged by other rules, which need every resample."""
        return [one for one in self.unsettled if self._varies and one.needs(self._context)]

    def floor_needs(self) -> Sequence[Case]:
        """Where rejections are likely, it saves a pass to draw these at once."""
        likely = not self._counter.target.true.all()
        floored = likely and any(map(self._may_get_floor, self.stoppable()))
        return GUARDED.needs(self._context) if floored else ()

    def settle(self, drawn: int, risk: float) -> None:
        context, settings = self._context, self._context.settings
        twofold = settings.stepdown, context.statistics.two_tails, context.raw_draws is not None
        look = Look(drawn, settings.n_resamples, settings.alpha, risk, 2 ** sum(twofold))
        for method in self.stoppable():
            if events := self._settled_events(method, look):
                self._tally[method.name] = counted(events)
                self.unsettled.remove(method)

    def finish(self) -> Tested:
        tests = {method.name: method.build(self._context) for method in self.unsettled}
        for name, test in tests.items():
            self._tally[name] = self._counter.count(test, self._context, self.observed)
        return Tested(self._tally, self._context, tests)

    def _settled_events(self, method: Method, look: Look) -> Events | None:
        context, built = self._context, method.build(self._context)
        if not isinstance(built, MultipleTest):
            return None
        tests = [built] if built.gate is None else [built, built.gate]
        marginals = [
            one.marginals for one in tests if isinstance(one.marginals, ResampledMarginals)
        ]
        if not marginals:
            return None
        hits = [_Hits(one, self, look) for one in marginals]

        def most(factors: Iterable[float]) -> Events:
            steps = context.settings.stepdown, False
            return self._events(list(map(_Hits.most, hits, factors, steps)))

        surely = [one.least() for one in hits]
        least = self._events(surely)
        # The cheap checks come first: the adjustment's factor is at most L.
        if least != most(repeat(self._count)):
            return None
        if self._may_get_floor(method) and least != self._nothing_rejected:
            for i, draws in enumerate([context.draws, context.raw_draws][: len(hits)]):
                assert draws is not None
                guarded = draws.marginals(context.statistics, UNCORRECTED, context.lopsided)
                floor = _Hits(guarded, self, look).least()
                surely[i] = _Decisions(*map(np.logical_and, surely[i], floor))
            if least != self._events(surely):
                return None
        if least == most(repeat(1.0)):
            return least
        factors = map(least_factor, tests, marginals, repeat(look.alpha))
        return least if least == most(factors) else None

    def _events(self, decisions: Sequence[_Decisions]) -> Events:
        """From the test's own decisions and, after them, any of its gate."""
        rejected, missed = decisions[0].behind(decisions[1]) if decisions[1:] else decisions[0]
        return self._counter.events(rejected, missed.any())

    def _may_get_floor(self, method: Method) -> bool:
        """Degenerate resamples yet to come could bound a corrected p-value by the guarded one."""
        return any(
            one not in (UNCORRECTED, SIGNS, BOOTSTRAP) for one in method.needs(self._context)
        )
