"""The table of estimates, intervals, p-values and decisions."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...analysis import tabulation
from ...analysis.problem import Problem
from ...analysis.record import Record
from ...analysis.wording import has_joint_hypotheses, is_corrected, value_of_rows
from ...array_types import Floats, Ints
from .. import digits
from ..digits import Format
from ..document import Cell, Columns, Row, Table, or_not_available
from ..naming import capitalized, row_order, worded
from .claims import claims_of

UNSETTLED = "? marks a decision that another seed could turn."


def estimate_formats(
    problem: Problem, frame: pd.DataFrame, decimals: int | None = None
) -> list[Format]:
    """For each contrast of the summary frame. Those of one outcome share their digits.

    No number is rounded onto or across "no effect", the null value or a margin.
    """
    estimates, errors = frame["estimate"].to_numpy(), frame["std_err"].to_numpy()
    spreads = errors * estimates if problem.ratio else errors
    formats = _formats(value_of_rows(problem), estimates, spreads, decimals)
    marks = frame.filter(["null", "margin_low", "margin_high"]).assign(none=float(problem.ratio))
    significant = 2 if problem.ratio else 0
    return [
        replace(shown, marks=tuple(own), significant=significant)
        for shown, own in zip(formats, marks.to_numpy(), strict=True)
    ]


def _formats(kinds: Ints, values: Floats, errors: Floats, decimals: int | None) -> list[Format]:
    shared = {
        kind: digits.formatter(values[kinds == kind], errors[kinds == kind], decimals)
        for kind in set(kinds)
    }
    return [shared[kind] for kind in kinds]


def _cells(formats: list[Format], values: pd.Series) -> list[Cell]:
    return [or_not_available(shown(value)) for shown, value in zip(formats, values, strict=True)]


def _pvalues(record: Record, values: pd.Series) -> list[Cell]:
    return [or_not_available(digits.pvalue(p, record.findings.settings.alpha)) for p in values]


def decision_table(
    record: Record,
    unadjusted: bool = False,
    weights: bool = True,
    decimals: int | None = None,
    only: Sequence[int] | None = None,
) -> Table:
    """`only` lists the contrasts to show, in their order."""
    problem, frame = record.problem, tabulation.summary_frame(record)
    formats = estimate_formats(problem, frame, decimals)
    estimates, tests = _estimates(problem, frame, formats, decimals), _tests(record, frame)
    columns, of_hypothesis, breaks = estimates | tests, set(tests), []
    if unadjusted:
        breaks.append(len(columns))
        intervals = tabulation.interval_frame(record, adjust=False)
        columns["Unadj. lower"] = _cells(formats, intervals[0])
        columns["Unadj. upper"] = _cells(formats, intervals[1])
        columns["Unadj. p"] = _pvalues(record, frame["pvalue_unadjusted"])
        of_hypothesis.add("Unadj. p")
    return Table(
        "Corrected decisions" if is_corrected(record.findings) else "Decisions",
        ["Hypothesis", *columns],
        _rows(record, columns, of_hypothesis, row_order(problem) if only is None else only),
        _lead(record),
        UNSETTLED if frame["unsettled"].any() else "",
        _captions(record, frame if only is None else frame.iloc[list(only)], unadjusted, weights),
        breaks=breaks,
    )


def _has_own_margins(problem: Problem) -> bool:
    margins = problem.hypotheses.family.margins
    return margins is not None and bool(np.ptp(margins, axis=1).any())


def _estimates(
    problem: Problem, frame: pd.DataFrame, formats: list[Format], decimals: int | None
) -> Columns:
    if problem.ratio:
        errors = frame["std_err"].to_numpy()
        columns = {
            capitalized(problem.estimand.ratio_name): _cells(formats, frame["estimate"]),
            "SE of log": _cells(
                _formats(value_of_rows(problem), errors, errors, decimals), frame["std_err"]
            ),
        }
    else:
        columns = {
            "Estimate": _cells(formats, frame["estimate"]),
            "SE": _cells(formats, frame["std_err"]),
        }
    columns["Lower"] = _cells(formats, frame["ci_low"])
    columns["Upper"] = _cells(formats, frame["ci_high"])
    written = {}
    if _has_own_margins(problem):
        written = {"Lower margin": "margin_low", "Upper margin": "margin_high"}
    elif problem.hypotheses.family.null.any():
        written = {"Null": "null"}
    for heading, name in written.items():
        columns[heading] = [digits.number(value, ".6g") for value in frame[name]]
    return columns


def _tests(record: Record, frame: pd.DataFrame) -> Columns:
    joint = has_joint_hypotheses(record.problem)
    heading, name = ("Statistic", "statistic") if joint else ("t", "t")
    verdicts = np.where(frame["reject"], "yes", "no").astype(object)
    verdicts[frame["pvalue"].isna()] = "not testable"
    return {
        heading: [or_not_available(digits.statistic(value)) for value in frame[name]],
        "Adj. p": _pvalues(record, frame["pvalue"]),
        "Reject": [
            Cell(verdict, mark="?" if unsettled else "")
            for verdict, unsettled in zip(verdicts, frame["unsettled"], strict=True)
        ],
    }


def _rows(
    record: Record, columns: Columns, of_hypothesis: set[str], order: Sequence[int]
) -> list[Row]:
    """A hypothesis of several contrasts has a line for its test, and one for each contrast."""

    def cells(position: int, names: set[str]) -> list[Cell]:
        return [column[position] if name in names else Cell() for name, column in columns.items()]

    problem, hypotheses, rows = record.problem, record.problem.hypotheses, []
    starts, owners = hypotheses.family.starts, hypotheses.family.owners
    for position in order:
        owner = owners[position]
        label, name = hypotheses.rows[position], hypotheses.labels[owner]
        rejected = bool(record.findings.reject[owner])
        if position == starts[owner]:
            shown = set(columns) if label == name else of_hypothesis
            rows.append(Row(worded(problem, name), cells(position, shown), strong=rejected))
        if label != name:
            own, whole = own_part(problem, label, name), worded(problem, label)
            estimates = cells(position, set(columns) - of_hypothesis)
            rows.append(Row(own, estimates, detail=True, full_label=whole))
    return rows


def own_part(problem: Problem, contrast: str, hypothesis: str) -> str:
    """What a contrast's label adds to that of its hypothesis."""
    added = worded(problem, contrast).removeprefix(worded(problem, hypothesis))
    return added.removeprefix(":").strip()


