"""One group's estimate, interval and data, upright or on its side."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb, to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ....array_types import Floats
from ..canvas import line_only, markers_only
from ..style import GREY, jitter
from .numbers import MOST_POINTS

_MOST_APART = 40
# How much red, green and blue each add to a grey.
_LUMA = np.array([0.299, 0.587, 0.114])


@dataclass(frozen=True)
class Panel:
    """A group has `slot` of its axis, which is about `scale` points for each unit.

    The axis of the values is about `length` points long.
    """

    ax: Axes
    vertical: bool
    slot: float
    scale: float
    length: float

    def plot(self, places: Any, values: Any, **look: Any) -> Line2D:
        x, y = (places, values) if self.vertical else (values, places)
        return self.ax.plot(x, y, **look)[0]

    @property
    def ink(self) -> Any:
        return self.ax.xaxis.label.get_color()

    @property
    def marker_size(self) -> float:
        return float(np.clip(0.3 * self.slot * self.scale, 3.5, 6))

    def estimates(self, places: Floats, numbers: Floats, look: dict[str, Any]) -> Any:
        """`numbers` is (3, places). Returns the key for the legend."""
        look = {"markersize": self.marker_size, "linewidth": 0.3 * self.marker_size, **look}
        for place, *ends in zip(places, *numbers[1:], strict=True):
            self.plot([place, place], ends, **line_only(look), gid="interval")
        self.plot(places, numbers[0], **markers_only(look), gid="estimate")
        return Line2D([], [], **look)

    def bars(
        self,
        places: Floats,
        numbers: Floats,
        look: dict[str, Any],
        lightness: float,
        grounded: bool,
    ) -> Any:
        """`grounded` bars stand on the frame. Others get a line at 0."""
        tint = min(1, (1 - lightness) / max(1 - _LUMA @ to_rgb(look["color"]), 0.01))
        fill = tint * np.array(to_rgb(look["color"])) + (1 - tint) * np.array(
            to_rgb(self.ax.get_facecolor())
        )
        paint = {"facecolor": fill, "edgecolor": look["color"], "linewidth": 0.9}
        width = self.slot * (0.76 if self.slot == 1 else 0.92)
        draw: Any = self.ax.bar if self.vertical else self.ax.barh
        for bar in draw(places, numbers[0], width, gid="bar", alpha=look.get("alpha"), **paint):
            if not grounded:
                bar.sticky_edges.x.clear()
                bar.sticky_edges.y.clear()
        if not grounded:
            line = self.ax.axhline if self.vertical else self.ax.axvline
            line(0, color=self.ink, linewidth=0.8, zorder=2)
        whisker = {
            "linewidth": 1.0,
            **look,
            "color": self.ink,
            "marker": "_" if self.vertical else "|",
            "markersize": self.marker_size,
        }
        for place, *ends in zip(places, *numbers[1:], strict=True):
            self.plot([place, place], ends, **whisker, gid="interval")
        return Patch(**paint)

    def arrows(self, places: Floats, ends: Floats, colour: Any) -> None:
        """At the (2, places) ends that are open; the others are NaN."""
        for end, marker in zip(ends, "v^" if self.vertical else "<>", strict=True):
            if not np.isnan(end).all():
                self.plot(places, end, marker=marker, ms=5, color=colour, linestyle="", gid="open")

    def unadjusted(self, places: Floats, values: Floats, colour: Any) -> Line2D:
        size = min(13, 0.8 * self.slot * self.scale)
        mark = {"marker": "_" if self.vertical else "|", "ms": size, "mew": 1.5, "linestyle": ""}
        return self.plot(places, values, color=colour, gid="unadjusted", **mark)

    def units(
        self, place: float, values: Floats, colour: Any, marker: str | None, most: int
    ) -> Line2D:
        """Few points keep clear of the interval and of each other. Many are a cloud behind it.

        Without a `marker` they lie over a bar, which shows whose they are. All groups get the
        look that suits the largest, which has `most` points.
        """
        if most > _MOST_APART:
            own = GREY if colour == self.ink else colour
            return self.cloud(place, values, "points", 0.6 * self.marker_size, own)
        size = self.marker_size * (0.75 if most <= 12 else 0.6)
        axis = self.ax.yaxis if self.vertical else self.ax.xaxis
        scaled = axis.get_transform().transform(np.append(values, axis.get_view_interval()))
        # The axis may yet grow shorter, or make room for marks.
        heights = scaled[:-2] / np.ptp(scaled[-2:]) * 0.7 * self.length
        nearest = (self.marker_size + size) / 2 + 0.3
        room = self.slot * self.scale
        # Between close neighbours, points on both sides could be taken for the other's.
        sides = (1,) if marker and room < 22 else (-1, 1)
        furthest = (0.44 if len(sides) == 2 else 0.6) * room - size / 2
        offsets = swarm(heights, size + 0.4, (nearest, furthest), sides)
        look = {"marker": marker or "o", "ms": size * (0.8 if marker == "D" else 1), "mew": 0.7}
        look |= {"mec": colour, "mfc": to_rgba(self.ax.get_facecolor(), 0.6)}
        places = place + offsets / self.scale
        return self.plot(places, values, linestyle="", zorder=2.5, gid="points", **look)

    def cloud(
        self, place: float, values: Floats, gid: str, size: float = 2.4, colour: Any = GREY
    ) -> Line2D:
        places = place + 0.62 * self.slot * jitter(len(values))
        alpha = np.clip(MOST_POINTS / len(values), 0.02, 0.45)
        look = {"marker": "o", "ms": size, "mew": 0, "color": colour, "alpha": alpha, "ls": ""}
        many = len(values) > 10 * MOST_POINTS
        return self.plot(places, values, gid=gid, rasterized=many, **look)


def swarm(
    heights: Floats, apart: float, reach: tuple[float, float], sides: tuple[int, ...]
) -> Floats:
    """Each point's offset from the middle: the nearest that is free, or else the least crowded."""
    nearest, furthest = reach
    steps = np.arange(nearest, max(furthest, nearest + apart / 2) + 1e-9, apart / 4)
    offsets = np.zeros(len(heights))
    for i, height in enumerate(heights):
        choices = np.outer(steps, np.roll(sides, i)).ravel()
        distances = np.hypot(choices[:, None] - offsets[:i], height - heights[:i])
        offsets[i] = choices[distances.min(axis=1, initial=apart).argmax()]
    return offsets
