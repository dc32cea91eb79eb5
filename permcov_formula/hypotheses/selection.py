"""The contrasts that `contrasts=`, `factor=`, `by=`, `interaction=` and the formula select."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import PermCovError, listing, quoted
from ..formula.roles.groups import Groups
from .comparison import Comparison, read_comparison
from .equivalence import check_not_omnibus
from .factorial import margin_contrasts, margin_levels, term_contrasts
from .interaction import product_contrasts, read_interaction
from .level_order import (
    control_cautions,
    global_reference_remark,
    order_cautions,
    term_reference_remark,
)
from .question import Layout, Question, find_factors
from .user_contrasts import is_treatment
from .weights import Compared, Contrast


@dataclass(frozen=True)
class Selection:
    """Contrasts over the cells. `compared` holds the factors that are not averaged over."""

    contrasts: list[Contrast]
    compared: tuple[int, ...]
    description: str
    remarks: list[str]
    cautions: list[str]


def select_contrasts(question: Question, layout: Layout, values: Sequence[str]) -> Selection:
    groups = layout.groups
    cells = Compared(groups.levels, groups.sizes, tuple(values), question.ratio)
    by = find_factors(groups, "by", _as_list(question.by))
    if question.interaction is None:
        chosen = _chosen_factors(question, groups, by)
        comparisons = [_single_comparison(question, layout, chosen)]
    else:
        comparisons = read_interaction(question, layout)
        chosen = [comparison.factors[0] for comparison in comparisons]
        if both := [groups.factors[i].name for i in by if i in chosen]:
            raise PermCovError(f"interaction= and by= both name {quoted(both)}. Keep it in one.")
    if question.equivalence is not None:
        for comparison in comparisons:
            check_not_omnibus(comparison.family, question, groups)

    def build(compared: Compared) -> list[Contrast]:
        if len(comparisons) > 1:
            return product_contrasts(comparisons, compared, question.statistic)
        return comparisons[0].contrasts(compared, question.statistic)

    remarks = _unused_codings(comparisons, layout)
    if comparisons[0].family == "factorial":
        contrasts, on_terms = _testable_terms(question, layout, cells)
        remarks += on_terms
    elif chosen:
        contrasts = margin_contrasts(groups, cells, chosen, by, build)
    else:
        contrasts = build(cells)

    cautions = []
    for comparison in comparisons:
        cautions += control_cautions(comparison, layout, in_interaction=len(comparisons) > 1)
        cautions += order_cautions(comparison, groups, cells)
        if comparison.family == "global" and question.statistic == "each":
            remarks.append(global_reference_remark(comparison.levels))
    factors = sorted([*by, *(i for comparison in comparisons for i in comparison.factors)])
    description = _describe(comparisons, groups, chosen, by, question.ratio)
    return Selection(contrasts, tuple(factors), description, remarks, cautions)


def _as_list(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if isinstance(given, list | tuple) else [given]


def _chosen_factors(question: Question, groups: Groups, by: list[int]) -> list[int]:
    chosen = find_factors(groups, "factor", _as_list(question.factor))
    if set(chosen) & set(by):
        raise PermCovError("factor= and by= name the same factor twice.")
    if by and not chosen:
        chosen = [i for i in range(len(groups.factors)) if i not in by]
        if len(chosen) != 1:
            names = [factor.name for factor in groups.factors]
            raise PermCovError(f"by= needs factor=, another of the formula's {quoted(names)}.")
    return chosen


def _single_comparison(question: Question, layout: Layout, chosen: list[int]) -> Comparison:
    groups, stated = layout.groups, question.contrasts
    if stated is None and question.control is None and len(layout.terms) > 1 and not chosen:
        stated = "factorial"
    levels = margin_levels(groups, chosen) if chosen else groups.levels
    factors = chosen or range(len(groups.factors))
    comparison = read_comparison(stated, question.control, layout, factors, levels)
    if comparison.family == "factorial" and chosen:
        raise PermCovError("contrasts='factorial' tests every term. With factor=, use 'global'.")
    return comparison


def _testable_terms(
    question: Question, layout: Layout, cells: Compared
) -> tuple[list[Contrast], list[str]]:
    """The terms of the factorial design that can be tested, with the remarks on them."""
    contrasts, left_out = [], []
    references: set[int] = set()
    for term in term_contrasts(layout.groups, cells, layout.terms, question.statistic):
        if layout.testable(term.contrast.weights):
            contrasts.append(term.contrast)
            references.update(term.compared)
        else:
            left_out.append(term.contrast.label)
    reason = "with subject= and covariates, only contrasts between groups of subjects are tested"
    if not contrasts:
        raise PermCovError(
            f"No term of the formula can be tested ({listing(left_out)}): {reason}. Leave out the "
            "covariates to compare the visits."
        )
    remarks = []
    if left_out:
        terms = "term {} is" if len(left_out) == 1 else "terms {} are"
        remarks.append(f"The {terms.format(listing(left_out))} left out: {reason}.")
    if question.statistic == "each":
        factors = [layout.groups.factors[i] for i in sorted(references)]
        remarks.append(term_reference_remark(factors))
    return contrasts, remarks


def _unused_codings(comparisons: list[Comparison], layout: Layout) -> list[str]:
    used = {
        i
        for comparison in comparisons
        for i in comparison.factors
        if layout.codings[i] is comparison.stated
        or (comparison.has_control and is_treatment(layout.codings[i]))
    }
    return [
        f"The coding of {factor.name} in the formula has no part in these contrasts."
        for i, factor in enumerate(layout.groups.factors)
        if layout.codings[i] is not None and i not in used
    ]


def _describe(
    comparisons: list[Comparison], groups: Groups, chosen: list[int], by: list[int], ratio: bool
) -> str:
    def names(factors: list[int]) -> str:
        return ":".join(groups.factors[i].name for i in factors)

    if len(comparisons) > 1:
        parts = [f"{one.levels.name}, {one.description}" for one in comparisons]
        kind = "ratios of ratios" if ratio else "differences of differences"
        description = f"interaction ({kind}): {'; by '.join(parts)}"
        separator = "; "
    elif chosen and len(groups.factors) > 1:
        description = f"{comparisons[0].description}, of {names(chosen)}"
        separator = ", "
    else:
        return comparisons[0].description
    if by:
        description += f"{separator}within each {names(by)}"
    if rest := [i for i in range(len(groups.factors)) if i not in (*chosen, *by)]:
        description += f"{separator}averaged equally over {names(rest)}"
    return description
