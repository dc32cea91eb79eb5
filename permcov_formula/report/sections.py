"""The five parts of the summary."""

import numpy as np

from ..analysis import tabulation
from ..analysis.problem import Problem
from ..analysis.record import Findings, Record
from . import digits
from .document import Cell, Document, Row, Table
from .notes import write_notes
from .wording import has_joint_hypotheses, method_name, tau_text, value_of_rows

LARGE_FAMILY = 30

_SIDES = {"two-sided": "two-sided", "greater": "one-sided, greater", "less": "one-sided, less"}


def write_document(record: Record, complete: bool = False) -> Document:
    """Unless `complete`, a large family's competing p-values are cut to the disagreements."""
    problem, findings = record.problem, record.findings
    tables = [
        _analysis(problem, findings),
        _groups(record),
        _cases(findings),
        _decisions(record),
        _competitors(record, complete),
    ]
    return Document(tables, write_notes(record))


def _analysis(problem: Problem, findings: Findings) -> Table:
    rows, hypotheses, settings = problem.observations, problem.hypotheses, findings.settings
    used = f"{len(rows.codes):,} used, {rows.n_missing:,} dropped for missing values"
    draws = "permutations" if settings.resampling == "permutation" else "pooled bootstrap samples"
    family = f"{len(hypotheses.labels):,}, {_SIDES[hypotheses.family.alternative]}"
    if has_joint_hypotheses(problem):
        family += f"; {'Wald' if hypotheses.family.statistic == 'wald' else 'ANOVA'}-type statistic"
    estimand = problem.estimand.title + (", in days" if rows.in_days else "")
    facts = {
        "Formula": problem.formula,
        "Estimand": estimand + (", compared by ratios" if problem.ratio else ""),
        "tau": ""
        if problem.tau is None
        else tau_text(problem) + " (from the data)" * problem.tau_from_data,
        "Contrasts": hypotheses.description,
        "Hypotheses": family,
        "Rows": used + (f", {rows.n_excluded:,} outside the subset" if rows.n_excluded else ""),
        "Resamples": f"{settings.n_resamples:,} {draws}",
        "Seed": f"{settings.seed} (permcov_formula {findings.version})",
    }
    lines = [Row(name, [Cell(text)]) for name, text in facts.items() if text]
    return Table("Analysis", ["Item", "Value"], lines, prose=True, show_header=False)


def _groups(record: Record) -> Table:
    problem, frame = record.problem, tabulation.group_frame(record.problem)
    values = problem.value_labels
    formats = [
        digits.formatter(*pair)
        for pair in zip(problem.estimates.T, problem.std_errs.T, strict=True)
    ]
    title = problem.estimand.short_title
    header = ["Group", "n", title[0].upper() + title[1:] if len(title) < 13 else "Estimate", "SE"]
    if problem.tau is not None:
        header += ["Events", "Events by tau", "At risk at tau", "Last time"]
    rows = []
    for position, entry in enumerate(frame.to_dict("records")):
        group, value = divmod(position, len(values))
        shown = formats[value]
        cells = [digits.count(entry["n"]), shown(entry["estimate"]), shown(entry["std_err"])]
        if problem.tau is not None:
            cells += [digits.count(entry[name]) for name in ("events", "events_by_tau", "at_risk")]
            cells.append(digits.number(entry["follow_up"], ".6g"))
        label = problem.group_labels[group] + (f" [{values[value]}]" if len(values) > 1 else "")
        rows.append(Row(label, cells))
    return Table("Groups", header, rows)


def _cases(findings: Findings) -> Table:
    cases, settings = findings.cases, findings.settings
    rows = [
        Row(
            f"Case {case}",
            [
                Cell("yes, used" if case == findings.case else "yes" if applies else "no"),
                Cell(reason),
            ],
            strong=case == findings.case,
        )
        for case, applies, reason in zip((1, 2, 3), cases.applies, cases.reasons, strict=True)
    ]
    lead = f"Case {findings.case} is used, "
    if findings.case == "reduced":
        lead = (
            "The reduced correction is used: case 1 on independent combinations of the contrasts, "
        )
    lead += "chosen automatically." if settings.case == "auto" else "as requested."
    if findings.case == 3 and (settings.rate is not None or settings.eps != 0.1):
        rate = "the default rate" if settings.rate is None else f"rate = {settings.rate:g}"
        lead += f" It has eps = {settings.eps:g} and {rate}."
    return Table("Correction", ["Case", "Applies", "Why"], rows, lead, prose=True)


