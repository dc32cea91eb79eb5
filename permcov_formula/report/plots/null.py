"""What the correction changes: the null distribution of the largest statistic."""

import numpy as np
from matplotlib.axes import Axes

from ...analysis.record import Record
from ..digits import percent
from ..wording import has_joint_hypotheses
from .style import BLUE, VERMILION, Size, head


def plot_null(record: Record, ax: Axes) -> Size:
    problem, findings = record.problem, record.findings
    drawn = [findings.draws.max(axis=0), findings.largest_uncorrected]
    maxima = [values for values in drawn if values is not None]
    name = {"two-sided": "|t|", "greater": "t", "less": "\N{MINUS SIGN}t"}[
        problem.hypotheses.family.alternative
    ]
    if has_joint_hypotheses(problem):
        name = "statistic"
    elif name == "|t|":
        maxima = [np.sqrt(values) for values in maxima]
    cutoffs = [
        np.quantile(values, 1 - record.findings.settings.alpha, method="higher")
        for values in maxima
    ]
    finite = np.concatenate(
        [values[np.isfinite(values)] for values in maxima] + [np.array([0.0, 1.0])]
    )
    end = max(np.quantile(finite, 0.995), *(1.05 * c for c in cutoffs if np.isfinite(c)), 1.0)
    edges = np.linspace(finite.min(), end, 46)

    handles, labels = [], []
    looks = ("Corrected", BLUE, "-"), ("Naive (invalid)", VERMILION, "--")
    for values, cutoff, (label, colour, style) in zip(maxima, cutoffs, looks, strict=False):
        density = np.histogram(values, edges)[0] / len(values) / np.diff(edges)
        ax.stairs(density, edges, color=colour, fill=True, alpha=0.12)
        handles.append(ax.stairs(density, edges, color=colour, linestyle=style, linewidth=1.6))
        ax.axvline(float(min(cutoff, end)), color=colour, linestyle=style, linewidth=1)
        labels.append(f"{label}: {percent(1 - record.findings.settings.alpha)} point {cutoff:.2f}")
    ax.set(xlabel=f"Largest {name} in a resample", ylabel="Density", xlim=(edges[0], edges[-1]))
    ax.spines[["top", "right"]].set_visible(False)
    return 6.8, 3.6 + head(
        ax, "The null distribution with and without the correction", handles, labels, 2
    )
