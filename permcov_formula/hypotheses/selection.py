"""The contrasts that `contrasts=`, `factor=`, `by=`, `interaction=` and the formula select."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..diagnostics import notice
from ..errors import PermCovError, listing, quoted
from ..formula.roles.groups import Groups
from .comparison import Comparison, read_comparison
from .factorial import margin_contrasts, margin_levels, term_contrasts
from .interaction import product_contrasts, read_interaction
from .named import TREND, level_numbers
from .null_values import check_not_omnibus
from .printed import LabelReader, may_be_labels
from .question import OMNIBUS, Layout, Question, find_factors
from .weights import Compared, Contrast


@dataclass(frozen=True)
class Selection:
    """Contrasts over the cells, and how they came about; see `Hypotheses`."""

    contrasts: list[Contrast]
    kinds: tuple[str, ...]
    factors: tuple[int, ...]
    by: tuple[int, ...]
    averaged: tuple[int, ...]
    controls: tuple[tuple[int, str], ...]
    description: str


def select_contrasts(question: Question, layout: Layout, values: Sequence[str]) -> Selection:
    groups = layout.groups
    cells = Compared(groups.levels, groups.sizes, tuple(values), question.ratio, layout.totals)
    by = find_factors(groups, "by", _as_list(question.by))
    try:
        return _from_arguments(question, layout, cells, by)
    except PermCovError as error:
        if not may_be_labels(question):
            raise
        fault = error
    # Text that is no contrast of the chosen levels may name its own factors, as our labels do.
    chosen = find_factors(groups, "factor", _as_list(question.factor))
    reader = LabelReader(layout, cells, chosen, by, question.statistic, fault)
    contrasts = reader.contrasts(question.contrasts)
    factors = tuple(sorted(reader.factors))
    within = tuple(sorted(reader.by - reader.factors))
    rest = tuple(i for i in range(len(groups.factors)) if i not in (*factors, *within))
    description = "as stated"
    if reader.kinds == ("factorial",):
        description = f"{OMNIBUS['factorial']}, as stated"
    if reader.averaged:
        names = ":".join(groups.factors[i].name for i in sorted(reader.averaged))
        where = "" if reader.averaged == set(rest) else " where a label names no level"
        description += f", averaged equally over {names}{where}"
    notice("unused-coding", comparisons=[], layout=layout)
    return Selection(contrasts, reader.kinds, factors, within, rest, (), description)


def _from_arguments(
    question: Question, layout: Layout, cells: Compared, by: list[int]
) -> Selection:
    groups = layout.groups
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

    notice("unused-coding", comparisons=comparisons, layout=layout)
    if comparisons[0].family == "factorial":
        contrasts = _testable_terms(question, layout, cells)
    elif chosen:
        contrasts = margin_contrasts(groups, cells, chosen, by, build)
    else:
        contrasts = build(cells)

    controls = {i: label for one in comparisons for i, label in one.controls(groups).items()}
    for comparison in comparisons:
        notice("unnamed-control", comparison=comparison, layout=layout, everything=comparisons)
        notice("level-order", comparison=comparison, layout=layout, cells=cells)
        if comparison.family == "global" and question.statistic == "each":
            notice("first-level-as-reference", factors=[comparison.levels], of_terms=False)
    factors = tuple(i for comparison in comparisons for i in comparison.factors)
    rest = tuple(i for i in range(len(groups.factors)) if i not in (*factors, *by))
    description = _describe(comparisons, groups, chosen, by, rest, question.ratio)
    kinds = tuple(one.family or "stated" for one in comparisons)
    return Selection(
        contrasts, kinds, factors, tuple(by), rest, tuple(controls.items()), description
    )


def _as_list(given: Any) -> list[Any]:
    if given is None:
        return []
    return list(given) if isinstance(given, list | tuple) else [given]


def _chosen_factors(question: Question, groups: Groups, by: list[int]) -> list[int]:
    chosen = find_factors(groups, "factor", _as_list(question.factor))
    if set(chosen) & set(by):
        raise PermCovError("factor= and by= name the same factor twice.")
    wants_trend = isinstance(question.contrasts, str) and question.contrasts.casefold() == TREND
    # Numbers further on in the formula may be those of sites or visits.
    if wants_trend and not chosen and 0 not in by and level_numbers(groups.factors[0]) is not None:
        return [0]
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


def _testable_terms(question: Question, layout: Layout, cells: Compared) -> list[Contrast]:
    contrasts, of_visits, separated = [], [], []
    references: set[int] = set()
    for term in term_contrasts(layout.groups, cells, layout.terms, question.statistic):
        if layout.testable(term.contrast.weights):
            contrasts.append(term.contrast)
            references.update(term.compared)
        elif set(term.compared) <= set(layout.within):
            of_visits.append(term.contrast.label)
        else:
            separated.append(term.contrast.label)
    if not contrasts:
        reason = "their groups share no stratum or subject. Leave out the strata"
        if not separated:
            reason = (
                "with subjects and covariates, only contrasts between groups of subjects are "
                "tested. Leave out the covariates to compare the visits"
            )
        terms = listing([*of_visits, *separated])
        raise PermCovError(f"No term of the formula can be tested ({terms}): {reason}.")
    notice("term-left-out", terms=of_visits)
    notice("term-confounded", terms=separated)
    if question.statistic == "each":
        factors = [layout.groups.factors[i] for i in sorted(references)]
        notice("first-level-as-reference", factors=factors, of_terms=True)
    return contrasts


def _describe(
    comparisons: list[Comparison],
    groups: Groups,
    chosen: list[int],
    by: list[int],
    rest: Sequence[int],
    ratio: bool,
) -> str:
    def names(factors: Sequence[int]) -> str:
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
    if rest:
        description += f"{separator}averaged equally over {names(rest)}"
    return description
