"""The forest plot of the simultaneous intervals."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from ...analysis import tabulation
from ...analysis.record import Record
from ..digits import percent
from ..wording import has_joint_hypotheses, value_of_rows
from .style import BLUE, GREY, MOST_PANELS, Size, head, label_rows, most_telling, panels, plain

_LOOKS = {True: {"color": BLUE, "mfc": BLUE}, False: {"color": GREY, "mfc": "white"}}


def plot_intervals(record: Record, ax: Axes) -> Size:
    problem, frame = record.problem, tabulation.summary_frame(record)
    values = problem.value_labels
    in_turn = np.array_equal(value_of_rows(problem), np.arange(len(frame)) % len(values))
    count = (
        len(values)
        if in_turn and len(frame) % len(values) == 0 and len(values) <= MOST_PANELS
        else 1
    )
    shown, cut = most_telling(np.fmin.reduce(frame["pvalue"].to_numpy().reshape(-1, count), axis=1))
    labels = [
        row.removesuffix(f" [{values[0]}]" * (count > 1)) for row in frame.index[::count][shown]
    ]
    scale = f"{'Ratio of' if problem.ratio else 'Difference in'} {problem.estimand.short_title}"
    if len(values) == 1 and not problem.estimand.survival:
        scale += f" of {problem.observations.outcomes[0]}" * (
            len(problem.observations.outcomes) == 1
        )
    for position, panel in enumerate(panels(ax, count)):
        width, height = label_rows(panel, labels)
        _forest(
            panel, frame.iloc[position::count].iloc[shown], problem.ratio, 3 if count > 1 else 6
        )
        panel.set_xlabel(plain(values[position], 18) if count > 1 else plain(scale, 55))

    whole = " as a whole" if has_joint_hypotheses(problem) else ""
    handles = [Line2D([], [], marker="o", **_LOOKS[reject]) for reject in (True, False)]  # type: ignore[arg-type]
    handles.append(Line2D([], [], color=GREY, linestyle="--", linewidth=1))
    title = f"{percent(1 - record.findings.settings.alpha)} simultaneous confidence intervals"
    title += f"\n{plain(scale, 55)}" * (count > 1)
    height += head(ax, title + cut, handles, [f"rejected{whole}", "not rejected", "null value"])
    return width + max(5.4, 2.0 * count), height + 0.8


def _forest(ax: Axes, frame: pd.DataFrame, ratio: bool, ticks: int) -> None:
    numbers = frame[["estimate", "null", "ci_low", "ci_high"]].to_numpy()
    with np.errstate(divide="ignore"):
        scaled = np.log(numbers) if ratio else numbers
    known = scaled[np.isfinite(scaled)]
    margin = 0.08 * (np.ptp(known) or 1.0)
    limits = np.array([known.min() - margin, known.max() + margin])
    left, right = np.exp(limits) if ratio else limits
    if ratio:
        ax.set_xscale("log")
        steps = (1, 2, 5) if right < 60 * left and ticks > 3 else (1,)
        narrow = right < 8 * left
        ax.xaxis.set_major_locator(
            MaxNLocator(ticks) if narrow else LogLocator(subs=steps, numticks=ticks + 1)
        )
        ax.xaxis.set_minor_locator(NullLocator())
        ax.xaxis.set_major_formatter("{x:g}")
    ax.set_xlim(left, right)

    common = np.ptp(numbers[:, 1]) == 0
    if common:
        ax.axvline(numbers[0, 1], color=GREY, linestyle="--", linewidth=1)
    for row, ((estimate, null, low, high), reject) in enumerate(
        zip(numbers, frame["reject"], strict=True)
    ):
        look = _LOOKS[bool(reject)]
        if not common:
            ax.plot([null, null], [row - 0.4, row + 0.4], color=GREY, linestyle="--", linewidth=1)
        if np.isnan(low):
            ax.annotate(
                "not testable",
                (0.5, row),
                (0, 5),
                ("axes fraction", "data"),
                "offset points",
                ha="center",
                fontsize=8,
            )
        ax.plot([max(low, left), min(high, right)], [row, row], color=look["color"], linewidth=1.8)
        for is_open, end, arrow in (low < left, left, "<"), (high > right, right, ">"):
            if is_open:
                ax.plot(end, row, arrow, color=look["color"], markersize=5, clip_on=False)
        ax.plot(estimate, row, "o", color=look["color"], mfc=look["mfc"])