def _lead(record: Record) -> str:
    family, reject = record.problem.hypotheses.family, record.findings.reject
    level = "family-wise level" if len(reject) > 1 else "level"
    sentences = [
        f"{reject.sum():,} of {len(reject):,} rejected at a {level} of "
        f"{digits.percent(record.findings.settings.alpha)}."
    ]
    if family.at_margin or family.alternative != "two-sided":
        nouns = {claim.noun for claim in claims_of(record)}
        if len(nouns) == 1:
            sentences.append(f"Rejecting shows {nouns.pop()}.")
        elif family.margins is not None:
            sentences.append("Rejecting shows that the true value lies between the margins.")
    confidence = digits.percent(tabulation.confidence_level(record))
    kind = "confidence" if family.alternative == "two-sided" else "one-sided confidence"
    if len(family.matrix) == 1:
        sentences.append(f"Lower and Upper give the {confidence} {kind} interval.")
    else:
        sentences.append(f"The {confidence} {kind} intervals hold for all comparisons together.")
    return " ".join(sentences)


def _captions(record: Record, frame: pd.DataFrame, unadjusted: bool, weights: bool) -> list[str]:
    hypotheses, captions = record.problem.hypotheses, []
    if hypotheses.family.margins is not None:
        captions.append("t is measured from the margin that is harder to rule out.")
    if frame["ci_low"].isna().any():
        captions.append("n/a: with a standard error of 0, there is no interval.")
    if unadjusted:
        confidence = digits.percent(tabulation.confidence_level(record, adjust=False))
        captions.append(
            f"Unadj.: the {confidence} interval and the p-value of each hypothesis as if it were "
            "the only one. The decisions do not rest on them."
        )
        if (frame["pvalue"] < frame["pvalue_unadjusted"]).any():
            captions.append(
                "An adjusted p-value can lie below the unadjusted one, which comes from the "
                "hypothesis's own studentized permutations, not from those of the whole family."
            )
    if weights:
        captions += [
            f"Weights of {worded(record.problem, label)}: {text}."
            for label, text in hypotheses.weights
        ]
    return captions
