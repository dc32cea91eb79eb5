"""Each method's adjusted p-values, side by side."""

import numpy as np
from matplotlib.axes import Axes

from ...analysis import tabulation
from ...analysis.record import Record
from ...inference.methods.registry import METHODS
from ..wording import method_name
from .style import COLOURS, GREY, MARKERS, Size, head, label_rows, most_telling


def plot_methods(record: Record, ax: Axes) -> Size:
    frame = tabulation.method_frame(record)
    shown, cut = most_telling(frame.iloc[:, 0].to_numpy())
    frame, methods = frame.iloc[shown], list(frame.columns)
    dodge = 0.085 * len(methods) if len(frame) <= 20 else 0.055 * len(methods)
    width, height = label_rows(ax, list(frame.index), dodge)
    powers = np.arange(min(-4, int(np.floor(np.log10(record.findings.settings.alpha))) - 1), 1)
    floor, rows = 10.0 ** powers[0], np.arange(len(frame))
    handles = []
    for position, method in enumerate(methods):
        look = list(METHODS).index(method)
        offset = 0.8 * ((position + 0.5) / len(methods) - 0.5)
        colour = COLOURS[look % len(COLOURS)]
        handles += ax.plot(
            np.maximum(frame[method].to_numpy(), floor),
            rows + offset,
            MARKERS[look % len(MARKERS)],
            color=colour,
            mfc=colour if position == 0 else "none",
            markersize=6 if position == 0 else 5,
        )
    handles.append(
        ax.axvline(record.findings.settings.alpha, color=GREY, linestyle="--", linewidth=1)
    )
    ax.set_xscale("log")
    ticks = [f"{10.0**power:g}" for power in powers]
    ax.set_xticks(10.0**powers, [f"\N{LESS-THAN OR EQUAL TO} {ticks[0]}", *ticks[1:]])
    ax.set_xlim(0.7 * floor, 1.4)
    ax.set_xlabel("Adjusted p-value (rejected left of the line)")
    stepdown = record.findings.settings.stepdown
    names = [
        *(method_name(method, stepdown) for method in methods),
        f"alpha = {record.findings.settings.alpha:g}",
    ]
    return width + 6.0, height + head(ax, f"The methods side by side{cut}", handles, names) + 0.8
