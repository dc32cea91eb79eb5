"""Kaplan-Meier curves of a batch of groups, and what all survival estimands share."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...array_types import Floats, Ints
from ...populations import Censored, Population
from ..base import BaseEstimand

# R's survfit takes a curve this close to one half for equal to it.
AT_LEVEL = 1.5e-8


def time_order(rows: Floats) -> Ints:
    """The pooled order: by time, with events before censorings."""
    return np.lexsort((-rows[:, 1], rows[:, 0]))


def survival_curves(events: Floats) -> Floats:
    """Kaplan-Meier after each of (B, n) ordered observations.

    Tied events are taken one at a time, which gives the same curve and makes the number at risk
    a function of the position alone.
    """
    factors = events / np.arange(events.shape[1], 0, -1.0)
    np.subtract(1.0, factors, out=factors)
    return np.cumprod(factors, axis=1, out=factors)


def time_of_falling(times: Floats, curves: Floats, levels: Floats | float) -> Floats:
    """When each of (B, n) curves is first at or below its level; NaN if it never is."""
    above = (curves > np.reshape(levels, (-1, 1))).sum(axis=1)
    found = times[np.arange(len(times)), np.minimum(above, times.shape[1] - 1)]
    return np.where(above < times.shape[1], found, np.nan)


def median_times(times: Floats, curves: Floats) -> Floats:
    """As R's survfit: where a curve stays at one half and then falls, the midpoint."""
    reached, passed = (time_of_falling(times, curves, 0.5 + s * AT_LEVEL) for s in (1, -1))
    return np.where(np.isnan(passed), reached, (reached + passed) / 2)


def median_survival(rows: Floats) -> float:
    """Of one group in the pooled order, with any cause as the event."""
    curve = survival_curves((rows[None, :, 1] > 0).astype(float))
    return float(median_times(rows[None, :, 0], curve)[0])


class SurvivalEstimand(BaseEstimand):
    survival = True

    def group_columns(self, rows: Floats) -> dict[str, Any]:
        return {"events": int((rows[:, 1] > 0).sum()), "follow_up": float(rows[:, 0].max())}

    def descriptives(self, rows: Floats) -> dict[str, Any]:
        if self.competing or self.curve_feature == "median":
            return {}
        return {"median_survival": median_survival(rows)}

    def true_value(self, population: Population, everyone: Sequence[Population]) -> Any:
        if isinstance(population, Censored) and population.causes == 1:
            return self.of_distribution(population.times[0])
        return None

    def of_distribution(self, time: Any) -> Any:
        """The values, if this scipy distribution of the time to the event alone decides them."""
        return None
