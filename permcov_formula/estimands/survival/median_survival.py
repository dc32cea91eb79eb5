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
    interval_method = "the curve's limits on the log scale, as in R's survfit"
    checks = ("median-survival-shape", "median-barely-reached")

    def kernel(self, pooled: Floats) -> Kernel:
        """A resample's curve may stay above one half. It is then taken to fall at its last time.

        Counting such resamples as extreme would leave no interval, however many the events.
        """
        times, events = pooled[:, 0].copy(), (pooled[:, 1] > 0).astype(float)

        def estimate(rows: Ints) -> tuple[Floats, Floats]:
            time = times.take(rows)
            early, median, late = median_and_ends(time, events.take(rows))
            early, median = np.fmin([early, median], time[:, -1])
            half_width = np.where(np.isnan(late), median - early, (late - early) / 2)
            return median[:, None], np.square(half_width / _NORMAL_QUANTILE)[:, None, None]

        return groupwise_in_order(estimate)

    def own_interval(self, rows: Floats, alpha: float) -> Floats:
        """When the curve's pointwise limits reach one half; NaN for one that never does."""
        from scipy.special import ndtri

        times, events = rows[:, 0], (rows[:, 1] > 0).astype(float)
        curve, at_risk = survival_curves(events[None]), np.arange(len(rows), 0, -1.0)
        with np.errstate(all="ignore"):
            errors = np.sqrt(np.cumsum(np.where(events, 1 / at_risk / (at_risk - 1), 0.0)))
            limits = curve * np.exp(ndtri([[alpha / 2], [1 - alpha / 2]]) * errors)
        last_of_tie = np.append(np.diff(times) > 0, True)
        below = (limits <= 0.5) & last_of_tie & (curve > 0)
        return np.where(below.any(axis=1), times[below.argmax(axis=1)], np.nan)[:, None]

    def check_groups(self, sample: Sample, names: Sequence[str]) -> None:
        groups = zip(names, sample.groups(), strict=True)
        if unreached := [name for name, rows in groups if np.isnan(median_survival(rows))]:
            raise PermCovError(
                f"The survival curve of {quoted(unreached)} stays above one half, so its median is "
                "not reached. Use estimand='rmst', 'hazard', or 'survival' for the rate at a time."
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


def median_and_ends(times: Floats, events: Floats) -> tuple[Floats, Floats, Floats]:
    """Of (B, n) ordered rows: the median between its interval's ends, NaN where not reached."""
    curves = survival_curves(events)
    reached = time_of_falling(times, curves, 0.5 + AT_LEVEL)
    nelson_aalen = np.vecdot(events * ~(times > reached[:, None]), _at_risk(times) ** -2.0)
    reach = _NORMAL_QUANTILE * np.sqrt(nelson_aalen) / 2
    early = np.where(reach < 0.5, time_of_falling(times, curves, 0.5 + reach), 0.0)
    return early, median_times(times, curves), time_of_falling(times, curves, 0.5 - reach)


def _at_risk(times: Floats) -> Floats:
    """The number at risk at each of (B, n) ordered times; tied ones share it."""
    starts = np.zeros(times.shape)
    starts[:, 1:] = np.where(times[:, 1:] > times[:, :-1], np.arange(1, times.shape[1]), 0)
    return np.asarray(times.shape[1] - np.maximum.accumulate(starts, axis=1))
