"""One panel of a forest plot: the axis, what is tested against, and a bar for each row."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ...array_types import Floats
from .canvas import Pen, line_only
from .style import BLUE, COLOURS, GREY
from .ticks import linear_ticks, ratio_ticks

# Diamonds, crosses and arrows have other meanings here.
SERIES_MARKERS = "os^vph"
_DASHED: dict[str, Any] = {"color": GREY, "linestyle": "--", "linewidth": 1}
_ZONE: dict[str, Any] = {"color": COLOURS[2], "alpha": 0.12, "linewidth": 0}


def draw_forest(
    ax: Axes, rows: pd.DataFrame, pen: Pen, ratio: bool, inches: float
) -> dict[str, Any]:
    """`rows` are those of the summary frame, with their `place`, and the legend's words for
    their `verdict` and `reference`. Returns the legend.

    Rows that share a line have the number of their `series`, its `name`, and their `height`.
    """
    with_margins = "margin_low" in rows
    references = rows[["margin_low", "margin_high"] if with_margins else ["null"]].to_numpy()
    neutral = 1.0 if ratio else 0.0
    marked = [neutral, *(column[0] for column in references.T if (column == column[0]).all())]
    numbers = np.append(rows[["estimate", "ci_low", "ci_high"]], references)
    if ratio or with_margins or rows["one_sided"].any():
        numbers = np.append(numbers, neutral)
    limits = _limits(numbers, ratio)
    if ratio:
        ratio_ticks(ax, limits, marked, inches)
    else:
        linear_ticks(ax, limits, inches)
    ax.set_xlim(*limits)

    legend: dict[str, Any] = {}
    if "series" in rows:
        for row in rows.drop_duplicates("series").to_dict("records"):
            legend[row["name"]] = Line2D([], [], **_look(row | {"reject": True}, pen))
    for row in rows.sort_values("reject", ascending=False, kind="stable").to_dict("records"):
        look = _bar(ax, row, pen, limits)
        if "series" in row:
            look |= {"color": GREY} | ({} if np.isnan(row["ci_low"]) else {"marker": "o"})
        legend[row["verdict"]] = Line2D([], [], **look)
    ends = np.array([-0.5, 0.5]) * (rows["height"].iloc[0] if "height" in rows else 1)
    if (references != neutral).any():
        ax.axvline(neutral, color=GREY, linewidth=0.6, zorder=1)
    for place, name, values in zip(rows["place"], rows["reference"], references, strict=True):
        legend[name] = Line2D([], [], **_DASHED)
        if with_margins:
            ax.fill_betweenx(place + ends, *np.clip(values, *limits), **_ZONE)
            legend[name] = Patch(**_ZONE), legend[name]
    for column in references.T:
        if (column == column[0]).all():
            ax.axvline(column[0], gid="reference", **_DASHED)
            continue
        for place, value in zip(rows["place"], column, strict=True):
            ax.plot([value, value], place + ends, gid="reference", **_DASHED)
    return legend


def _look(row: dict[Any, Any], pen: Pen) -> dict[str, Any]:
    series, colour, marker = (0, BLUE, "o") if row["reject"] else (1, GREY, "o")
    if "series" in row:
        series = row["series"]
        colour, marker = COLOURS[series], SERIES_MARKERS[series]
    return pen.look(series, color=colour, linewidth=1.8, marker=marker, solid_capstyle="butt")


def _bar(ax: Axes, row: dict[Any, Any], pen: Pen, limits: Floats) -> dict[str, Any]:
    """Draws a row, and returns its look."""
    low, high, place, look = row["ci_low"], row["ci_high"], row["place"], _look(row, pen)
    if not row["reject"]:
        look["markerfacecolor"] = ax.get_facecolor()
    if np.isnan(low):
        look |= {"marker": "x" if np.isnan(row["pvalue"]) else "D", "linestyle": "none"}
    else:
        ends = np.clip([low, high], *limits)
        ax.plot(ends, [place, place], **line_only(look), gid="interval")
        for is_open, end, arrow in zip(ends != [low, high], ends, "<>", strict=True):
            if is_open:
                ax.plot(end, place, arrow, color=look["color"], markersize=5, clip_on=False)
    ax.plot(row["estimate"], place, **look, gid="estimate")
    return look


def _limits(numbers: Floats, ratio: bool) -> Floats:
    with np.errstate(divide="ignore"):
        scaled = np.log(numbers) if ratio else numbers
    known = scaled[np.isfinite(scaled)]
    margin = 0.08 * (np.ptp(known) or 1.0)
    limits = np.array([known.min() - margin, known.max() + margin])
    return np.exp(np.clip(limits, -200, 200)) if ratio else limits
