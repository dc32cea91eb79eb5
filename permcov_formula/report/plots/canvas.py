"""What a plot is given, and what it hands back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.colors import is_color_like
from matplotlib.lines import Line2D

from ...errors import PermCovError, quoted, suggestion
from .style import COLOURS, LINE_STYLES, ROW_LABEL_WIDTH, Size

LEAST_HEIGHT_SHARE = 0.42
_COMMON = ("title", "figsize")
_LINE_KEYWORDS = (
    "color",
    "alpha",
    "linewidth",
    "linestyle",
    "dashes",
    "marker",
    "markersize",
    "markerfacecolor",
    "markeredgecolor",
    "markeredgewidth",
    "fillstyle",
    "solid_capstyle",
    "antialiased",
    "rasterized",
    "zorder",
)


@dataclass(frozen=True)
class Pen:
    """The user's keywords for the lines and markers of the data."""

    keywords: Mapping[str, Any]
    colours: Sequence[Any]

    def look(self, series: int = 0, **defaults: Any) -> dict[str, Any]:
        """The keywords of one series; the user's win."""
        look = {**defaults, **self.keywords}
        if self.colours:
            look["color"] = self.colours[series % len(self.colours)]
        return look

    def series(self, colour: int, shape: int | None = None, **defaults: Any) -> dict[str, Any]:
        """A curve that differs from its neighbours in grey too."""
        dashes = LINE_STYLES[(colour if shape is None else shape) % len(LINE_STYLES)]
        return self.look(colour, color=COLOURS[colour % len(COLOURS)], linestyle=dashes, **defaults)


@dataclass(frozen=True)
class Canvas:
    """`room` is the inches of width for the plot and its labels, unless the figure will grow."""

    ax: Axes
    pen: Pen
    room: float | None

    @property
    def label_width(self) -> int:
        """The letters in a line of a row's label."""
        return ROW_LABEL_WIDTH if self.room is None else int(np.clip(4.4 * self.room, 16, 60))

    def data_width(self, wanted: float, labels: float) -> float:
        """The inches that the data get, beside labels of this width."""
        return wanted if self.room is None else max(self.room - labels, 0.5)

    def least_height(self, wanted: float) -> float:
        """The inches that the data are sure to get: with any less, the user is warned."""
        return wanted if self.room is None else LEAST_HEIGHT_SHARE * wanted


@dataclass(frozen=True)
class Drawing:
    """`size` is the inches that the data should have, without their labels.

    `settle` is told the height that they get in the end. With less than `least`, labels touch.
    """

    size: Size
    title: str
    notes: Sequence[str] = ()
    legend: Mapping[str, Any] = field(default_factory=dict)
    legend_title: str = ""
    settle: Callable[[float], None] = lambda inches: None
    least: Size = (0.0, 0.0)


def line_only(look: Mapping[str, Any]) -> dict[str, Any]:
    return {**look, "marker": ""}


def markers_only(look: Mapping[str, Any]) -> dict[str, Any]:
    return {**look, "linestyle": ""}


def read_pen(keywords: Mapping[str, Any], kind: str, own: Sequence[str]) -> Pen:
    """`own` lists the plot's other options, for the error."""
    try:
        given = dict(normalize_kwargs(dict(keywords), Line2D))
    except TypeError as error:
        raise PermCovError(f"{error}.") from None
    for name in given:
        if name not in _LINE_KEYWORDS:
            close = suggestion(name, [*own, *_COMMON, *_LINE_KEYWORDS])
            raise PermCovError(
                f"The {kind} plot has no option {name!r}. "
                + (f"{close} " if close.startswith("Did") else "")
                + f"It takes {quoted([*own, *_COMMON], 16)}, and matplotlib's keywords for lines, "
                "such as 'color', 'linewidth' and 'markersize'."
            )
    colours = _colours(given.pop("color", None))
    for name, value in given.items():
        try:
            Line2D([], []).set(**{name: value})
        except (TypeError, ValueError) as error:
            raise PermCovError(f"matplotlib does not take {name}={value!r}: {error}") from None
    return Pen(given, colours)


def _colours(given: Any) -> list[Any]:
    if given is None:
        return []
    several = not is_color_like(given) and isinstance(given, list | tuple)
    colours = list(given) if several else [given]
    if not colours or not all(map(is_color_like, colours)):
        raise PermCovError(f"color must be a matplotlib colour or a list of them, not {given!r}.")
    return colours
