"""The words for what was analysed, which the conclusion, the tables and the methods share."""

from collections.abc import Sequence

from ...analysis.group_intervals import proportions
from ...analysis.problem import Problem
from ...analysis.wording import tau_text
from ...errors import listing
from ..naming import capitalized as capitalized


def sentence_list(items: Sequence[str], last: str = "and") -> str:
    """As in "a, b and c"."""
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} {last} {items[-1]}"


def endpoint(problem: Problem, short: bool = False) -> str:
    """As in "mean of week12" or "RMST at tau = 20". A variable's label goes before its name."""
    estimand, rows = problem.estimand, problem.observations
    title = estimand.short_title if short else estimand.title
    if estimand.survival:
        if problem.tau is None:
            return title
        return f"{title} at tau = {tau_text(problem)}{' days' if rows.in_days else ''}"
    names = [_labelled(name, rows.labels.get(name, "")) for name in rows.outcomes]
    outcomes = sentence_list(names) if len(names) <= 4 else listing(rows.outcomes, 3)
    return f"{'proportion' if proportions(problem).all() else title} of {outcomes}"


def _labelled(name: str, label: str) -> str:
    if not label or label == name:
        return name
    return label if label.endswith(")") else f"{label} ({name})"


def adjusted_for(problem: Problem) -> list[str]:
    """Each covariate, and the strata."""
    rows = problem.observations
    terms = [] if rows.covariates is None else list(rows.covariates.terms)
    if rows.strata is not None:
        terms.append(f"{rows.strata.name} ({rows.strata.codes.max() + 1:,} strata)")
    return terms


def model_text(problem: Problem) -> str:
    """How the groups' values were estimated, if not from each group alone."""
    if problem.estimand.model:
        return problem.estimand.model
    text = problem.design.model(problem.sample)
    if text and problem.estimand.survival:
        return f"{text}, on pseudo-values from each group's curve"
    return text


def within_factors(problem: Problem) -> str:
    """The factors that vary within a subject."""
    rows = problem.observations
    within = () if rows.subjects is None else rows.subjects.within
    return sentence_list([rows.groups.factors[position].name for position in within])
