"""The stopping rule of the planning tools: a clear data set needs no resamples at all.

A method's critical values differ little between the data sets of one simulation. The first ones
are tested in full and show how they scatter. A later data set is resampled only if a statistic
that matters lies in a band around them. The corrected test's critical value falls as a hypothesis's
standard error rises against the others', so the band follows a line that is fitted to that.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...array_types import Floats
from ...inference.correction import MOST_DEGENERATE
from ...inference.marginals import ResampledMarginals
from ...inference.methods.base import Context
from ...inference.multiple_test import MultipleTest, Test, Thresholds
from ...inference.statistics import Statistics
from ...resampling.estimates import Estimates
from ...resampling.experiment import Experiment
from ..rates import Counter, Tally, counted
from .stages import Tested

# In smaller groups a critical value can lie far beyond those of the first data sets.
_SMALLEST_GROUP = 10
# Well before the guarded test steps in, or an infinite draw is a critical value.
_MOST_IRREGULAR = MOST_DEGENERATE / 5
_LEAST_SCATTER = 0.01


@dataclass(frozen=True)
class Caution:
    """How many data sets show the critical values, and how many of their SDs the band reaches.

    It reaches that far from their mean, and `beyond` the most extreme of them.
    """

    lessons: int
    reach: float
    beyond: float = -np.inf


# At most about 0.1% of the decisions change.
SAME_DECISIONS = Caution(40, 3.5, 1.5)
# 1 or 2% do, as many in either direction, so that a power well within 0 and 1 stays.
SAME_POWER = Caution(20, 0.9)


@dataclass(frozen=True)
class Lesson:
    """One data set's (3, sides, tails, L) critical values by method.

    The first suffice to reject, the second are needed, and the third are in the last step. The
    sides are those of a positive and of a negative t. NaN says that other data sets' could be far
    from them.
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
    if not (isinstance(test, MultipleTest) and _is_regular(test, context)):
        return np.full((3, 2, *statistics.observed().shape), np.nan)
    positive = statistics.sides(statistics.family.null) > 0

    def by_side(thresholds: Thresholds, adjust: bool) -> Floats:
        near = far = thresholds.critical_values(settings.alpha, adjust)
        if thresholds.has_equal_tails:
            far = thresholds.critical_values(settings.alpha, adjust, far=True)
        return np.stack([np.where(positive, near, far), np.where(positive, far, near)])

    own = replace(test.thresholds, gate=None)
    needed = enough = by_side(own, True)
    if test.gate is not None:
        enough = np.maximum(needed, by_side(test.gate.thresholds, True))
    return np.stack([enough, needed, by_side(own, False) if settings.stepdown else needed])


def _is_regular(test: MultipleTest, context: Context) -> bool:
    statistics, experiment = context.statistics, context.experiment
    if statistics.singular.any() or statistics.blind.any() or not statistics.varies.all():
        return False
    if not isinstance(test.marginals, ResampledMarginals):
        return True
    if experiment.sizes.min() < _SMALLEST_GROUP or experiment.sparse:
        return False
    infinite = 1 - np.isfinite(test.marginals.draws).all(axis=0).mean()
    return bool(max(infinite, context.draws.degenerate(statistics)) <= _MOST_IRREGULAR)


def _slopes(values: Floats, widths: Floats) -> Floats:
    """(3, 1, 1, 1): one for all hypotheses, and 0 where the widths hardly differ."""
    centred = np.broadcast_to(widths - widths.mean(axis=0), values.shape)
    products, squares = ((centred * one).mean(axis=(0, 2, 3, 4)) for one in (values, centred))
    return np.asarray(products / (squares + _LEAST_SCATTER**2)).reshape(3, 1, 1, 1)


class Screen:
    def __init__(
        self, lessons: Sequence[Lesson], counter: Counter, stepdown: bool, caution: Caution
    ) -> None:
        self._counter, self._stepdown = counter, stepdown
        self._statistics = lessons[0].statistics
        self.methods = {name for lesson in lessons for name in lesson.critical}
        self._bands: dict[str, Floats] = {}
        self._slopes: dict[str, Floats] = {}
        std_errs = [one.statistics.std_err for one in lessons if one.statistics is not None]
        if len(std_errs) < len(lessons):
            return
        widths = self._widths(np.square(std_errs))
        self._centre = widths.mean(axis=0)
        self._furthest = np.abs(widths - self._centre).max() + 1e-9
        for name in self.methods:
            seen = np.array([one.critical[name] for one in lessons if name in one.critical])
            if len(seen) == len(lessons) > 1 and np.isfinite(seen).all() and (seen > 0).all():
                # Critical values scatter further upwards than downwards.
                values = np.log(self._on_scale_of_t(seen))
                self._slopes[name] = slopes = _slopes(values, widths)
                values -= slopes * widths
                outwards = np.reshape([1, -1, -1], (3, 1, 1, 1))
                values, spread = values * outwards, values.std(axis=0, ddof=1) + 1e-6
                edges = np.maximum(
                    values.mean(axis=0) + caution.reach * spread,
                    values.max(axis=0) + caution.beyond * spread,
                )
                self._bands[name] = np.exp(edges * outwards)

    def settle(self, experiments: Sequence[Experiment | None]) -> list[Tally]:
        """For each data set, the counts of the methods that its statistics settle."""
        settled: list[Tally] = [{} for _ in experiments]
        usable = {
            position: one.observed
            for position, one in enumerate(experiments)
            if self._bands and one is not None and not one.sparse
        }
        if not usable:
            return settled
        estimates, target = Estimates.join(list(usable.values())), self._counter.target
        family, margins = target.family, target.family.margins
        at_truth = self._statistics_at(estimates, [target.theta] * (1 if margins is None else 2))
        observed = self._statistics_at(estimates, [family.null] if margins is None else margins)
        above_null, above_truth = (
            (estimates.values @ family.matrix.T >= one)[:, None, family.starts]
            for one in (family.null, target.theta)
        )
        variances = estimates.variances(family.matrix)
        widths = self._widths(variances)
        # An outlier takes a data set beyond the first ones, where the line need not hold.
        usual = (np.abs(widths - self._centre) <= self._furthest).all(axis=(1, 2, 3, 4))
        usual &= variances.min(axis=1) > 0
        for name, edges in self._bands.items():
            band = np.moveaxis(edges * np.exp(self._slopes[name] * widths), 0, 2)
            surely, maybe, at_last = ((observed > np.where(above_null, *e)).all(1) for e in band)
            if self._stepdown:
                # After a first rejection, the later steps adjust less.
                maybe = at_last & maybe.any(axis=1, keepdims=True)
            missed, maybe_missed = (
                (at_truth > np.where(above_truth, *edge)).any(axis=(1, 2)) for edge in band[:2]
            )
            for i, position in enumerate(usable):
                least = self._counter.events(surely[i], missed[i])
                if usual[i] and least == self._counter.events(maybe[i], maybe_missed[i]):
                    settled[position][name] = counted(least)
        return settled

    def _widths(self, variances: Floats) -> Floats:
        """(data sets, 1, 1, 1, L): each hypothesis's log standard error, less the family's mean."""
        assert self._statistics is not None
        sums = np.add.reduceat(variances, self._statistics.family.starts, axis=1)
        widths = np.log(np.where(sums > 0, sums, 1.0)) / 2
        return np.asarray(widths - widths.mean(axis=1, keepdims=True))[:, None, None, None]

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
