"""The forest plot of the simultaneous intervals, with their numbers."""

from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from ... import validate
from ...analysis import tabulation
from ...analysis.problem import Problem
from ...analysis.record import Record
from ...analysis.wording import has_joint_hypotheses, value_of_rows
from ...inference.methods.registry import METHODS
from .. import digits
from ..content.decision_table import estimate_formats
from ..naming import capitalized, row_order, worded
from .axis_labels import quantity
from .canvas import Canvas, Drawing
from .forest import draw_forest
from .layout import label_depth, panels, stack
from .side_tables import column_widths, columns_beside, typeset
from .style import MOST_PANELS, POINTS_PER_INCH, axis_label, label_rows, most_telling

_DATA_WIDTH, _LEAST_DATA_WIDTH = 3.4, 1.4


def plot_intervals(record: Record, canvas: Canvas, *, numbers: bool | None = None) -> Drawing:
    """By default the numbers are left out only where the caller's axes are too narrow."""
    if numbers is not None:
        numbers = validate.flag("numbers", numbers)
    problem, rows = record.problem, forest_rows(record)
    shown, cut = most_telling(rows["pvalue"].to_numpy())
    parts = _by_scale(problem, rows.iloc[shown])
    tables = [_with_headings(part) for part in parts.values()]
    axes = panels(canvas.ax, len(parts))
    sizes = [
        label_rows(ax, list(table["label"]), 0.7 / len(table), canvas.label_width)
        for ax, table in zip(axes, tables, strict=True)
    ]
    taken = max(width for width, _ in sizes) + 0.1
    columns = [_columns(record, table) for table in tables]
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
        for tick, heading in zip(ax.yaxis.get_major_ticks(), table["heading"], strict=True):
            tick.label1.set_fontweight("bold" if heading else "normal")
        scale = f"{'Ratio of' if problem.ratio else 'Difference in'} {quantity(problem, value)}"
        ax.set_xlabel(axis_label(scale, inches + 0.5))
        if numbers:
            columns_beside(ax, texts, widths, headings=ax is axes[0])
    gap = max(label_depth(ax, 4.2) for ax in axes) + 0.1
    height = stack(axes, canvas.ax, [height for _, height in sizes], gap)
    notes = [*_notes(record, numbers and any(rows["unsettled"].iloc[shown])), *cut]
    return Drawing((inches, height), _title(record), notes, legend)


def forest_rows(record: Record) -> pd.DataFrame:
    """The summary frame, with each row's words and its numbers in the summary's digits."""
    problem, rows = record.problem, tabulation.summary_frame(record)
    values, alpha = value_of_rows(problem), record.findings.settings.alpha
    texts = []
    for shown, row in zip(estimate_formats(problem, rows), rows.to_dict("records"), strict=True):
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


def _by_scale(problem: Problem, rows: pd.DataFrame) -> dict[int | None, pd.DataFrame]:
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
            suffix = worded(problem, f" [{values[value]}]")
            parts[value] = part.assign(label=part["label"].str.removesuffix(suffix))
    return parts


def _with_headings(rows: pd.DataFrame) -> pd.DataFrame:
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


def _columns(record: Record, rows: pd.DataFrame) -> dict[str, list[str]]:
    level = digits.percent(tabulation.confidence_level(record))
    several = len(record.findings.pvalues) > 1
    return {
        "Ratio" if record.problem.ratio else "Estimate": list(rows["estimate_text"]),
        f"{level} CI": list(rows["interval_text"]),
        "Adj. p" if several else "p": list(rows["pvalue_text"]),
    }


def _title(record: Record) -> str:
    family = record.problem.hypotheses.family
    title = digits.percent(tabulation.confidence_level(record))
    if family.alternative != "two-sided":
        title = f"One-sided {title}"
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
    if problem.sample.adjusted:
        notes.append("The estimates are covariate-adjusted.")
    elif problem.unadjusted is not None:
        notes.append("The estimates are those of the mixed model.")
    if has_joint_hypotheses(problem):
        notes.append("A p-value is that of its whole hypothesis.")
    if settings.stepdown and len(record.findings.pvalues) > 1:
        notes.append("The p-values are step-down and the intervals are not, so they can disagree.")
    if unsettled:
        notes.append("A ? marks a p-value within Monte Carlo error of alpha.")
    return notes
