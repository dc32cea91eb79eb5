"""The plots of a fit, one file each."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from matplotlib import rc_context, rcParams, rcParamsDefault
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ... import validate
from ...analysis.problem import Problem
from ...analysis.record import Record
from ...errors import PermCovError
from .canvas import Canvas, Drawing, read_pen
from .groups import groups_refusal, plot_groups
from .intervals import plot_intervals
from .layout import PAD, fit_into, grow_figure, keep_font, room_of
from .methods import plot_methods
from .null import plot_null
from .profiles import plot_profiles, profiles_refusal
from .survival import plot_survival, survival_refusal

# Takes a canvas, and the plot's own options as keywords.
Painter: TypeAlias = Callable[..., Drawing]
# Up to these inches a figure is a journal's column, whose letters have these points.
_COLUMN_WIDTH, _COLUMN_FONT = 4.5, 8


@dataclass(frozen=True)
class Kind:
    """`draw` is a painter that takes a record first. `refusal` says why a problem has no plot."""

    draw: Painter
    description: str
    refusal: Callable[[Problem], str] = lambda problem: ""


KINDS = {
    "intervals": Kind(plot_intervals, "Estimates with their confidence intervals and p-values"),
    "groups": Kind(
        plot_groups, "Each group's estimate with its confidence interval", groups_refusal
    ),
    "profiles": Kind(plot_profiles, "Each group's profile, with intervals", profiles_refusal),
    "survival": Kind(plot_survival, "Survival curves with the numbers at risk", survival_refusal),
    "methods": Kind(plot_methods, "The adjusted p-values of each method"),
    "null": Kind(plot_null, "The statistics, their critical values and the null distribution"),
}


def draw(record: Record, kind: str, ax: Axes | None, **options: Any) -> Axes:
    kind = validate.choice("kind of plot", kind, tuple(KINDS))
    if reason := KINDS[kind].refusal(record.problem):
        raise PermCovError(reason)
    return show(kind, partial(KINDS[kind].draw, record), ax, options)


def draw_on(figure: Figure, record: Record, kind: str, **options: Any) -> Axes:
    return fill(figure, kind, partial(KINDS[kind].draw, record), options)


def show(name: str, paint: Painter, ax: Axes | None, options: dict[str, Any]) -> Axes:
    """On the caller's axes, or on a new figure of pyplot's."""
    if ax is None:
        from matplotlib import pyplot

        figure = pyplot.figure()
        try:
            return fill(figure, name, paint, options)
        except PermCovError:
            pyplot.close(figure)
            raise
    if not isinstance(ax, Axes):
        raise PermCovError(f"ax must be one matplotlib Axes, not {type(ax).__name__}.")
    if options.get("figsize") is not None:
        raise PermCovError("figsize sizes a new figure: give ax or figsize, not both.")
    room = room_of(ax)
    fit_into(ax, _drawn(name, paint, ax, room, options), room)
    return ax


def fill(figure: Figure, name: str, paint: Painter, options: dict[str, Any]) -> Axes:
    """Fill an empty figure, and size it for the labels as far as `figsize` leaves that open."""
    width, height = _read_figsize(options.get("figsize"))
    font = rcParams["font.size"]
    if width and width <= _COLUMN_WIDTH and font == rcParamsDefault["font.size"]:
        font = _COLUMN_FONT
    room = width and width - 2 * PAD
    figure.set_size_inches(width or figure.get_figwidth(), height or figure.get_figheight())
    figure.set_layout_engine("constrained", w_pad=PAD, h_pad=PAD)
    with rc_context({"font.size": font}):
        ax = keep_font(figure.add_subplot())
        drawing = _drawn(name, paint, ax, room, options)
        if room and height:
            fit_into(ax, drawing, room)
        else:
            grow_figure(figure, ax, drawing, room)
    return ax


def _read_figsize(given: Any) -> tuple[float | None, float | None]:
    if given is None:
        return None, None
    if np.shape(given) != (2,):
        raise PermCovError(f"figsize must be a width and a height in inches, not {given!r}.")
    width, height = given
    return (
        validate.positive("figsize", width),
        None if height is None else validate.positive("figsize", height),
    )


def _drawn(
    name: str, paint: Painter, ax: Axes, room: float | None, options: dict[str, Any]
) -> Drawing:
    rest = {key: value for key, value in options.items() if key != "figsize"}
    title = rest.pop("title", None)
    if title is not None and not isinstance(title, str):
        raise PermCovError(f"title must be text, or '' for none, not {title!r}.")
    parameters = inspect.signature(paint).parameters.values()
    known = [one.name for one in parameters if one.kind == one.KEYWORD_ONLY]
    own = {key: rest.pop(key) for key in known if key in rest}
    drawing = paint(Canvas(ax, read_pen(rest, name, known), room), **own)
    return drawing if title is None else replace(drawing, title=title, notes=())
