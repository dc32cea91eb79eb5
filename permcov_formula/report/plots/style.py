"""What the plots share: a colour-blind safe palette, and labels that stay text."""

import textwrap
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy

from ...array_types import Floats, Ints
from ..document import printable

Size: TypeAlias = tuple[float, float]

# Okabe and Ito's palette, without the yellow that is faint on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
BLUE, VERMILION, GREY = COLOURS[0], COLOURS[1], "#777777"
MARKERS = "osD^vPX<>*h"
MOST_PANELS = 5

_MOST_ROWS = 70
_LABEL_WIDTH = 44
_CHARACTER_INCHES = 0.085
_LINE_INCHES = 0.17


def plain(text: str, width: int = _LABEL_WIDTH) -> str:
    """Wrap a label, and keep matplotlib from reading $...$ as mathematics."""
    lines = textwrap.wrap(printable(text), width, break_on_hyphens=False)
    return "\n".join(lines).replace("$", r"\$")


def text_size(labels: Sequence[str]) -> Size:
    """About how many inches the widest and the tallest label take."""
    lines = [label.split("\n") for label in labels]
    widest = max(len(line) for label in lines for line in label)
    return widest * _CHARACTER_INCHES, max(map(len, lines)) * _LINE_INCHES


def label_rows(ax: Axes, labels: Sequence[str], least_height: float = 0.0) -> Size:
    """Put the labels down the left side. Returns the inches that they take."""
    wrapped = [plain(label) for label in labels]
    ax.set_yticks(range(len(labels)), wrapped)
    for band in range(0, len(labels), 2):
        ax.axhspan(band - 0.5, band + 0.5, color=GREY, alpha=0.07, linewidth=0)
    ax.set_ylim(len(labels) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.grid(axis="x", alpha=0.25)
    ax.set_axisbelow(True)
    width, height = text_size(wrapped)
    row = max(height * 1.35 if len(labels) > 20 else height + 0.16, least_height)
    return width, max(1.0, row * len(labels))


def panels(ax: Axes, count: int) -> list[Axes]:
    """Side by side within `ax`, so that outcomes in different units each get a scale."""
    if count == 1:
        return [ax]
    ax.set_axis_off()
    gap = 0.22 / count
    width = (1 - gap * (count - 1)) / count
    insets = [ax.inset_axes((i * (width + gap), 0, width, 1)) for i in range(count)]
    for position, inset in enumerate(insets):
        inset.tick_params(labelleft=position == 0)
        inset.xaxis.set_major_locator(MaxNLocator(3))
    return insets


def most_telling(pvalues: Floats) -> tuple[Ints, str]:
    """The positions of as many rows as can be read, and words for the title if that is not all."""
    if len(pvalues) <= _MOST_ROWS:
        return np.arange(len(pvalues)), ""
    chosen = np.sort(np.argsort(pvalues, kind="stable")[:_MOST_ROWS])
    return chosen, f"\nThe {_MOST_ROWS} of {len(pvalues):,} with the smallest p-values"


def head(
    ax: Axes,
    title: str,
    handles: Sequence[Any] = (),
    labels: Sequence[str] = (),
    columns: int = 3,
    gap: int = 8,
) -> float:
    """A title with a legend below it, clear of the data. Returns the inches that they take."""
    lines = -(-len(handles) // columns)
    if handles:
        anchor = offset_copy(ax.transAxes, ax.figure.figure, y=2, units="points")
        ax.legend(
            handles,
            labels,
            loc="lower left",
            bbox_to_anchor=(0, 1),
            bbox_transform=anchor,
            ncols=columns,
            frameon=False,
            fontsize=9,
            borderaxespad=0,
            borderpad=0.2,
            columnspacing=1.2,
            handletextpad=0.5,
        )
    ax.set_title(title, loc="left", fontsize=11, y=1, pad=gap + 14 * lines)
    return 0.2 * lines + 0.2 * (title.count("\n") + 1) + gap / 60
