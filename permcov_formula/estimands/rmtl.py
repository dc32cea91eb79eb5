"""The restricted mean time lost to each of several competing causes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..array_types import Floats, Ints
from ..resampling.estimates import Kernel
from .base import BaseEstimand, Sample
from .groupwise import groupwise_in_order
from .rmst import survival_curves


@dataclass(frozen=True)
class RMTL(BaseEstimand):
    """The area under each cause's Aalen-Johansen curve up to tau."""

    tau: float
    causes: tuple[int, ...]
    survival: ClassVar[bool] = True

    @property
    def title(self) -> str:
        return "restricted mean time lost (RMTL)"

    def labels(self, outcomes: Sequence[str], sample: Sample) -> list[str]:
        return [f"cause {cause}" for cause in self.causes]

    def kernel(self, pooled: Floats) -> Kernel:
        time_left = np.maximum(self.tau - pooled[:, 0], 0.0)
        statuses = np.where(time_left > 0, pooled[:, 1], 0.0)
        causes = np.array(self.causes)[:, None]

        def estimate(rows: Ints) -> tuple[Floats, Floats]:
            status = statuses.take(rows)
            event = (status > 0).astype(float)
            at_risk = np.arange(rows.shape[1], 0, -1.0)
            before = np.ones_like(event)
            before[:, 1:] = survival_curves(event)[:, :-1]
            lost = (before * time_left.take(rows) / at_risk)[:, None] * (status[:, None] == causes)
            from_here = np.cumsum(lost[:, :, ::-1], axis=2)[:, :, ::-1]
            # The delta method: an event adds its own loss and thins out all later ones.
            influence = lost - (from_here - lost) / np.maximum(at_risk - 1, 1)
            influence[np.abs(influence) < 1e-11 * lost] = 0.0
            influence *= (event * np.sqrt(1 - 1 / at_risk))[:, None]
            return from_here[:, :, 0], influence @ influence.swapaxes(1, 2)

        return groupwise_in_order(estimate)
