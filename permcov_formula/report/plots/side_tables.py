"""Numbers beside a plot's rows, and below its time axis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..document import Cell
from .style import POINTS_PER_INCH, font_points, plain, points_from, small_font, text_width, wrapped

_COLUMN_GAP = 11.0
_KEY_LENGTH = 24.0


def typeset(cell: Cell) -> str:
    """The summary's digits, with a printer's minus and infinity."""
    return cell.text.replace("inf", "\N{INFINITY}").replace("-", "\N{MINUS SIGN}")


def column_widths(columns: Mapping[str, Sequence[str]]) -> list[float]:
    """In points, each with the gap before it."""
    size = small_font()
    return [
        _COLUMN_GAP + max(text_width([heading], size, "bold"), text_width(texts, size))
        for heading, texts in columns.items()
    ]


def columns_beside(
    ax: Axes,
    columns: Mapping[str, Sequence[str]],
    widths: Sequence[float] = (),
    headings: bool = True,
    places: Sequence[float] = (),
) -> None:
    """A text for each row, to the right of the axes. Each has its heading as its `gid`."""
    ends = np.cumsum(widths or column_widths(columns))
    for end, (heading, texts) in zip(ends, columns.items(), strict=True):
        if headings:
            _write(ax, heading, None, (1, 1), (end, 2), ha="right", va="bottom", weight="bold")
        for row, text in zip(places or range(len(texts)), texts, strict=True):
            _write(ax, text, "y", (1, row), (end, 0), ha="right", va="center", gid=heading)


def table_above(
    ax: Axes, labels: Sequence[str], columns: Mapping[str, Sequence[str]], room: float, above: float
) -> None:
    """A small table over the right end of the axes, in `room` inches, `above` points higher."""
    size, widths = small_font(), column_widths(columns)
    ends = np.cumsum(widths) - sum(widths)
    free = room * POINTS_PER_INCH - sum(widths)
    texts = [wrapped(label, free, size) for label in labels]
    height, look = above, {"ha": "right", "va": "bottom"}
    for row in reversed(range(len(texts))):
        _write(ax, texts[row], None, (1, 1), (-sum(widths), height), gid="contrast", **look)
        for end, (heading, cells) in zip(ends, columns.items(), strict=True):
            _write(ax, cells[row], None, (1, 1), (end, height), gid=heading, **look)
        height += 1.25 * size * (1 + texts[row].count("\n")) + 1
    for end, heading in zip(ends, columns, strict=True):
        _write(ax, heading, None, (1, 1), (end, height), weight="bold", **look)


@dataclass(frozen=True)
class CountRow:
    """A curve's name from `row_names`, the keywords of its line, and its count at each place."""

    label: str
    look: Mapping[str, Any]
    counts: Sequence[str]


def row_names(labels: Sequence[str], room: float | None) -> tuple[list[str], float]:
    """The labels for `rows_below`, and the inches that they take to the left of the axes."""
    width = 46 if room is None else int(np.clip(3.8 * room, 12, 46))
    names = [plain(label, max(width, *map(len, label.split()), 0)) for label in labels]
    return names, (text_width(names, small_font()) + _KEY_LENGTH + 24) / POINTS_PER_INCH


def rows_below(ax: Axes, heading: str, places: Sequence[float], rows: Sequence[CountRow]) -> None:
    """The rows double as the legend, which then covers no curve at any number of groups."""
    size = small_font()
    label_lines = ax.get_xlabel().count("\n") + 1
    tick_lines = 1 + max((tick.get_text().count("\n") for tick in ax.get_xticklabels()), default=0)
    depth = 17 + 1.25 * (
        label_lines * font_points("axes.labelsize") + tick_lines * font_points("xtick.labelsize")
    )
    key_end = -8 - text_width([row.counts[0] for row in rows if row.counts], size) / 2
    label_end = key_end - _KEY_LENGTH - 5
    _write(ax, heading, None, (0, 0), (key_end, -depth), ha="right", va="top", weight="bold")
    depth += 1.45 * size
    for row in rows:
        label = row.label
        height = 1.25 * size * (label.count("\n") + 1)
        middle = -depth - height / 2
        _write(ax, label, None, (0, 0), (label_end, middle), ha="right", va="center")
        _key(ax, key_end, middle, row.look)
        for place, count in zip(places, row.counts, strict=True):
            _write(ax, count, "x", (place, 0), (0, middle), ha="center", va="center", gid=heading)
        depth += height + 2


def _key(ax: Axes, end: float, height: float, look: Mapping[str, Any]) -> None:
    key = Line2D(
        [end - _KEY_LENGTH, end - _KEY_LENGTH / 2, end],
        [height] * 3,
        transform=points_from(ax, 0, 0),
        markevery=[1],
        clip_on=False,
        **look,
    )
    ax.add_artist(key)


def _write(
    ax: Axes,
    text: str,
    in_data: str | None,
    anchor: tuple[float, float],
    offset: tuple[float, float],
    **look: Any,
) -> None:
    """`in_data` names the coordinate of `anchor` that is data; the rest is a share of the axes."""
    x, y = ("data" if in_data == axis else "axes fraction" for axis in "xy")
    ax.annotate(
        text,
        anchor,
        offset,
        (x, y),
        "offset points",
        fontsize=small_font(),
        annotation_clip=False,
        **look,
    )
