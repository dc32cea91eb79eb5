"""The words for what was analysed, which the conclusion, the tables and the methods share."""

import re
from collections.abc import Iterable, Sequence

from ...analysis.group_intervals import proportions
from ...analysis.problem import Problem
from ...analysis.record import Record
from ...analysis.wording import tau_text
from ...errors import listing
from .. import digits
from ..naming import capitalized, in_a_sentence, in_words, reading_order

_FEW_LEVELS = 4
_MOST_OUTCOMES = 12


def sentence_list(items: Sequence[str], last: str = "and") -> str:
    """As in "a, b and c"."""
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} {last} {items[-1]}"


def measure(problem: Problem, short: bool = False) -> str:
    """What each group's estimate is, as in "mean", "proportion" or "RMST"."""
    if proportions(problem).all():
        return "proportion"
    return problem.estimand.short_title if short else problem.estimand.title


def contrast_word(problem: Problem) -> str:
    """What stands before a contrast's estimate in a sentence."""
    name = problem.estimand.ratio_name
    if problem.hypotheses.kinds == ("trend",):
        return f"{name} per unit" if problem.ratio else "slope"
    return name if problem.ratio else "estimate"


def pvalue_text(value: float, alpha: float, name: str = "p") -> str:
    shown = digits.pvalue(value, alpha).text
    return f"{name} < {shown[1:]}" if shown.startswith("<") else f"{name} = {shown}"


def usual_test_text(record: Record) -> str:
    """The classical test that readers expect beside this estimand, if there is one."""
    test = record.problem.estimand.usual_test(record.problem.sample)
    if test is None:
        return ""
    pvalue = pvalue_text(test.pvalue, record.findings.settings.alpha) if test.df else "no p-value"
    return (
        f"{capitalized(test.name)} of all groups, unadjusted for covariates and multiplicity: "
        f"chi-squared = {test.statistic:.2f}, df = {test.df}, {pvalue}. No decision rests on it."
    )


def endpoint(problem: Problem, short: bool = False) -> str:
    """As in "mean of week12" or "RMST of Surv(months, event) at tau = 20"."""
    rows = problem.observations
    names = [in_a_sentence(problem, name) for name in rows.outcomes]
    if not problem.estimand.survival:
        outcomes = sentence_list(names) if len(names) <= 4 else f"{len(names):,} outcomes"
        return f"{measure(problem, short)} of {outcomes}"
    time = names[0] if rows.outcomes[0] in rows.labels else f"Surv({', '.join(rows.outcomes)})"
    text = f"{measure(problem, short)} of {time}"
    if problem.tau is None:
        return text
    until = "up to" if problem.estimand.censors_at_tau else "at"
    return f"{text} {until} tau = {tau_text(problem)}{' days' if rows.in_days else ''}"


def factor_names(problem: Problem, positions: Iterable[int]) -> str:
    factors = problem.observations.groups.factors
    return sentence_list([in_a_sentence(problem, factors[i].name) for i in positions])


def control_text(problem: Problem) -> str:
    """As in "placebo", or "dose 0" where the level alone would read as a value."""
    factors = problem.observations.groups.factors
    controls = problem.hypotheses.controls
    return sentence_list([level_text(problem, factors[i].name, label) for i, label in controls])


def level_text(problem: Problem, factor: str, label: str) -> str:
    is_name = label[:1].isalpha() and label not in ("True", "False")
    return label if is_name else f"{in_words(problem, factor)} {label}"


def averaged_over(problem: Problem) -> str:
    """As in "week (4, 8 and 12)": the factors that no contrast tells apart."""
    texts = []
    for position, factor in enumerate(problem.observations.groups.factors):
        if position not in problem.hypotheses.compared:
            levels = sentence_list([factor.labels[i] for i in reading_order(factor)])
            name = in_a_sentence(problem, factor.name)
            few = len(factor) <= _FEW_LEVELS and not name.endswith(")")
            texts.append(f"{name} ({levels})" if few else f"the {len(factor)} levels of {name}")
    return sentence_list(texts)


def formula_text(problem: Problem) -> str:
    """A long list of outcomes is cut short."""
    outcomes = problem.observations.outcomes
    if len(outcomes) <= _MOST_OUTCOMES:
        return problem.formula
    right = re.sub(r"^(?:`[^`]*`|'[^']*'|\"[^\"]*\"|[^~])*~", "", problem.formula)
    return f"{listing(outcomes, 3)} outcomes ~{right}"


def adjusted_for(problem: Problem) -> list[str]:
    """Each covariate, and the strata."""
    rows = problem.observations
    terms = [] if rows.covariates is None else list(rows.covariates.terms)
    if rows.strata is not None:
        terms.append(f"{rows.strata.name} ({rows.strata.codes.max() + 1:,} strata)")
    return [in_words(problem, term) for term in terms]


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
    return factor_names(problem, () if rows.subjects is None else rows.subjects.within)
