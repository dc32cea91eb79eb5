"""The restricted mean time lost to each of several competing causes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from ...array_types import Floats, Ints
from ...populations import Censored, Population, integral
from ...resampling.sample import Sample
from ..base import Mover, Tau
from .curves import survival_curves
from .equal_curves import with_causes_scaled
from .up_to_tau import CurveEstimand, Jumps


@dataclass(frozen=True)
class RMTL(CurveEstimand):
    """The area under each cause's Aalen-Johansen curve up to tau."""

    causes: tuple[int, ...] = ()
    name = "rmtl"
    title = "restricted mean time lost (RMTL)"
    short_title = "RMTL"
    competing = True
    curve_feature = "area"

    def at(self, tau: Tau, causes: tuple[int, ...]) -> Self:
        return replace(self, tau=tau, causes=causes)

    def counted(self) -> list[tuple[int, float]]:
        return [(cause, tau) for tau in self.times for cause in self.causes]

    def labels(self, outcomes: Sequence[str], sample: Sample) -> list[str]:
        if len(self.times) == 1:
            return [f"cause {cause}" for cause in self.causes]
        return [f"cause {cause}, tau={tau:.10g}" for cause, tau in self.counted()]

    def jump_scale(self, at_risk: Floats) -> Floats:
        return np.ones(len(at_risk))

    def jumps(self, pooled: Floats) -> Jumps:
        time, status = pooled.T
        events = ((status > 0) & (time < max(self.times))).astype(float)
        losses = np.array([np.maximum(tau - time, 0) * (status == c) for c, tau in self.counted()])

        def lost_and_jumps(rows: Ints) -> tuple[Floats, Floats]:
            event = events.take(rows)
            at_risk = np.arange(rows.shape[1], 0, -1.0)
            before = np.ones_like(event)
            before[:, 1:] = survival_curves(event)[:, :-1]
            lost = (before / at_risk)[:, None] * losses.take(rows, axis=1).swapaxes(0, 1)
            from_here = np.cumsum(lost[:, :, ::-1], axis=2)[:, :, ::-1]
            # The delta method: an event adds its own loss and thins out all later ones.
            jumps = lost - (from_here - lost) / np.maximum(at_risk - 1, 1)
            jumps[np.abs(jumps) < 1e-11 * lost] = 0.0
            return from_here[:, :, 0], jumps * event[:, None]

        return lost_and_jumps

    def true_value(self, population: Population, everyone: Sequence[Population]) -> Any:
        if isinstance(population, Censored) and all(hasattr(t, "pdf") for t in population.times):
            loss = partial(_loss, population.times)
            return [integral(partial(loss, cause - 1, tau), tau) for cause, tau in self.counted()]
        return None

    def mover(self, pooled: Floats, ratio: bool) -> Mover | None:
        if len(self.times) > 1:
            return None
        return partial(with_causes_scaled, self.causes, self.times[0])


def _loss(times: Sequence[Any], cause: int, tau: float, t: float) -> float:
    others = np.prod([time.sf(t) for i, time in enumerate(times) if i != cause])
    return float((tau - t) * times[cause].pdf(t) * others)
