"""The restricted mean survival time: the area under the Kaplan-Meier curve up to tau."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..array_types import Floats, Ints
from ..resampling.estimates import Kernel
from .base import BaseEstimand
from .groupwise import groupwise_in_order


@dataclass(frozen=True)
class RMST(BaseEstimand):
    tau: float
    survival: ClassVar[bool] = True

    @property
    def title(self) -> str:
        return "restricted mean survival time (RMST)"

    def kernel(self, pooled: Floats) -> Kernel:
        times = np.minimum(pooled[:, 0], self.tau)
        events = ((pooled[:, 1] > 0) & (times < self.tau)).astype(float)

        def estimate(rows: Ints) -> tuple[Floats, Floats]:
            time, event = times.take(rows), events.take(rows)
            areas = survival_curves(event)
            areas[:, :-1] *= time[:, 1:] - time[:, :-1]
            areas[:, -1] *= self.tau - time[:, -1]
            remaining = np.cumsum(areas[:, ::-1], axis=1)[:, ::-1]
            # Without events, the steps need not add up to exactly tau.
            area = np.where(event.any(axis=1), time[:, 0] + remaining[:, 0], self.tau)
            # Greenwood's d / (Y (Y - d)) telescopes over tied events; the last area is 0.
            at_risk = np.arange(rows.shape[1], 0, -1.0)
            event *= remaining
            variance = np.square(event, out=event) @ (1 / (at_risk * np.maximum(at_risk - 1, 1)))
            return area[:, None], variance[:, None, None]

        return groupwise_in_order(estimate)


def survival_curves(events: Floats) -> Floats:
    """Kaplan-Meier after each of (B, n) ordered observations.

    Tied events are taken one at a time, which gives the same curve and makes the number at risk
    a function of the position alone.
    """
    factors = events / np.arange(events.shape[1], 0, -1.0)
    np.subtract(1.0, factors, out=factors)
    return np.cumprod(factors, axis=1, out=factors)
