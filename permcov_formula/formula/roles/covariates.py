"""The terms that are adjusted for as columns of numbers, which patsy builds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...array_types import Bools, Floats, Ints
from ...errors import PermCovError, counted
from ...limits import MAX_COVARIATE_COLUMNS
from ...tables.numbers import finite_numbers, mostly_numbers, parse_numbers, retyped
from ..evaluation.data_in_use import Table
from ..language.coercion import is_text
from ..language.expressions import FACTOR_CALLS, Expression, call_of
from ..language.syntax import Formula
from .assignment import Roles, Term
from .groups import MOST_CODES, Groups
from .level_codes import combined_codes, level_codes
from .structure import Covariates

MAX_ENTRIES = 200_000_000


@dataclass(frozen=True)
class AdjustedTerm:
    """`slopes` numbers the cells, alike where they share this term's slopes.

    `by` names the factors that the slopes differ by, and `levels` is 0 unless the term is a factor.
    """

    name: str
    values: Floats
    slopes: Ints
    by: str
    levels: int

    def describe(self) -> str:
        columns = self.values.shape[1]
        if self.levels:
            each = f", with its own effects for each {self.by}" if self.by else ""
            return f"{self.name} (a factor with {self.levels} levels{each})"
        if columns > 1:
            each = f" for each {self.by}" if self.by else ""
            return f"{self.name} ({columns} slopes{each})"
        return f"{self.name} ({f'a slope for each {self.by}' if self.by else 'one slope'})"


def as_covariates(terms: Sequence[AdjustedTerm]) -> Covariates | None:
    if not terms:
        return None
    slopes = np.array([term.slopes for term in terms for _ in term.values.T])
    values = np.column_stack([term.values for term in terms])
    return Covariates(values, slopes, tuple(term.describe() for term in terms))


def read_variable(
    variable: Expression, values: pd.Series | pd.DataFrame, numeric: bool
) -> Floats | Ints:
    """A matrix of numbers, or a factor's codes."""
    if isinstance(values, pd.DataFrame):
        return np.column_stack([finite_numbers(one, variable.name) for _, one in values.items()])
    if not numeric:
        return level_codes(variable.name, values)
    values = retyped(values)
    if values.dtype.kind == "M":
        values = values - values.min()
    return finite_numbers(values, variable.name)[:, None]


def stray_words(variable: Expression, table: Table) -> Bools | None:
    """For text that looks like measurements, the rows that hold no number; else None.

    Site codes are whole numbers. Fractions, or a stray word, point to a measurement.
    """
    if variable.column is None or call_of(variable, *FACTOR_CALLS):
        return None
    column = table.columns[variable.column]
    if isinstance(column.dtype, pd.CategoricalDtype) or not is_text(column):
        return None
    levels = pd.Series(column.dropna().unique(), dtype=object)
    numbers = parse_numbers(levels)
    words = levels[numbers.isna()]
    whole = words.empty and (numbers == numbers.round()).all()
    if whole or not mostly_numbers(numbers.count(), words, MOST_CODES):
        return None
    return column.isin(words).to_numpy()


def adjusted_terms(
    formula: Formula, roles: Roles, variables: dict[int, Any], groups: Groups
) -> list[AdjustedTerm]:
    """`variables` holds what `read_variable` gave, by position in the formula."""
    if not roles.adjusted:
        return []
    names = {term: ":".join(formula.factors[i].name for i in term) for term in roles.adjusted}
    finest = {term: _finest(names[term], by, groups) for term, by in roles.adjusted.items()}
    slopes = {term: _partition(by, groups) for term, by in finest.items()}
    _check_size(names, variables, slopes)
    columns = _design_columns(list(roles.adjusted), variables)
    terms = []
    for term in roles.adjusted:
        factors = [variables[i] for i in term if variables[i].ndim == 1]
        levels = int(combined_codes(factors).max()) + 1 if len(factors) == len(term) else 0
        by = ":".join(groups.factors[i].name for i in finest[term])
        terms.append(AdjustedTerm(names[term], columns[term], slopes[term], by, levels))
    return terms


def _partition(by: Term, groups: Groups) -> Ints:
    if not by:
        return np.zeros(len(groups.sizes), dtype=np.intp)
    return combined_codes([groups.cells[:, i] for i in by])


def _finest(name: str, choices: list[Term], groups: Groups) -> Term:
    every = tuple(sorted({i for by in choices for i in by}))
    for by in sorted(choices, key=len):
        if _partition(by, groups).max() == _partition(every, groups).max():
            return by
    factors = [groups.factors[i].name for i in every]
    raise PermCovError(
        f"The slopes of {name} differ by {' and by '.join(factors)} in separate terms, which is "
        f"not supported. Write {' * '.join([*factors, name])} for a slope in each combination, or "
        "keep one of the terms."
    )


def _check_size(
    names: dict[Term, str], variables: dict[int, Any], slopes: dict[Term, Ints]
) -> None:
    widths = {i: v.shape[1] if v.ndim == 2 else int(v.max()) + 1 for i, v in variables.items()}
    counts = {
        term: math.prod(widths[i] for i in term) * (int(slopes[term].max()) + 1) for term in names
    }
    rows, total = len(next(iter(variables.values()))), sum(counts.values())
    limit = min(MAX_COVARIATE_COLUMNS, MAX_ENTRIES // rows)
    if total > limit:
        largest = max(counts, key=counts.__getitem__)
        raise PermCovError(
            f"The covariates need {total:,} columns, {counts[largest]:,} of them for "
            f"{names[largest]}, and the limit for {counted(rows)} is {limit}. A factor with many "
            "levels can go in strata(), and text that holds measurements in as.numeric()."
        )


def _design_columns(terms: list[Term], variables: dict[int, Any]) -> dict[Term, Floats]:
    import patsy

    data = {
        f"v{i}": values if values.ndim == 2 else pd.Categorical(values)
        for i, values in variables.items()
    }
    described = {term: patsy.Term([patsy.LookupFactor(f"v{i}") for i in term]) for term in terms}
    model = patsy.ModelDesc([], [patsy.INTERCEPT, *described.values()])
    design = patsy.dmatrix(model, data, NA_action=patsy.NAAction(NA_types=[]))
    slices = design.design_info.term_slices
    return {term: np.asarray(design)[:, slices[described[term]]] for term in terms}
