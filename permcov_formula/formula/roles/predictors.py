"""The right side of the formula, read from the data: groups, covariates, strata and subjects."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...array_types import Bools, Floats, Ints
from ...diagnostics import collecting, notice
from ...errors import PermCovError
from ..evaluation.blanks import any_gap
from ..evaluation.data_in_use import Table
from ..language.syntax import Formula
from .assignment import assign_roles, numeric_variables
from .covariates import adjusted_terms, read_variable
from .estimability import Adjustment, estimable_covariates, uninformative_rows
from .groups import Groups, check_sizes, form_groups, read_factor
from .level_codes import level_codes
from .strata import are_blocks, read_strata
from .structure import Covariates, Strata, Subjects
from .subjects import (
    SubjectColumn,
    check_constant,
    check_one_row_each,
    looks_like_visits,
    with_visits,
    within_factors,
)


@dataclass(frozen=True)
class Predictors:
    """`uninformative` marks the rows that must go, after which the design is read anew."""

    groups: Groups
    codes: Ints
    uninformative: Bools
    covariates: Covariates | None = None
    strata: Strata | None = None
    subjects: Subjects | None = None


class PredictorReader:
    """Settles each variable's role once, and then reads the design of any of the complete rows.

    `factors` holds the values of the groups' factors in the `placed` rows: all the chosen rows
    whose group is known, whatever else they lack.
    """

    def __init__(
        self,
        formula: Formula,
        table: Table,
        chosen: Bools,
        complete: Bools,
        compared: tuple[Any, Any],
    ) -> None:
        """`compared` holds the arguments factor and by."""
        self._formula, self._table = formula, table
        known = chosen & ~any_gap(table.gaps(formula.factors), len(table))
        marks = [table.variable(one, known, matrix=True) for one in formula.factors]
        values = [mark.data[complete[known]] for mark in marks]
        self.numeric = numeric_variables(formula, values, *compared)
        with collecting():
            within = self._within(values, complete)
        self.roles = assign_roles(formula, self.numeric, within, *compared)
        self.within = [self.roles.cells.index(i) for i in within]
        self.adjusted = sorted({i for term in self.roles.adjusted for i in term})

        self._cells = [formula.factors[i] for i in self.roles.cells]
        self.placed = chosen & ~any_gap(table.gaps(self._cells), len(table))
        self.factors = [marks[i] for i in self.roles.cells]
        one_column_each = all(mark.data.ndim == 1 for mark in self.factors)
        if not (one_column_each and np.array_equal(self.placed, known)):
            self.factors = [table.variable(one, self.placed) for one in self._cells]

    def read(self, rows: Bools, outcomes: dict[str, Floats]) -> Predictors:
        """`outcomes` holds those that are fitted by least squares as they stand."""
        formula, table, numeric = self._formula, self._table, self.numeric
        groups, codes = self.groups(rows)
        variables = {}
        for i in self.adjusted:
            values = table.variable(formula.factors[i], rows, matrix=True).data
            variables[i] = read_variable(formula.factors[i], values, i in numeric)
        strata = read_strata(formula.strata, table, rows)
        subjects = self._subjects(rows, groups, codes, variables, strata)
        design = Predictors(groups, codes, np.zeros(len(codes), dtype=bool), None, strata, subjects)
        if not variables and strata is None:
            return design

        check_sizes(groups, 2)
        terms = adjusted_terms(formula, self.roles, variables, groups)
        adjustment = Adjustment(terms, strata, groups, codes)
        if strata is not None and subjects is None and are_blocks(strata, codes):
            return replace(design, strata=None, subjects=_blocks(adjustment, strata))
        if subjects is not None:
            _check_baseline_visit(adjustment, subjects, outcomes)
        covariates = estimable_covariates(adjustment, outcomes)
        alone = uninformative_rows(adjustment, covariates, subjects)
        return replace(design, covariates=covariates, uninformative=alone)

    def groups(self, rows: Bools) -> tuple[Groups, Ints]:
        factors, codes = [], []
        for variable, mark in zip(self._cells, self.factors, strict=True):
            coded = self._table.facts.codes.get(variable.column or "")
            column = mark.data[rows[self.placed]]
            levels, positions = read_factor(variable.name, column, mark.levels, coded)
            notice("similar-values", name=levels.name, values=levels.labels)
            factors.append(levels)
            codes.append(positions)
        return form_groups(factors, codes, last=self.within)

    def _subject_column(self, rows: Bools) -> SubjectColumn | None:
        subject = self._formula.subject
        if subject is None:
            return None
        for variable in (*self._formula.factors, *self._formula.strata):
            if variable.name == subject.name:
                raise variable.error(
                    f"{subject.name} names the subjects, so it cannot be a term as well. Remove it."
                )
        ids = self._table.variable(subject, rows).data
        return SubjectColumn(subject.name, ids, level_codes(subject.name, ids))

    def _within(self, values: list[Any], rows: Bools) -> list[int]:
        subject = self._subject_column(rows)
        if subject is None:
            return []
        own = sorted({i for term in self._formula.terms for i in term})
        names = {
            self._formula.factors[i].name: i
            for i in own
            if i not in self.numeric and isinstance(values[i], pd.Series)
        }
        factors = {name: level_codes(name, values[i]) for name, i in names.items()}
        return [names[name] for name in within_factors(subject, factors)]

    def _subjects(
        self,
        rows: Bools,
        groups: Groups,
        cells: Ints,
        variables: dict[int, Any],
        strata: Strata | None,
    ) -> Subjects | None:
        subject = self._subject_column(rows)
        if subject is None:
            return None
        named = {self._formula.factors[i].name: values for i, values in variables.items()}
        # A visit that was taken for a covariate is why rows repeat, so it is reported first.
        for name, values in named.items():
            if looks_like_visits(subject, values):
                check_constant(subject, name, values, "a covariate")
        check_one_row_each(subject, groups, cells, self._table, rows)
        for name, values in named.items():
            check_constant(subject, name, values, "a covariate")
        if strata is not None:
            check_constant(subject, strata.name, strata.codes, "the stratum")
        return with_visits(subject, groups, self.within) if self.within else None


def _blocks(adjustment: Adjustment, strata: Strata) -> Subjects:
    """A randomized block design, whose strata are too small for the sandwich over rows."""
    groups = adjustment.groups
    layout = f"Every stratum of {strata.name} has one row for each group"
    blocks = SubjectColumn(strata.name, pd.Series(strata.codes), strata.codes)
    for term in adjustment.terms:
        if term.by or blocks.changing(term.values).size:
            raise PermCovError(
                f"{layout}, so the strata are analysed as subjects, and a covariate must be the "
                f"same in all of a subject's rows, with one slope. Remove {term.name}; or adjust "
                f"for {strata.name} as a factor in covariates=, without strata()."
            )
    notice("blocks-as-subjects", name=strata.name, terms=[term.name for term in adjustment.terms])
    return Subjects(strata.name, strata.codes, tuple(range(len(groups.factors))), len(groups.sizes))


def _check_baseline_visit(
    adjustment: Adjustment, subjects: Subjects, outcomes: dict[str, Floats]
) -> None:
    for visit in range(subjects.visits):
        rows = adjustment.codes % subjects.visits == visit
        for term in adjustment.terms:
            for name, outcome in outcomes.items():
                if not term.levels and np.array_equal(term.values[rows].ravel(), outcome[rows]):
                    factors, cell = adjustment.groups.factors, adjustment.groups.cells[visit]
                    where = [
                        f"{factors[i].name}={factors[i].labels[cell[i]]}" for i in subjects.within
                    ]
                    raise PermCovError(
                        f"At {', '.join(where)}, {name} equals the covariate {term.name}, which "
                        "leaves no residual. Leave that visit out with subset=."
                    )
