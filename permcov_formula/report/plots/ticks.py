"""Ticks whose labels do not touch, on an axis of known length."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator

from ...array_types import Floats
from .style import POINTS_PER_INCH, font_points, plain, small_font, text_width


def linear_ticks(ax: Axes, limits: Floats, inches: float) -> None:
    """Each tick is written out: matplotlib's common factor would run into the axis label."""
    for count in range(max(2, int(2.2 * inches)), 0, -1):
        locator = MaxNLocator(count, steps=[1, 2, 5, 10])
        ticks = locator.tick_values(*limits)
        width = text_width([f"{tick:.12g}" for tick in ticks], 1.1 * small_font()) + 10
        if (ticks[1] - ticks[0]) / np.ptp(limits) * inches * POINTS_PER_INCH > width:
            break
    ax.xaxis.set_major_locator(locator)
    ax.xaxis.set_major_formatter("{x:.12g}")


def ratio_ticks(
    ax: Axes, limits: Floats, marked: list[float], inches: float, vertical: bool = False
) -> None:
    """A log scale with a tick at each `marked` value, and round ones wherever they fit."""
    left, right = limits
    axis = ax.yaxis if vertical else ax.xaxis
    ax.set(**{"yscale" if vertical else "xscale": "log"})
    axis.set_minor_locator(NullLocator())
    if right < 8 * left:
        round_ones = list(MaxNLocator(9, steps=[1, 2, 5, 10]).tick_values(left, right))
    else:
        powers = range(int(np.floor(np.log10(left))), int(np.log10(right)) + 1)
        steps = (1, 5, 2) if right < 1000 * left else (1,)
        round_ones = [step * 10.0**power for step in steps for power in sorted(powers, key=abs)]
    points_per_log = inches * POINTS_PER_INCH / np.log(right / left)
    widths: dict[float, float] = {}
    for tick in [*marked, *round_ones]:
        width = text_width(["00" if vertical else f"{tick:.6g}"], 1.1 * small_font()) + 6
        if left <= tick <= right and all(
            abs(np.log(tick / other)) * points_per_log > (width + taken) / 2
            for other, taken in widths.items()
        ):
            widths[tick] = width
    axis.set_ticks(sorted(widths))
    axis.set_major_formatter("{x:.6g}")


def label_columns(ax: Axes, labels: Mapping[int, str], inches: float) -> float:
    """Labels at places that lie `inches` apart: level if they fit, or else slanted.

    Returns the inches by which they reach out to the left of the axes.
    """
    size, room = font_points("xtick.labelsize"), inches * POINTS_PER_INCH
    for smaller in size, 0.9 * size, 0.8 * size:
        if texts := side_by_side(list(labels.values()), room, smaller):
            ax.set_xticks(list(labels), texts, fontsize=smaller)
            return 0.0
    angle = 45 if room * np.sin(np.pi / 4) > 1.15 * size else 90
    lines = int(np.clip(room * np.sin(np.radians(angle)) / (1.25 * size), 1, 3))
    texts = [_in_lines(label, lines) for label in labels.values()]
    # Smaller letters are better than letters that touch.
    size = min(size, room / 1.1)
    turned: dict[str, Any] = {
        "rotation": angle,
        "rotation_mode": "anchor",
        "ha": "right",
        "fontsize": size,
    }
    ax.set_xticks(list(labels), texts, va="center" if angle == 90 else "top", **turned)
    widths = np.array([text_width([text], size) for text in texts]) * np.cos(np.radians(angle))
    return float((widths - room * (np.arange(len(texts)) + 0.5)).max() / POINTS_PER_INCH)


def side_by_side(
    labels: Sequence[str], room: float, size: float, weight: str = "normal"
) -> list[str]:
    """Centred `room` points apart, in about four lines of whole words. Empty if they touch."""
    longest_word = max((len(word) for label in labels for word in label.split()), default=1)
    longest = max(1, *map(len, labels))
    for letters in range(longest, min(max(longest_word, longest // 4), longest) - 1, -1):
        texts = [plain(label, letters) for label in labels]
        widths = np.array([text_width([text], size, weight) for text in texts])
        if max(widths[0], widths[-1], *(widths[1:] + widths[:-1]) / 2) <= room - 3:
            return texts
    return []


def _in_lines(label: str, most: int) -> str:
    texts = (plain(label, letters) for letters in range(18, len(label) + 19))
    return next(text for text in texts if text.count("\n") < most)


def spaced(places: Sequence[float], least: float) -> list[int]:
    """The positions of rising places that keep `least` apart: the ends, and what fits between."""
    kept = [0]
    for position, place in enumerate(places[1:], 1):
        is_last = position == len(places) - 1
        if place - places[kept[-1]] >= least and (is_last or places[-1] - place >= least):
            kept.append(position)
    return kept
