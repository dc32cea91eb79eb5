"""Which variables on the right of ~ form the groups, and which terms are adjusted for."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from ...errors import PermCovError, unknown
from ...limits import MAX_FACTORS
from ...tables.numbers import retyped
from ..language.expressions import FACTOR_CALLS, Expression, call_of
from ..language.syntax import Formula
from ..names import PASSED_OVER, TREATMENT, VISIT, is_called
from .groups import MOST_CODES, NO_REGRESSION

Term = tuple[int, ...]


@dataclass(frozen=True)
class Roles:
    """`cells` and the keys of `adjusted` hold positions in the formula's variables.

    `terms` holds positions in `cells`. So do the values of `adjusted`: for each term that is
    adjusted for, the sets of factors that the formula lets its slopes differ by.
    """

    cells: list[int]
    terms: list[Term]
    adjusted: dict[Term, list[Term]]


@dataclass(frozen=True)
class Asked:
    """What the call asks of the groups, as the user gave it.

    With `additive`, factors that are joined by + never form cells.
    """

    factor: Any = None
    by: Any = None
    contrasts: Any = None
    control: Any = None
    interaction: Any = None
    additive: bool = False

    @property
    def compared(self) -> Any:
        """The factors that factor= or interaction= names."""
        crossed = isinstance(self.interaction, Mapping | list | tuple)
        return list(self.interaction) if self.factor is None and crossed else self.factor

    @property
    def names_cells(self) -> bool:
        """Whether the contrasts or the control are written in cells of several factors."""
        if self.compared is not None or self.by is not None:
            return False
        weights = isinstance(self.contrasts, np.ndarray | pd.DataFrame)
        several = isinstance(self.control, tuple | Mapping) and len(self.control) > 1
        return weights or several or bool(re.search(r"\w:\w", f"{self.contrasts} {self.control}"))


def numeric_variables(
    formula: Formula, values: Sequence[pd.Series | pd.DataFrame], asked: Asked
) -> set[int]:
    """Alone, or named in factor= or by=, a numeric term holds group codes and has no slope."""
    own = variables_of(formula.terms)
    codes = own if len(own) == 1 else named_in(formula, asked.factor) + named_in(formula, asked.by)
    return {
        i
        for i, variable in enumerate(formula.factors)
        if i not in codes and _is_numeric(variable, values[i])
    }


def _is_numeric(variable: Expression, values: pd.Series | pd.DataFrame) -> bool:
    if isinstance(values, pd.DataFrame):
        return True
    if call_of(variable, *FACTOR_CALLS):
        return False
    if values.dtype == object and isinstance(values.iloc[0], Decimal):
        return values.nunique() > MOST_CODES
    return retyped(values).dtype.kind in "iufcmM"


def assign_roles(formula: Formula, numeric: Collection[int], cells: list[int]) -> Roles:
    """The variables at the positions `cells` form the groups, and the rest is read as lm does."""
    if len(cells) > MAX_FACTORS:
        raise PermCovError(f"The groups have more than {MAX_FACTORS} factors, the limit.")

    def grouping(term: Term) -> Term:
        return tuple(cells.index(i) for i in term if i in cells)

    terms = [grouping(term) for term in formula.terms if set(term).isdisjoint(numeric)]
    adjusted: dict[Term, list[Term]] = {}
    for term in (*formula.terms, *formula.added):
        if others := tuple(i for i in term if i not in cells):
            adjusted.setdefault(others, []).append(grouping(term))
    # As in R, arm:site:x holds arm:x, whether that is written or not.
    for lower in adjusted:
        for higher in adjusted:
            if set(lower) < set(higher) and (set(higher) - set(lower)).isdisjoint(numeric):
                adjusted[lower] = list(dict.fromkeys(adjusted[lower] + adjusted[higher]))
    _check_terms(formula, numeric, cells)
    return Roles(cells, sorted(dict.fromkeys(filter(None, terms)), key=len), adjusted)


def variables_of(terms: Sequence[Term]) -> list[int]:
    return sorted({i for term in terms for i in term})


def crossed_with(terms: Sequence[Term], chosen: Collection[int]) -> list[int]:
    """These variables, and those that share a term with one of them."""
    return variables_of([term for term in terms if not set(term).isdisjoint(chosen)])


def stands_alone(formula: Formula, position: int) -> bool:
    """Whether the variable is a term, and in no product."""
    return {term for term in formula.terms + formula.added if position in term} == {(position,)}


def named_in(formula: Formula, given: Any, role: str | None = None) -> list[int]:
    """The variables that factor= or by= names. With its `role`, an unknown one is an error."""
    if given is None:
        return []
    names = {i: formula.factors[i].name for i in variables_of(formula.terms)}
    found = []
    for one in given if isinstance(given, list | tuple) else [given]:
        bare = re.sub(r"^C\((.*)\)$", r"\1", str(one)).strip("`")
        matches = [i for i, name in names.items() if name in (str(one), bare)]
        matches += [i for i, name in names.items() if name.casefold() == bare.casefold()]
        if role and not matches:
            raise unknown(f"factor in {role}=", one, list(names.values()))
        found += matches[:1]
    return found


def split_by_strata(formula: Formula, asked: Asked) -> Formula:
    """by= may name a column that stands only in strata(). It is then a factor too."""
    wanted = asked.by if isinstance(asked.by, list | tuple) else [asked.by]
    for variable in formula.strata:
        if variable.name in wanted and all(one.name != variable.name for one in formula.factors):
            terms = [*formula.terms, (len(formula.factors),)]
            formula = replace(formula, factors=[*formula.factors, variable], terms=terms)
    return formula


def compared_factors(
    formula: Formula,
    numeric: Collection[int],
    within: Collection[int],
    asked: Asked,
    passed_over: Collection[int] = (),
) -> list[int]:
    """The named and the within factors, or else the first factor with those crossed with it."""
    chosen, split = named_in(formula, asked.factor, "factor"), named_in(formula, asked.by, "by")
    cells = {*chosen, *split, *within}
    if not chosen:
        of_factors = [term for term in formula.terms if set(term).isdisjoint(numeric)]
        others = [i for i in variables_of(formula.terms) if i not in numeric and i not in cells]
        first = [i for i in others if i in variables_of(of_factors)] or others
        first = [i for i in first if i not in passed_over] or ([] if within else first)
        if first:
            cells |= {first[0], *crossed_with(of_factors, first[:1])}
    return sorted(cells)


def no_groups(formula: Formula, values: Sequence[pd.Series | pd.DataFrame]) -> PermCovError:
    """Names the likeliest of the numeric terms: by its name, or else by its few values."""

    def unlikeliness(i: int) -> tuple[bool, bool, bool, int]:
        name, count = formula.factors[i].name, len(values[i].drop_duplicates())
        other = is_called(name, VISIT, *PASSED_OVER)
        return count > MOST_CODES, not is_called(name, TREATMENT), other, count

    likeliest = min(variables_of(formula.terms), key=unlikeliness)
    variable, cure = formula.factors[likeliest], f" {NO_REGRESSION}" * unlikeliness(likeliest)[0]
    return variable.error(
        f"Every term is numeric, so none forms groups. If the values of {variable.name} are group "
        f"codes, write C({variable.name}).{cure}"
    )


def check_one_column(variable: Expression, values: pd.Series | pd.DataFrame) -> None:
    """A curve such as poly(dose, 2) has several, and cannot form groups."""
    if isinstance(values, pd.DataFrame):
        name = next(iter(variable.columns.values()))
        raise variable.error(
            f"{variable.name} is a curve, and forms no groups. To test its linear, quadratic and "
            f"higher parts, write C({name}, Poly); for the slope alone, C({name}) with "
            "contrasts='trend'."
        )


def _check_terms(formula: Formula, numeric: Collection[int], cells: list[int]) -> None:
    outcomes = [outcome.name for outcome in formula.outcomes]
    for i, variable in enumerate(formula.factors):
        if i not in cells and variable.name in outcomes:
            raise variable.error(f"{variable.name} is an outcome, and cannot be adjusted for.")
    for i in cells:
        name = formula.factors[i].name
        slopes = [[j for j in term if j in numeric] for term in formula.terms if i in term]
        if all(slopes):
            x = formula.factors[slopes[0][0]]
            raise x.error(
                f"{name} stands only in a product with {x.name}, which is numeric. For a slope in "
                f"each group, write {name} * {x.name}. If the values of {x.name} are group codes, "
                f"write C({x.name})."
            )
        added = [term for term in formula.added if i in term]
        if added and all(set(term) <= set(cells) for term in added):
            raise PermCovError(f"{name} forms the groups, so it cannot be in covariates= as well.")
