"""The axes around the groups, with their labels and marks: as rows, or as columns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ....array_types import Floats
from ..canvas import Canvas
from ..layout import label_depth, panels, stack
from ..side_tables import column_widths, columns_beside
from ..style import (
    GREY,
    POINTS_PER_INCH,
    Size,
    axis_label,
    label_rows,
    small_font,
    text_width,
)
from ..ticks import label_columns, linear_ticks, ratio_ticks, side_by_side
from .arrangement import Arrangement
from .brackets import draw_brackets
from .marks import Marks
from .points import Panel

# A layout may leave the data a little less than is reckoned.
_SURE = 0.94
# The points between a group's top and its mark.
_OVER = 4


@dataclass(frozen=True)
class Scale:
    """One panel's axis of values. `reach` is (2, levels): the least and the greatest drawn."""

    label: str
    reach: Floats
    marks: Marks
    log: bool


def as_rows(
    canvas: Canvas, where: Arrangement, scales: Sequence[Scale], sizes: Sequence[str]
) -> tuple[list[Panel], Size]:
    """Panels stand side by side, unless each has marks of its own."""
    axes, places = panels(canvas.ax, len(scales)), where.places
    stacked = any(scale.marks != scales[0].marks for scale in scales)
    least = 0.42 if len(places) < 10 else 0.0
    if where.slot < 1:
        least = (0.32 if len(places) < 16 else 0.22) / where.slot
    beside = 0.0
    for ax, scale in zip(axes, scales, strict=True):
        taken, height = label_rows(ax, where.labels, least, canvas.label_width)
        for first, _ in where.panels:
            ax.yaxis.get_major_ticks()[first - 1].label1.set_fontweight("bold")
        if stacked or ax is axes[0]:
            ax.set_ylabel(axis_label(where.name, canvas.least_height(height) + 0.6))
        else:
            ax.tick_params(labelleft=False)
        pitch = height * POINTS_PER_INCH / len(where.labels)
        if stacked or ax is axes[-1]:
            marks, columns = scale.marks, {"n": sizes}
            if marks.texts:
                columns[marks.heading] = marks.texts
            columns_beside(ax, columns, places=list(places))
            start, sure = sum(column_widths(columns)), canvas.least_height(pitch)
            depth = draw_brackets(ax, marks.brackets, places, sure, False, start + 3)
            beside = max(beside, (start + depth) / POINTS_PER_INCH)
    across = 1 if stacked else len(axes)
    inches = canvas.data_width(max(4.8, 2.1 * across), taken + beside + 0.3)
    for ax, scale in zip(axes, scales, strict=True):
        if scale.log:
            ax.set_xscale("log")
        ax.update_datalim(np.outer(scale.reach, [1, 0]))
        ax.autoscale_view()
        if scale.log:
            ratio_ticks(ax, np.array(ax.get_xlim()), [], 0.8 * inches / across)
        else:
            linear_ticks(ax, np.array(ax.get_xlim()), 0.8 * inches / across)
        ax.set_xlabel(axis_label(scale.label, inches / across + 0.8 * (across == 1)))
    if stacked:
        gap = max(label_depth(ax, 6) for ax in axes)
        height = stack(axes, canvas.ax, [height] * len(axes), gap)
    length = inches / across * POINTS_PER_INCH
    return [Panel(ax, False, where.slot, pitch, length) for ax in axes], (inches, height)


def as_columns(
    canvas: Canvas, where: Arrangement, scales: Sequence[Scale]
) -> tuple[list[Panel], Size]:
    axes, height = panels(canvas.ax, len(scales)), 2.6 if len(scales) == 1 else 1.9
    # The first heading stands over its panel, and needs no place of its own.
    limits = np.array([0.4 if where.panels else -0.6, len(where.labels) - 0.4])
    taken = 0.0
    for ax, scale in zip(axes, scales, strict=True):
        taken = max(taken, _value_axis(ax, scale, canvas.least_height(height), height))
        ax.set_xlim(*limits)
    wanted = np.clip(np.ptp(limits) * (0.5 if where.slot == 1 else 0.3 / where.slot), 2.7, 14)
    ticks = dict(enumerate(where.labels))
    for first, _ in where.panels:
        del ticks[first - 1]
    inches = canvas.data_width(float(wanted), taken)
    # Slanted labels can reach further to the left than the axis's own.
    reach = label_columns(axes[-1], ticks, _SURE * inches / np.ptp(limits))
    inches = canvas.data_width(float(wanted), max(taken, reach))
    pitch = inches * POINTS_PER_INCH / np.ptp(limits)
    axes[-1].set_xlabel(axis_label(where.name, inches))
    depths = []
    for ax, scale in zip(axes, scales, strict=True):
        if ax is not axes[-1]:
            ax.set_xticks(list(ticks), [""] * len(ticks))
        _write_over(ax, scale, where.places, 0.8 * pitch * where.slot)
        depth = draw_brackets(ax, scale.marks.brackets, where.places, _SURE * pitch, True)
        depths.append(depth + _head_panels(ax, where, _SURE * pitch, depth))
    gap = 0.25 + max(depths) / POINTS_PER_INCH
    size = inches, stack(axes, canvas.ax, [height] * len(axes), gap)
    length = height * POINTS_PER_INCH
    return [Panel(ax, True, where.slot, pitch, length) for ax in axes], size


