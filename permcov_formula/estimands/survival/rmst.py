"""The restricted mean survival time: the area under the Kaplan-Meier curve up to tau."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...array_types import Floats, Ints
from ...populations import integral
from .curves import survival_curves
from .up_to_tau import Jumps, OfOneCurve


def restricted_mean(time: Any, tau: float) -> float:
    """Of a scipy distribution."""
    if hasattr(time, "pmf"):
        return float(time.expect(lambda t: np.minimum(t, tau)))
    kinks = [t for t in (*time.support(), *time.ppf([0.5, 0.999])) if 0 < t < tau]
    return integral(time.sf, tau, [*kinks, *getattr(time, "kinks", ())])


@dataclass(frozen=True)
class RMST(OfOneCurve):
    name = "rmst"
    title = "restricted mean survival time (RMST)"
    short_title = "RMST"
    curve_feature = "area"

    def jumps_until(self, pooled: Floats, tau: float) -> Jumps:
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
            return area[:, None], event[:, None]

        return area_and_jumps

    def of_steps(self, times: Floats, survival: Floats, tau: float) -> float:
        ends = np.append(np.minimum(times, tau), tau)
        return float(ends[0] + np.diff(ends) @ survival)

    def of_distribution(self, time: Any) -> Any:
        return [restricted_mean(time, tau) for tau in self.times]
