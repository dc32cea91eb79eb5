"""What was analysed and how: the report's first table, and the short form's outline of it."""

import re

from ...analysis.problem import Problem
from ...analysis.record import Record
from ...analysis.wording import (
    has_joint_hypotheses,
    method_text,
    resample_count,
    resample_text,
    tau_text,
)
from ...errors import counted, listing
from ...formula.roles.groups import cross
from ..document import Cell, Row, Table
from ..naming import capitalized, in_words, variable
from .claims import margins_text
from .phrases import (
    adjusted_for,
    control_text,
    formula_text,
    model_text,
    sentence_list,
    within_factors,
)

_SIDES = {"two-sided": "two-sided", "greater": "one-sided, greater", "less": "one-sided, less"}
_MOST_LISTED = 12


def analysis_table(record: Record) -> Table:
    problem, findings = record.problem, record.findings
    rows = problem.observations
    facts = {
        "Formula": formula_text(problem),
        "File": rows.source,
        "Subset": rows.subset,
        "Variables": _variables(problem),
        "Rows": _rows(problem),
        "Missing": _missing(problem),
        "Subjects": _subjects(problem),
        "Events": rows.events,
        "Estimand": _estimand(problem),
        "tau": _tau(problem),
        "Covariates": ""
        if rows.covariates is None
        else "; ".join(adjusted_for(problem)[: len(rows.covariates.terms)]),
        "Strata": "" if rows.strata is None else adjusted_for(problem)[-1],
        "Model": model_text(problem),
        "Assumption": problem.estimand.assumption(problem.sample),
        "Contrasts": in_words(problem, problem.hypotheses.description),
        "Control": control_text(problem),
        "Hypotheses": _hypotheses(problem),
        "Method": method_text(findings),
        "Resamples": resample_text(record) or "none for this method",
        "Seed": str(findings.settings.seed),
        "Software": f"permcov_formula {findings.version}",
    }
    lines = [Row(name, [Cell(text)]) for name, text in facts.items() if text]
    return Table("Analysis", ["Item", "Value"], lines, prose=True, show_header=False)


def outline(record: Record) -> str:
    problem, findings = record.problem, record.findings
    rows = problem.observations
    data = counted(len(rows.codes))
    if problem.sample.repeated:
        data += f" of {counted(int(problem.sample.sizes.sum()), 'subject')}"
        data += f", with {within_factors(problem)} within subjects"
    if rows.source:
        data += f" from {rows.source}"
    if rows.subset:
        data += f" (subset: {rows.subset})"
    if problem.sample.repeated and problem.design.model(problem.sample):
        missed = problem.sample.pooled.size - len(rows.codes)
        data += f", in a {problem.design.name} with {counted(missed, 'missed visit')}"
    if rows.n_missing:
        data += f", {rows.n_missing:,} dropped for missing values"
    if terms := adjusted_for(problem):
        data += f"; covariate-adjusted for {sentence_list(terms)}"
    method = capitalized(method_text(findings).removeprefix("the "))
    if count := resample_count(findings):
        method += f", {count}, seed {findings.settings.seed}"
    assumed = f" {problem.estimand.assumption(problem.sample)}".rstrip()
    return (
        f"{formula_text(problem)}: {data}.{assumed} {method}; permcov_formula {findings.version}."
    )


def _variables(problem: Problem) -> str:
    """One dict of labels may serve many analyses, and so name columns that this one lacks."""
    rows = problem.observations
    used = " ".join(
        [problem.formula, rows.subset, *(rows.covariates.terms if rows.covariates else ())]
    )
    parts = (rows.subjects, rows.clusters, rows.weights, rows.crossover)
    used += "".join(f" {part.name}" for part in parts if part is not None)
    names = [name for name in rows.labels if re.search(rf"(?<!\w){re.escape(name)}(?!\w)", used)]
    texts = [f"{name}: {variable(problem, name)}" for name in names[:_MOST_LISTED]]
    more = len(names) - len(texts)
    return "; ".join([*texts, f"and {more:,} more"] if more else texts)


def _rows(problem: Problem) -> str:
    rows = problem.observations
    text = f"{len(rows.codes):,} used, {rows.n_missing:,} dropped for missing values"
    if rows.n_excluded:
        text += f", {rows.n_excluded:,} outside the subset"
    if rows.n_uninformative:
        text += f", {rows.n_uninformative:,} left out as the covariates and strata fit them exactly"
    return text


def _missing(problem: Problem) -> str:
    rows = problem.observations
    counts = [
        f"{in_words(problem, name)} in {counted(count)}" for name, count in rows.missing.items()
    ]
    text = listing(counts, _MOST_LISTED)
    if sum(rows.missing.values()) > rows.n_missing:
        text += " (some rows lack several)"
    return text


def _subjects(problem: Problem) -> str:
    subjects, groups = problem.observations.subjects, problem.observations.groups
    if subjects is None:
        return ""
    sizes = problem.sample.sizes
    text = f"{sizes.sum():,} by {in_words(problem, subjects.name)}"
    between = [i for i in range(len(groups.factors)) if i not in subjects.within]
    if between:
        cells = groups.cells[:: subjects.visits, between]
        names = cross([groups.factors[i] for i in between], cells).labels
        counts = [f"{size:,} in {name}" for name, size in zip(names, sizes, strict=True)]
        text += f" ({listing(counts, _MOST_LISTED)})"
    complete = len(problem.observations.codes) == sizes.sum() * subjects.visits
    extent = "all" if complete else "up to"
    return (
        f"{text}, each observed at {extent} {subjects.visits} levels of {within_factors(problem)}"
    )


def _estimand(problem: Problem) -> str:
    text = problem.estimand.title
    if problem.observations.in_days:
        text += ", in days"
    return f"{text}, compared by ratios" if problem.ratio else text


def _tau(problem: Problem) -> str:
    if problem.tau is None:
        return ""
    return f"{tau_text(problem)} (from the data)" if problem.tau_from_data else tau_text(problem)


def _hypotheses(problem: Problem) -> str:
    family = problem.hypotheses.family
    text = f"{len(family.row_counts):,}, "
    if family.margins is not None:
        spans = list(dict.fromkeys(margins_text(problem, pair) for pair in family.margins.T))
        return f"{text}two one-sided tests against the margins {listing(spans, 4)}"
    text += _SIDES[family.alternative]
    if has_joint_hypotheses(problem):
        text += f"; {'Wald' if family.statistic == 'wald' else 'ANOVA'}-type statistic"
    return text
