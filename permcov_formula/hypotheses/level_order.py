"""Cautions and remarks on results that depend on the order of the levels."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import quoted
from ..formula.roles.groups import Groups, Levels
from .comparison import Comparison
from .control import unnamed_control_cautions
from .named import FAMILIES
from .question import Layout
from .user_contrasts import is_treatment, stated_contrasts
from .weights import Compared


def control_cautions(comparison: Comparison, layout: Layout, in_interaction: bool) -> list[str]:
    factors = layout.groups.factors
    if is_treatment(comparison.stated) and len(comparison.factors) == 1:
        return unnamed_control_cautions(comparison.stated, factors[comparison.factors[0]], False)
    if comparison.control_given or not comparison.has_control:
        return []
    several = in_interaction or len(comparison.factors) > 1
    return [
        caution
        for i in comparison.factors
        for caution in unnamed_control_cautions(layout.codings[i], factors[i], several)
    ]


def order_cautions(comparison: Comparison, groups: Groups, cells: Compared) -> list[str]:
    """Where contrasts lean on an order that nobody chose."""
    levels = comparison.levels
    alphabetical = [groups.factors[i] for i in comparison.factors if groups.factors[i].alphabetical]
    rearranged = levels is groups.levels and groups.cells.tolist() != sorted(groups.cells.tolist())
    if len(levels) < 3 or not (alphabetical or rearranged):
        return []
    if not _depends_on_order(comparison, cells):
        return []
    order = list(levels.labels)
    order.insert(0, order.pop(comparison.control))
    opening = f"The contrasts depend on the order of {levels.name}: {quoted(order, 12)}."
    if not alphabetical:
        return [
            f"{opening} The visits vary fastest, whatever the order in the formula. If you meant "
            "another order, state the contrasts with the names of the cells."
        ]
    if len(comparison.factors) > 1:
        which = f"The order of {_names(alphabetical)} is alphabetical"
    elif comparison.control:
        which = "After the control, that order is alphabetical"
    else:
        which = "That order is alphabetical"
    return [
        f"{opening} {which}. Set the order that you mean with {_with_levels(alphabetical[0])} in "
        "the formula, or with a pandas Categorical."
    ]


def _depends_on_order(comparison: Comparison, cells: Compared) -> bool:
    if comparison.family is not None:
        return comparison.family in FAMILIES and FAMILIES[comparison.family].ordered
    levels = comparison.levels
    compared = replace(cells, levels=levels, sizes=np.ones(len(levels), dtype=int))
    return any(one.by_position for one in stated_contrasts(comparison.stated, compared))


def term_reference_remark(factors: Sequence[Levels]) -> str:
    references = ", ".join(f"{factor.labels[0]!r} for {factor.name}" for factor in factors)
    return (
        "With statistic='each', every level is compared with its factor's first level, and the "
        f"results depend on that reference: {references}. To choose another, put it first in "
        f"{_with_levels(factors[0])} or in a pandas Categorical."
    )


def global_reference_remark(levels: Levels) -> str:
    return (
        f"With statistic='each', 'global' compares every level of {levels.name} with the first, "
        f"{levels.labels[0]!r}, and the results depend on that reference. To choose another, use "
        "'dunnett' with control=; 'tukey' and 'grandmean' need none."
    )


def _names(factors: Sequence[Levels]) -> str:
    return " and ".join(factor.name for factor in factors)


def _with_levels(factor: Levels) -> str:
    return f"C({factor.name if factor.name.isidentifier() else '...'}, levels=[...])"
