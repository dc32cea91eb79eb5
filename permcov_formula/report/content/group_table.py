"""The table of the groups, and that of the averages which `factor=` compares."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from ...analysis import tabulation
from ...analysis.group_intervals import interval_names, proportions
from ...analysis.problem import Problem
from ...analysis.record import Record
from .. import digits
from ..document import Cell, Row, Table, or_not_available
from .phrases import capitalized, sentence_list

_COUNTS = {"events": "Events", "events_by_tau": "Events by tau", "at_risk": "At risk at tau"}


def group_table(record: Record) -> Table:
    problem, frame = record.problem, tabulation.group_frame(record.problem)
    columns = _estimates(problem, frame, tabulation.group_interval_frame(record))
    if problem.unadjusted is not None:
        columns["Unadjusted"] = _as_estimates(problem, frame["unadjusted"])
    described = _descriptives(problem, frame)
    return Table(
        "Groups",
        ["Group", *columns, *described],
        _rows(frame.index, columns | described),
        captions=[" ".join(_group_caption(record, described))],
        breaks=[len(columns)] if described else [],
    )


def marginal_table(record: Record) -> Table:
    problem, frame = record.problem, tabulation.marginal_frame(record.problem)
    columns = _estimates(problem, frame, tabulation.marginal_interval_frame(record))
    factors = problem.observations.groups.factors
    others = [one.name for i, one in enumerate(factors) if i not in problem.hypotheses.compared]
    caption = (
        f"Each is the {'geometric mean' if problem.ratio else 'average'} of its groups, with equal "
        f"weights over {sentence_list(others)}; n counts its rows. {_intervals(record, False)}"
    )
    header = [str(frame.index.names[0]), *columns]
    return Table("Compared averages", header, _rows(frame.index, columns), captions=[caption])


def _rows(index: pd.Index, columns: dict[str, list[Cell]]) -> list[Row]:
    labels = [f"{one[0]} [{one[1]}]" if index.nlevels > 1 else one for one in index]
    return [Row(label, cells) for label, *cells in zip(labels, *columns.values(), strict=True)]


def _as_estimates(problem: Problem, values: Iterable[float]) -> list[Cell]:
    """Group by group, each value with the digits that its standard errors support."""
    pairs = zip(problem.estimates.T, problem.std_errs.T, strict=True)
    formats = [digits.formatter(*pair) for pair in pairs]
    return [or_not_available(formats[i % len(formats)](value)) for i, value in enumerate(values)]


def _estimates(
    problem: Problem, frame: pd.DataFrame, intervals: pd.DataFrame
) -> dict[str, list[Cell]]:
    heading = capitalized(problem.estimand.short_title)
    if len(heading) > 12 or heading in ("SE", "Lower", "Upper"):
        heading = "Estimate"
    return {
        "n": [digits.count(size) for size in frame["n"]],
        heading: _as_estimates(problem, frame["estimate"]),
        "SE": _as_estimates(problem, frame["std_err"]),
        "Lower": _as_estimates(problem, intervals[0]),
        "Upper": _as_estimates(problem, intervals[1]),
    }


def _descriptives(problem: Problem, frame: pd.DataFrame) -> dict[str, list[Cell]]:
    described, columns = tabulation.descriptive_frame(problem), {}
    binary = np.tile(proportions(problem), len(problem.group_labels))
    for name, heading in (("std_dev", "SD"), ("median", "Median")):
        if name in described and not binary.all():
            cells = zip(_as_estimates(problem, described[name]), binary, strict=True)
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
            columns[heading] = [digits.count(total) for total in frame[name]]
    if "follow_up" in frame:
        columns["Last time"] = [digits.number(time, ".6g") for time in frame["follow_up"]]
    return columns


def _group_caption(record: Record, described: dict[str, list[Cell]]) -> list[str]:
    problem, sentences = record.problem, []
    if problem.sample.repeated:
        sentences.append("n counts the subjects observed.")
    if problem.unadjusted is not None:
        source = "are covariate-adjusted" if problem.sample.adjusted else "come from the model"
        sentences.append(
            f"The estimates {source}; Unadjusted and the columns after it are from each group's "
            "own rows."
        )
    sentences.append(_intervals(record, problem.unadjusted is None))
    if proportions(problem).any():
        sentences.append("Events counts the outcomes that are 1, or true.")
    if problem.estimand.competing and "Median survival" in described:
        sentences.append("Median survival is the time to an event of any cause.")
    return sentences


def _intervals(record: Record, alone: bool) -> str:
    names = list(dict.fromkeys(interval_names(record.problem, alone)))
    level = digits.percent(1 - record.findings.settings.alpha)
    return f"Each {level} interval stands alone, and is by {' or '.join(names)}."
