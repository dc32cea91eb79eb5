"""Room for a plot's labels: a new figure grows, and the caller's axes give way."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from ...array_types import Floats
from ...diagnostics import warn_now
from .canvas import LEAST_HEIGHT_SHARE, Drawing
from .style import POINTS_PER_INCH, font_points, head, small_font, text_width

PAD = 0.08
# The inches that matplotlib leaves around any subplot: left, bottom, right, top.
_USUAL_MARGINS = np.array([0.4, 0.4, 0.0, 0.2])
_LEAST_SHARE = 0.3
_LEAST_WIDTH = 0.9


@dataclass(frozen=True)
class _Inset:
    """Keeps axes some inches inside their place in the grid, wherever that is moved later."""

    ax: Axes
    inches: Floats

    def __call__(self, ax: Any, renderer: Any) -> Bbox:
        to_pixels = ax.figure.transSubfigure
        box = ax.get_position(original=True).transformed(to_pixels)
        pads = self.inches.reshape(2, 2) * ax.figure.dpi
        pads *= np.minimum(
            1, (1 - _LEAST_SHARE) * np.array(box.size) / np.maximum(pads.sum(axis=0), 1)
        )
        return Bbox([box.p0 + pads[0], box.p1 - pads[1]]).transformed(to_pixels.inverted())

    def get_subplotspec(self) -> Any:
        """tight_layout asks for this."""
        return self.ax.get_subplotspec()


@dataclass(frozen=True)
class _Storey:
    """Places one of several panels that lie over each other, with gaps of fixed inches."""

    parent: Axes
    heights: Sequence[float]
    position: int
    gap: float

    def __call__(self, ax: Any, renderer: Any) -> Bbox:
        box, gaps = self.parent.bbox, len(self.heights) - 1
        gap = min(self.gap * ax.figure.dpi, (1 - _LEAST_SHARE) * box.height / gaps)
        heights = np.array(self.heights) * (box.height - gaps * gap) / sum(self.heights)
        top = box.y1 - heights[: self.position].sum() - self.position * gap
        place = Bbox.from_extents(box.x0, top - heights[self.position], box.x1, top)
        return place.transformed(ax.figure.transSubfigure.inverted())


def panels(ax: Axes, count: int) -> list[Axes]:
    """Side by side within `ax`, so that outcomes in different units each get a scale."""
    if count == 1:
        return [ax]
    ax.set_axis_off()
    gap = 0.22 / count
    width = (1 - gap * (count - 1)) / count
    return [keep_font(ax.inset_axes((i * (width + gap), 0, width, 1))) for i in range(count)]


def keep_font(ax: Axes) -> Axes:
    """Ticks are made when the figure is drawn, and would take the font size of that time."""
    ax.xaxis.set_tick_params(labelsize=font_points("xtick.labelsize"))
    ax.yaxis.set_tick_params(labelsize=font_points("ytick.labelsize"))
    return ax


def stack(axes: Sequence[Axes], parent: Axes, heights: Sequence[float], gap: float) -> float:
    """Move `panels` over each other. Returns the inches that they take together."""
    if len(axes) > 1:
        for position, ax in enumerate(axes):
            ax.set_axes_locator(_Storey(parent, heights, position, gap))
    return sum(heights) + gap * (len(axes) - 1)


def label_depth(ax: Axes, letters: float) -> float:
    """The inches below a panel: this many letters' height, and more for a label that wraps."""
    return (letters + 1.4 * ax.get_xlabel().count("\n")) * small_font() / POINTS_PER_INCH


def room_of(ax: Axes) -> float:
    """The inches of width for a plot in the caller's axes, with its labels."""
    if _awaits_layout(ax):
        left, right = ax.figure.figure.subplotpars.left, ax.figure.figure.subplotpars.right
        return float(ax.bbox.width / ax.figure.dpi / (right - left) - 2 * PAD)
    return float(ax.bbox.width / ax.figure.dpi + _USUAL_MARGINS[0])


def _awaits_layout(ax: Axes) -> bool:
    """A layout engine has not run yet. It will hand out the usual margins too."""
    return ax.get_subplotspec() is not None and ax.figure.figure.get_layout_engine() is not None


def grow_figure(figure: Figure, ax: Axes, drawing: Drawing, room: float | None) -> None:
    """In both directions or, with the `room` of a given width, in height alone."""
    size, given = np.array(drawing.size), figure.get_figwidth()
    drawing.settle(size[1])
    # Ticks and panels are measured at the size that they will have.
    figure.set_size_inches(*(size / ax.get_position().size))
    margins = _overhang(ax)
    width = size[0] if room is None else room - margins[0] - margins[2]
    _add_heading(ax, drawing, margins, max(width, _LEAST_WIDTH))
    margins = _overhang(ax)
    wanted = size + margins[:2] + margins[2:] + 2 * PAD
    figure.set_size_inches(wanted[0] if room is None else given, wanted[1])
    _warn_if_crowded(drawing, (width, size[1]), margins)


def fit_into(ax: Axes, drawing: Drawing, room: float) -> None:
    """A figure's layout engine makes room by itself; without one, the axes shrink."""
    margins = _overhang(ax)
    width = room - margins[0] - margins[2]
    _add_heading(ax, drawing, margins, max(width, _LEAST_WIDTH))
    margins[[1, 3]] = _overhang(ax)[[1, 3]]
    inches = np.maximum(margins - _USUAL_MARGINS, 0)
    height = ax.bbox.height / ax.figure.dpi - inches[1] - inches[3]
    if _awaits_layout(ax):
        usual = ax.figure.figure.subplotpars
        height = ax.bbox.height / ax.figure.dpi / (usual.top - usual.bottom) - 2 * PAD
        height -= margins[1] + margins[3]
    drawing.settle(max(height, LEAST_HEIGHT_SHARE * drawing.size[1]))
    if ax.figure.figure.get_layout_engine() is None and ax.get_axes_locator() is None:
        ax.set_axes_locator(_Inset(ax, inches))
    _warn_if_crowded(drawing, (width, height), margins)


def _warn_if_crowded(drawing: Drawing, size: tuple[float, float], margins: Floats) -> None:
    least = np.maximum(drawing.least, [_LEAST_WIDTH, LEAST_HEIGHT_SHARE * drawing.size[1]])
    around = margins[0] + margins[2] + 2 * PAD
    if size[0] < least[0]:
        # A wider figure has larger letters, and longer lines of them.
        warn_now("crowded-plot", width=np.ceil(1.25 * (max(least[0], 1.5) + around)))
    elif size[1] < least[1]:
        warn_now("crowded-plot", width=size[0] + around)


def _add_heading(ax: Axes, drawing: Drawing, margins: Floats, data_width: float) -> None:
    """It starts over the data, or over their labels where it needs the width."""
    left, _, right, top = margins * POINTS_PER_INCH
    width = data_width * POINTS_PER_INCH + right
    fits = text_width([drawing.title], 1.25 * small_font()) < width
    if (left < 60 and (fits or width > 250)) or (width > 330 and fits):
        left = 0.0
    texts = drawing.title, list(drawing.legend.values()), list(drawing.legend), drawing.notes
    head(ax, *texts, width=width + left, left=left, above=top, legend_title=drawing.legend_title)


def _overhang(ax: Axes) -> Floats:
    """The inches by which labels stand out: left, bottom, right, top."""
    outer = ax.get_tightbbox() or ax.bbox
    return np.asarray(
        np.maximum(np.subtract(outer.extents, ax.bbox.extents) * [-1, -1, 1, 1], 0) / ax.figure.dpi
    )
