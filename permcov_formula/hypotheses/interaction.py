"""`interaction=`: a family for each factor, and the products of their contrasts."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from ..errors import PermCovError, quoted, unknown
from ..formula.roles.groups import Levels
from ..limits import check_weights
from .comparison import Comparison, has_control, read_comparison
from .control import controls_by_factor
from .question import Layout, Question, family_name, find_factors
from .weights import Compared, Contrast


def read_interaction(question: Question, layout: Layout) -> list[Comparison]:
    """One comparison for each factor of the interaction, in the order given."""
    for argument, value in (("contrasts", question.contrasts), ("factor", question.factor)):
        if value is not None:
            raise PermCovError(
                f"interaction= conflicts with {argument}=: it names the factors and their "
                f"contrasts itself. Remove {argument}=."
            )
    stated = _stated_by_factor(question.interaction, layout)
    controls = _controls(question.control, stated, layout)
    comparisons = [
        read_comparison(one, controls.get(i), layout, [i], layout.groups.factors[i])
        for i, one in stated.items()
    ]
    if any(comparison.family == "factorial" for comparison in comparisons):
        raise PermCovError(
            "'factorial' is no family for one factor of interaction=. To test all of its levels "
            "together, use 'global'."
        )
    return comparisons


def _stated_by_factor(interaction: Any, layout: Layout) -> dict[int, Any]:
    names = [factor.name for factor in layout.groups.factors]
    if len(names) < 2:
        raise PermCovError(
            f"interaction= needs two factors, but the groups have only {names[0]}. Cross it with "
            f"another in the formula, as in {names[0]} * C(other)."
        )
    if not isinstance(interaction, Mapping | list | tuple):
        example = dict.fromkeys(names[:2], "dunnett")
        raise PermCovError(
            f"interaction= takes a family for each factor, as in {example!r}, or a list of "
            f"factors, not {interaction!r}."
        )
    factors = find_factors(layout.groups, "interaction", interaction)
    if len(factors) < 2:
        raise PermCovError(
            f"interaction= needs two or more of the factors {quoted(names)}. To compare the levels "
            "of one, use factor=."
        )
    if isinstance(interaction, Mapping):
        return dict(zip(factors, interaction.values(), strict=True))
    return dict.fromkeys(factors, "tukey")


def _controls(control: Any, stated: dict[int, Any], layout: Layout) -> dict[int, Any]:
    if control is None:
        return {}
    factors = layout.groups.factors
    if isinstance(control, Mapping):
        controls = controls_by_factor(control, layout)
        if unused := [factors[i].name for i in controls if i not in stated]:
            raise PermCovError(f"control= names {quoted(unused)}, but interaction= does not.")
        return controls
    owners = [i for i in stated if factors[i].position(control) is not None]
    if not owners:
        labels = [label for i in stated for label in factors[i].labels]
        raise unknown("control", control, labels)
    owners = [
        i for i in owners if stated[i] is None or has_control(family_name(stated[i], layout.groups))
    ] or owners[:1]
    if len(owners) > 1:
        example = {factors[owners[0]].name: control}
        raise PermCovError(
            f"control={control!r} is not the control of exactly one factor of interaction=. Name "
            f"it with its factor, as in control={example!r}."
        )
    return {owners[0]: control}


def product_contrasts(
    comparisons: Sequence[Comparison], crossed: Compared, statistic: str
) -> list[Contrast]:
    """`crossed` holds every combination of the factors' levels, the last varying fastest."""
    margins = factor_margins(crossed, [comparison.levels for comparison in comparisons])
    families = []
    for comparison, compared in zip(comparisons, margins, strict=True):
        families.append(comparison.contrasts(compared, statistic))
    rows = math.prod(sum(len(one.rows) for one in contrasts) for contrasts in families)
    check_weights(rows, len(crossed.levels))
    return [product_of(parts) for parts in itertools.product(*families)]


def factor_margins(crossed: Compared, factors: Sequence[Levels]) -> Iterator[Compared]:
    """Each factor alone, with its total sizes. Its weights are the same for every outcome."""
    grid = np.indices([len(levels) for levels in factors]).reshape(len(factors), -1)
    for levels, codes in zip(factors, grid, strict=True):
        sizes = np.bincount(codes, crossed.sizes).astype(int)
        totals = (
            None if crossed.totals is None else np.bincount(codes, crossed.totals).astype(float)
        )
        yield Compared(levels, sizes, ("",), crossed.ratio, totals)


def product_of(parts: Sequence[Contrast]) -> Contrast:
    if written := [one.label for one in parts if not np.isnan(one.null).all()]:
        raise PermCovError(
            f"{written[0]!r} in an interaction is written with a null value, which has no meaning "
            "in a product. Remove it, and give the products theirs with null=."
        )
    rows = tuple(map(_times, itertools.product(*(part.rows for part in parts))))
    texts: tuple[str, ...] = ()
    if any(part.weights_text for part in parts):
        texts = tuple(map(_times, itertools.product(*(p.weights_text or p.rows for p in parts))))
    return Contrast(
        _times([part.label for part in parts]),
        rows,
        reduce(np.kron, [part.weights for part in parts]),
        np.full(len(rows), np.nan),
        label_tells_weights=not texts,
        weights_text=texts,
    )


def _times(labels: Sequence[str]) -> str:
    return " x ".join(f"({label})" for label in labels)
