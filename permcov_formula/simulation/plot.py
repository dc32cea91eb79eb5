"""A study's rates against the nominal band, and power curves."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from .. import validate
from ..entry_points import entry_point
from ..errors import PermCovError
from ..inference.methods.registry import METHODS
from .rates import RATES

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TITLES = ("Family-wise error rate", "Global power", "Family-wise power", "Coverage")


@entry_point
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

    Examples
    --------
    >>> from scipy import stats
    >>> from permcov_formula.simulation import Scenario, plot_rates, simulate
    >>> scenarios = [Scenario([stats.norm(0, 1), stats.norm(0, 3)], n) for n in (8, 16)]
    >>> plot_rates(simulate(scenarios, 20, 199, rng=1)).get_title("left")
    'Family-wise error rate'
    """
    from matplotlib import pyplot
    from scipy.stats import binom

    from ..analysis.wording import method_name
    from ..report.plots.style import BLUE, GREY, VERMILION, head, jitter, label_rows

    rate = validate.choice("rate", rate, RATES)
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
        places = row + 0.6 * jitter(len(values))
        ax.plot(values, places, "o", color=BLUE, alpha=0.55, markersize=4, mew=0)
        median = ax.vlines(np.median(values), row - 0.4, row + 0.4, color=VERMILION, zorder=3)
    legend: dict[str, object] = {"median": median}
    if rate in ("fwer", "coverage"):
        alpha, count = known["alpha"].iloc[0], known["n_simulations"].max()
        nominal = alpha if rate == "fwer" else 1 - alpha
        low, high = binom.interval(0.95, count, nominal)
        legend["nominal"] = ax.axvline(nominal, color=GREY, linestyle="--", linewidth=1)
        legend["95% band"] = ax.axvspan(low / count, high / count, color=GREY, alpha=0.2, lw=0)
    ax.xaxis.set_major_formatter(_percent)
    head(ax, _TITLES[RATES.index(rate)], list(legend.values()), list(legend))
    return ax


@entry_point
def plot_power(
    curve: pd.DataFrame, kind: str = "global", power: float | None = 0.8, ax: "Axes | None" = None
) -> "Axes":
    """Plot each method's power against the sample size, with 95% Monte Carlo intervals.

    Parameters
    ----------
    curve : DataFrame
        From `power_curve`.
    kind : {"global", "familywise"}
        The chance to reject any hypothesis, or every false one.
    power : float or None
        The power that is aimed at, drawn as a line.
    ax : matplotlib Axes, optional
        By default a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from scipy import stats
    >>> from permcov_formula.simulation import plot_power, power_curve
    >>> curve = power_curve([stats.norm(0), stats.norm(1)], [10, 20], n_simulations=20, rng=1)
    >>> plot_power(curve).get_xlabel()
    'Size of the smallest group'
    """
    from matplotlib import pyplot
    from matplotlib.ticker import MaxNLocator, PercentFormatter
    from statsmodels.stats.proportion import proportion_confint

    from ..analysis.wording import method_name
    from ..report.plots.style import COLOURS, GREY, MARKERS, head

    kind = validate.choice("kind", kind, ("global", "familywise"))
    aim = None if power is None else validate.fraction("power", power)
    rate = f"{kind}_power"
    needed = {"n", "n_simulations", "method", rate}
    if not isinstance(curve, pd.DataFrame) or curve.empty or not needed <= set(curve.columns):
        raise PermCovError("curve must be a frame from power_curve.")
    if ax is None:
        _, ax = pyplot.subplots(figsize=(6.5, 4.5), layout="constrained")
    legend: dict[str, object] = {}
    for i, (method, rows) in enumerate(
        curve.sort_values("n", kind="stable").groupby("method", sort=False)
    ):
        colour, count = COLOURS[i % len(COLOURS)], rows["n_simulations"]
        low, high = proportion_confint(rows[rate] * count, count, method="wilson")
        ax.fill_between(rows["n"], low, high, color=colour, alpha=0.12, linewidth=0)
        (legend[method_name(str(method))],) = ax.plot(
            rows["n"], rows[rate], color=colour, marker=MARKERS[i % len(MARKERS)], markersize=4
        )
    if aim is not None:
        legend[f"{100 * aim:g}% power"] = ax.axhline(aim, color=GREY, linestyle="--", linewidth=1)
    ax.set(xlabel="Size of the smallest group", ylim=(0, 1.02))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.grid(axis="y", alpha=0.3)
    title = "Power to reject " + (
        "any hypothesis" if kind == "global" else "every false hypothesis"
    )
    head(ax, title, list(legend.values()), list(legend), ["Bands are 95% Monte Carlo intervals."])
    return ax


def _percent(share: float, _position: float) -> str:
    """Without needless decimals, which run into each other on narrow axes."""
    return f"{round(100 * share, 6) + 0:g}%"
