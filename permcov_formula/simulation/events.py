"""Testing one data set with the engine of `fit`, as far as it takes to know what happens."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from ..analysis.engine import contexts_of, methods_of, prefetch, prepare
from ..array_types import Bools, Floats, Ints
from ..errors import PermCovError
from ..inference.cases import Case
from ..inference.draws import BOOTSTRAP, UNCORRECTED
from ..inference.marginals import ResampledMarginals
from ..inference.methods.base import Context, Method
from ..inference.multiple_test import MultipleTest
from ..inference.settings import Settings
from ..resampling.sample import Sample
from ..resampling.workers import Workers
from .source import Source, Target
from .stages import StagedDraws, looks
from .stopping import STOPPING_RISK, Look, hits_of, least_factor

# For each method, the data sets: in all, with a true hypothesis rejected, with any rejected, with
# every false one rejected, with every true value covered, and with some hypothesis not testable.
COUNTS = ("n_simulations", "fwer", "global_power", "familywise_power", "coverage", "n_untestable")
RATES = COUNTS[1:5]
REFUSED = "refused"
Tally: TypeAlias = dict[str, Ints]

_Events: TypeAlias = tuple[bool, ...]


@dataclass(frozen=True)
class Counting:
    """The `rates` that are wanted; the others stay 0. A `risk` of 0 draws every resample."""

    rates: tuple[str, ...] = RATES
    risk: float = STOPPING_RISK


def count_events(
    source: Source, sample: Sample, targets: Sequence[Target], settings: Settings, how: Counting
) -> list[Tally]:
    try:
        contexts = contexts_for(source, sample, targets, settings)
    except PermCovError:
        if len(targets) > 1:
            return [count_events(source, sample, [one], settings, how)[0] for one in targets]
        # `fit` would refuse this data set, so no method rejects anything or gives an interval.
        return [{REFUSED: np.array([1, 0, 0, 0, 0, 1])}]
    families = [_Family(*pair, how) for pair in zip(contexts, targets, strict=True)]
    draws = contexts[0].draws
    if isinstance(draws, StagedDraws) and how.risk:
        for draws.visible, drawn in enumerate(looks(settings.n_resamples), 1):
            draws.prefetch({one.context.statistics: one.needs_early() for one in families})
            for family in families:
                family.settle(drawn)
        draws.visible += 1
    prefetch(contexts, [family.unsettled for family in families])
    return [family.finish() for family in families]


def contexts_for(
    source: Source, sample: Sample, targets: Sequence[Target], settings: Settings
) -> list[Context]:
    experiment, workers = source.experiment(sample), Workers()
    prepared = prepare(experiment, [target.family for target in targets])
    staged = StagedDraws(experiment, settings, workers)
    in_stages = not staged.distinct and looks(settings.n_resamples)
    return contexts_of(experiment, prepared, settings, workers, staged if in_stages else None)


class _Family:
    """One target's methods on one data set. Each stops by itself, whatever the others do."""

    def __init__(self, context: Context, target: Target, how: Counting) -> None:
        self.context, self._target, self._how = context, target, how
        self.unsettled = methods_of(context)
        self._tally: Tally = {}
        self._observed = context.statistics.observed()
        self._varies = bool(context.statistics.varies.all())
        self._wanted = [rate in how.rates for rate in RATES]

    def needs_early(self) -> list[Case]:
        kinds = [kind for method in self._stoppable() for kind in method.needs(self.context)]
        if _may_get_floor(kinds) and not self._target.true.all():
            kinds.append(UNCORRECTED)
        return kinds

    def settle(self, drawn: int) -> None:
        settings, two_tails = self.context.settings, self.context.statistics.two_tails
        ways = (2 if settings.stepdown else 1) * (2 if two_tails else 1)
        look = Look(drawn, settings.n_resamples, settings.alpha, self._how.risk, ways)
        for method in self._stoppable():
            if events := self._settled_events(method, look):
                self._tally[method.name] = np.array([1, *events, 0])
                self.unsettled.remove(method)

    def finish(self) -> Tally:
        settings = self.context.settings
        for method in self.unsettled:
            test = method.build(self.context)
            pvalues = test.pvalues(self._observed, settings.stepdown)
            rejected = pvalues <= settings.alpha
            if not (self._varies and "coverage" in self._how.rates):
                missed: object = True
            elif self.context.statistics.two_tails and isinstance(test, MultipleTest):
                missed = (self._at_truth > test.thresholds.critical_values(settings.alpha)).any()
            elif self._truth_is_null and not settings.stepdown:
                missed = rejected.any()
            else:
                # The confidence region holds the truth exactly if a single-step test keeps it.
                missed = (test.pvalues(self._at_truth, False) <= settings.alpha).any()
            events = self._events(rejected, missed)
            self._tally[method.name] = np.array([1, *events, np.isnan(pvalues).any()])
        return self._tally

    def _stoppable(self) -> list[Method]:
        """A hypothesis without variance is judged by other rules, which need every resample."""
        return [one for one in self.unsettled if self._varies and one.needs(self.context)]

    def _settled_events(self, method: Method, look: Look) -> _Events | None:
        """Every event is monotone in the decisions, so the two extremes tell if it is settled."""
        test = method.build(self.context)
        if not (isinstance(test, MultipleTest) and isinstance(test.marginals, ResampledMarginals)):
            return None
        own = self._hits(test.marginals)
        least = self._least(own, look)
        count = len(self._target.true)
        # The cheap checks come first: the adjustment's factor is at most L.
        if least != self._most(own, look, count):
            return None
        if _may_get_floor(method.needs(self.context)) and least != self._nothing_rejected:
            floor = self._hits(self.context.draws.marginals(self.context.statistics, UNCORRECTED))
            least = self._least(own.or_more(floor), look)
        if least == self._most(own, look, 1.0):
            return least
        if count > 1 and least == self._most(own, look, count):
            factor = least_factor(test, test.marginals, look.alpha)
            if least == self._most(own, look, factor):
                return least
        return None

    def _hits(self, marginals: ResampledMarginals) -> "_Hits":
        """Equivalence is shown if both tails reject, but either can miss the truth."""
        low, high = hits_of(marginals, self._observed)
        true_low, true_high = low, high
        if "coverage" in self._how.rates and not self._truth_is_null:
            true_low, true_high = hits_of(marginals, self._at_truth)
        return _Hits(low.max(axis=0), high.max(axis=0), true_low.min(axis=0), true_high.min(axis=0))

    def _least(self, hits: "_Hits", look: Look) -> _Events:
        """What happens if only that is rejected which surely is."""
        return self._events(look.rejected(hits.high), look.rejected(hits.true_high).any())

    def _most(self, hits: "_Hits", look: Look, factor: float) -> _Events:
        """What happens if all is rejected that still may be."""
        kept = look.kept(hits.low, factor)
        if self.context.settings.stepdown and not kept.all():
            # After a first rejection, the later steps adjust less.
            kept = look.kept(hits.low)
        return self._events(~kept, not look.kept(hits.true_low, factor).all())

    def _events(self, rejected: Bools, missed: object) -> _Events:
        pairs = list(zip(rejected.tolist(), self._target.true.tolist(), strict=True))
        happened = (
            any(reject and true for reject, true in pairs),
            any(reject for reject, _ in pairs),
            all(reject or true for reject, true in pairs),
            not missed,
        )
        return tuple(one and wanted for one, wanted in zip(happened, self._wanted, strict=True))

    @cached_property
    def _nothing_rejected(self) -> _Events:
        return self._events(np.zeros(len(self._target.true), dtype=bool), False)

    @cached_property
    def _at_truth(self) -> Floats:
        return self.context.statistics.at(self._target.theta)

    @cached_property
    def _truth_is_null(self) -> bool:
        family = self._target.family
        return family.margins is None and np.array_equal(family.null, self._target.theta)


@dataclass(frozen=True)
class _Hits:
    """The fewest and the most draws that count against each null value, and each true value."""

    low: Ints
    high: Ints
    true_low: Ints
    true_high: Ints

    def or_more(self, other: "_Hits") -> "_Hits":
        high, true_high = (
            np.maximum(self.high, other.high),
            np.maximum(self.true_high, other.true_high),
        )
        return _Hits(self.low, high, self.true_low, true_high)


def _may_get_floor(kinds: Sequence[Case]) -> bool:
    """Degenerate resamples yet to come could bound a corrected p-value by the guarded one."""
    return any(kind not in (UNCORRECTED, BOOTSTRAP) for kind in kinds)
