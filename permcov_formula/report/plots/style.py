"""What the plots share: a colour-blind safe palette, and labels that stay text."""

import re
import textwrap
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D, ScaledTranslation, Transform, offset_copy

from ...array_types import Floats, Ints
from ..document import printable

Size: TypeAlias = tuple[float, float]

# Okabe and Ito's palette, without the yellow that is faint on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
BLUE, VERMILION, GREY = COLOURS[0], COLOURS[1], "#777777"
MARKERS = "osD^vPX<>*hp"
LINE_STYLES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
MOST_PANELS = 5
POINTS_PER_INCH = 72
ROW_LABEL_WIDTH = 36

_MOST_ROWS = 70
_JOINTS = (r"\| ", r"\[", r"x \(", "[-/] ")
# Letters are drawn a little wider than their outlines at low resolutions.
_WIDTH_RESERVE = 1.06


def plain(text: str, width: int = 46) -> str:
    """Wrap a label, and keep matplotlib from reading $...$ as mathematics."""
    lines = textwrap.wrap(printable(text), width, break_on_hyphens=False)
    return "\n".join(lines).replace("$", r"\$")


def small_font() -> float:
    """In points, for legends, notes and tables."""
    return 0.9 * float(rcParams["font.size"])


def font_points(setting: Any) -> float:
    """The size that one of matplotlib's settings gives, such as "xtick.labelsize"."""
    return float(FontProperties(size=rcParams[setting]).get_size_in_points())


def text_width(texts: Sequence[str], size: float, weight: str = "normal") -> float:
    """The points that the widest line takes."""
    font = FontProperties(size=size, weight=weight)
    lines = {line for text in texts for line in text.split("\n") if line}
    widths = [text_to_path.get_text_width_height_descent(one, font, False)[0] for one in lines]
    return _WIDTH_RESERVE * float(max(widths, default=0.0))


def wrapped(text: str, points: float, size: float) -> str:
    """Plain text in lines of at most about this width."""
    whole = text_width([printable(text)], size)
    if whole <= points:
        return plain(text, 10 * len(text) + 1)
    return plain(text, max(12, int(0.95 * len(text) * points / whole)))


