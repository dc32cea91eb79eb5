"""The groups' estimates with their intervals, their data and their letters."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ... import validate
from ...analysis import tabulation
from ...analysis.problem import Problem
from ...analysis.record import Record
from ...array_types import Floats
from ...errors import PermCovError
from ..digits import percent
from ..letters import group_letters
from .axis_labels import chosen_values, group_quantity, variable
from .canvas import Canvas, Drawing, line_only, markers_only
from .layout import panels
from .side_tables import column_widths, columns_beside
from .style import BLUE, GREY, POINTS_PER_INCH, VERMILION, axis_label, label_rows
from .ticks import linear_ticks

_MOST_POINTS = 200


def plot_groups(
    record: Record, canvas: Canvas, *, outcome: Any = None, points: bool | None = None
) -> Drawing:
    problem = record.problem
    values, notes = chosen_values(problem, outcome)
    points = _with_points(problem, points)
    columns = {"n": [f"{size:,}" for size in problem.observations.groups.sizes]}
    estimates, low, high = group_numbers(record)
    notes += interval_notes(low[:, values])
    if letters := _letters(record):
        columns["Letters"] = letters
        notes.append("Groups that share a letter are not shown to differ.")

    places, axes = np.arange(len(low)), panels(canvas.ax, len(values))
    look = canvas.pen.look(color=BLUE, marker="o", linewidth=1.8, solid_capstyle="butt", zorder=3)
    legend: dict[str, Any] = {}
    for ax, value in zip(axes, values, strict=True):
        taken, height = label_rows(
            ax, problem.group_labels, 0.42 if len(low) < 10 else 0, canvas.label_width
        )
        if ax is not axes[0]:
            ax.tick_params(labelleft=False)
        for place in places:
            ends = low[place, value], high[place, value]
            ax.plot(ends, [place, place], **line_only(look), gid="interval")
        ax.plot(estimates[:, value], places, **markers_only(look), gid="estimate")
        if problem.unadjusted is not None:
            legend["covariate-adjusted" if problem.sample.adjusted else "mixed model"] = Line2D(
                [], [], **look
            )
            (legend["the group's values alone"],) = ax.plot(
                problem.unadjusted[:, value], places, "|", color=VERMILION, ms=13, mew=1.5
            )
        if points:
            _scatter(ax, [cell[:, value] for cell in problem.sample.cells()])
    columns_beside(axes[-1], columns)

    taken += sum(column_widths(columns)) / POINTS_PER_INCH + 0.3
    inches = canvas.data_width(max(4.8, 2.1 * len(axes)), taken)
    for ax, value in zip(axes, values, strict=True):
        width = inches / len(axes)
        linear_ticks(ax, np.array(ax.get_xlim()), 0.8 * width)
        ax.set_xlabel(axis_label(group_quantity(problem, value), width))
    names = ":".join(variable(problem, one.name) for one in problem.observations.groups.factors)
    axes[0].set_ylabel(axis_label(names, height + 20 / POINTS_PER_INCH))
    level = percent(1 - record.findings.settings.alpha)
    return Drawing((inches, height), f"Groups with {level} confidence intervals", notes, legend)


def group_numbers(record: Record) -> Floats:
    """(3, cells, values): the estimates, and the lower and the upper ends of their intervals."""
    estimates, ends = record.problem.estimates, tabulation.group_interval_frame(record).to_numpy()
    return np.array([estimates, *ends.T.reshape(2, *estimates.shape)])


def interval_notes(low: Floats) -> list[str]:
    notes = ["Each interval holds for its own estimate; an overlap is no test of a difference."]
    if np.isnan(low).any():
        notes.append("An estimate with a standard error of 0 has no interval.")
    return notes


def _with_points(problem: Problem, wanted: bool | None) -> bool:
    """By default where they can be told apart, which the zeros and ones of an event cannot."""
    cells = problem.sample.cells()
    possible = problem.estimand.on_outcome_scale and len(problem.value_labels) == cells[0].shape[1]
    if wanted is None:
        few = max(map(len, cells)) <= _MOST_POINTS
        return possible and few and len(np.unique(np.concatenate(cells))) > 2
    if validate.flag("points", wanted) and not possible:
        raise PermCovError(
            "points=True needs one estimate for each outcome, on its scale, as a mean or a median "
            f"is; here the estimand is the {problem.estimand.title}."
        )
    return wanted


def _scatter(ax: Axes, cells: list[Floats]) -> None:
    for place, values in enumerate(cells):
        # The golden ratio spreads neighbouring values evenly without random numbers.
        jitter = (np.arange(len(values)) * 0.618) % 1 - 0.5
        ax.plot(values, place + 0.55 * jitter, ".", color=GREY, alpha=0.45, mew=0, gid="points")


def _letters(record: Record) -> list[str]:
    try:
        letters = group_letters(record)
    except PermCovError:
        return []
    return list(letters) if tuple(letters.index) == record.problem.group_labels else []
