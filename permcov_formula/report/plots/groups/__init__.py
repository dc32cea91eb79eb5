"""The groups' estimates with their intervals, their data, and marks for their tests."""

from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from .... import validate
from ....analysis.problem import Problem
from ....analysis.record import Record
from ....analysis.tabulation import has_marginals
from ...digits import percent
from ...letters import find_pairs
from ...naming import variable
from ..axis_labels import chosen_values, factor_label, group_quantity, model_word
from ..canvas import Canvas, Drawing
from ..style import COLOURS, GREY, MARKERS, POINTS_PER_INCH, VERMILION
from .arrangement import Arrangement, arrange
from .frames import Scale, as_columns, as_rows, settle_columns
from .marks import read_marks
from .numbers import Shown, closed, interval_notes, is_logged, read_shown, trend_line
from .points import Panel


def groups_refusal(problem: Problem) -> str:
    if not problem.estimand.relative:
        return ""
    return (
        f"The model gives only {problem.estimand.ratio_name}s, so a group has no estimate of its "
        "own to draw. Use plot('survival') or plot('intervals')."
    )


def plot_groups(
    record: Record,
    canvas: Canvas,
    *,
    outcome: Any = None,
    points: bool | None = None,
    vertical: bool = False,
    bars: bool = False,
    sort: bool = False,
    marks: str | None = "auto",
    x: str | None = None,
) -> Drawing:
    """With several outcomes, `sort` goes by the first that is shown."""
    problem = record.problem
    for name, flag in ("vertical", vertical), ("bars", bars), ("sort", sort):
        validate.flag(name, flag)
    values, notes = chosen_values(record, outcome)
    shown = read_shown(record, points)
    scales, log = [], is_logged(problem) and not bars
    for value in values:
        reach = shown.reach(value)
        if bars:
            reach = np.array([np.minimum(reach[0], 0), np.maximum(reach[1], 0)])
        label = group_quantity(problem, value)
        scales.append(Scale(label, reach, read_marks(record, marks, value, sort), log))
    sort_by = shown.numbers[0, :, values[0]] if sort else None
    pairs = find_pairs(problem, values[0])
    where = arrange(problem, pairs, x, sort_by, control_first=vertical)

    notes += [*_averaging(problem), *interval_notes(shown.numbers[:, :, values])]
    notes += dict.fromkeys(note for scale in scales for note in scale.marks.notes)
    if vertical:
        panels, size = as_columns(canvas, where, scales)
        extremes = dict.fromkeys(f"{one:,}" for one in (shown.sizes.min(), shown.sizes.max()))
        notes.append(f"n = {' to '.join(extremes)} a group.")
    else:
        panels, size = as_rows(canvas, where, scales, [f"{one:,}" for one in shown.sizes])
    for panel, value in zip(panels, values, strict=True):
        legend = _draw(problem, canvas, panel, where, shown, value, bars)
        for members, fitted in [] if sort else trend_line(problem, pairs, shown, value):
            look = {"color": panel.ink, "linestyle": "--", "linewidth": 0.9, "gid": "trend"}
            legend["fitted trend"] = panel.plot(where.places[members], fitted, **look)
    title = f"Groups with {percent(1 - record.findings.settings.alpha)} confidence intervals"

    def settle(inches: float) -> None:
        if vertical:
            # Of stacked panels, the gaps do not shrink.
            own = panels[0].length / POINTS_PER_INCH + (inches - size[1]) / len(panels)
            settle_columns([panel.ax for panel in panels], scales, max(own, 0.3))

    return Drawing(size, title, notes, legend, where.colour_name, settle)


def _draw(
    problem: Problem,
    canvas: Canvas,
    panel: Panel,
    where: Arrangement,
    shown: Shown,
    value: int,
    bars: bool,
) -> dict[str, Any]:
    """Returns the legend."""
    legend: dict[str, Any] = {}
    data: dict[str, Any] = {}
    clusters, reach = problem.observations.clusters, shown.reach(value)
    # The frame would cut a point at 0 in half.
    grounded = reach.min() > 0.02 * reach.max() or not (shown.units or reach.min() < 0)
    numbers = closed(shown.numbers[:, :, value])
    # The bars darken from one series to the next, so that they differ in grey too.
    count = where.colours.max() + 1
    for series, lightness in enumerate(np.linspace(0.87 + 0.02 * min(count, 4), 0.6, count)):
        own = where.colours == series
        colour, marker = COLOURS[series % len(COLOURS)], MARKERS[series % len(MARKERS)]
        look = canvas.pen.look(series, color=colour, marker=marker, solid_capstyle="butt", zorder=3)
        drawn = where.places[own], numbers[:, own], look
        key = panel.bars(*drawn, lightness, grounded) if bars else panel.estimates(*drawn)
        arrows = np.where(np.isinf(shown.numbers[:, own, value]), numbers[:, own], np.nan)
        panel.arrows(where.places[own], arrows[1:], panel.ink if bars else look["color"])
        if where.colour_labels:
            legend[where.colour_labels[series]] = key
        elif shown.unadjusted is not None:
            legend[model_word(problem)] = key
        edge = look["color"] if where.colour_labels and not bars else panel.ink
        for level in np.flatnonzero(own) if shown.units else ():
            place = where.places[level]
            own_values, most = shown.units[level][:, value], max(map(len, shown.units))
            key = panel.units(place, own_values, edge, None if bars else marker, most)
            if clusters is not None:
                data.setdefault(f"mean of each {variable(problem, clusters.name)}", key)
                panel.cloud(place, shown.rows[level][:, value], "rows")
                data["single values"] = Line2D([], [], color=GREY, marker=".", ms=4, linestyle="")
    if shown.unadjusted is not None:
        colour = panel.ink if where.colour_labels else VERMILION
        key = panel.unadjusted(where.places, shown.unadjusted[:, value], colour)
        legend["the group's values alone"] = key
    return legend | data


def _averaging(problem: Problem) -> list[str]:
    if not has_marginals(problem):
        return []
    factors = range(len(problem.observations.groups.factors))
    rest = [i for i in factors if i not in problem.hypotheses.compared]
    return [f"Each estimate is averaged equally over {factor_label(problem, rest)}."]
