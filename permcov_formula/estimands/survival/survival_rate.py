"""The survival rate at tau: Kaplan-Meier, with Greenwood's variance."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...array_types import Floats, Ints
from .curves import survival_curves
from .up_to_tau import Jumps, OfOneCurve


@dataclass(frozen=True)
class SurvivalRate(OfOneCurve):
    name = "survival"
    title = "survival rate"
    probability = True
    curve_feature = "rate"

    def jumps_until(self, pooled: Floats, tau: float) -> Jumps:
        events = ((pooled[:, 1] > 0) & (pooled[:, 0] <= tau)).astype(float)

        def rate_and_jumps(rows: Ints) -> tuple[Floats, Floats]:
            event = events.take(rows)
            rate = survival_curves(event)[:, -1:]
            return rate, (event * rate)[:, None]

        return rate_and_jumps

    def of_steps(self, times: Floats, survival: Floats, tau: float) -> float:
        return float(np.append(1.0, survival)[times.searchsorted(tau, side="right")])

    def of_distribution(self, time: Any) -> Any:
        return time.sf(self.times)