def _value_axis(ax: Axes, scale: Scale, least: float, wanted: float) -> float:
    """Returns the inches that it takes."""
    if scale.log:
        ax.set_yscale("log")
    ax.update_datalim(np.outer(scale.reach, [0, 1]))
    ax.autoscale_view()
    if scale.log:
        ratio_ticks(ax, np.array(ax.get_ylim()), [], min(wanted, least + 0.4), vertical=True)
    else:
        ax.locator_params(axis="y", steps=[1, 2, 5, 10])
        ax.ticklabel_format(axis="y", useOffset=False, scilimits=(-7, 9))
    ax.set_ylabel(axis_label(scale.label, min(wanted, least + 0.7)))
    ax.spines[["top", "right"]].set_visible(False)
    # A layout that shortens the axis leaves it fewer ticks, but none with more digits.
    box = ax.yaxis.get_tightbbox() or ax.bbox
    return float((ax.bbox.x0 - box.x0) / ax.figure.dpi)


def _write_over(ax: Axes, scale: Scale, places: Floats, room: float) -> None:
    """Each group's mark over its highest point. Letters too wide for their slot form a column."""
    marks, size = scale.marks, small_font()
    texts, level = marks.texts, text_width(marks.texts, size) <= room
    if not level and marks.heading == "Letters":
        texts = ["\n".join(one.split() if one[-1].isdigit() else one) for one in texts]
        level = True
    for place, top, text in zip(places, scale.reach[1], texts, strict=False):
        look: dict[str, Any] = {"weight": "bold"} if text == "*" else {"rotation": 90 * (not level)}
        look |= {"fontsize": 1.3 * size if text == "*" else size, "linespacing": 0.9}
        look |= {"ha": "center", "va": "bottom"}
        offset = (0, _OVER), "data", "offset points"
        ax.annotate(text, (place, top), *offset, gid=marks.heading, in_layout=False, **look)


def settle_columns(axes: Sequence[Axes], scales: Sequence[Scale], inches: float) -> None:
    """Once the axes' height is known, fit their labels, and make room for the marks on top."""
    for ax, scale in zip(axes, scales, strict=True):
        label = axis_label(scale.label, inches + 0.1)
        # More lines would take width that is given away.
        if label.count("\n") < ax.get_ylabel().count("\n"):
            ax.set_ylabel(label)
        marks = [text for text in ax.texts if text.get_gid() == scale.marks.heading]
        if not marks:
            continue
        heights = np.array([text.get_window_extent().height for text in marks]) / ax.figure.dpi
        shares = np.minimum((heights + _OVER / POINTS_PER_INCH) / inches * 1.1, 0.7)
        low, top = ax.yaxis.get_transform().transform(scale.reach.ravel()).reshape(2, -1)
        end = low.min() + ((top - low.min()) / (1 - shares)).max()
        ax.update_datalim([(0, *ax.yaxis.get_transform().inverted().transform([end]))])
        ax.autoscale_view()


def _head_panels(ax: Axes, where: Arrangement, pitch: float, above: float) -> float:
    """Returns the points that the headings take."""
    if not where.panels:
        return 0.0
    headings = [where.labels[first - 1] for first, _ in where.panels]
    room = min(last - first + 1.8 for first, last in where.panels) * pitch
    texts, size = next(
        (texts, size)
        for size in small_font() * 0.9 ** np.arange(60)
        if (texts := side_by_side(headings, room, size, "bold"))
    )
    for (first, last), text in zip(where.panels, texts, strict=True):
        place, look = ((first + last) / 2, 1), {"fontsize": size, "weight": "bold", "gid": "panel"}
        coordinates = ("data", "axes fraction"), "offset points"
        ax.annotate(text, place, (0, above + 4), *coordinates, ha="center", va="bottom", **look)
        if first > 1:
            ax.axvline(first - 1, color=GREY, linewidth=0.6)
    return float(4 + 1.25 * size * (1 + max(text.count("\n") for text in texts)))
