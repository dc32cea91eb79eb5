"""What is counted on each simulated data set, and the rates that the counts give."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from ..array_types import Bools, Floats, Ints
from ..inference.methods.base import Context
from ..inference.multiple_test import MultipleTest, Test
from ..inference.statistics import Statistics
from .source import Target

# For each method, the data sets: in all, with a true hypothesis rejected, with any rejected, with
# every false one rejected, with every true value covered, and with some hypothesis not testable.
COUNTS = ("n_simulations", "fwer", "global_power", "familywise_power", "coverage", "n_untestable")
RATES = COUNTS[1:5]
REFUSED = "refused"
Tally: TypeAlias = dict[str, Ints]
Events: TypeAlias = tuple[bool, ...]


def refusal() -> Tally:
    """`fit` would refuse this data set, so no method rejects anything or gives an interval."""
    return {REFUSED: np.array([1, 0, 0, 0, 0, 1])}


def counted(events: Events, untestable: bool = False) -> Ints:
    return np.array([1, *events, untestable])


def total(tallies: Iterable[Tally]) -> Tally:
    sums: Tally = {}
    for tally in tallies:
        for method, counts in tally.items():
            sums[method] = sums.get(method, 0) + counts
    return sums


def rate_rows(tally: Mapping[str, Any], n_true: int, n_false: int) -> list[dict[str, Any]]:
    """A rate is NaN where there is no true, or no false, hypothesis for it to be about."""
    defined = dict(zip(RATES, (n_true > 0, n_false > 0, n_false > 0, True), strict=True))
    rows = []
    for method, numbers in tally.items():
        counts = dict(zip(COUNTS, map(int, numbers), strict=True))
        row: dict[str, Any] = {"method": method}
        for name in RATES:
            rate = counts[name] / counts["n_simulations"] if defined[name] else np.nan
            row |= {name: rate, f"{name}_se": np.sqrt(rate * (1 - rate) / counts["n_simulations"])}
        rows.append(row | {name: counts[name] for name in ("n_simulations", "n_untestable")})
    return rows


@dataclass(frozen=True)
class Counter:
    """The events of the `rates` that are wanted; the others stay 0.

    Each is monotone in the decisions, so it is settled if it is the same whether the open
    decisions all reject or none does.
    """

    target: Target
    rates: tuple[str, ...] = RATES

    def events(self, rejected: Bools, missed: object) -> Events:
        """`missed` says that the confidence region lacks a true value."""
        true, every = np.count_nonzero(rejected[self.target.true]), np.count_nonzero(rejected)
        happened = true > 0, every > 0, every - true == self._false, not missed
        pairs = zip(happened, self._wanted, strict=True)
        return tuple(bool(one and wanted) for one, wanted in pairs)

    def count(self, test: Test, context: Context, observed: Floats) -> Ints:
        """From all resamples."""
        settings, statistics = context.settings, context.statistics
        pvalues = test.pvalues(observed, settings.stepdown)
        rejected = pvalues <= settings.alpha
        missed: object
        if "coverage" not in self.rates or not statistics.varies.all() or statistics.blind.any():
            missed = True
        elif self.truth_is_null and not settings.stepdown:
            missed = rejected.any()
        elif isinstance(test, MultipleTest) and (
            statistics.two_tails or test.gate or test.thresholds.has_equal_tails
        ):
            near, far = (
                test.thresholds.critical_values(settings.alpha, far=f) for f in (False, True)
            )
            critical = np.where(self.truth_is_beyond(statistics), far, near)
            missed = (statistics.at(self.target.theta) > critical).any()
        else:
            # The confidence region holds the truth exactly if a single-step test keeps it.
            missed = (test.pvalues(statistics.at(self.target.theta), False) <= settings.alpha).any()
        return counted(self.events(rejected, missed), bool(np.isnan(pvalues).any()))

    def truth_is_beyond(self, statistics: Statistics) -> Bools:
        """Where the true value lies on the other side of the estimate than the null value."""
        null, theta = self.target.family.null, self.target.theta
        return np.asarray(statistics.sides(theta) != statistics.sides(null))

    @cached_property
    def truth_is_null(self) -> bool:
        family = self.target.family
        return family.margins is None and np.array_equal(family.null, self.target.theta)

    @cached_property
    def _wanted(self) -> list[bool]:
        return [rate in self.rates for rate in RATES]

    @cached_property
    def _false(self) -> int:
        return int(np.count_nonzero(~self.target.true))
