"""Which of the nested units of a formula are the independent ones, and which are their blocks."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...array_types import Bools, Ints
from ...diagnostics import notice
from ...errors import PermCovError, listing
from ..evaluation.data_in_use import Table
from ..language.expressions import Expression
from ..language.syntax import Formula
from ..language.unit_terms import UnitTerm
from ..names import ANIMAL, ARM, BLOCK, ID_NAMES, LAYOUT, SITE, TREATMENT, VISIT, is_called
from ..roles.assignment import Asked, Term, named_in, stands_alone, variables_of
from ..roles.level_codes import count_of, determines
from .subjects import SubjectColumn


@dataclass(frozen=True)
class Units:
    """One level of units, named by `variables`.

    `listed` holds the factors of each further error term, as positions in the formula's variables.
    `keywords` says what named the level: "subject", "cluster", or "" for the formula. `strata`
    names the level above, and `clusters` one below whose rows are averaged.
    """

    variables: tuple[Expression, ...]
    listed: list[Term]
    keywords: set[str]
    strata: tuple[Expression, ...] = ()
    clusters: tuple[Expression, ...] = ()

    @property
    def name(self) -> str:
        return ":".join(variable.name for variable in self.variables)

    @property
    def averaged(self) -> bool:
        """Whether several rows of a unit may share a cell."""
        return "cluster" in self.keywords or "subject" not in self.keywords


def without_fixed_units(formula: Formula, asked: Asked) -> Formula:
    """In `block + variety + Error(block/variety)` the units already hold the term `block`."""
    if not formula.units:
        return formula
    compared = named_in(formula, asked.compared) + named_in(formula, asked.by)
    all_fixed = all(_position(formula, v) is not None for t in formula.units for v in t.variables)
    first, found = min(formula.units, key=lambda term: len(term.variables)), []
    for variable in first.variables:
        i = _position(formula, variable)
        layout = is_called(variable.name, *LAYOUT)
        likely = layout or (all_fixed and not is_called(variable.name, TREATMENT))
        alone = i is not None and i not in compared and stands_alone(formula, i)
        if alone and likely and set(formula.terms) != {(i,)}:
            found.append((not layout, i, variable))
    if not found:
        if all_fixed:
            variable = first.variables[0]
            raise variable.error(
                f"{variable.name} names the subjects, so it cannot form groups or products as "
                "well. Remove one of the two."
            )
        return formula
    _, i, variable = min(found, key=lambda one: one[:2])
    notice("fixed-unit", name=variable.name)
    return replace(
        formula,
        terms=[term for term in formula.terms if term != (i,)],
        added=[term for term in formula.added if term != (i,)],
        units=[UnitTerm((variable,)), *formula.units][len(first.variables) == 1 :],
    )


def _position(formula: Formula, variable: Expression) -> int | None:
    """Where the terms have this column, as it stands or in a function of it alone."""
    used = {i: formula.factors[i] for i in variables_of(formula.terms + formula.added)}
    same = [i for i, one in used.items() if one.name == variable.name]
    same += [i for i, one in used.items() if list(one.columns.values()) == [variable.column]]
    return same[0] if same else None


def find_units(formula: Formula, table: Table, rows: Bools, factors: Sequence[Ints]) -> Units:
    """`factors` holds the codes of those that would form the groups without any units.

    A level only blocks the next if every factor that is constant in that one varies within it.
    Otherwise it was itself assigned to the groups, and so it is the unit.
    """
    levels = [(SubjectColumn.of(u.variables, table, rows).codes, u) for u in _levels(formula)]
    levels.sort(key=lambda level: count_of(level[0]))
    for (coarse, outer), (fine, inner) in pairwise(levels):
        if not determines(fine, coarse):
            raise PermCovError(
                f"{outer.name} and {inner.name} are crossed, and only nested units are supported. "
                f"If {inner.name} starts again in each {outer.name}, write (1 | {outer.name}/"
                f"{inner.name}). Otherwise keep one, and adjust for the other as a factor: "
                f"C({outer.name}) + C({inner.name}) adjusts for both."
            )
    strata: tuple[Expression, ...] = ()
    while len(levels) > 1:
        (coarse, outer), (fine, _) = levels[:2]
        between = [codes for codes in factors if determines(fine, codes)]
        named = outer.listed or outer.keywords != {""}
        if named or any(determines(coarse, codes) for codes in between):
            break
        strata = outer.variables if between else ()
        if not between:
            notice("outer-units", name=outer.name)
        del levels[0]
    below = [inner.variables for _, inner in levels[1:] if "cluster" in inner.keywords]
    return replace(levels[0][1], strata=strata, clusters=below[0] if below else ())


def are_incomplete_blocks(units: Units, blocks: Ints, factors: Sequence[Ints]) -> bool:
    """Error(block), where too few blocks hold every treatment for a covariance of the treatments.

    As strata they give the Within stratum of aov.
    """
    plain = units.keywords == {""} and not (units.listed or units.strata or units.clusters)
    if not (plain and is_called(units.name, BLOCK)) or any(determines(blocks, f) for f in factors):
        return False
    cells, sizes = count_of(*factors), np.bincount(blocks)
    one_each = count_of(blocks, *factors) == len(blocks)
    return bool(one_each and sizes.min() < cells and np.count_nonzero(sizes == cells) <= cells)


def _levels(formula: Formula) -> list[Units]:
    """Terms that differ only in the formula's factors belong to one level."""
    alike: dict[frozenset[str], list[UnitTerm]] = {}
    for term in formula.units:
        if own := frozenset(v.name for v in term.variables if _position(formula, v) is None):
            alike.setdefault(own, []).append(term)
    levels = []
    for terms in alike.values():
        shared = set.intersection(*({one.name for one in term.variables} for term in terms))
        further = [
            [_position(formula, v) for v in t.variables if v.name not in shared] for t in terms
        ]
        listed = [tuple(i for i in term if i is not None) for term in further if term]
        variables = tuple(one for one in terms[0].variables if one.name in shared)
        levels.append(Units(variables, listed, {term.keyword for term in terms}))
    return levels


def check_listed(formula: Formula, units: Units, within: Collection[int]) -> None:
    """Error(block/variety) leaves the subplots' factor out, but Error(id/visit) means all of them.

    The data cannot tell the two apart, so the names must.
    """
    listed = [formula.factors[i].name for i in variables_of(units.listed) if i in within]
    others = [formula.factors[i].name for i in within if formula.factors[i].name not in listed]
    if not (listed and others) or is_called(units.name, BLOCK, SITE):
        return
    of_people = is_called(units.name, ANIMAL, *ID_NAMES) or all(is_called(n, VISIT) for n in listed)
    if of_people or any(is_called(name, ARM) for name in others):
        raise PermCovError(
            f"The error term lists {listing(listed)} within {units.name}, but {others[0]} varies "
            f"within {units.name} too. If the ids start again in each {others[0]}, write "
            f"Error({others[0]}:{units.name}/({' * '.join(listed)})). If each {units.name} was "
            f"measured under every {others[0]}, write "
            f"Error({units.name}/({' * '.join(listed + others)}))."
        )


def error_terms(units: Units, cells: list[int], within: Collection[int]) -> list[Term]:
    """As positions in `cells`. A factor that is constant within the subjects splits nothing."""
    terms = (sorted(cells.index(i) for i in term if i in within) for term in units.listed)
    return sorted(dict.fromkeys(tuple(term) for term in terms if term), key=len)
