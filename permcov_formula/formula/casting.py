"""The part that each variable on the right of ~ plays, settled once from the complete rows."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..array_types import Bools, Ints
from ..diagnostics import notice
from ..errors import PermCovError
from .evaluation.data_in_use import Table
from .language.expressions import Expression
from .language.syntax import Formula
from .names import VISIT, is_called
from .roles.added_factors import (
    additive_groups,
    avoids_empty_cells,
    block_factor,
    has_lone_units,
    refuse_measurements,
)
from .roles.assignment import (
    Asked,
    Roles,
    assign_roles,
    check_one_column,
    compared_factors,
    named_in,
    no_groups,
    numeric_variables,
    variables_of,
)
from .roles.level_codes import combined_codes, determines
from .units.nesting import Units, are_incomplete_blocks, check_listed, find_units
from .units.periods import find_crossover
from .units.subjects import SubjectColumn, within_factors


@dataclass(frozen=True)
class Cast:
    """All are positions in the formula's variables.

    `within` holds the groups' factors that make the units subjects, and `apart` those that no
    comparison crosses. `additive` says that factors which could form no cells are adjusted for;
    `blocks` is one of them that became the strata. `period` is that of a crossover, and `strata`
    names blocks that the formula gave as units.
    """

    roles: Roles
    numeric: set[int]
    apart: list[int]
    units: Units | None = None
    within: Sequence[int] = ()
    additive: bool = False
    blocks: int | None = None
    period: int | None = None
    strata: tuple[Expression, ...] = ()


def cast_variables(
    formula: Formula,
    table: Table,
    rows: Bools,
    values: list[Any],
    asked: Asked,
    copies: Ints | None,
) -> Cast:
    """`values` holds each variable in the `rows`, and `copies` numbers each row's repeats."""
    own, numeric = variables_of(formula.terms), numeric_variables(formula, values, asked)
    for i in set(own) - numeric if len(own) > 1 else own:
        check_one_column(formula.factors[i], values[i])
    factors = {i: _codes(values[i]) for i in own if i not in numeric}
    if not factors:
        named_in(formula, asked.factor, "factor")  # A misspelt name is the likelier cause.
        raise no_groups(formula, values)
    sloped, apart = len(factors) < len(own), named_in(formula, asked.by)

    unit: Ints = np.arange(int(rows.sum()))
    units, forced, strata = None, list[int](), tuple[Expression, ...]()
    if formula.units:
        plain = compared_factors(formula, numeric, (), asked) if sloped else own
        units = find_units(formula, table, rows, [factors[i] for i in plain])
        subject = read_subjects(units, table, rows, copies)
        if crossover := _as_crossover(formula, units, subject, values, numeric, asked):
            return crossover
        if not formula.strata and are_incomplete_blocks(units, subject.codes, [*factors.values()]):
            notice("incomplete-blocks", name=units.name)
            strata, units = units.variables, None
        else:
            unit = subject.codes
            forced = _always_cells(formula, units, subject, factors)

    cells = compared_factors(formula, numeric, forced, asked) if sloped else own
    fewer = None if sloped else additive_groups(formula, factors, unit, forced, asked)
    if fewer and avoids_empty_cells(formula, dict(enumerate(values)), factors, asked):
        fewer = None
    lone = has_lone_units(combined_codes([factors[i] for i in cells]), unit)
    if lone or (fewer and not asked.additive):
        refuse_measurements([formula.factors[i] for i in cells], table)
    cells = fewer or cells
    within = []
    if units is not None:
        names = {formula.factors[i].name: i for i in cells}
        found = within_factors(subject, {name: factors[i] for name, i in names.items()})
        within = [names[name] for name in found]
        check_listed(formula, units, within)
    blocks = None
    if fewer and not asked.additive and not (formula.strata or strata or (units and units.strata)):
        groups = combined_codes([0 * unit, *(factors[i] for i in cells if i not in within)])
        blocks = block_factor(formula, factors, cells, groups, unit)
    roles = assign_roles(_without(formula, blocks), numeric, cells)
    return Cast(roles, numeric, apart, units, within, bool(fewer), blocks, strata=strata)


def read_subjects(units: Units, table: Table, rows: Bools, copies: Ints | None) -> SubjectColumn:
    """With subject=, a frequency repeats the whole subject."""
    subject = SubjectColumn.of(units.variables, table, rows)
    if copies is None or units.averaged or units.clusters:
        return subject
    repeated = replace(subject, codes=combined_codes([subject.codes, copies[rows]]))
    if (uneven := subject.changing(np.bincount(repeated.codes)[repeated.codes])).size:
        raise PermCovError(
            f"The frequencies change within {subject.named(uneven)}, but with subject= they say "
            "how many subjects have these rows. For rows that repeat within a unit, give "
            f"cluster={subject.name!r} in place of subject=."
        )
    return repeated


def _codes(column: pd.Series) -> Ints:
    """Undefined values are refused later, where the variable's role is known."""
    return np.asarray(pd.factorize(column, use_na_sentinel=False)[0], dtype=np.intp)


def _without(formula: Formula, position: int | None) -> Formula:
    terms, added = ([t for t in ts if t != (position,)] for ts in (formula.terms, formula.added))
    return replace(formula, terms=terms, added=added)


def _always_cells(
    formula: Formula, units: Units, subject: SubjectColumn, factors: dict[int, Ints]
) -> list[int]:
    """The within factors. Where rows are averaged, the patients' sex within a clinic is none."""
    varying = [i for i, codes in factors.items() if not determines(subject.codes, codes)]
    if not (units.averaged and subject.repeats([factors[i] for i in varying]).size):
        return varying
    listed = variables_of(units.listed)
    return [i for i in varying if i in listed or is_called(formula.factors[i].name, VISIT)]


def _as_crossover(
    formula: Formula,
    units: Units,
    subject: SubjectColumn,
    values: list[Any],
    numeric: set[int],
    asked: Asked,
) -> Cast | None:
    used = variables_of(formula.terms + formula.added)
    single = [i for i in used if isinstance(values[i], pd.Series) and values[i].notna().all()]
    codes = {i: _codes(values[i]) for i in single}
    varying = {i: one for i, one in codes.items() if not determines(subject.codes, one)}
    found = find_crossover(formula, subject, varying, {i: values[i] for i in numeric}, asked)
    if found is None:
        return None
    period, cells = found
    roles = assign_roles(_without(formula, period), numeric, cells)
    between = [i for i in cells if i not in varying]
    return Cast(roles, numeric, between, units, period=period)
