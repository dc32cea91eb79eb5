"""What means and quantiles share: they move with the outcome."""

from typing import Any

import numpy as np

from ..array_types import Floats
from ..resampling.sample import two_valued as two_valued
from .base import BaseEstimand


class Location(BaseEstimand):
    on_outcome_scale = True

    def descriptives(self, rows: Floats) -> dict[str, Any]:
        return {"std_dev": rows.std(axis=0, ddof=1), "median": np.median(rows, axis=0)}


def shifted(rows: Floats, now: Floats, change: Floats, ratio: bool) -> Floats:
    """For ratios the rows are scaled instead, which keeps a positive outcome positive."""
    if ratio and (now > 0).all() and (now + change > 0).all():
        return rows * (1 + change / now)
    return rows + change


def turned(values: Floats, low: float, high: float, change: float) -> Floats:
    """A binary outcome whose mean is changed by turning some values into the other."""
    seen = np.count_nonzero(~np.isnan(values))
    candidates = np.flatnonzero(values == (low if change > 0 else high))
    # Steps of the golden ratio spread the turned values evenly over the copies of all rows.
    order = (candidates * 0.6180339887498949 % 1).argsort()
    values = values.copy()
    values[candidates[order[: round(seen * abs(change) / (high - low))]]] = (
        high if change > 0 else low
    )
    return values