def _decisions(record: Record) -> Table:
    problem, frame = record.problem, tabulation.summary_frame(record)
    family, joint = problem.hypotheses.family, has_joint_hypotheses(problem)
    with_null = bool(family.null.any())
    values = value_of_rows(problem)
    estimates, errors = frame["estimate"].to_numpy(), frame["std_err"].to_numpy()
    spreads = errors * estimates if problem.ratio else errors
    formats = {
        v: digits.formatter(estimates[values == v], spreads[values == v]) for v in set(values)
    }
    error_formats = {v: digits.formatter(errors[values == v], errors[values == v]) for v in formats}

    rows = []
    for position, (label, entry) in enumerate(
        zip(frame.index, frame.to_dict("records"), strict=True)
    ):
        shown = formats[values[position]]
        estimate = [
            shown(entry["estimate"]),
            (error_formats[values[position]] if problem.ratio else shown)(entry["std_err"]),
        ]
        estimate += [shown(entry["ci_low"]), shown(entry["ci_high"])]
        estimate += [digits.number(entry["null"], ".6g")] * with_null
        verdict = (
            "not testable" if np.isnan(entry["pvalue"]) else "yes" if entry["reject"] else "no"
        )
        test = [
            digits.statistic(entry["statistic" if joint else "t"]),
            digits.pvalue(entry["pvalue"], record.findings.settings.alpha),
            Cell(verdict, mark="?" * entry["unsettled"]),
        ]
        owner, name = family.owners[position], entry["hypothesis"]
        if label == name:
            rows.append(Row(name, estimate + test, strong=entry["reject"]))
            continue
        if position == family.starts[owner]:
            rows.append(Row(name, [Cell()] * len(estimate) + test, strong=entry["reject"]))
        own = label.removeprefix(name).removeprefix(":").strip()
        rows.append(Row(own, estimate + [Cell()] * len(test), detail=True, full_label=label))

    header = ["Hypothesis", *(["Ratio", "SE of log"] if problem.ratio else ["Estimate", "SE"])]
    header += [
        "Lower",
        "Upper",
        *["Null"] * with_null,
        "Statistic" if joint else "t",
        "Adj. p",
        "Reject",
    ]
    reject = record.findings.reject
    lead = (
        f"{reject.sum():,} of {len(reject):,} rejected at a family-wise level of "
        f"{digits.percent(record.findings.settings.alpha)}. Lower and Upper bound "
        f"{digits.percent(1 - record.findings.settings.alpha)} simultaneous confidence intervals."
    )
    caption = "? within Monte Carlo error of alpha" if frame["unsettled"].any() else ""
    return Table("Corrected decisions", header, rows, lead, caption)


def _competitors(record: Record, complete: bool) -> Table:
    frame, alpha = tabulation.method_frame(record), record.findings.settings.alpha
    stepdown = record.findings.settings.stepdown
    header = ["Hypothesis", *(method_name(method, stepdown) for method in frame.columns)]
    if frame.shape[1] == 1:
        return Table("Competing methods", header, [], "None were computed.")
    pvalues = frame.to_numpy()
    reject = pvalues <= alpha
    differs = reject != reject[:, :1]
    disputed = differs.any(axis=1)
    shown = disputed | complete | (len(frame) <= LARGE_FAMILY)
    rows = [
        Row(
            label, [digits.pvalue(p, alpha, "!" * int(d)) for p, d in zip(line, marks, strict=True)]
        )
        for label, line, marks in zip(
            frame.index[shown], pvalues[shown], differs[shown], strict=True
        )
    ]
    rows.append(Row("Number rejected", [digits.count(total) for total in reject.sum(axis=0)]))
    lead = "Adjusted p-values. " + (
        f"The decisions differ on {disputed.sum():,} of {len(frame):,}."
        if disputed.any()
        else "All methods reach the same decisions."
    )
    if not shown.all():
        lead += " Rows on which all agree are left out; compare() and the CSV export have them."
    caption = "! decides otherwise than the corrected test" if disputed.any() else ""
    return Table("Competing methods", header, rows, lead, caption, most_columns=5)
