"""The plots of a fit, one file each."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ... import validate
from ...analysis.problem import Problem
from ...analysis.record import Record
from ...errors import PermCovError
from .canvas import Canvas, Drawing, read_pen
from .groups import groups_refusal, plot_groups
from .intervals import plot_intervals
from .layout import PAD, fit_into, grow_figure, room_of
from .methods import plot_methods
from .null import plot_null
from .profiles import plot_profiles, profiles_refusal
from .survival import plot_survival, survival_refusal

# Takes a canvas, and the plot's own options as keywords.
Painter: TypeAlias = Callable[..., Drawing]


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
    """Fill an empty figure, and size it for the labels unless `figsize` is given."""
    figsize = options.get("figsize")
    figure.set_layout_engine("constrained", w_pad=PAD, h_pad=PAD)
    ax = figure.add_subplot()
    if figsize is None:
        grow_figure(figure, ax, _drawn(name, paint, ax, None, options))
        return ax
    if np.shape(figsize) != (2,):
        raise PermCovError(f"figsize must be a width and a height in inches, not {figsize!r}.")
    width, height = (validate.positive("figsize", inches) for inches in figsize)
    figure.set_size_inches(width, height)
    room = width - 2 * PAD
    fit_into(ax, _drawn(name, paint, ax, room, options), room)
    return ax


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
