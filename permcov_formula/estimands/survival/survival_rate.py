"""The survival rate at tau: Kaplan-Meier, with Greenwood's variance."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...array_types import Floats, Ints
from ...populations import Censored, Population
from ..base import Mover
from .curves import CurveEstimand, Jumps, stacked, survival_curves
from .equal_curves import with_hazard_scaled


@dataclass(frozen=True)
class SurvivalRate(CurveEstimand):
    name = "survival"
    probability = True
    curve_feature = "rate"

    @property
    def title(self) -> str:
        return "survival rate"

    def jumps(self, pooled: Floats) -> Jumps:
        by_tau = [((pooled[:, 1] > 0) & (pooled[:, 0] <= tau)).astype(float) for tau in self.times]

        def rate_and_jumps(events: Floats, rows: Ints) -> tuple[Floats, Floats]:
            event = events.take(rows)
            rate = survival_curves(event)[:, -1]
            return rate, event * rate[:, None]

        return lambda rows: stacked([rate_and_jumps(events, rows) for events in by_tau])

    def true_value(self, population: Population, everyone: Sequence[Population]) -> Any:
        if isinstance(population, Censored) and len(population.times) == 1:
            return population.times[0].sf(self.times)
        return None

    def mover(self, pooled: Floats, ratio: bool) -> Mover:
        def rate(times: Floats, survival: Floats, tau: float) -> float:
            return float(np.append(1.0, survival)[times.searchsorted(tau, side="right")])

        return partial(with_hazard_scaled, rate, self.times)
