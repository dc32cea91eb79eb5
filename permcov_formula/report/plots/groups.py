"""The groups' estimates, with their letters."""

import numpy as np
from matplotlib.axes import Axes

from ...analysis.record import Record
from ...errors import PermCovError
from ..letters import group_letters
from ..wording import tau_text
from .style import BLUE, GREY, MOST_PANELS, Size, head, label_rows, panels, plain, text_size

_MOST_POINTS = 200


def plot_groups(record: Record, ax: Axes) -> Size:
    problem = record.problem
    values, groups = problem.value_labels, problem.sample.cells()
    count = min(len(values), MOST_PANELS)
    with_points = (
        problem.estimand.on_outcome_scale
        and len(values) == groups[0].shape[1]
        and problem.sample.sizes.max() <= _MOST_POINTS
    )
    rows = np.arange(len(groups))
    for position, panel in enumerate(panels(ax, count)):
        width, height = label_rows(panel, problem.group_labels, 0.42 if len(groups) < 20 else 0)
        if with_points:
            for row, group in enumerate(groups):
                # The golden ratio spreads neighbouring values evenly without random numbers.
                jitter = (np.arange(len(group)) * 0.618) % 1 - 0.5
                panel.plot(
                    group[:, position], row + 0.5 * jitter, ".", color=GREY, alpha=0.45, mew=0
                )
        estimates, errors = problem.estimates[:, position], problem.std_errs[:, position]
        panel.errorbar(estimates, rows, xerr=errors, fmt="o", color=BLUE, capsize=3, zorder=3)
        name = (
            values[position]
            if problem.tau is None or count > 1
            else f"Up to tau = {tau_text(problem)}"
        )
        panel.set_xlabel(plain(name, 18 if count > 1 else 55))

    estimand = problem.estimand.short_title
    title = plain(f"{estimand[0].upper()}{estimand[1:]} \N{PLUS-MINUS SIGN} one standard error", 55)
    if count < len(values):
        title += f"\nThe first {count} of {len(values)} outcomes"
    if letters := _letters(record):
        title += "\nGroups that share a letter are not shown to differ"
        width += text_size(letters)[0] + 0.2
        for row, text in enumerate(letters):
            panel.annotate(
                text,
                (1, row),
                (8, 0),
                ("axes fraction", "data"),
                "offset points",
                va="center",
                weight="bold",
            )
    return width + max(5.4, 2.0 * count), height + head(ax, title) + 0.8


def _letters(record: Record) -> list[str]:
    try:
        letters = group_letters(record)
    except PermCovError:
        return []
    return list(letters) if tuple(letters.index) == record.problem.group_labels else []
