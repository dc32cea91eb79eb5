"""What the estimands share that are read from each group's curves up to tau."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self, TypeAlias

import numpy as np

from ...array_types import Floats, Ints
from ...resampling.estimates import Kernel, PseudoValues, group_slices
from ...resampling.sample import Sample
from ..base import Mover, Tau
from ..groupwise import groupwise_in_order, in_order
from .curves import SurvivalEstimand
from .equal_curves import with_hazard_scaled
from .horizon import horizons

# Takes one group's (B, n) ordered rows to its (B, d) values and its (B, d, n) `jumps`.
Jumps: TypeAlias = Callable[[Ints], tuple[Floats, Floats]]


@dataclass(frozen=True)
class CurveEstimand(SurvivalEstimand):
    """One value for each time in `tau`, which `at` fixes."""

    tau: Tau = None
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

    def assumption(self, sample: Sample) -> str:
        if not sample.adjusted:
            return ""
        return "Censoring may differ between the groups, but not with the covariates or strata."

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


class OfOneCurve(CurveEstimand):
    """With one kind of event, each tau gives one value."""

    @abstractmethod
    def jumps_until(self, pooled: Floats, tau: float) -> Jumps: ...

    @abstractmethod
    def of_steps(self, times: Floats, survival: Floats, tau: float) -> float:
        """The value of a curve that has these heights from these times on."""

    def jumps(self, pooled: Floats) -> Jumps:
        by_tau = [self.jumps_until(pooled, tau) for tau in self.times]

        def joined(rows: Ints) -> tuple[Floats, Floats]:
            values, jumps = zip(*(one(rows) for one in by_tau), strict=True)
            return np.hstack(values), np.hstack(jumps)

        return by_tau[0] if len(by_tau) == 1 else joined

    def mover(self, pooled: Floats, ratio: bool) -> Mover:
        return partial(with_hazard_scaled, self.of_steps, self.times)
