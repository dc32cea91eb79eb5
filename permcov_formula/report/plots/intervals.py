"""The forest plot of the simultaneous intervals, with their numbers."""

from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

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
from .forest import SERIES_MARKERS, Storey, draw_forest, in_series
from .side_tables import typeset
from .style import MOST_PANELS, most_telling

UNSETTLED = "A ? marks a p-value within Monte Carlo error of alpha."
_DATA_WIDTH = 3.4
_ROWS_ON_A_PAGE = 36
# Outcomes whose spreads differ by this factor are taken to be in different units.
_UNLIKE = 5


def plot_intervals(
    record: Record, canvas: Canvas, *, numbers: bool | None = None, decimals: int | None = None
) -> Drawing:
    """By default the numbers are left out only where the caller's axes are too narrow."""
    problem, rows = record.problem, forest_rows(record, decimals)
    if _has_many_outcomes(problem, rows):
        table, cut = _by_outcome(record, rows)
        parts: dict[int | None, pd.DataFrame] = {None: table}
    else:
        strength = np.lexsort((-rows["t"].abs(), rows["pvalue"])).argsort()
        shown, cut = most_telling(strength.astype(float))
        parts = by_scale(problem, rows.iloc[shown])
        parts = {value: with_headings(part) for value, part in parts.items()}
    storeys = []
    for value, table in parts.items():
        axis = contrast_axis(problem, value)
        axis += ", in standard deviations of each outcome" if "spread" in table else ""
        storeys.append(Storey(table, number_columns(record, table), axis, problem.ratio))
    kept = list(storeys[0].columns)[-1:]
    drawing, headings = draw_forest(canvas, storeys, numbers, _DATA_WIDTH, kept)
    unsettled = bool(headings) and any(one.rows["unsettled"].any() for one in storeys)
    title, notes = capitalized(interval_title(record)), [*_notes(record, unsettled), *cut]
    return replace(drawing, title=title, notes=notes)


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
    names, found = list(rows["name"].unique()), rows.loc[rows["reject"], "value"].nunique()
    count = max(_ROWS_ON_A_PAGE // len(names), min(found, 2 * _ROWS_ON_A_PAGE // len(names)))
    notes = []
    if count < (total := len(values)):
        ends = rows[["ci_low", "ci_high"]].abs().lt(np.inf).any(axis=1)
        bounded = set(rows.loc[ends | rows["reject"], "value"]) or set(values)
        values = [value for value in values if value in bounded][:count]
        rare = total - len(bounded)
        notes.append(
            f"Shown are the {len(values)} of {total:,} outcomes with the smallest p-values"
            f"{f', leaving aside {rare:,} too rare for an interval' if rare else ''}; "
            f"{found:,} in all {'has' if found == 1 else 'have'} a rejection."
        )
    rows = rows[rows["value"].isin(values)]
    labels = [variable(problem, problem.value_labels[value]) for value in rows["value"]]
    rows = rows.assign(place=rows["value"].map(values.index), label=labels)
    return _in_one_unit(problem, in_series(rows, names)), notes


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
