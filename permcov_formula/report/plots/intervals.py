"""The forest plot of the simultaneous intervals, with their numbers."""

from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ... import validate
from ...analysis import tabulation
from ...analysis.group_intervals import proportions
from ...analysis.problem import Problem
from ...analysis.record import Record
from ...analysis.wording import has_joint_hypotheses, value_of_rows
from ...inference.methods.registry import METHODS
from .. import digits
from ..content.decision_table import estimate_formats
from ..content.phrases import contrast_word
from ..naming import capitalized, row_order, variable, worded
from .axis_labels import contrast_axis, model_word, telling_values
from .canvas import Canvas, Drawing
from .forest import SERIES_MARKERS, draw_forest
from .layout import label_depth, panels, stack
from .side_tables import column_widths, columns_beside, typeset
from .style import (
    MOST_PANELS,
    POINTS_PER_INCH,
    Size,
    axis_label,
    label_rows,
    most_telling,
    small_font,
)

UNSETTLED = "A ? marks a p-value within Monte Carlo error of alpha."
_DATA_WIDTH, _LEAST_DATA_WIDTH = 3.4, 1.4
_ROWS_ON_A_PAGE = 36
# Outcomes whose spreads differ by this factor are taken to be in different units.
_UNLIKE = 5


def plot_intervals(
    record: Record, canvas: Canvas, *, numbers: bool | None = None, decimals: int | None = None
) -> Drawing:
    """By default the numbers are left out only where the caller's axes are too narrow."""
    if numbers is not None:
        numbers = validate.flag("numbers", numbers)
    problem, rows = record.problem, forest_rows(record, decimals)
    if _has_many_outcomes(problem, rows):
        table, cut = _by_outcome(record, rows)
        parts: dict[int | None, pd.DataFrame] = {None: table}
    else:
        strength = np.lexsort((-rows["t"].abs(), rows["pvalue"])).argsort()
        shown, cut = most_telling(strength.astype(float))
        parts = by_scale(problem, rows.iloc[shown])
        parts = {value: with_headings(part) for value, part in parts.items()}
    tables, axes = list(parts.values()), panels(canvas.ax, len(parts))
    sizes = [_label_lines(ax, table, canvas) for ax, table in zip(axes, tables, strict=True)]
    taken = max(width for width, _ in sizes) + 0.1
    columns = [number_columns(record, table) for table in tables]
    widths = np.max([column_widths(one) for one in columns], axis=0).tolist()
    beside = sum(widths) / POINTS_PER_INCH
    if numbers is None:
        numbers = canvas.data_width(_DATA_WIDTH, taken + beside) >= _LEAST_DATA_WIDTH
    inches = (
        canvas.data_width(_DATA_WIDTH, taken + beside) if numbers else canvas.data_width(4.8, taken)
    )

    legend: dict[str, Any] = {}
    for ax, value, table, texts in zip(axes, parts, tables, columns, strict=True):
        legend |= draw_forest(ax, table[~table["heading"]], canvas.pen, problem.ratio, inches)
        scale = contrast_axis(problem, value)
        if "spread" in table:
            scale += ", in standard deviations of each outcome"
        ax.set_xlabel(axis_label(scale, inches + 0.5))
        if numbers:
            columns_beside(ax, texts, widths, ax is axes[0], list(table["place"]))
    gap = max(label_depth(ax, 4.2) for ax in axes) + 0.1
    height = stack(axes, canvas.ax, [height for _, height in sizes], gap)
    notes = [*_notes(record, numbers and any(pd.concat(tables)["unsettled"])), *cut]
    return Drawing((inches, height), capitalized(interval_title(record)), notes, legend)


def _label_lines(ax: Axes, rows: pd.DataFrame, canvas: Canvas) -> Size:
    lines = rows.groupby(rows["place"].round()).first()
    least = len(rows) / len(lines) * 1.45 * small_font() / POINTS_PER_INCH + 0.05
    size = label_rows(ax, list(lines["label"]), max(0.7 / len(lines), least), canvas.label_width)
    for tick, heading in zip(ax.yaxis.get_major_ticks(), lines["heading"], strict=True):
        tick.label1.set_fontweight("bold" if heading else "normal")
    return size


