"""The stopping rule of the planning tools: a clear data set needs no resamples at all.

A method's critical values differ little between the data sets of one simulation. The first ones
are tested in full and show their range. A later data set is resampled only if a statistic that
matters lies in that range, widened on both sides.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...array_types import Floats
from ...inference.correction import MOST_DEGENERATE
from ...inference.marginals import ResampledMarginals
from ...inference.methods.base import Context
from ...inference.multiple_test import MultipleTest, Test
from ...inference.statistics import Statistics
from ...resampling.estimates import Estimates
from ...resampling.experiment import Experiment
from ..rates import Counter, Tally, counted
from .stages import Tested

TESTED_IN_FULL = 40

# As a share of the range, on each side. The critical values of small groups have longer tails.
_WIDENING, _WIDENING_IF_SMALL, _SMALL_GROUP = 0.3, 0.5, 30
# In smaller groups a critical value can lie far beyond those of the first data sets.
_SMALLEST_GROUP = 10
# Well before the guarded test steps in, or an infinite draw is a critical value.
_MOST_IRREGULAR = MOST_DEGENERATE / 5


@dataclass(frozen=True)
class Lesson:
    """One data set's (2, tails, L) critical values by method: of the first step, and the last.

    They are NaN where other data sets' could be far from them.
    """

    statistics: Statistics | None
    critical: Mapping[str, Floats]

    @staticmethod
    def of(tested: Tested) -> "Lesson":
        if (context := tested.context) is None:
            return Lesson(None, {})
        critical = {name: _critical_values(test, context) for name, test in tested.tests.items()}
        return Lesson(context.statistics, critical)


def _critical_values(test: Test, context: Context) -> Floats:
    statistics, settings = context.statistics, context.settings
    unknown = np.full((2, *statistics.observed().shape), np.nan)
    if (
        not isinstance(test, MultipleTest)
        or statistics.singular.any()
        or not statistics.varies.all()
    ):
        return unknown
    if isinstance(test.marginals, ResampledMarginals):
        if context.experiment.sizes.min() < _SMALLEST_GROUP:
            return unknown
        infinite = 1 - np.isfinite(test.marginals.draws).all(axis=0).mean()
        if max(infinite, context.draws.degenerate(statistics)) > _MOST_IRREGULAR:
            return unknown
    first = test.thresholds.critical_values(settings.alpha)
    last = test.thresholds.critical_values(settings.alpha, False) if settings.stepdown else first
    return np.stack([first, last])


class Screen:
    def __init__(
        self, lessons: Sequence[Lesson], counter: Counter, stepdown: bool, smallest: int
    ) -> None:
        widening = _WIDENING_IF_SMALL if smallest < _SMALL_GROUP else _WIDENING
        self._counter, self._stepdown = counter, stepdown
        self._statistics = lessons[0].statistics
        self.methods = {name for lesson in lessons for name in lesson.critical}
        self._bands: dict[str, tuple[Floats, Floats]] = {}
        for name in self.methods:
            seen = [lesson.critical[name] for lesson in lessons if name in lesson.critical]
            if len(seen) == len(lessons) and np.isfinite(seen).all():
                values = self._on_scale_of_t(np.array(seen))
                reach = widening * np.ptp(values, axis=0) + 1e-6
                self._bands[name] = values.min(axis=0) - reach, values.max(axis=0) + reach

    def settle(self, experiments: Sequence[Experiment | None]) -> list[Tally]:
        """For each data set, the counts of the methods that its statistics settle."""
        settled: list[Tally] = [{} for _ in experiments]
        usable = {
            position: one.observed
            for position, one in enumerate(experiments)
            if self._bands and one is not None
        }
        if not usable:
            return settled
        estimates, target = Estimates.join(list(usable.values())), self._counter.target
        margins = target.family.margins
        at_truth = self._statistics_at(estimates, [target.theta] * (1 if margins is None else 2))
        observed = self._statistics_at(
            estimates, [target.family.null] if margins is None else margins
        )
        varies = estimates.variances(target.family.matrix).min(axis=1) > 0
        for name, (low, high) in self._bands.items():
            surely, maybe = (observed > high[0]).all(axis=1), (observed > low[0]).all(axis=1)
            if self._stepdown:
                # After a first rejection, the later steps adjust less.
                maybe = (observed > low[1]).all(axis=1) & maybe.any(axis=1, keepdims=True)
            missed, maybe_missed = ((at_truth > end[0]).any(axis=(1, 2)) for end in (high, low))
            for i, position in enumerate(usable):
                least = self._counter.events(surely[i], missed[i])
                if varies[i] and least == self._counter.events(maybe[i], maybe_missed[i]):
                    settled[position][name] = counted(least)
        return settled

    def _statistics_at(self, estimates: Estimates, nulls: Sequence[Floats] | Floats) -> Floats:
        """(data sets, tails, L), as each data set's own `Statistics` would give them."""
        assert self._statistics is not None
        family, tails = self._statistics.family, []
        for null, sign in zip(nulls, (1, -1), strict=False):
            if len(family.matrix) == len(family.row_counts):
                distances = estimates.values @ family.matrix.T - null
                with np.errstate(divide="ignore", invalid="ignore"):
                    t = distances / np.sqrt(estimates.variances(family.matrix))
                tails.append(sign * self._statistics.collapse(t.T))
            else:
                tails.append(self._joint(estimates, null))
        return self._on_scale_of_t(np.array(tails).transpose(2, 0, 1))

    def _joint(self, estimates: Estimates, null: Floats) -> Floats:
        """Each hypothesis may need other values of the groups to meet its null values."""
        assert self._statistics is not None
        family, found = self._statistics.family, []
        shift = np.linalg.lstsq(family.matrix, null)[0]
        if np.allclose(family.matrix @ shift, null, rtol=1e-9, atol=1e-9 * np.abs(null).max()):
            return self._statistics.studentized(
                Estimates(estimates.values - shift, estimates.covariance)
            )
        for position in range(len(family.row_counts)):
            rows = family.owners == position
            shift = np.linalg.lstsq(family.matrix[rows], null[rows])[0]
            moved = Estimates(estimates.values - shift, estimates.covariance)
            found.append(self._statistics.studentized(moved)[position])
        return np.array(found)

    def _on_scale_of_t(self, values: Floats) -> Floats:
        assert self._statistics is not None
        return values if self._statistics.signed else np.sqrt(np.maximum(values, 0.0))
