"""Crossovers: each subject has one row in a period, and the order of the treatments differs."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ...array_types import Ints
from ..language.syntax import Formula
from ..names import PERIOD, TREATMENT, VISIT, is_called
from ..roles.assignment import Asked, crossed_with, named_in, variables_of
from ..roles.level_codes import count_of, determines
from .subjects import SubjectColumn


def find_crossover(
    formula: Formula,
    subject: SubjectColumn,
    varying: Mapping[int, Ints],
    numeric: Mapping[int, Any],
    asked: Asked,
) -> tuple[int, list[int]] | None:
    """The period and the groups' factors, as positions in the formula's variables.

    `varying` holds the codes of all that varies within the subjects, and `numeric` the values of
    the numeric terms.
    """
    chosen, split = named_in(formula, asked.compared), named_in(formula, asked.by)
    if asked.names_cells or any(_called(formula, i, PERIOD) for i in chosen + split):
        return None
    own = variables_of(formula.terms)
    factors = [i for i in varying if i in own and i not in numeric]

    def likelihood(i: int) -> tuple[bool, bool, bool, int]:
        treatment = _called(formula, i, TREATMENT)
        return _called(formula, i, PERIOD), _called(formula, i, VISIT), not treatment, i

    def may_be_period(i: int) -> bool:
        named = _called(formula, i, PERIOD, VISIT)
        if i in chosen + split or not _only_added(formula, i, varying):
            return False
        if i in numeric and not _counts_periods(numeric[i], subject, named):
            return False
        periods = subject.codes, varying[i]
        replicated = named and count_of(*periods, *(varying[j] for j in factors))
        return count_of(*periods) in (len(subject.codes), replicated)

    period = max(filter(may_be_period, varying), key=likelihood, default=None)
    if period is None:
        return None
    timing = (PERIOD,) if _called(formula, period, PERIOD) else (PERIOD, VISIT)
    others = [i for i in factors if i != period and not _called(formula, i, *timing)]
    others.sort(key=lambda i: not _called(formula, i, TREATMENT))
    treatments = [i for i in chosen if i in factors] if chosen else others[:1]
    if not treatments or not (chosen or crossed_with(formula.terms, [period]) in ([], [period])):
        return None
    periods, given = varying[period], varying[treatments[0]]
    if determines(periods, given) or determines(given, periods):
        return None
    of_factors = [term for term in formula.terms if set(term).isdisjoint(numeric)]
    return period, sorted({*crossed_with(of_factors, treatments), *chosen, *split})


def _called(formula: Formula, position: int, *patterns: str) -> bool:
    return is_called(formula.factors[position].name, *patterns)


def _only_added(formula: Formula, position: int, varying: Collection[int]) -> bool:
    """`treatment * period` asks for the cells of the two, as repeated measures."""
    terms = formula.terms + formula.added
    partners = set(crossed_with(terms, [position])) - {position}
    return (position,) in terms and partners.isdisjoint(varying)


def _counts_periods(values: Any, subject: SubjectColumn, named: bool) -> bool:
    """A number that changes from row to row may as well be a measurement."""
    distinct, most = np.unique(values), np.bincount(subject.codes).max()
    if named:
        return bool(len(distinct) <= 2 * most)
    return bool(np.isin(distinct, np.arange(most + 1)).all())
