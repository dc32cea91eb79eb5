"""What an estimand reads off the survival curves: areas, rates or medians."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ...array_types import Floats
from .style import GREY, POINTS_PER_INCH, small_font, text_width

# A step function's height from each time on.
Curve: TypeAlias = "pd.Series[float]"

_MOST_TINTED = 2


def mark_horizons(ax: Axes, taus: Sequence[float], inches: float) -> None:
    """A line at each tau. A label that would touch an earlier one moves up."""
    size, end = small_font(), ax.get_xlim()[1]
    tier_ends: list[float] = []
    for tau in sorted(taus):
        ax.axvline(tau, color=GREY, linewidth=0.9, zorder=1, gid="tau")
        label = f"tau = {tau:.6g}"
        width, place = text_width([label], size), tau / end * inches * POINTS_PER_INCH
        start = min(max(place - width / 2, 0), inches * POINTS_PER_INCH - width)
        tier = next((i for i, taken in enumerate(tier_ends) if taken < start), len(tier_ends))
        tier_ends[tier : tier + 1] = [start + width + 6]
        offset = start + width / 2 - place, 3 + 1.25 * size * tier
        coordinates = "data", "axes fraction"
        ax.annotate(
            label, (tau, 1), offset, coordinates, "offset points", ha="center", fontsize=size
        )


def shade_areas(
    ax: Axes, curves: Sequence[Curve], colours: Sequence[Any], tau: float, above: bool
) -> None:
    """More than two tints would mix to mud, so many areas share one light grey."""
    for curve, colour in zip(curves, colours, strict=True):
        steps = np.append(curve.index[curve.index < tau], tau)
        ax.fill_between(
            steps,
            _heights(curve, steps),
            1 if above else 0,
            step="post",
            color=colour if len(curves) <= _MOST_TINTED else GREY,
            alpha=max(0.22 / len(curves), 0.01),
            linewidth=0,
            gid="area",
        )


def mark_rates(
    ax: Axes, curves: Sequence[Curve], colours: Sequence[Any], taus: Sequence[float]
) -> None:
    for curve, colour in zip(curves, colours, strict=True):
        _dots(ax, taus, _heights(curve, taus), colour)


def mark_medians(ax: Axes, medians: Floats, colours: Sequence[Any]) -> None:
    ax.plot([0, medians.max()], [0.5, 0.5], color=GREY, linewidth=0.8, zorder=1)
    for median, colour in zip(medians, colours, strict=True):
        ax.plot([median, median], [0, 0.5], color=colour, linewidth=0.8, zorder=1)
        _dots(ax, [median], [0.5], colour)


def _heights(curve: Curve, times: Any) -> Floats:
    return np.asarray(curve.to_numpy()[curve.index.searchsorted(times, side="right") - 1])


def _dots(ax: Axes, x: Any, y: Any, colour: Any) -> None:
    ax.plot(x, y, "o", color=colour, markeredgecolor=ax.get_facecolor(), zorder=4, gid="estimate")