def forest_rows(record: Record, decimals: int | None = None) -> pd.DataFrame:
    """The summary frame, with each row's words and its numbers in the summary's digits."""
    problem, rows = record.problem, tabulation.summary_frame(record)
    values, alpha = value_of_rows(problem), record.findings.settings.alpha
    texts = []
    if decimals is not None:
        decimals = validate.integer("decimals", decimals, least=0)
    formats = estimate_formats(problem, rows, decimals)
    for shown, row in zip(formats, rows.to_dict("records"), strict=True):
        estimate, low, high = (
            typeset(shown(row[name])) for name in ("estimate", "ci_low", "ci_high")
        )
        pvalue = typeset(digits.pvalue(row["pvalue"], alpha)) or "not testable"
        texts.append(
            {
                "estimate_text": estimate,
                "interval_text": f"({low}, {high})" if low else "none",
                "pvalue_text": pvalue + ("?" if row["unsettled"] else ""),
                "verdict": _verdict(problem, row),
                "reference": _reference(problem, row["null"]),
            }
        )
    rows = rows.join(pd.DataFrame(texts, rows.index))
    one_sided = problem.hypotheses.family.alternative != "two-sided"
    rows = rows.assign(value=values, one_sided=one_sided, heading=False)
    for column, labels in ("label", rows.index), ("hypothesis", rows["hypothesis"]):
        rows[column] = [worded(problem, label) for label in labels]
    return rows.iloc[row_order(problem)]


def _verdict(problem: Problem, row: dict[Any, Any]) -> str:
    if np.isnan(row["pvalue"]):
        return "not testable"
    if problem.hypotheses.family.margins is not None:
        return "equivalent" if row["reject"] else "not shown equivalent"
    verdict = "rejected" if row["reject"] else "not rejected"
    if np.isnan(row["ci_low"]):
        return f"{verdict}, {'groups separated' if np.isinf(row['t']) else 'no interval'}"
    return f"{verdict} as a whole" if has_joint_hypotheses(problem) else verdict


def _reference(problem: Problem, null: float) -> str:
    family, shift = problem.hypotheses.family, null - (1 if problem.ratio else 0)
    if family.margins is not None:
        return "equivalence margins"
    if family.alternative == "two-sided" or shift == 0:
        return "null value"
    lenient = (shift < 0) == (family.alternative == "greater")
    return "non-inferiority margin" if lenient else "superiority margin"


def _has_many_outcomes(problem: Problem, rows: pd.DataFrame) -> bool:
    """Each with a few tests of its own, as adverse events have."""
    many = (
        len(problem.observations.outcomes) > MOST_PANELS and rows["value"].nunique() > MOST_PANELS
    )
    apart = not has_joint_hypotheses(problem) and rows["value"].min() >= 0
    return many and apart and _contrast_names(problem, rows).nunique() <= len(SERIES_MARKERS)


def _contrast_names(problem: Problem, rows: pd.DataFrame) -> "pd.Series[str]":
    """The labels without their outcome."""
    ends = [f" [{problem.value_labels[value]}]" for value in rows["value"]]
    names = [label.removesuffix(end) for label, end in zip(rows.index, ends, strict=True)]
    return pd.Series([worded(problem, name) for name in names], rows.index)


