"""A forest plot: panels over each other, each with an axis, its rows' bars and their numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ... import validate
from ...array_types import Floats
from .canvas import Canvas, Drawing, Pen, line_only
from .layout import label_depth, panels, stack
from .side_tables import column_widths, columns_beside
from .style import BLUE, COLOURS, GREY, POINTS_PER_INCH, Size, axis_label, label_rows, small_font
from .ticks import linear_ticks, ratio_ticks

# Diamonds, crosses and arrows have other meanings here.
SERIES_MARKERS = "os^vph"
_DASHED: dict[str, Any] = {"color": GREY, "linestyle": "--", "linewidth": 1}
_ZONE: dict[str, Any] = {"color": COLOURS[2], "alpha": 0.12, "linewidth": 0}
# The inches of the data beside all numbers, and beside those that a narrow figure keeps.
_LEAST_WIDTH, _LEAST_NARROW_WIDTH = 1.4, 1.0
# Below this share of their height, the labels of two rows touch.
_LEAST_ROW_SHARE = 0.62


@dataclass(frozen=True)
class Storey:
    """One panel. `rows` are those of the summary frame, with their `place` and `label`, and the
    legend's words for their `verdict` and `reference`. A `heading` has no bar.

    `columns` holds the texts beside the rows, and `axis` is the label below them.
    """

    rows: pd.DataFrame
    columns: dict[str, list[str]]
    axis: str
    ratio: bool


def in_series(rows: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """Rows that share the line at their `place` step apart, in the colour of their `name`."""
    series, height = rows["name"].map(list(names).index), 0.9 / len(names)
    places = rows["place"] + ~rows["heading"] * height * (series - (len(names) - 1) / 2)
    return rows.assign(series=series, height=height, place=places).sort_values("place")


def draw_forest(
    canvas: Canvas, storeys: Sequence[Storey], numbers: object, width: float, kept: Sequence[str]
) -> tuple[Drawing, list[str]]:
    """The drawing, without a title, and the headings of the columns that it shows.

    The data are `width` inches wide. Where the columns do not fit, those in `kept` may still.
    """
    wanted = numbers is None or validate.flag("numbers", numbers)
    axes = panels(canvas.ax, len(storeys))
    sizes = [_label_lines(ax, one.rows, canvas) for ax, one in zip(axes, storeys, strict=True)]
    taken = max(inches for inches, _ in sizes) + 0.1
    widest = np.max([column_widths(one.columns) for one in storeys], axis=0).tolist()
    widths = dict(zip(storeys[0].columns, widest, strict=True))

    def beside(headings: Sequence[str]) -> float:
        return float(sum(widths[name] for name in headings)) / POINTS_PER_INCH

    shown = list(widths) if wanted else []
    for least, fewer in (_LEAST_WIDTH, kept), (_LEAST_NARROW_WIDTH, ()):
        if numbers is None and canvas.data_width(width, taken + beside(shown)) < least:
            shown = [name for name in shown if name in fewer]
        else:
            break
    inches = canvas.data_width(width if shown else 4.8, taken + beside(shown))

    legend: dict[str, Any] = {}
    for ax, one in zip(axes, storeys, strict=True):
        legend |= _draw_bars(ax, one.rows[~one.rows["heading"]], canvas.pen, one.ratio, inches)
        # It is centred below the data, and may reach out as far as the labels on either side.
        ax.set_xlabel(axis_label(one.axis, inches + 2 * min(taken, beside(shown) + 0.05)))
        texts, places = {name: one.columns[name] for name in shown}, list(one.rows["place"])
        columns_beside(ax, texts, [widths[name] for name in shown], ax is axes[0], places)
    heights = [height for _, height in sizes]
    height = stack(axes, canvas.ax, heights, max(label_depth(ax, 4.2) for ax in axes) + 0.1)
    lowest = height - (1 - _LEAST_ROW_SHARE) * sum(heights)
    return Drawing((inches, height), "", legend=legend, least=(0, lowest)), shown


def _label_lines(ax: Axes, rows: pd.DataFrame, canvas: Canvas) -> Size:
    by_line = rows.groupby(rows["place"].round())
    lines, least = by_line.first(), by_line.size().max() * 1.45 * small_font() / POINTS_PER_INCH
    least = max(0.7 / len(lines), least + 0.05)
    size = label_rows(ax, list(lines["label"]), least, canvas.label_width)
    bold = lines["title" if "title" in lines else "heading"]
    for tick, is_bold in zip(ax.yaxis.get_major_ticks(), bold, strict=True):
        tick.label1.set_fontweight("bold" if is_bold else "normal")
    return size


def _draw_bars(
    ax: Axes, rows: pd.DataFrame, pen: Pen, ratio: bool, inches: float
) -> dict[str, Any]:
    """Returns the legend."""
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
    sizes = {"linewidth": 0.2 * small_font(), "markersize": small_font() / 1.5}
    return pen.look(series, color=colour, marker=marker, solid_capstyle="butt", **sizes)


def _bar(ax: Axes, row: dict[Any, Any], pen: Pen, limits: Floats) -> dict[str, Any]:
    """Draws a row, and returns its look."""
    low, high, place, look = row["ci_low"], row["ci_high"], row["place"], _look(row, pen)
    if not row["reject"]:
        look["markerfacecolor"] = ax.get_facecolor()
    if np.isnan(low):
        look |= {"marker": "x" if np.isnan(row["pvalue"]) else "D", "linestyle": "none"}
    else:
        ends = np.clip([low, high], *limits)
        # An interval without either end says nothing, and should not draw the eye.
        faint = np.isinf([low, high]).all()
        style: dict[str, Any] = line_only(look) | (
            {"linewidth": 0.7, "linestyle": ":"} if faint else {}
        )
        ax.plot(ends, [place, place], **style, gid="interval")
        for is_open, end, arrow in zip(ends != [low, high], ends, "<>", strict=True):
            if is_open:
                ax.plot(end, place, arrow, color=look["color"], ms=3 if faint else 5, clip_on=False)
    ax.plot(row["estimate"], place, **look, gid="estimate")
    return look


def _limits(numbers: Floats, ratio: bool) -> Floats:
    with np.errstate(divide="ignore"):
        scaled = np.log(numbers) if ratio else numbers
    known = scaled[np.isfinite(scaled)]
    margin = 0.08 * (np.ptp(known) or 1.0)
    limits = np.array([known.min() - margin, known.max() + margin])
    return np.exp(np.clip(limits, -200, 200)) if ratio else limits
