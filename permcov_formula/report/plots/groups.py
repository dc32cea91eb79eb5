"""The groups' estimates, with their letters."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from ...errors import PermCovError
from ...estimands.mean import Mean
from ...estimands.quantile import Quantile
from ..wording import short_title
from .style import BLUE, GREY, MOST_PANELS, Size, head, label_rows, panels, plain, text_size

if TYPE_CHECKING:
    from ...results import PermCovResults

_MOST_POINTS = 200


def plot_groups(results: "PermCovResults", ax: Axes) -> Size:
    problem = results._problem
    values, groups = problem.value_labels, problem.sample.groups()
    count = min(len(values), MOST_PANELS)
    with_points = (
        isinstance(problem.estimand, Mean | Quantile)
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
            else f"Up to tau = {problem.tau:.6g}"
        )
        panel.set_xlabel(plain(name, 18 if count > 1 else 55))

    estimand = short_title(problem)
    title = plain(f"{estimand[0].upper()}{estimand[1:]} \N{PLUS-MINUS SIGN} one standard error", 55)
    if count < len(values):
        title += f"\nThe first {count} of {len(values)} outcomes"
    if letters := _letters(results):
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


def _letters(results: "PermCovResults") -> list[str]:
    try:
        letters = results.letters()
    except PermCovError:
        return []
    return list(letters) if tuple(letters.index) == results._problem.group_labels else []
