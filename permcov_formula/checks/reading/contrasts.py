"""Where the contrasts may not be those that were meant: controls, orders, codings and margins."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...array_types import Floats
from ...errors import listing, quoted
from ...formula.roles.groups import Levels
from ...hypotheses.comparison import Comparison
from ...hypotheses.control import named_reference
from ...hypotheses.named import FAMILIES
from ...hypotheses.question import Layout, as_term
from ...hypotheses.user_contrasts import is_treatment, stated_contrasts
from ...hypotheses.weights import Compared
from ..base import when_noticed

_CONTROL_WORDS = {"control", "controls", "ctrl", "placebo", "vehicle"}


@when_noticed("unnamed-control", "warning")
def unnamed_control(
    comparison: Comparison, layout: Layout, everything: Sequence[Comparison]
) -> Iterator[str]:
    """No control was named, so the first level is the control, although a later one is called
    control, placebo or vehicle. Name the control with `control=`."""
    groups = layout.groups
    codings = {i: layout.codings[i] for i in comparison.factors}
    if is_treatment(comparison.stated) and len(codings) == 1:
        codings = dict.fromkeys(codings, comparison.stated)
    elif comparison.control_given or not comparison.has_control:
        return
    for i, coding in codings.items():
        factor = groups.factors[i]
        likely = [label for label in factor.labels[1:] if _named_like_a_control(label)]
        put_first = _named_like_a_control(factor.labels[0]) and not factor.alphabetical
        if not likely or put_first or named_reference(coding) is not None:
            continue
        if is_treatment(coding):
            cure = f"Treatment({likely[0]!r})"
        elif len(everything) > 1 or len(codings) > 1:
            # The other factors keep their controls.
            controls = [one.controls(groups) for one in everything if one.has_control]
            named = {groups.factors[j].name: one[j] for one in controls for j in one}
            cure = f"control={named | {factor.name: likely[0]}!r}"
        else:
            cure = f"control={likely[0]!r}"
        yield (
            f"No control is named for {factor.name}, so its first level, {factor.labels[0]!r}, is "
            f"the control, and not {likely[0]!r}. Name the one that you mean, as in {cure}."
        )


def _named_like_a_control(label: str) -> bool:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label)
    words = re.findall(r"[^\W\d_]+", f"{label} {spaced}".casefold())
    return not _CONTROL_WORDS.isdisjoint(words)


@when_noticed("level-order", "warning")
def level_order(comparison: Comparison, layout: Layout, cells: Compared) -> str:
    """The contrasts depend on the order of the levels, and nobody chose it: it is that of the
    alphabet, which is seldom that of the doses. Set it with `C(arm, levels=[...])`."""
    levels, groups = comparison.levels, layout.groups
    unchosen = [i for i in comparison.factors if groups.factors[i].alphabetical]
    rearranged = levels is groups.levels and groups.cells.tolist() != sorted(groups.cells.tolist())
    if len(levels) < 3 or not (unchosen or rearranged) or not _depends_on_order(comparison, cells):
        return ""
    order = list(levels.labels)
    order.insert(0, order.pop(comparison.control))
    opening = f"The contrasts depend on the order of {levels.name}: {quoted(order, 12)}."
    if not unchosen:
        return (
            f"{opening} The visits vary fastest, whatever the order in the formula. If you meant "
            "another order, state the contrasts with the names of the cells."
        )
    if len(comparison.factors) > 1:
        names = " and ".join(groups.factors[i].name for i in unchosen)
        which = f"The order of {names} is alphabetical"
    elif comparison.control:
        which = "After the control, that order is alphabetical"
    else:
        which = "That order is alphabetical"
    cure = _with_levels(groups.factors[unchosen[0]])
    if layout.codings[unchosen[0]] is not None:
        cure = "levels=[...] after the coding in C(...)"
    return (
        f"{opening} {which}. Set the order that you mean with {cure} in the formula, or with a "
        "pandas Categorical."
    )


def _depends_on_order(comparison: Comparison, cells: Compared) -> bool:
    if comparison.family is not None:
        return comparison.family in FAMILIES and FAMILIES[comparison.family].ordered
    levels = comparison.levels
    compared = replace(cells, levels=levels, sizes=np.ones(len(levels), dtype=int))
    return any(one.by_position for one in stated_contrasts(comparison.stated, compared))


def _with_levels(factor: Levels) -> str:
    return f"C({as_term(factor.name)}, levels=[...])"


@when_noticed("first-level-as-reference", "note")
def first_level_as_reference(factors: Sequence[Levels], of_terms: bool) -> str:
    """`statistic="each"` splits a term, or `"global"`, into comparisons with the first level. With
    another first level, other comparisons are tested."""
    if not of_terms:
        return (
            f"With statistic='each', 'global' compares every level of {factors[0].name} with the "
            f"first, {factors[0].labels[0]!r}, and the results depend on that reference. To choose "
            "another, use 'dunnett' with control=; 'tukey' and 'grandmean' need none."
        )
    references = ", ".join(f"{factor.labels[0]!r} for {factor.name}" for factor in factors)
    return (
        "With statistic='each', every level is compared with its factor's first level, and the "
        f"results depend on that reference: {references}. To choose another, put it first in "
        f"{_with_levels(factors[0])} or in a pandas Categorical."
    )


@when_noticed("unused-coding", "note")
def unused_coding(comparisons: Sequence[Comparison], layout: Layout) -> Iterator[str]:
    """A coding such as `C(arm, Helmert)` chooses the contrasts only where that factor alone is
    compared and `contrasts=` is not given. Here the contrasts come from elsewhere."""
    used = {
        i
        for comparison in comparisons
        for i in comparison.factors
        if layout.codings[i] is comparison.stated
        or (comparison.has_control and is_treatment(layout.codings[i]))
    }
    for i, factor in enumerate(layout.groups.factors):
        if layout.codings[i] is not None and i not in used:
            yield f"The coding of {factor.name} in the formula has no part in these contrasts."


@when_noticed("unweighted-mean", "note")
def unweighted_mean(compared: Compared) -> str:
    """In a contrast such as `high - mean`, every level counts alike, as in `"grandmean"`. The
    family `"grandmean-weighted"` has the same labels, and weights by size."""
    if not np.ptp(compared.sizes):
        return ""
    return (
        f"The mean of all levels of {compared.levels.name} is unweighted, although their sizes "
        "differ. For the size-weighted mean, use contrasts='grandmean-weighted'."
    )


@when_noticed("term-left-out", "note")
def term_left_out(terms: Sequence[str]) -> str:
    """With subjects and covariates or strata, only terms that compare groups of subjects are
    tested. To test the visits themselves, leave out the covariates."""
    return _left_out(
        terms,
        "with subjects and covariates or strata, only contrasts between groups of subjects are "
        "tested",
    )


@when_noticed("term-confounded", "warning")
def term_confounded(terms: Sequence[str]) -> str:
    """A term compares groups that share no stratum or subject, so its effect cannot be told from
    theirs. It is not tested, which does not show that it has no effect."""
    return _left_out(
        terms,
        "the groups that would be compared share no stratum or subject, so no permutation mixes "
        "them. That does not show that there is no effect",
    )


def _left_out(terms: Sequence[str], reason: str) -> str:
    which = "term {} is" if len(terms) == 1 else "terms {} are"
    return f"The {which.format(listing(terms))} left out: {reason}." if terms else ""


@when_noticed("weights-not-shown", "note")
def weights_not_shown(count: int) -> str:
    """The summary lists the weights of up to 24 contrasts. `model.contrast_matrix` has all."""
    return (
        f"The weights of {count:,} more contrasts are not shown. The model's contrast_matrix has "
        "them all."
    )


@when_noticed("nulls-like-margins", "warning")
def nulls_like_margins(nulls: Floats, rows: Sequence[str], ratio: bool) -> str:
    """`null=(-2, 2)` gives two contrasts one null value each, and is no test of equivalence. That
    is `equivalence=(-2, 2)`. If you did mean two null values, give them in a dict by label."""
    if len(rows) != 2 or np.sign(nulls - ratio).prod() >= 0:
        return ""
    return (
        f"null= gives {rows[0]!r} the null value {nulls[0]:g}, and {rows[1]!r} the null value "
        f"{nulls[1]:g}. A rejection does not show equivalence; to test that, use "
        f"equivalence=({nulls.min():g}, {nulls.max():g})."
    )


@when_noticed("margins-to-one-side", "warning")
def margins_to_one_side(margins: Floats, rows: Sequence[str], ratio: bool) -> str:
    """Both margins lie on one side of "no effect", so a rejection does not show that the groups
    are alike. A lower margin for a difference is usually negative."""
    beside = [row for row, (low, high) in zip(rows, margins, strict=True) if not low < 0 < high]
    if not beside:
        return ""
    return (
        f"The equivalence margins of {quoted(beside, 4)} do not enclose {1 if ratio else 0}, so "
        "equal groups do not count as equivalent. A rejection shows only that the "
        f"{'ratio' if ratio else 'difference'} lies between the margins."
    )