def axis_label(text: str, inches: float) -> str:
    """In lines of about equal length."""
    label = wrapped(text, inches * POINTS_PER_INCH, small_font() / 0.9)
    lines, longest_word = label.split("\n"), max(map(len, text.split()), default=1)
    widths = range(max(longest_word, len(text) // len(lines)), max(map(len, lines)))
    even = (plain(text, width) for width in widths)
    return next((one for one in even if one.count("\n") < len(lines)), label)


def points_from(ax: Axes, x: float, y: float) -> Transform:
    """Coordinates in points from a corner of the axes, wherever a layout moves that later."""
    in_points = Affine2D().scale(1 / POINTS_PER_INCH) + ax.figure.dpi_scale_trans
    return in_points + ScaledTranslation(x, y, ax.transAxes)  # type: ignore[arg-type]


def _shifted(ax: Axes, x: float, y: float) -> Transform:
    """The axes' own coordinates, moved by some points."""
    return offset_copy(ax.transAxes, ax.figure.figure, x, y, "points")


def label_rows(
    ax: Axes, labels: Sequence[str], least_height: float = 0.0, width: int = ROW_LABEL_WIDTH
) -> Size:
    """Put the labels down the left side. Returns the inches that they take."""
    # Very long labels keep to about four lines, and ordinary words stay whole.
    word = max((len(word) for label in labels for word in label.split()), default=0)
    width = max(width, min(max(map(len, labels)) // 3, 60), min(word, 24))
    texts = [_row_label(label, width) for label in labels]
    ax.set_yticks(range(len(labels)), texts)
    for band in range(0, len(labels), 2):
        ax.axhspan(band - 0.5, band + 0.5, color=GREY, alpha=0.07, linewidth=0)
    ax.set_ylim(len(labels) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0, pad=6)
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.grid(axis="x", alpha=0.25)
    ax.set_axisbelow(True)
    # Through the tick, because axes that share their rows with a neighbour show no labels.
    size = ax.yaxis.get_major_ticks()[0].label1.get_fontproperties().get_size_in_points()
    own = np.array([1 + text.count("\n") for text in texts])
    # A label may reach into the room that a shorter neighbour leaves.
    lines = float(np.convolve(np.pad(own, 1, "edge"), [0.5, 0.5]).max())
    row = size * (1.25 * lines + (0.45 if own.sum() > 20 else 1.1)) / POINTS_PER_INCH
    return text_width(texts, size) / POINTS_PER_INCH, max(row, least_height) * len(labels)


def _row_label(label: str, width: int) -> str:
    """A long contrast breaks where its sense does: before a condition, a product or a group."""
    for joint in _JOINTS if len(label) > width else ():
        sides = re.split(f" (?={joint})", label)
        if len(sides) == 2 and max(map(len, sides)) <= 1.3 * width:
            return "\n".join(plain(side, 2 * width) for side in sides)
    return plain(label, width)


def jitter(count: int) -> Floats:
    """Offsets from -0.5 to 0.5 for a cloud of points, the same in every run."""
    return np.random.default_rng(0).uniform(-0.5, 0.5, count)


def most_telling(pvalues: Floats, most: int = _MOST_ROWS) -> tuple[Ints, list[str]]:
    """The positions of as many rows as can be read, and a note if that is not all."""
    if len(pvalues) <= most:
        return np.arange(len(pvalues)), []
    chosen = np.sort(np.argsort(pvalues, kind="stable")[:most])
    return chosen, [f"Shown are the {most} of {len(pvalues):,} with the smallest p-values."]


def head(
    ax: Axes,
    title: str,
    handles: Sequence[Any] = (),
    labels: Sequence[str] = (),
    notes: Sequence[str] = (),
    *,
    width: float = 400.0,
    left: float = 0.0,
    above: float = 0.0,
    legend_title: str = "",
) -> None:
    """A title, its notes and a legend, clear of the data.

    They start `left` points before the axes and `above` points over them, and are `width` wide.
    """
    small, height = small_font(), above + 4
    if handles:
        corner = _shifted(ax, -left, height)
        height += _legend(ax, handles, labels, legend_title, width, corner) + 2
    if notes:
        text = wrapped(" ".join(notes), width, small)
        place = _shifted(ax, -left, height)
        look: dict[str, Any] = {"fontsize": small, "va": "bottom", "alpha": 0.75, "gid": "notes"}
        box = ax.text(0, 1, text, transform=place, **look).get_window_extent()
        height += box.height * POINTS_PER_INCH / ax.figure.dpi + 4
    size = 1.25 * small
    text = "\n".join(wrapped(line, width, size) for line in title.split("\n"))
    heading = ax.set_title(text, loc="left", fontsize=size, y=1, va="bottom")
    heading.set_transform(_shifted(ax, -left, height))


def _legend(
    ax: Axes,
    handles: Sequence[Any],
    labels: Sequence[str],
    title: str,
    width: float,
    corner: Transform,
) -> float:
    """In as few lines as fit the width. Returns its height in points."""
    small = small_font()
    labels = [wrapped(label, width - 3.3 * small, small) for label in labels]
    # Older versions of matplotlib leave out a label that starts with an underscore.
    labels = [f" {label}" if label.startswith("_") else label for label in labels]
    widths = np.array([text_width([label], small) + 3.3 * small for label in labels])
    columns = next(
        (
            count
            for count in range(len(labels), 1, -1)
            if sum(part.max() for part in np.array_split(widths, count)) <= width
        ),
        1,
    )
    legend = ax.legend(
        handles,
        labels,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        bbox_transform=corner,
        ncols=columns,
        title=wrapped(title, width, small) or None,
        title_fontsize=small,
        alignment="left",
        frameon=False,
        fontsize=small,
        borderaxespad=0,
        borderpad=0.1,
        columnspacing=1.0,
        handlelength=1.8,
        handletextpad=0.5,
        labelspacing=0.35,
    )
    return float(legend.get_window_extent().height * POINTS_PER_INCH / ax.figure.dpi)
