"""Populations that are made from a group's own rows."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..array_types import Floats
from .base import Population, digest, rounded


@dataclass(frozen=True)
class Empirical(Population):
    """Rows drawn with replacement, or, if `smooth`, between the values of one outcome."""

    rows: Floats
    smooth: bool = False

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        if self.smooth:
            return np.asarray(np.quantile(self.rows, rng.random(size), axis=0))
        return self.rows[rng.integers(len(self.rows), size=size)]

    def describe(self, size: int) -> list[Any]:
        content = hashlib.sha256(" ".join(rounded(self.rows)).encode()).hexdigest()
        return ["empirical", self.smooth, content]


@dataclass(frozen=True)
class StepCurves(Population):
    """Event and censoring times from two step curves, with follow-up ending at the last time.

    With `knots`, times and heights, the event times come from straight lines through those.
    """

    times: Floats
    survival: Floats
    uncensored: Floats
    knots: Floats | None = None

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        ends, heights = np.append(self.times, np.inf), rng.random(size)
        if self.knots is None:
            event = ends[np.searchsorted(-self.survival, -heights)]
        else:
            event = np.interp(-heights, -self.knots[1], self.knots[0], right=np.inf)
        censoring = ends[np.searchsorted(-self.uncensored, -rng.random(size))]
        censoring = np.minimum(censoring, self.times[-1])
        return np.column_stack([np.minimum(event, censoring), event <= censoring])

    def describe(self, size: int) -> list[Any]:
        parts = self.times, self.survival, self.uncensored, self.knots
        return ["curves", digest([rounded(part) for part in parts if part is not None])]

    def smoothed(self, median: float) -> "StepCurves":
        """Without ties, and with this median."""
        times, heights = np.append(0.0, self.times), np.append(1.0, self.survival)
        last_of_tie = np.append(np.diff(times) > 0, True)
        times, heights = times[last_of_tie], heights[last_of_tie]
        falls = np.append(True, np.diff(heights) < 0)
        knots = np.array([times[falls], heights[falls]])
        knots[0] *= median / np.interp(-0.5, -knots[1], knots[0])
        return replace(self, knots=knots)
