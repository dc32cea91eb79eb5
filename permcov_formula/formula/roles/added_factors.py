"""Factors joined by + that cannot form cells, and are added up as in lm."""

import math
import re
from collections.abc import Collection, Iterable, Mapping

import numpy as np
import pandas as pd

from ...array_types import Ints
from ...errors import PermCovError
from ...tables.numbers import why_text
from ..evaluation.data_in_use import Table
from ..language.expressions import Expression
from ..language.syntax import Formula
from ..names import PASSED_OVER, is_called
from .assignment import Asked, compared_factors, crossed_with, named_in, stands_alone, variables_of
from .covariates import stray_words
from .level_codes import combined_codes, count_of, determines, first_rows


def additive_groups(
    formula: Formula,
    factors: Mapping[int, Ints],
    units: Ints,
    within: Collection[int],
    asked: Asked,
) -> list[int] | None:
    """The groups' factors, if the other terms leave a cell empty or with one unit."""
    own = variables_of(formula.terms)
    if len(formula.terms) == 1 or asked.names_cells:
        return None
    layout = [i for i in own if is_called(formula.factors[i].name, *PASSED_OVER)]
    named = Asked(asked.compared, asked.by)
    cells = compared_factors(formula, (), within, named, passed_over=layout)
    cells = sorted({*cells, *crossed_with(formula.terms, named_in(formula, asked.compared))})
    if cells == own:
        return None
    codes = combined_codes([factors[i] for i in own])
    if asked.additive or has_lone_units(codes, units):
        return cells
    others = math.prod(count_of(factors[i]) for i in own if i not in cells)
    if count_of(codes) == others * count_of(*(factors[i] for i in cells)):
        return None
    # All pairs of the observed cells need none of the empty ones.
    family = str(asked.contrasts) if isinstance(asked.contrasts, str) else ""
    plain = asked.compared is None and asked.by is None and asked.control is None
    of_cells = re.fullmatch(r"\w+", family) and family.casefold() not in ("factorial", "trend")
    return None if plain and of_cells else cells


def has_lone_units(cells: Ints, units: Ints) -> bool:
    return bool(np.bincount(cells[first_rows(combined_codes([cells, units]))]).min() < 2)


def avoids_empty_cells(
    formula: Formula, values: Mapping[int, pd.Series], factors: Mapping[int, Ints], asked: Asked
) -> bool:
    """Whether contrasts in words, such as "b - a", name only levels that have all their cells."""
    chosen = named_in(formula, asked.factor)
    if len(chosen) != 1 or asked.contrasts is None or asked.additive:
        return False
    codes, cells = factors[chosen[0]], combined_codes(list(factors.values()))
    full = np.bincount(codes[first_rows(cells)]) * count_of(codes) == math.prod(
        map(count_of, factors.values())
    )
    labels = map(str, values[chosen[0]].iloc[first_rows(codes)])
    text = str(asked.contrasts)
    named = [bool(re.search(rf"(?<!\w){re.escape(label)}(?!\w)", text)) for label in labels]
    return bool(any(named) and full[named].all() and np.bincount(cells).min() > 1)


def block_factor(
    formula: Formula, factors: Mapping[int, Ints], cells: list[int], groups: Ints, units: Ints
) -> int | None:
    """The adjusted factor with the most levels of those that hold no group in two units."""
    found = [
        i
        for i, codes in factors.items()
        if i not in cells and stands_alone(formula, i) and determines(units, codes)
        if count_of(codes, groups, units) == count_of(codes, groups) > count_of(codes) > 1
    ]
    return max(found, key=lambda i: count_of(factors[i]), default=None)


def refuse_measurements(variables: Iterable[Expression], table: Table) -> None:
    """A row of units makes a covariate text, and so the reason that there are no cells."""
    for variable in variables:
        if stray_words(variable, table) is not None:
            cause = why_text(table.columns[variable.column or ""])
            raise PermCovError(f"{cause} If it is a factor, write C({variable.name}).")
