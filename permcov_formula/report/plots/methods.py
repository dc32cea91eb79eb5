"""Each method's adjusted p-values, side by side."""

import numpy as np
import pandas as pd

from ...analysis import tabulation
from ...analysis.record import Record
from ...analysis.wording import method_name
from ...inference.methods.registry import METHODS
from ..naming import hypothesis_order, worded
from .canvas import Canvas, Drawing
from .style import COLOURS, GREY, MARKERS, label_rows, most_telling, small_font
from .ticks import spaced

_MOST_ROWS = 40


def plot_methods(record: Record, canvas: Canvas) -> Drawing:
    ax, settings = canvas.ax, record.findings.settings
    frame = tabulation.method_frame(record).iloc[hypothesis_order(record.problem)]
    frame.index = pd.Index([worded(record.problem, label) for label in frame.index])
    shown, notes = most_telling(frame.iloc[:, 0].to_numpy(), _MOST_ROWS)
    frame = frame.iloc[shown]
    if frame.isna().any(axis=None):
        notes.append("A method has no mark where it cannot test a hypothesis.")
    frame = frame.dropna(axis=1, how="all")
    methods, places = list(frame.columns), np.arange(len(frame))
    row_height = (0.085 if len(frame) <= 15 else 0.05) * len(methods)
    taken, height = label_rows(
        ax, list(frame.index), max(row_height, 0.7 / len(frame)), canvas.label_width
    )

    alpha_power = int(np.floor(np.log10(settings.alpha)))
    smallest = float(np.nanmin(frame.to_numpy()))
    lowest = np.clip(smallest, 10.0 ** min(-4, alpha_power - 1), 10.0**alpha_power)
    powers = np.arange(int(np.floor(np.log10(lowest))), 1)
    floor, legend = 10.0 ** powers[0], {}
    for position, method in enumerate(methods):
        # A method looks the same in every plot, whichever others are shown.
        number, leads = list(METHODS).index(method), method == settings.method
        look = canvas.pen.look(
            position,
            color=COLOURS[number % len(COLOURS)],
            marker=MARKERS[number % len(MARKERS)],
            markersize=6.5 if leads else 5,
            fillstyle="full" if leads else "none",
            linestyle="",
        )
        pvalues = frame[method].to_numpy()
        known = ~np.isnan(pvalues)
        offset = 0.8 * ((position + 0.5) / len(methods) - 0.5)
        name = method_name(method, settings.stepdown)
        (legend[f"{name} (leads)" if leads else name],) = ax.plot(
            np.maximum(pvalues[known], floor), places[known] + offset, **look, gid=method
        )
    for place in places[frame.isna().all(axis=1)]:
        ax.text(floor, place, "not testable", va="center", fontsize=small_font(), color=GREY)
    legend[f"alpha = {settings.alpha:g}"] = ax.axvline(
        settings.alpha, color=GREY, linestyle="--", linewidth=1
    )

    inches = canvas.data_width(5.6, taken + 0.1)
    ticks = 10.0 ** powers[spaced(list(powers), 0.65 * len(powers) / inches)]
    labels = [f"{tick:g}" for tick in ticks]
    if smallest < floor:
        labels[0] = f"\N{LESS-THAN OR EQUAL TO} {labels[0]}"
    ax.set_xscale("log")
    ax.set_xticks(ticks, labels)
    ax.set_xlim(0.7 * floor, 1.4)
    ax.set_xlabel("Adjusted p-value")
    notes.insert(0, "A hypothesis is rejected on the line and to its left.")
    return Drawing((inches, height), "The methods side by side", notes, legend)
