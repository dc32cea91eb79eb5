"""The null distribution of the most extreme statistic, over each hypothesis's own test."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ...analysis import tabulation
from ...analysis.problem import Problem
from ...analysis.record import Record
from ...analysis.wording import has_joint_hypotheses, method_name
from ...array_types import Floats
from .. import digits
from ..naming import hypothesis_order, worded
from .canvas import Canvas, Drawing, Pen, line_only, markers_only
from .layout import label_depth, panels, stack
from .side_tables import column_widths, columns_beside, typeset
from .style import BLUE, GREY, POINTS_PER_INCH, axis_label, label_rows, most_telling

_MOST_ROWS = 21
_BINS = 45
# A statistic further out than this many times the distribution's reach becomes an arrow.
_FURTHEST = 1.8


def plot_null(record: Record, canvas: Canvas) -> Drawing:
    problem = record.problem
    tests = tabulation.hypothesis_frame(record).iloc[hypothesis_order(problem)]
    shown, cut = most_telling(tests["pvalue"].to_numpy(), _MOST_ROWS)
    tests = tests.iloc[shown]
    labels = [worded(problem, label) for label in tests.index]
    observed, critical = (
        _as_shown(problem, tests[name].to_numpy()) for name in ("statistic", "critical_value")
    )
    extremes = _extremes(record)
    limits = _limits(np.concatenate(list(extremes.values())), critical, observed)

    top, bottom = panels(canvas.ax, 2)
    legend = _densities(top, extremes, limits, canvas.pen)
    taken, height = label_rows(bottom, labels, width=canvas.label_width)
    legend |= _tests(bottom, observed, critical, tests["reject"].to_numpy(), limits, canvas.pen)
    columns = {
        "Observed": [typeset(digits.statistic(one)) or "not testable" for one in observed],
        "Critical": [typeset(digits.statistic(one)) for one in critical],
    }
    columns_beside(bottom, columns)
    inches = canvas.data_width(4.6, taken + sum(column_widths(columns)) / POINTS_PER_INCH + 0.1)
    for ax, label in zip((top, bottom), _axis_labels(problem), strict=True):
        ax.set_xlim(*limits)
        ax.set_xlabel(axis_label(label, inches + 0.5))
    height = stack([top, bottom], canvas.ax, [2.0, max(height, 0.45)], label_depth(top, 4.6))
    title = "The null distribution, and the tests"
    return Drawing((inches, height), title, [*_notes(record, extremes), *cut], legend)


def _as_shown(problem: Problem, statistics: Floats) -> Floats:
    """From the scale of the test, which squares a two-sided t and negates it for "less"."""
    family = problem.hypotheses.family
    if family.margins is not None or has_joint_hypotheses(problem):
        return statistics
    if family.alternative == "two-sided":
        return np.sqrt(statistics)
    return -statistics if family.alternative == "less" else statistics


def _extremes(record: Record) -> dict[str, Floats]:
    """Each resample's most extreme statistic. One that is undefined counts as infinite."""
    problem, found = record.problem, record.findings
    draws = found.draws if problem.hypotheses.family.margins is None else np.abs(found.draws)
    own, uncorrected = draws.max(axis=0), found.largest_uncorrected
    largest = {method_name(found.settings.method, found.settings.stepdown): own}
    if uncorrected is not None and not np.array_equal(own, uncorrected, equal_nan=True):
        largest["Uncorrected"] = uncorrected
    return {
        name: _as_shown(problem, np.where(np.isnan(values), np.inf, values))
        for name, values in largest.items()
    }


def _limits(draws: Floats, critical: Floats, observed: Floats) -> Floats:
    finite = draws[np.isfinite(draws)]
    bulk = np.quantile(finite, [0.002, 0.998]) if finite.size else np.array([0.0, 1.0])
    known = np.concatenate([bulk, [0.0], critical[np.isfinite(critical)]])
    near = observed[np.abs(observed) <= _FURTHEST * np.abs(known).max()]
    known = np.concatenate([known, near])
    margin = 0.04 * (np.ptp(known) or 1.0)
    return np.array([known.min() - margin, known.max() + margin])


def _densities(ax: Axes, extremes: dict[str, Floats], limits: Floats, pen: Pen) -> dict[str, Any]:
    """Draws beyond the axis count too, so that an area is a probability."""
    step = np.ptp(limits) / _BINS
    edges = step * np.arange(np.floor(limits[0] / step), np.ceil(limits[1] / step) + 1)
    legend = {}
    for position, (name, values) in enumerate(extremes.items()):
        look = line_only(pen.series(position, linewidth=1.6))
        density = np.histogram(values[np.isfinite(values)], edges)[0] / len(values) / step
        ax.stairs(density, edges, color=look["color"], fill=True, alpha=0.12, gid=name)
        (legend[name],) = ax.step(edges, np.append(density, 0), where="post", **look)
    ax.set_ylabel("Density")
    ax.set_ylim(bottom=0)
    ax.spines[["top", "right"]].set_visible(False)
    return legend


def _tests(
    ax: Axes, observed: Floats, critical: Floats, reject: Any, limits: Floats, pen: Pen
) -> dict[str, Any]:
    places, legend = np.arange(len(observed)), {}
    for rejected, name in (True, "observed, rejected"), (False, "observed, not rejected"):
        look = markers_only(pen.look(color=BLUE if rejected else GREY, marker="o", zorder=3))
        if not rejected:
            look["markerfacecolor"] = ax.get_facecolor()
        for place in places[(reject == rejected) & ~np.isnan(observed)]:
            value = np.clip(observed[place], *limits)
            arrow: dict[str, Any] = (
                {} if value == observed[place] else {"marker": "<>"[int(value > 0)]}
            )
            ax.plot(value, place, **look | arrow, clip_on=False, gid="observed")
            legend[name] = Line2D([], [], **look)
    ink = ax.xaxis.label.get_color()
    (legend["critical value"],) = ax.plot(
        critical, places, "|", color=ink, markersize=13, mew=1.6, gid="critical"
    )
    return legend


def _axis_labels(problem: Problem) -> tuple[str, str]:
    family = problem.hypotheses.family
    if has_joint_hypotheses(problem):
        name = f"{'Wald' if family.statistic == 'wald' else 'ANOVA'}-type statistic"
    else:
        name = "|t|" if family.alternative == "two-sided" else "t"
    extreme = "Smallest" if family.alternative == "less" else "Largest"
    top = f"{extreme} {name}" if len(family.row_counts) > 1 else name
    if family.margins is not None:
        name = "t from the deciding margin, towards equivalence"
    return f"{top} under the null hypothesis", name


def _notes(record: Record, extremes: dict[str, Floats]) -> list[str]:
    found, notes = record.findings, []
    level = digits.percent(found.settings.alpha)
    if len(found.pvalues) > 1:
        notes.append(
            f"Each hypothesis has its own critical value, at a family-wise level of {level}."
        )
        if found.settings.stepdown:
            notes.append("These are the first step's; later steps can reject more.")
    else:
        notes.append(f"The critical value is at a level of {level}.")
    if found.thresholds.has_equal_tails:
        notes.append("The two tails differ, and a critical value is that of its estimate's side.")
    if found.residuals:
        notes.append("The draws are permutations of the residuals.")
    if found.thresholds.floor is not None:
        notes.append("The guarded test steps in where the correction is unreliable.")
    if share := np.isinf(next(iter(extremes.values()))).mean():
        notes.append(f"{100 * share:.3g}% of the draws are infinite or undefined.")
    return notes
