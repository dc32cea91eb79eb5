"""Simulated survival data like a group's: its own two curves, smoothed or with the hazard scaled.

A row keeps its height on the survival curve, and with that its link to the covariates. Its
censoring time is drawn anew, so that it depends on nothing.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ...array_types import Floats
from .curves import survival_curves, time_order

_MOST_SCALING = 20
_ROUNDS = 25


class _Curves:
    """Of a group with many copies of each row, which makes the steps small."""

    def __init__(self, rows: Floats) -> None:
        self._order = time_order(rows)
        self.times, self.causes = rows[self._order].T
        events = (self.causes > 0).astype(float)
        self.survival = survival_curves(events[None])[0]
        before = np.append(1.0, self.survival[:-1])
        self.steps = self.survival / before

        # The same numbers in every call, so that a small change moves the rows but little.
        later, leaving = np.random.default_rng(0).random((2, len(rows)))
        self.heights = np.where(events > 0, (before + self.survival) / 2, self.survival * later)
        uncensored = survival_curves(1 - events[None])[0]
        self._censoring = self.times[np.searchsorted(-uncensored, -leaving).clip(max=len(rows) - 1)]

    def scaled(self, powers: Floats | float) -> Floats:
        """The rows, had the hazard at each time been so many times as high."""
        reached = np.searchsorted(-np.cumprod(self.steps**powers), -self.heights)
        rows = self.rows(np.append(self.times, np.inf)[reached])
        rows[self._order, 1] *= np.append(self.causes, 0)[reached]
        return rows

    def rows(self, event_times: Floats) -> Floats:
        """In the order in which they came."""
        rows = np.empty((len(self.times), 2))
        rows[self._order, 0] = np.minimum(event_times, self._censoring)
        rows[self._order, 1] = event_times <= self._censoring
        return rows


def with_hazard_scaled(
    value: Callable[[Floats, Floats, float], float],
    taus: Sequence[float],
    rows: Floats,
    change: Floats,
) -> Floats:
    """Change each `value(times, survival, tau)` as far as can be, by the hazard up to that tau."""
    from scipy.optimize import brentq

    curves = _Curves(rows)
    times, powers, start = curves.times, np.ones(len(rows)), -np.inf

    def excess(power: float, tau: float, wanted: float, start: float) -> float:
        powers[times > start] = power
        return value(times, np.cumprod(curves.steps**powers), tau) - wanted

    for tau, own in sorted(zip(taus, change.tolist(), strict=True)):
        aim = tau, value(times, curves.survival, tau) + own, start
        if excess(1 / _MOST_SCALING, *aim) > 0 > excess(_MOST_SCALING, *aim):
            powers[times > start] = brentq(excess, 1 / _MOST_SCALING, _MOST_SCALING, aim, 1e-5)
        else:
            powers[times > start] = 1.0
        start = tau
    return curves.scaled(powers)


def with_causes_scaled(causes: Sequence[int], tau: float, rows: Floats, change: Floats) -> Floats:
    """Change the time lost to each cause as far as can be, by that cause's hazard."""
    curves = _Curves(rows)
    of_cause = curves.causes == np.array(causes)[:, None]

    def lost(factors: Floats) -> Floats:
        falls = -np.diff(np.cumprod(curves.steps ** (factors @ of_cause)), prepend=1.0)
        by_cause: Floats = of_cause @ (falls * np.maximum(tau - curves.times, 0))
        return np.maximum(by_cause, 1e-300)

    factors: Floats = np.ones(len(causes))
    wanted = lost(factors) + change
    for _ in range(_ROUNDS):
        factors = (factors * wanted / lost(factors)).clip(1 / _MOST_SCALING, _MOST_SCALING)
    return curves.scaled(factors @ of_cause)


def with_hazard_times(factor: float, rows: Floats) -> Floats:
    return _Curves(rows).scaled(factor)


def without_ties(rows: Floats) -> Floats:
    """The event times come from straight lines through the corners of the survival curve."""
    curves = _Curves(rows)
    times, heights = np.append(0.0, curves.times), np.append(1.0, curves.survival)
    last_of_tie = np.append(np.diff(times) > 0, True)
    times, heights = times[last_of_tie], heights[last_of_tie]
    falls = np.append(True, np.diff(heights) < 0)
    return curves.rows(np.interp(-curves.heights, -heights[falls], times[falls], right=np.inf))
