"""The tables on the methods: the terms, the cases of the correction, and the competing p-values."""

import numpy as np

from ...analysis import tabulation
from ...analysis.anova import anova_frame, tests_the_terms
from ...analysis.record import Findings, Record
from ...analysis.wording import is_corrected, method_name
from .. import digits
from ..document import NOT_AVAILABLE, Cell, Row, Table, or_not_available
from ..naming import hypothesis_order, worded
from .decision_table import UNSETTLED

LARGE_FAMILY = 30
_METHODS_IN_A_PANEL = 6


def anova_table(record: Record) -> Table:
    """It permutes anew, unless the fit's own hypotheses are the terms."""
    frame, findings = anova_frame(record), record.findings
    alpha, adjusted = findings.settings.alpha, tests_the_terms(record) and len(frame) > 1
    columns = {
        "df": list(map(digits.count, frame["df"])),
        "F": list(map(digits.statistic, frame["F"])),
        "p": [digits.pvalue(p, alpha) for p in frame["pvalue"]],
    }
    lead = "Each p comes from the term's own permutation test, and is not adjusted for the others."
    strong = findings.reject if adjusted else np.zeros(len(frame), dtype=bool)
    if adjusted:
        marks = np.where(findings.unsettled, "?", "")
        columns["Adj. p"] = [
            digits.pvalue(p, alpha, mark) for p, mark in zip(findings.pvalues, marks, strict=True)
        ]
        lead += f" Adj. p is adjusted across the {len(frame)} terms, and gives the decisions."
    elif not tests_the_terms(record):
        lead += " The decisions do not rest on this table."
    rows = [
        Row(worded(record.problem, term), list(map(or_not_available, cells)), bool(bold))
        for term, bold, *cells in zip(frame.index, strong, *columns.values(), strict=True)
    ]
    captions = ["F is the Wald statistic over its degrees of freedom."]
    if frame["pvalue"].isna().any():
        captions.append("n/a: this design cannot test the term.")
    legend = UNSETTLED if adjusted and findings.unsettled.any() else ""
    return Table("Analysis of variance", ["Term", *columns], rows, lead, legend, captions)


def case_table(findings: Findings) -> Table:
    cases, rows = findings.cases, []
    for case, applies, reason in zip((1, 2, 3), cases.applies, cases.reasons, strict=True):
        used = is_corrected(findings) and case == findings.case
        verdict = "yes, used" if used else "yes" if applies else "no"
        rows.append(Row(f"Case {case}", [Cell(verdict), Cell(reason)], strong=used))
    return Table("Correction", ["Case", "Applies", "Why"], rows, _case_lead(findings), prose=True)


def _case_lead(findings: Findings) -> str:
    settings = findings.settings
    if not is_corrected(findings):
        lead = "The decisions above do not use the covariance correction."
        if findings.reason:
            lead = f"The guarded test leads, because {findings.reason}. {lead}"
        if not np.isnan(findings.competitors.get("corrected", np.nan)).all():
            case = "the reduced form" if findings.case == "reduced" else f"case {findings.case}"
            lead += f" Among the competing methods, the column Corrected takes {case}."
        return lead
    lead = f"Case {findings.case} is used, "
    if findings.case == "reduced":
        lead = (
            "The reduced correction is used: case 1 on independent combinations of the contrasts, "
        )
    lead += "chosen automatically." if settings.case == "auto" else "as requested."
    if findings.case == 3 and (settings.rate is not None or settings.eps != 0.1):
        rate = "the default rate" if settings.rate is None else f"rate = {settings.rate:g}"
        lead += f" It has eps = {settings.eps:g} and {rate}."
    return (
        f"{lead} The correction gives the resampled estimates the covariance of the observed "
        "ones. Its cases are three ways to do that."
    )


def competitor_table(record: Record, complete: bool) -> Table:
    """Unless `complete`, a large family is cut to the disagreements."""
    frame, settings = tabulation.method_frame(record), record.findings.settings
    header = ["Hypothesis", *(method_name(method, settings.stepdown) for method in frame.columns)]
    if frame.shape[1] == 1:
        return Table("Competing methods", header, [], "None were computed.")
    pvalues, differs = frame.to_numpy(), tabulation.disagreements(record)
    disputed = np.asarray(differs.any(axis=1))
    order = np.array(hypothesis_order(record.problem))
    shown = order[disputed[order] | complete | (len(frame) <= LARGE_FAMILY)]
    rows = []
    for label, line, marks in zip(frame.index[shown], pvalues[shown], differs[shown], strict=True):
        cells = [
            digits.pvalue(pvalue, settings.alpha, "!" if marked else "")
            for pvalue, marked in zip(line, marks, strict=True)
        ]
        rows.append(Row(worded(record.problem, label), [or_not_available(cell) for cell in cells]))
    lacking, totals = np.isnan(pvalues), (pvalues <= settings.alpha).sum(axis=0)
    counts = zip(totals, lacking.all(axis=0), strict=True)
    rows.append(
        Row("Number rejected", [NOT_AVAILABLE if none else digits.count(n) for n, none in counts])
    )
    if disputed.any():
        lead = f"The decisions differ on {disputed.sum():,} of {len(frame):,}."
    elif (lacking != lacking[:, :1]).any():
        lead = "The methods reach the same decisions wherever they can judge."
    else:
        lead = "All methods reach the same decisions."
    if len(shown) < len(frame):
        lead += " Hypotheses without a disagreement are left out; compare() and the CSV have them."
    return Table(
        "Competing methods",
        header,
        rows,
        f"Adjusted p-values. {lead}",
        "! marks a decision other than that of the first column." if disputed.any() else "",
        ["n/a: the method cannot judge this hypothesis."]
        if lacking[shown].any() or lacking.all(axis=0).any()
        else [],
        breaks=range(_METHODS_IN_A_PANEL, frame.shape[1], _METHODS_IN_A_PANEL),
    )
