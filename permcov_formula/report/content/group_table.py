"""The table of the groups, and that of the averages which `factor=` compares."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np
import pandas as pd

from ...analysis import tabulation
from ...analysis.group_intervals import interval_names, proportions
from ...analysis.problem import Problem
from ...analysis.record import Record
from .. import digits
from ..digits import Format
from ..document import Cell, Columns, Row, Table, or_not_available
from ..naming import capitalized, cell_order, in_reading_order, in_words
from .phrases import adjusted_for, averaged_over, measure, unit_name, usual_test_text

_COUNTS = {
    "rows": "Rows",
    "events": "Events",
    "events_by_tau": "Events by tau",
    "at_risk": "At risk at tau",
    "exposure": "Exposure",
}


def group_table(record: Record, decimals: int | None = None) -> Table:
    problem = record.problem
    columns, described = group_columns(record, decimals)
    return Table(
        "Groups",
        ["Group", *columns, *described],
        _rows(problem, problem.group_labels, cell_order(problem), columns | described),
        captions=group_captions(record, " ".join(_explanations(record))),
        breaks=[len(columns)] if described and len(columns) > 1 else [],
    )


def group_columns(record: Record, decimals: int | None) -> tuple[Columns, Columns]:
    """The estimates and the descriptive figures: a cell for each value of each group."""
    problem, frame = record.problem, tabulation.group_frame(record.problem)
    shown = _formats(problem, decimals)
    if problem.estimand.relative:
        return {"n": list(map(digits.count, frame["n"]))}, _descriptives(problem, frame, shown)
    columns = _estimates(problem, frame, tabulation.group_interval_frame(record), shown)
    if problem.unadjusted is not None:
        columns["Unadjusted"] = _cells(shown, frame["unadjusted"])
    return columns, _descriptives(problem, frame, shown)


def marginal_table(record: Record, decimals: int | None = None) -> Table:
    problem, frame = record.problem, tabulation.marginal_frame(record.problem)
    intervals = tabulation.marginal_interval_frame(record)
    columns = _estimates(problem, frame, intervals, _formats(problem, decimals))
    caption = (
        f"Each is the {'geometric mean' if problem.ratio else 'average'} of its groups, with equal "
        f"weights over {averaged_over(problem)}; n counts its rows. {_intervals(record, False)}"
    )
    levels, averages = tabulation.compared_levels(problem)
    groups, compared = problem.observations.groups, list(problem.hypotheses.compared)
    cells = groups.cells[averages.argmax(axis=1)][:, compared]
    order = in_reading_order([groups.factors[i] for i in compared], cells)
    rows = _rows(problem, levels.labels, order, columns)
    header = [in_words(problem, levels.name), *columns]
    return Table("Compared averages", header, rows, captions=[caption])


def _rows(problem: Problem, labels: Sequence[str], order: list[int], columns: Columns) -> list[Row]:
    values = [in_words(problem, value) for value in problem.value_labels]
    return [
        Row(
            f"{labels[group]} [{value}]" if len(values) > 1 else labels[group],
            [column[position] for column in columns.values()],
        )
        for group in order
        for position, value in enumerate(values, group * len(values))
    ]


def _formats(problem: Problem, decimals: int | None) -> list[Format]:
    """For each of a group's values, the digits that its standard errors support."""
    pairs = zip(problem.estimates.T, problem.std_errs.T, strict=True)
    return [digits.formatter(*pair, decimals) for pair in pairs]


def _cells(formats: list[Format], values: Iterable[float]) -> list[Cell]:
    return [or_not_available(shown(value)) for shown, value in zip(cycle(formats), values)]


def _estimates(
    problem: Problem, frame: pd.DataFrame, intervals: pd.DataFrame, shown: list[Format]
) -> Columns:
    heading = capitalized(problem.estimand.short_title)
    if len(heading) > 12 or heading in ("SE", "Lower", "Upper"):
        heading = "Estimate"
    if problem.observations.weights is not None or measure(problem) == "geometric mean":
        heading = capitalized(measure(problem))
    return {
        "n": [digits.count(size) for size in frame["n"]],
        heading: _cells(shown, frame["estimate"]),
        "SE": _cells(shown, frame["std_err"]),
        "Lower": _cells(shown, intervals[0]),
        "Upper": _cells(shown, intervals[1]),
    }


def _descriptives(problem: Problem, frame: pd.DataFrame, shown: list[Format]) -> Columns:
    described, columns = tabulation.descriptive_frame(problem), {}
    binary = np.tile(proportions(problem), len(problem.group_labels))
    for name, heading in (("std_dev", "SD"), ("median", "Median")):
        if name in described and not binary.all() and "exposure" not in frame:
            cells = zip(_cells(shown, described[name]), binary, strict=True)
            columns[heading] = [Cell() if is_binary else cell for cell, is_binary in cells]
    if binary.any():
        sums = np.concatenate([rows.sum(axis=0) for rows in problem.sample.cells()])
        columns["Events"] = [
            digits.count(round(total)) if is_binary else Cell()
            for total, is_binary in zip(sums, binary, strict=True)
        ]
    if "median_survival" in described:
        columns["Median survival"] = [
            Cell("not reached") if np.isnan(time) else digits.number(time, ".6g")
            for time in described["median_survival"]
        ]
    for name, heading in _COUNTS.items():
        if name in frame:
            columns[heading] = list(map(_total, frame[name]))
    if "follow_up" in frame:
        columns["Last time"] = [digits.number(time, ".6g") for time in frame["follow_up"]]
    return columns


def _total(value: float) -> Cell:
    whole = abs(value - round(value)) < 1e-6 or value >= 1e5
    return (
        replace(digits.count(round(value)), value=value) if whole else digits.number(value, ".5g")
    )


def group_captions(record: Record, explanation: str = "") -> list[str]:
    return [text for text in (explanation, usual_test_text(record)) if text]


def _explanations(record: Record) -> list[str]:
    problem, sentences = record.problem, []
    if problem.estimand.relative:
        return []
    rows = problem.observations
    if unit_name(problem) != "observation":
        sentences.append(f"n counts the {unit_name(problem)}s observed.")
    if rows.clusters is not None:
        sentences.append("The figures are those of the clusters' means.")
    if rows.weights is not None and not rows.weights.exposure:
        sentences.append("SD and Median are unweighted.")
    if problem.unadjusted is not None:
        source = "are covariate-adjusted" if adjusted_for(problem) else "come from the model"
        sentences.append(
            f"The estimates {source}; Unadjusted and the columns after it are from each group's "
            "own rows."
        )
    sentences.append(_intervals(record, problem.unadjusted is None and not problem.sample.adjusted))
    if proportions(problem).any():
        sentences.append("Events counts the outcomes that are 1, or true.")
    return sentences


def _intervals(record: Record, alone: bool) -> str:
    names = list(dict.fromkeys(interval_names(record.problem, alone)))
    level = digits.percent(1 - record.findings.settings.alpha)
    return f"Each {level} interval stands alone, and is by {' or '.join(names)}."
