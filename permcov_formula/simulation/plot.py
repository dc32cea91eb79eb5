"""A study's rates against the nominal band."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .. import checks
from ..errors import PermCovError
from ..inference.methods.registry import METHODS
from .events import RATES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TITLES = ("Family-wise error rate", "Global power", "Family-wise power", "Coverage")


def plot_rates(rates: pd.DataFrame, rate: str = "fwer", ax: "Axes | None" = None) -> "Axes":
    """Plot each method's rate, with a point for each scenario and a bar at their median.

    Parameters
    ----------
    rates : DataFrame
        From `simulate` or `read_study`, or some of its rows.
    rate : {"fwer", "global_power", "familywise_power", "coverage"}
        The error rate and the coverage get the band that holds 95% of an exact method's results.
    ax : matplotlib Axes, optional
        By default a new figure.

    Returns
    -------
    matplotlib Axes
    """
    from matplotlib import pyplot
    from matplotlib.ticker import PercentFormatter
    from scipy.stats import binom

    from ..report.plots.style import BLUE, GREY, VERMILION, head, label_rows
    from ..report.wording import method_name

    rate = checks.choice("rate", rate, RATES)
    if not isinstance(rates, pd.DataFrame) or not {"method", "alpha", rate} <= set(rates.columns):
        raise PermCovError("rates must be a frame from simulate or read_study.")
    known = rates.dropna(subset=rate)
    if known.empty or known["alpha"].nunique() > 1:
        raise PermCovError(f"The scenarios must have one alpha, and some must have a {rate}.")
    methods = [method for method in METHODS if (known["method"] == method).any()]
    if ax is None:
        _, ax = pyplot.subplots(figsize=(7.5, 1.6 + 0.45 * len(methods)), layout="constrained")
    label_rows(ax, [method_name(method) for method in methods])
    for row, method in enumerate(methods):
        values = known.loc[known["method"] == method, rate].to_numpy()
        jitter = (np.arange(len(values)) * 0.618 + 0.5) % 1 - 0.5
        ax.plot(values, row + 0.6 * jitter, "o", color=BLUE, alpha=0.55, markersize=4, mew=0)
        median = ax.vlines(np.median(values), row - 0.4, row + 0.4, color=VERMILION, zorder=3)
    legend: dict[str, object] = {"median": median}
    if rate in ("fwer", "coverage"):
        alpha, count = known["alpha"].iloc[0], known["n_simulations"].max()
        nominal = alpha if rate == "fwer" else 1 - alpha
        low, high = binom.interval(0.95, count, nominal)
        legend["nominal"] = ax.axvline(nominal, color=GREY, linestyle="--", linewidth=1)
        legend["95% band"] = ax.axvspan(low / count, high / count, color=GREY, alpha=0.2, lw=0)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    head(ax, _TITLES[RATES.index(rate)], list(legend.values()), list(legend))
    return ax
