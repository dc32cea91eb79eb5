"""Each group's estimates over the visits, or over one factor of a factorial design."""

from typing import Any

import numpy as np

from ... import validate
from ...analysis.problem import Problem
from ...analysis.record import Record
from ...array_types import Floats, Ints
from ...formula.roles.groups import Levels
from ..digits import percent
from ..naming import in_reading_order, reading_order, variable
from .axis_labels import cell_name, chosen_values, factor_along, group_quantity, is_numeric
from .canvas import Canvas, Drawing, Pen
from .groups import groups_refusal
from .groups.numbers import cell_numbers, closed, interval_notes
from .layout import panels, stack
from .side_tables import CountRow, row_names, rows_below
from .style import MARKERS, POINTS_PER_INCH, axis_label, plain, small_font, text_width
from .ticks import spaced

_LEVEL_WIDTH = 14


def profiles_refusal(problem: Problem) -> str:
    factors = problem.observations.groups.factors
    if len(factors) > 1 or problem.observations.subjects is not None:
        return groups_refusal(problem)
    return groups_refusal(problem) or (
        "kind='profiles' needs repeated measures (subject=) or two factors, and these groups are "
        f"the levels of {factors[0].name} alone. Use kind='groups'."
    )


def plot_profiles(
    record: Record,
    canvas: Canvas,
    *,
    x: str | None = None,
    outcome: Any = None,
    counts: bool = True,
) -> Drawing:
    """`x` names the factor along the axis; the others form the lines."""
    problem, groups = record.problem, record.problem.observations.groups
    counts = validate.flag("counts", counts)
    values, notes = chosen_values(record, outcome)
    along = factor_along(problem, x, range(len(groups.factors)))
    levels = groups.factors[along]
    places = _places(levels)
    order = np.argsort(places)
    places = places[order]
    labels, cells, looks = _lines(problem, along, canvas.pen)
    cells = cells[:, order]

    ticks = [plain(levels.labels[i], _LEVEL_WIDTH) for i in order]
    sizes = [[f"{groups.sizes[cell]:,}" if cell >= 0 else "0" for cell in line] for line in cells]
    slot = text_width([*ticks, *(size for line in sizes for size in line)], 1.1 * small_font()) + 5
    step, span = np.diff(places).min(), np.ptp(places)
    edge = max(0.06 * span, 0 if is_numeric(levels) else 0.4)
    all_named = 1.02 * slot * (span + 2 * edge) / step / POINTS_PER_INCH
    widest = 7.5 if is_numeric(levels) else 16.0
    labels, taken = row_names(labels, canvas.room)
    inches = canvas.data_width(np.clip(all_named, 5.2, widest), max(taken, 0.7))
    per_point = (span + 2 * edge) / (inches * POINTS_PER_INCH)
    # Lines step aside a little, so that their intervals do not hide each other.
    dodge = min(5 * per_point, 0.5 * step / len(labels))
    shifts = dodge * (np.arange(len(labels)) - (len(labels) - 1) / 2)
    named = spaced(list(places), float(slot * per_point))

    axes, numbers = panels(canvas.ax, len(values)), cell_numbers(record)
    height = 3.2 if len(axes) == 1 else 2.0
    for ax, value in zip(axes, values, strict=True):
        for line, shift, look in zip(cells, shifts, looks, strict=True):
            middle, *ends = np.where(line >= 0, closed(numbers[:, :, value])[:, line], np.nan)
            ax.vlines(places + shift, *ends, color=look["color"], lw=1.1, alpha=0.8, gid="interval")
            ax.plot(places + shift, middle, **look, gid="estimate")
            if (is_open := np.isinf(numbers[2, line, value])).any():
                ax.plot((places + shift)[is_open], ends[1][is_open], "^", color=look["color"], ms=4)
        ax.set_xticks(places[named], [ticks[i] if ax is axes[-1] else "" for i in named])
        ax.set_xticks(places, minor=True)
        ax.set_xlim(places[0] - edge, places[-1] + edge)
        ax.set_ylabel(axis_label(group_quantity(problem, value), 0.9 * height))
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(axis="y", alpha=0.25)
    axes[-1].set_xlabel(plain(variable(problem, levels.name), 60))

    shown = named if counts else []
    if counts or len(labels) > 1:
        rows = [
            CountRow(label, look, [line[i] for i in shown])
            for label, look, line in zip(labels, looks, sizes, strict=True)
        ]
        rows_below(axes[-1], "Observed" if counts else "", list(places[shown]), rows)
    notes += interval_notes(numbers[:, :, values])
    if len(named) < len(places):
        notes.append("Levels that lie close together are drawn, but not all are labelled.")
    title = "Interaction plot" if problem.observations.subjects is None else "Profiles"
    title += f" with {percent(1 - record.findings.settings.alpha)} confidence intervals"
    return Drawing((inches, stack(axes, canvas.ax, [height] * len(axes), 0.3)), title, notes)


def _places(levels: Levels) -> Floats:
    return np.array(
        levels.values if is_numeric(levels) else np.argsort(reading_order(levels)), float
    )


def _lines(problem: Problem, along: int, pen: Pen) -> tuple[list[str], Ints, list[dict[str, Any]]]:
    """Each line's label, its cell at each level (-1 for none), and its look.

    With two more factors or over, the first gives the colour and the others the dashes.
    """
    groups = problem.observations.groups
    others = [i for i in range(len(groups.factors)) if i != along]
    keys = [tuple(cell[others]) for cell in groups.cells]
    lines = sorted(set(keys))
    if others:
        factors = [groups.factors[i] for i in others]
        lines = [lines[i] for i in in_reading_order(factors, np.array(lines))]
    cells = np.full((len(lines), len(groups.factors[along])), -1)
    cells[[lines.index(key) for key in keys], groups.cells[:, along]] = np.arange(len(keys))
    firsts = list(dict.fromkeys(line[:1] for line in lines))
    rests = list(dict.fromkeys(line[1:] for line in lines))
    labels, looks = [], []
    for line in lines:
        labels.append(cell_name(problem, others, groups.cells[keys.index(line)]) or "All")
        first = firsts.index(line[:1])
        shape = rests.index(line[1:]) if len(rests) > 1 else first
        marker = MARKERS[shape % len(MARKERS)]
        looks.append(pen.series(first, shape, marker=marker, markersize=5, linewidth=1.5))
    return labels, cells, looks
