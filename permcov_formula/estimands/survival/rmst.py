"""The restricted mean survival time: the area under the Kaplan-Meier curve up to tau."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...array_types import Floats, Ints
from ...populations import Censored, Population, integral
from ..base import Mover
from .curves import CurveEstimand, Jumps, stacked, survival_curves
from .equal_curves import with_hazard_scaled


@dataclass(frozen=True)
class RMST(CurveEstimand):
    name = "rmst"
    curve_feature = "area"

    @property
    def title(self) -> str:
        return "restricted mean survival time (RMST)"

    @property
    def short_title(self) -> str:
        return "RMST"

    def jumps(self, pooled: Floats) -> Jumps:
        areas = [_area(pooled, tau) for tau in self.times]
        return lambda rows: stacked([area(rows) for area in areas])

    def true_value(self, population: Population, everyone: Sequence[Population]) -> Any:
        if isinstance(population, Censored) and len(population.times) == 1:
            return [restricted_mean(population.times[0], tau) for tau in self.times]
        return None

    def mover(self, pooled: Floats, ratio: bool) -> Mover:
        def area(times: Floats, survival: Floats, tau: float) -> float:
            ends = np.append(np.minimum(times, tau), tau)
            return float(ends[0] + np.diff(ends) @ survival)

        return partial(with_hazard_scaled, area, self.times)


def _area(pooled: Floats, tau: float) -> Callable[[Ints], tuple[Floats, Floats]]:
    times = np.minimum(pooled[:, 0], tau)
    events = ((pooled[:, 1] > 0) & (times < tau)).astype(float)

    def area_and_jumps(rows: Ints) -> tuple[Floats, Floats]:
        time, event = times.take(rows), events.take(rows)
        areas = survival_curves(event)
        areas[:, :-1] *= time[:, 1:] - time[:, :-1]
        areas[:, -1] *= tau - time[:, -1]
        remaining = np.cumsum(areas[:, ::-1], axis=1)[:, ::-1]
        # Without events, the steps need not add up to exactly tau.
        area = np.where(event.any(axis=1), time[:, 0] + remaining[:, 0], tau)
        event *= remaining
        return area, event

    return area_and_jumps


def restricted_mean(time: Any, tau: float) -> float:
    """Of a scipy distribution."""
    if hasattr(time, "pmf"):
        return float(time.expect(lambda t: np.minimum(t, tau)))
    kinks = [t for t in (*time.support(), *time.ppf([0.5, 0.999])) if 0 < t < tau]
    return integral(time.sf, tau, [*kinks, *getattr(time, "kinks", ())])
