"""The plots of a fit, one file each."""

from collections.abc import Callable
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ... import checks
from ...analysis.record import Record
from ...errors import PermCovError
from .groups import plot_groups
from .intervals import plot_intervals
from .methods import plot_methods
from .null import plot_null
from .style import Size
from .survival import plot_survival


@dataclass(frozen=True)
class Kind:
    """`draw` fills the axes and returns the figure size that its labels need."""

    draw: Callable[[Record, Axes], Size]
    description: str


KINDS = {
    "intervals": Kind(plot_intervals, "Estimates with simultaneous confidence intervals"),
    "groups": Kind(plot_groups, "Each group's estimate with its standard error"),
    "survival": Kind(plot_survival, "Survival curves up to tau, with the numbers at risk"),
    "methods": Kind(plot_methods, "The adjusted p-values of each method"),
    "null": Kind(plot_null, "The corrected and the naive null distribution"),
}


def draw(record: Record, kind: str, ax: Axes | None, **options: object) -> Axes:
    kind = checks.choice("kind of plot", kind, tuple(KINDS))
    if kind == "survival" and not record.problem.estimand.survival:
        raise PermCovError("kind='survival' needs a survival outcome: Surv(time, event).")
    if ax is None:
        from matplotlib import pyplot

        return draw_on(pyplot.figure(), record, kind)
    if not isinstance(ax, Axes):
        raise PermCovError(f"ax must be one matplotlib Axes, not {type(ax).__name__}.")
    KINDS[kind].draw(record, ax)
    return ax


def draw_on(figure: Figure, record: Record, kind: str) -> Axes:
    figure.set_layout_engine("constrained", w_pad=0.08, h_pad=0.08)
    ax = figure.add_subplot()
    figure.set_size_inches(KINDS[kind].draw(record, ax))
    return ax
