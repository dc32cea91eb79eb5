"""Kaplan-Meier curves with what the estimand reads off them, and the numbers at risk."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ... import validate
from ...analysis.problem import Problem
from ...analysis.record import Record
from ...errors import PermCovError, listing
from ...estimands.survival.horizon import horizons
from ..digits import percent
from ..kaplan_meier import at_risk, cumulative_incidence, fit_curves
from ..naming import capitalized, cell_order, variable
from .axis_labels import cell_name
from .canvas import Canvas, Drawing, markers_only
from .curve_marks import Curve, mark_horizons, mark_medians, mark_rates, shade_areas
from .intervals import UNSETTLED, forest_rows, interval_title, number_columns, with_headings
from .side_tables import CountRow, row_names, rows_below, table_above
from .style import axis_label, plain, small_font

_MOST_CENSORING_MARKS = 1000
_MOST_RATIOS = 6
_CENSORING_MARK = {"marker": "|", "ms": 6, "mew": 0.9}
_FINE_MARK, _MARKS_IN_AN_INCH = {"marker": "|", "ms": 4, "mew": 0.3}, 40


def survival_refusal(problem: Problem) -> str:
    if problem.estimand.survival:
        return ""
    return "kind='survival' needs a survival outcome: Surv(time, event)."


def plot_survival(
    record: Record,
    canvas: Canvas,
    *,
    ci_show: bool = False,
    ci_alpha: float = 0.15,
    ci_only_lines: bool = False,
    show_censors: bool | None = None,
    censor_styles: dict[str, Any] | None = None,
    at_risk_counts: bool = True,
    shade: bool | None = None,
    times: Any = None,
    cause: int | None = None,
    ratios: bool | None = None,
    decimals: int | None = None,
) -> Drawing:
    """The options up to `at_risk_counts` mean what they mean in lifelines."""
    problem, ax, alpha = record.problem, canvas.ax, record.findings.settings.alpha
    taus, groups = horizons(problem.tau), problem.sample.groups()
    ci_show = validate.flag("ci_show", ci_show) | validate.flag("ci_only_lines", ci_only_lines)
    at_risk_counts = validate.flag("at_risk_counts", at_risk_counts)
    shade = _shaded(problem, shade, ci_show)
    _check_cause(problem, cause, ci_show)
    show_censors, notes = _censoring_marks(problem, show_censors)
    bands = {
        "ci_show": ci_show,
        "ci_alpha": validate.fraction("ci_alpha", ci_alpha),
        "ci_only_lines": ci_only_lines,
        "ci_no_lines": True,
    }
    order, cells = cell_order(problem), problem.observations.groups.cells
    labels = [cell_name(problem, range(cells.shape[1]), cells[i]) for i in order]
    names, taken = row_names(labels, canvas.room)
    inches = canvas.data_width(5.8, max(taken, 0.7))
    # Many marks would hide the dashes that tell the curves apart in grey.
    crowded = (problem.sample.pooled[:, 1] == 0).sum() > _MARKS_IN_AN_INCH * inches
    marks = _mark_style(censor_styles, _FINE_MARK if crowded else _CENSORING_MARK)
    ticks, end = _time_axis(problem, times, inches * 9 / small_font())

    curves: list[Curve] = []
    rows = []
    fitters = list(fit_curves(problem, alpha).values())
    for label, name, position in zip(labels, names, order, strict=True):
        fitter, look = fitters[position], canvas.pen.series(len(curves))
        if cause is None:
            curves.append(fitter.survival_function_.iloc[:, 0])
            fitter.plot_survival_function(
                ax=ax, legend=False, label=plain(label), gid="curve", **bands, **look
            )
        else:
            curves.append(cumulative_incidence(fitter, groups[position], cause))
            ax.step(curves[-1].index, curves[-1], where="post", gid="curve", **look)
        if show_censors:
            _mark_censored(ax, curves[-1], groups[position], {"color": look["color"]} | marks)
        counts = [f"{at_risk(fitter, time):,}" for time in ticks] if at_risk_counts else []
        rows.append(CountRow(name, look, counts))

    _name_axes(ax, problem, cause, inches)
    ax.set(xticks=ticks, xlim=(0, end), ylim=(0, 1.02))
    rows_below(ax, "At risk" if at_risk_counts else "", ticks if at_risk_counts else [], rows)
    mark_horizons(ax, taus, inches)
    colours = [row.look["color"] for row in rows]
    if shade:
        above = problem.estimand.competing and cause is None
        shade_areas(ax, curves, colours, max(taus), above)
        notes.insert(0, _area_note(problem, above))
    if problem.estimand.curve_feature == "rate":
        mark_rates(ax, curves, colours, taus)
        notes.insert(0, "Dots mark the survival rates at tau.")
    if problem.estimand.curve_feature == "median":
        mark_medians(ax, problem.estimates[order, 0], colours)
        notes.insert(0, "Dots mark the medians.")
    notes += _write_ratios(record, canvas, ratios, decimals, inches)
    if ci_show:
        notes.append(f"The {percent(1 - alpha)} confidence bands are pointwise.")
    if problem.sample.adjusted:
        notes.append("The analysis is covariate-adjusted, and these curves are not.")
    title = "Kaplan\N{EN DASH}Meier" if cause is None else "Aalen\N{EN DASH}Johansen"
    return Drawing((inches, float(np.clip(0.8 * inches, 2.0, 3.2))), f"{title} curves", notes)


def _write_ratios(
    record: Record, canvas: Canvas, wanted: bool | None, decimals: int | None, inches: float
) -> list[str]:
    """Over the curves, where they can cover none. Returns the notes."""
    problem = record.problem
    if wanted is None:
        if problem.estimand.relative and len(problem.hypotheses.rows) > _MOST_RATIOS:
            return [f"ratios=True adds the {len(problem.hypotheses.rows):,} ratios."]
        wanted = problem.estimand.relative
    if not validate.flag("ratios", wanted):
        return []
    if not problem.ratio:
        raise PermCovError("ratios=True needs a fit of ratios, as with estimand='hazard'.")
    rows = with_headings(forest_rows(record, 2 if decimals is None else decimals))
    columns, room = number_columns(record, rows), canvas.room or inches + 0.6
    name, *rest = columns
    if problem.estimand.relative and room < 5:
        initials = "".join(word[0] for word in problem.estimand.ratio_name.upper().split())
        short = name.replace(capitalized(problem.estimand.ratio_name), initials)
        columns = {short: columns[name]} | {heading: columns[heading] for heading in rest}
    above = 5 if problem.tau is None else 8 + 1.25 * small_font() * len(horizons(problem.tau))
    table_above(canvas.ax, list(rows["label"]), columns, room, above)
    notes = [f"The table has {interval_title(record)}."] if len(rows) > 1 else []
    if rows["unsettled"].any():
        notes.append(UNSETTLED)
    return notes


def _shaded(problem: Problem, wanted: bool | None, with_bands: bool) -> bool:
    """By default not together with bands, for which the areas could be taken."""
    is_area = problem.estimand.curve_feature == "area"
    if wanted is None:
        return is_area and not with_bands
    if validate.flag("shade", wanted) and not is_area:
        raise PermCovError(
            f"shade=True needs an area, such as the RMST, not the {problem.estimand.title}."
        )
    return wanted


def _area_note(problem: Problem, above: bool) -> str:
    if above:
        return "The shaded area above a curve is the time lost to all causes together."
    return f"The shaded area under a curve, up to tau, is its {problem.estimand.short_title}."


def _check_cause(problem: Problem, cause: object, with_bands: bool) -> None:
    if cause is None:
        return
    if not problem.estimand.competing:
        raise PermCovError("cause needs competing risks, which estimand='rmtl' analyses.")
    causes = [int(status) for status in np.unique(problem.sample.pooled[:, 1]) if status > 0]
    if not validate.is_number(cause) or cause not in causes:
        raise PermCovError(f"cause must be one of {listing(causes)}, not {cause!r}.")
    if with_bands:
        raise PermCovError("The curves of one cause have no bands: leave out ci_show or cause.")


def _censoring_marks(problem: Problem, wanted: bool | None) -> tuple[bool, list[str]]:
    """Whether to draw them, and what the notes say of them."""
    count = sum(len(np.unique(rows[rows[:, 1] == 0, 0])) for rows in problem.sample.groups())
    if wanted is None and count > _MOST_CENSORING_MARKS:
        return False, [f"The {count:,} censoring times are not marked; show_censors=True does."]
    shown = wanted is None or validate.flag("show_censors", wanted)
    return shown, ["Ticks mark censoring."] if shown and count else []


def _mark_style(given: Any, usual: dict[str, Any]) -> dict[str, Any]:
    try:
        style = normalize_kwargs(usual, Line2D) | normalize_kwargs(given, Line2D)
        Line2D([], [], **style)
    except (AttributeError, TypeError, ValueError) as error:
        raise PermCovError(
            f"censor_styles must be a dict of matplotlib's keywords for markers: {error}"
        ) from None
    return style


def _mark_censored(ax: Axes, curve: "pd.Series[float]", rows: Any, look: dict[str, Any]) -> None:
    times = np.unique(rows[rows[:, 1] == 0, 0])
    ax.plot(times, curve.loc[times], **markers_only(look), gid="censored")


def _time_axis(problem: Problem, times: Any, inches: float) -> tuple[list[float], float]:
    """The ticks, and where the axis ends: never before tau. `inches` are at the usual font."""
    taus = horizons(problem.tau)
    if times is None:
        end = 1.03 * max(problem.sample.pooled[:, 0].max(), *taus, 1e-12)
        locator = MaxNLocator(
            max(2, int(1.4 * inches), min(4, int(2.1 * inches))), steps=[1, 2, 2.5, 5, 10]
        )
        return [float(time) for time in locator.tick_values(0, end) if 0 <= time <= end], end
    given = list(times) if np.ndim(times) == 1 else []
    if not all(validate.is_number(time) and 0 <= time < np.inf for time in given) or not any(given):
        raise PermCovError(f"times must be a list of times, such as [0, 6, 12], not {times!r}.")
    return sorted(set(map(float, given))), 1.03 * max([*given, *taus])


def _name_axes(ax: Axes, problem: Problem, cause: int | None, inches: float) -> None:
    time = variable(problem, problem.observations.outcomes[0])
    ax.set_xlabel(axis_label(f"{time} (days)" if problem.observations.in_days else time, inches))
    if cause is not None:
        ax.set_ylabel(f"Cumulative incidence of cause {cause:g}")
    else:
        ax.set_ylabel("Free of any event" if problem.estimand.competing else "Survival probability")
    ax.spines[["top", "right"]].set_visible(False)
