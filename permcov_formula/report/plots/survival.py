"""Kaplan-Meier curves with the restricted mean's area, and the numbers at risk."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import ConnectionPatch
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy

from ...analysis.record import Record
from ...estimands.horizon import horizons
from ..kaplan_meier import at_risk, fit_curves
from .style import COLOURS, GREY, Size, head, plain, text_size

_LINE_STYLES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_MOST_CENSORING_MARKS = 400
_FIRST_ROW_POINTS = 58
_LINE_POINTS = 11.5


def plot_survival(record: Record, ax: Axes) -> Size:
    problem, curves = record.problem, fit_curves(record.problem)
    tau = max(horizons(problem.tau), default=0.0)
    competing = problem.estimand.competing
    end = 1.03 * max(tau, *(curve.timeline[-1] for curve in curves.values()))
    times = [time for time in MaxNLocator(6).tick_values(0, end) if 0 <= time <= end]
    labels = [plain(label) for label in curves]
    depth = float(_FIRST_ROW_POINTS)
    _below(ax, "At risk", None, depth - 14, weight="bold")
    for position, (label, curve) in enumerate(zip(labels, curves.values(), strict=True)):
        colour = COLOURS[position % len(COLOURS)]
        style = _LINE_STYLES[position % len(_LINE_STYLES)]
        curve.plot_survival_function(
            ax=ax,
            ci_show=False,
            show_censors=len(record.problem.observations.codes) <= _MOST_CENSORING_MARKS
            and len(curves) <= 6,
            censor_styles={"marker": "|", "ms": 6},
            color=colour,
            linestyle=style,
            legend=False,
        )
        steps = np.append(curve.timeline[curve.timeline < tau], tau)
        heights = curve.survival_function_at_times(steps).to_numpy()
        alpha = 0.3 / len(curves)
        ax.fill_between(
            steps, heights, int(competing), step="post", color=colour, alpha=alpha, linewidth=0
        )
        _at_risk_row(
            ax, label, {time: at_risk(curve, time) for time in times}, depth, colour, style
        )
        depth += _LINE_POINTS * (label.count("\n") + 1) + 2

    ax.axvline(tau, color=GREY, linewidth=1)
    ax.annotate(
        f"tau = {tau:.6g}",
        (tau, 1),
        (0, 2),
        ("data", "axes fraction"),
        "offset points",
        ha="center" if tau < 0.9 * end else "right",
        fontsize=9,
    )
    time = plain(problem.observations.outcomes[0], 55) + " (days)" * problem.observations.in_days
    ax.set(xlim=(0, end), ylim=(0, 1.02), xticks=times, xlabel=time)
    ax.set_ylabel("Free of any event" if competing else "Survival")
    ax.spines[["top", "right"]].set_visible(False)
    area = "the time lost to all causes" if competing else "the RMST"
    title_height = head(ax, f"Kaplan\N{EN DASH}Meier curves; the shaded area is {area}", gap=20)
    return 6.6 + text_size(labels)[0], 3.3 + title_height + depth / 72


def _below(ax: Axes, text: str, time: float | None, depth: float, **look: Any) -> None:
    """Text `depth` points under the axes, at a time or in the margin."""
    in_margin = time is None
    ax.annotate(
        text,
        (time or 0, 0),
        (-52 if in_margin else 0, -depth),
        ("axes fraction" if in_margin else "data", "axes fraction"),
        "offset points",
        ha="right" if in_margin else "center",
        va="top",
        fontsize=9,
        annotation_clip=False,
        **look,
    )


def _at_risk_row(
    ax: Axes, label: str, counts: dict[float, int], depth: float, colour: str, style: object
) -> None:
    """The row doubles as the curve's legend, which then covers no curve at any number of groups."""
    _below(ax, label, None, depth)
    for time, count in counts.items():
        _below(ax, str(count), time, depth)
    ends = [
        offset_copy(ax.transAxes, ax.figure.figure, x, -depth - 4, "points") for x in (-46, -20)
    ]
    key = ConnectionPatch((0, 0), (0, 0), *ends, color=colour, linestyle=style, linewidth=1.5)
    key.set_clip_on(False)
    ax.add_artist(key)
