"""Median survival, with the standard error of Ditzhaus, Dobler and Pauly (2021)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...array_types import Floats, Ints
from ...errors import PermCovError, quoted
from ...resampling.estimates import Kernel
from ...resampling.sample import Sample
from ..base import Mover
from ..groupwise import groupwise_in_order
from .curves import (
    AT_LEVEL,
    SurvivalEstimand,
    median_survival,
    median_times,
    survival_curves,
    time_of_falling,
    time_order,
)
from .equal_curves import without_ties

# The standard error is the width of a 90% Brookmeyer-Crowley interval, over twice this.
_NORMAL_QUANTILE = 1.6448536269514722


@dataclass(frozen=True)
class MedianSurvival(SurvivalEstimand):
    name = "median"
    title = "median survival time"
    short_title = "median survival"
    estimation = (
        "from the Kaplan-Meier curve, with its standard error from the width of a 90% "
        "Brookmeyer-Crowley interval (Ditzhaus et al., 2021)"
    )
    curve_feature = "median"
    checks = ("median-survival-shape",)

    def kernel(self, pooled: Floats) -> Kernel:
        times, events = pooled[:, 0].copy(), (pooled[:, 1] > 0).astype(float)

        def estimate(rows: Ints) -> tuple[Floats, Floats]:
            time, event = times.take(rows), events.take(rows)
            curves = survival_curves(event)
            median = median_times(time, curves)
            reached = time_of_falling(time, curves, 0.5 + AT_LEVEL)
            nelson_aalen = np.vecdot(event * (time <= reached[:, None]), _at_risk(time) ** -2.0)
            reach = _NORMAL_QUANTILE * np.sqrt(nelson_aalen) / 2
            early = np.where(reach < 0.5, time_of_falling(time, curves, 0.5 + reach), 0.0)
            late = time_of_falling(time, curves, 0.5 - reach)
            half_width = np.where(np.isnan(late), median - early, (late - early) / 2)
            return median[:, None], np.square(half_width / _NORMAL_QUANTILE)[:, None, None]

        return groupwise_in_order(estimate)

    def check_groups(self, sample: Sample, names: Sequence[str]) -> None:
        groups = zip(names, sample.groups(), strict=True)
        if unreached := [name for name, rows in groups if np.isnan(median_survival(rows))]:
            raise PermCovError(
                f"The survival curve of {quoted(unreached)} stays above one half, so its median is "
                "not reached. Use estimand='rmst', or 'survival' for the rate at a time."
            )

    def of_distribution(self, time: Any) -> Any:
        return time.ppf(0.5)

    def pilot_rows(self, rows: Floats, picks: Ints) -> Floats:
        """Times lie between the observed ones, because a median cannot bear ties."""
        return without_ties(rows[picks])

    def mover(self, pooled: Floats, ratio: bool) -> Mover:
        def stretch(rows: Floats, change: Floats) -> Floats:
            median = median_survival(rows[time_order(rows)])
            if not min(median, median + change[0]) > 0:
                return rows
            return np.column_stack([rows[:, 0] * (1 + change[0] / median), rows[:, 1]])

        return stretch


def _at_risk(times: Floats) -> Floats:
    """The number at risk at each of (B, n) ordered times; tied ones share it."""
    starts = np.zeros(times.shape)
    starts[:, 1:] = np.where(times[:, 1:] > times[:, :-1], np.arange(1, times.shape[1]), 0)
    return np.asarray(times.shape[1] - np.maximum.accumulate(starts, axis=1))