def _by_outcome(record: Record, rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """A line for each outcome, from the strongest finding, with its contrasts in colours."""
    problem, values = record.problem, telling_values(record)
    rows = rows.assign(name=_contrast_names(problem, rows))
    rows["series"], names = pd.factorize(rows["name"])
    found = rows.loc[rows["reject"], "value"].nunique()
    count = max(_ROWS_ON_A_PAGE // len(names), min(found, 2 * _ROWS_ON_A_PAGE // len(names)))
    lines, notes = {value: line for line, value in enumerate(values[:count])}, []
    if count < len(values):
        notes.append(
            f"Shown are the {count} of {len(values):,} outcomes with the smallest p-values; "
            f"{found:,} in all {'has' if found == 1 else 'have'} a rejection."
        )
    rows = rows[rows["value"].isin(list(lines))].assign(height=0.9 / len(names))
    rows["place"] = rows["value"].map(lines) + rows["height"] * (
        rows["series"] - (len(names) - 1) / 2
    )
    rows["label"] = [variable(problem, problem.value_labels[value]) for value in rows["value"]]
    return _in_one_unit(problem, rows.sort_values("place")), notes


def _in_one_unit(problem: Problem, rows: pd.DataFrame) -> pd.DataFrame:
    """On one axis, outcomes in small units would shrink to dots. The texts keep their units."""
    values = problem.observations.values
    plain = problem.estimand.on_outcome_scale and len(problem.value_labels) == values.shape[1]
    if problem.ratio or not plain or proportions(problem).all():
        return rows
    spread = values.std(axis=0, ddof=1)[rows["value"]]
    if spread.min() == 0 or spread.max() < _UNLIKE * spread.min():
        return rows
    drawn = rows.filter(["estimate", "ci_low", "ci_high", "null", "margin_low", "margin_high"])
    return rows.assign(**{str(name): rows[name] / spread for name in drawn}, spread=spread)


def by_scale(problem: Problem, rows: pd.DataFrame) -> dict[int | None, pd.DataFrame]:
    """Values that may differ in their units get a panel each."""
    estimand, values = problem.estimand, problem.value_labels
    if len(values) == 1:
        return {0: rows}
    one_unit = estimand.has_horizon or (
        estimand.on_outcome_scale and len(problem.observations.outcomes) == 1
    )
    if problem.ratio or one_unit or rows["value"].nunique() > MOST_PANELS:
        return {None: rows}
    parts: dict[int | None, pd.DataFrame] = {}
    for value in dict.fromkeys(rows["value"]):
        part = rows[rows["value"] == value]
        if value < 0:
            parts[None] = part
        else:
            parts[value] = part.assign(label=_contrast_names(problem, part))
    return parts


def with_headings(rows: pd.DataFrame) -> pd.DataFrame:
    """As in the summary, a hypothesis of several rows gets a line of its own for its p-value."""
    lines = []
    for name, own in groupby(rows.to_dict("records"), lambda row: row["hypothesis"]):
        entries = list(own)
        if len(entries) > 1:
            blank = {"estimate_text": "", "interval_text": ""}
            lines.append(entries[0] | blank | {"label": name, "heading": True})
            for entry in entries:
                label = entry["label"].removeprefix(name).removeprefix(":").strip()
                entry.update(label=label or entry["label"], pvalue_text="")
        lines += entries
    return pd.DataFrame(lines).assign(place=range(len(lines)))


def number_columns(record: Record, rows: pd.DataFrame) -> dict[str, list[str]]:
    level = digits.percent(tabulation.confidence_level(record))
    several = len(record.findings.pvalues) > 1
    return {
        capitalized(contrast_word(record.problem)): list(rows["estimate_text"]),
        f"{level} CI": list(rows["interval_text"]),
        "Adj. p" if several else "p": list(rows["pvalue_text"]),
    }


def interval_title(record: Record) -> str:
    family = record.problem.hypotheses.family
    title = digits.percent(tabulation.confidence_level(record))
    if family.alternative != "two-sided":
        title = f"one-sided {title}"
    if len(family.matrix) == 1:
        return f"{title} confidence interval"
    return f"{title} simultaneous confidence intervals"


def _notes(record: Record, unsettled: bool) -> list[str]:
    problem, settings = record.problem, record.findings.settings
    method = METHODS[settings.method]
    name = capitalized(method.description.removeprefix("the "))
    if method.stepdown_title and len(record.findings.pvalues) > 1:
        name += f" ({method.heading(settings.stepdown)})"
    notes = [f"{name}."]
    if word := model_word(problem):
        notes.append(f"These are {word} estimates.")
    if has_joint_hypotheses(problem):
        notes.append("A p-value is that of its whole hypothesis.")
    if settings.stepdown and len(record.findings.pvalues) > 1:
        notes.append("The p-values are step-down and the intervals are not, so they can disagree.")
    if unsettled:
        notes.append(UNSETTLED)
    return notes
