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
    choice_text,
    control_text,
    formula_text,
    layout_phrases,
    measure,
    model_text,
    residuals_text,
    sentence_list,
    strata_text,
    unit_name,
    variance_text,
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
        "Blocks" if unit_name(problem) == "block" else "Subjects": _subjects(problem),
        **layout_phrases(problem),
        "Events": rows.events,
        "Estimand": _estimand(problem),
        "tau": _tau(problem),
        "Covariates": ""
        if rows.covariates is None
        else "; ".join(adjusted_for(problem)[: len(rows.covariates.terms)]),
        "Strata": "" if rows.strata is None or rows.strata.blocks else strata_text(problem),
        "Model": model_text(problem),
        "Variances": variance_text(problem),
        "Assumption": problem.estimand.assumption(problem.sample),
        "Contrasts": in_words(problem, problem.hypotheses.description),
        "Control": control_text(problem),
        "Hypotheses": _hypotheses(problem),
        "Method": "; ".join(filter(None, [method_text(findings), choice_text(findings)])),
        "Resamples": _resamples(record),
        "Seed": str(findings.settings.seed),
        "Software": f"permcov_formula {findings.version}",
    }
    lines = [Row(name, [Cell(text)]) for name, text in facts.items() if text]
    return Table("Analysis", ["Item", "Value"], lines, prose=True, show_header=False)


def outline(record: Record) -> str:
    problem, findings = record.problem, record.findings
    rows, sample = problem.observations, problem.sample
    data = counted(_given_rows(problem), "observation" if rows.frequencies else "row")
    if sample.repeated and rows.clusters is None:
        data += f" of {counted(int(sample.sizes.sum()), unit_name(problem))}"
    if rows.source:
        data += f" from {rows.source}"
    if rows.subset:
        data += f" (subset: {rows.subset})"
    if rows.n_missing:
        data += f", {rows.n_missing:,} dropped for missing values"
    facts = [data, *(x.removeprefix(f"{data} ") for x in layout_phrases(problem).values())]
    if sample.repeated:
        facts.append(f"{within_factors(problem)} within {unit_name(problem)}s")
    if sample.repeated and (missed := sample.pooled.size - len(rows.codes)):
        facts.append(f"{counted(missed, 'missed visit')}, in {_short_model(problem)}")
    if terms := adjusted_for(problem):
        facts.append(f"covariate-adjusted for {sentence_list(terms)}")
    method = [capitalized(method_text(findings).removeprefix("the "))]
    if choice := choice_text(findings):
        method[0] += f" ({choice})"
    if count := resample_count(findings):
        method += [count, residuals_text(findings), f"seed {findings.settings.seed}"]
    sentences = [
        f"{formula_text(problem)}: {'; '.join(filter(None, [*facts, variance_text(problem)]))}.",
        problem.estimand.assumption(sample),
        f"{', '.join(filter(None, method))}; permcov_formula {findings.version}.",
    ]
    return " ".join(filter(None, sentences))


def _short_model(problem: Problem) -> str:
    """With the covariance that it assumes, and without how it is fitted."""
    model = problem.design.model(problem.sample).partition(",")[0]
    return model.replace(" for repeated measures (MMRM)", "")


def _resamples(record: Record) -> str:
    text = resample_text(record) or "none for this method"
    return (
        f"{text} ({why})" if (why := residuals_text(record.findings).partition(", ")[2]) else text
    )


def _given_rows(problem: Problem) -> int:
    rows = problem.observations
    return len(rows.codes if rows.clusters is None else rows.clusters.values)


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
    text = f"{_given_rows(problem):,} used, {rows.n_missing:,} dropped for missing values"
    if rows.n_excluded:
        text += f", {rows.n_excluded:,} outside the subset"
    if rows.n_weightless:
        text += f", {rows.n_weightless:,} left out for a weight or exposure of 0"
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
    text = problem.estimand.title if problem.observations.weights is None else measure(problem)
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
