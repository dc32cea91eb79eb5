"""Kaplan-Meier curves of a batch of groups, and the estimands that are read from them up to tau."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np

from ...array_types import Floats, Ints
from ...resampling.estimates import Kernel, PseudoValues, group_slices
from ...resampling.sample import Sample
from ..base import BaseEstimand, Tau
from ..groupwise import groupwise_in_order, in_order
from .horizon import horizons

# R's survfit takes a curve this close to one half for equal to it.
AT_LEVEL = 1.5e-8

# Takes one group's (B, n) ordered rows to its (B, d) values and its (B, d, n) `jumps`.
Jumps: TypeAlias = Callable[[Ints], tuple[Floats, Floats]]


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


@dataclass(frozen=True)
class CurveEstimand(BaseEstimand):
    """One value for each time in `tau`, which `at` fixes."""

    tau: Tau = None
    survival = True
    has_horizon = True
    adjustable = True

    @property
    def times(self) -> tuple[float, ...]:
        return horizons(self.tau)

    @abstractmethod
    def jumps(self, pooled: Floats) -> Jumps:
        """An event's jump, times `jump_scale`, is the derivative of the values by its hazard.

        That derivative is taken over the number at risk, and is 0 for a censored row.
        """

    def jump_scale(self, at_risk: Floats) -> Floats:
        return -1 / np.maximum(at_risk - 1, 1)

    def at(self, tau: Tau, causes: tuple[int, ...]) -> Self:
        return replace(self, tau=tau)

    def labels(self, outcomes: Sequence[str], sample: Sample) -> list[str]:
        if len(self.times) == 1:
            return list(outcomes)
        return [f"tau={time:.10g}" for time in self.times]

    def kernel(self, pooled: Floats) -> Kernel:
        jumps_of = self.jumps(pooled)

        def estimate(rows: Ints) -> tuple[Floats, Floats]:
            values, jumps = jumps_of(rows)
            # Greenwood's d / (Y (Y - d)) telescopes over tied events.
            at_risk = np.arange(rows.shape[1], 0, -1.0)
            weights = np.square(self.jump_scale(at_risk)) * (1 - 1 / at_risk)
            if values.shape[1] == 1:
                return values, (np.square(jumps[:, 0], out=jumps[:, 0]) @ weights)[:, None, None]
            return values, jumps * weights @ jumps.mT

        return groupwise_in_order(estimate)

    def pseudo_values(self, pooled: Floats) -> PseudoValues:
        """The infinitesimal jackknife within each group, so that their censoring may differ."""
        jumps_of = self.jumps(pooled)

        def of_group(rows: Ints) -> Floats:
            values, jumps = jumps_of(rows)
            at_risk = np.arange(rows.shape[1], 0, -1.0)
            jumps *= rows.shape[1] * self.jump_scale(at_risk)
            # A row's weight raises its own event's hazard, and thins every hazard until then.
            jumps -= np.cumsum(jumps / at_risk, axis=2)
            return jumps + values[:, :, None]

        def of_sample(rows: Ints, sizes: Ints) -> tuple[Ints, Floats]:
            rows = in_order(rows, sizes)
            return rows, np.concatenate([of_group(rows[:, g]) for g in group_slices(sizes)], axis=2)

        return of_sample

    def counted(self) -> list[tuple[int, float]]:
        """The cause and the horizon of each value."""
        return [(1, time) for time in self.times]

    def group_columns(self, rows: Floats) -> dict[str, Any]:
        time, status = rows.T
        counted = self.counted()
        return {
            "events": [int((status == cause).sum()) for cause, _ in counted],
            "events_by_tau": [int((time[status == cause] <= tau).sum()) for cause, tau in counted],
            "at_risk": [int((time >= tau).sum()) for _, tau in counted],
            "follow_up": float(time.max()),
        }

    def descriptives(self, rows: Floats) -> dict[str, Any]:
        return {"median_survival": median_survival(rows)}


def stacked(parts: Sequence[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """Each horizon's (B,) values and (B, n) jumps, as `Jumps` gives them."""
    if len(parts) == 1:
        return parts[0][0][:, None], parts[0][1][:, None]
    values, jumps = zip(*parts, strict=True)
    return np.stack(values, axis=1), np.stack(jumps, axis=1)
