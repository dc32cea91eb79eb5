"""The words for what was analysed, which the conclusion, the tables and the methods share."""

import re
from collections.abc import Iterable, Sequence

from ...analysis.group_intervals import proportions
from ...analysis.problem import Problem
from ...analysis.record import Findings, Record
from ...analysis.wording import subjects_are_blocks, tau_text
from ...errors import counted, listing
from .. import digits
from ..naming import capitalized, condition, in_a_sentence, in_words, reading_order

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
    if (weights := problem.observations.weights) is not None:
        return "rate" if weights.exposure else f"weighted {problem.estimand.title}"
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
        outcomes = sentence_list(names) if len(names) <= 4 else listing(names, 3)
        if len(names) > _MOST_OUTCOMES:
            outcomes = f"each of {len(names):,} outcomes"
        if rows.weights is not None and rows.weights.exposure:
            outcomes += f" per unit of {in_a_sentence(problem, rows.weights.name)}"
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
    if len(problem.hypotheses.factors) > 1:
        return sentence_list(
            [condition(in_words(problem, factors[i].name), x) for i, x in controls]
        )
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
    """Each covariate, and the strata unless they are blocks."""
    rows = problem.observations
    terms = [] if rows.covariates is None else list(rows.covariates.terms)
    terms = [in_words(problem, term) for term in terms]
    return terms if rows.strata is None or rows.strata.blocks else [*terms, strata_text(problem)]


def strata_text(problem: Problem) -> str:
    """As in "site (4 strata)" or "field (3 blocks)"."""
    strata = problem.observations.strata
    if strata is None:
        return ""
    kind = "blocks" if strata.blocks else "strata"
    return f"{in_words(problem, strata.name)} ({strata.codes.max() + 1:,} {kind})"


def whole_plot_factors(problem: Problem) -> list[int]:
    """Empty unless the plots are split: Error(id/visit) only names the repeated measures."""
    subjects = problem.observations.subjects
    if subjects is None:
        return []
    plots = {i for term in subjects.error_terms for i in term}
    return sorted(plots) if set(subjects.within) - plots else []


def unit_name(problem: Problem) -> str:
    """What the rows of one independent unit make up."""
    rows = problem.observations
    if whole_plot_factors(problem) or subjects_are_blocks(problem):
        return "block"
    if rows.clusters is not None:
        return "cluster"
    return "observation" if rows.subjects is None and rows.crossover is None else "subject"


def layout_phrases(problem: Problem) -> dict[str, str]:
    """How the rows hang together, by the name of its line in the table. Each can follow a comma."""
    rows, phrases = problem.observations, {}
    if rows.frequencies:
        name = in_words(problem, rows.frequencies)
        phrases["Frequencies"] = f"each line of the table counted as often as {name} says"
    if (clusters := rows.clusters) is not None:
        means = "" if clusters.count == len(rows.codes) else f" to {len(rows.codes):,} means"
        counts = "each of which counts once" if rows.weights is None else "which are the units"
        phrases["Clusters"] = (
            f"{counted(len(clusters.values))} averaged{means} within "
            f"{counted(clusters.count, 'cluster')} ({in_words(problem, clusters.name)}), {counts}"
        )
    if (weights := rows.weights) is not None:
        name = in_words(problem, weights.name)
        if weights.exposure:
            phrases["Exposure"] = f"rates taken as a group's events over its total of {name}"
        else:
            phrases["Weights"] = f"each row weighted by {name}"
    if rows.strata is not None and rows.strata.blocks:
        phrases["Blocks"] = f"compared within {strata_text(problem)}"
    if (crossover := rows.crossover) is not None:
        subjects, periods = crossover.codes.max() + 1, crossover.periods.max() + 1
        text = (
            f"a crossover of {subjects:,} subjects ({in_words(problem, crossover.name)}) in "
            f"{periods} periods ({in_words(problem, crossover.period)})"
        )
        missed = subjects * periods - len(rows.codes)
        phrases["Design"] = f"{text}, with {counted(missed, 'missed period')}" if missed else text
    if plots := whole_plot_factors(problem):
        phrases["Design"] = f"a split plot with {factor_names(problem, plots)} on the whole plots"
    return phrases


def variance_text(problem: Problem) -> str:
    """Empty for the default, a variance for each group."""
    return {
        "pooled": "pooled variances, which assume that all groups are equally spread",
        "moderated": "moderated variances, where one below the pooled one is raised towards it",
    }.get(problem.design.variance, "")


def choice_text(findings: Findings) -> str:
    """Why the default took this method, in words that can follow its name."""
    if not findings.automatic:
        return ""
    return (
        f"the default here, because {findings.reason or 'nothing in the design speaks against it'}"
    )


def residuals_text(findings: Findings) -> str:
    """Why residuals were permuted, in words that can follow a comma."""
    if not findings.residuals:
        return ""
    if findings.settings.resampling == "residuals":
        return "residuals permuted in place of the values"
    return "residuals permuted too, because small groups may lie far apart"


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
