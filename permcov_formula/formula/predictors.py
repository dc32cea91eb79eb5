"""The right side of the formula, read from the data: groups, covariates, strata and units."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..array_types import Bools, Floats, Ints
from ..diagnostics import notice
from ..errors import PermCovError, quoted
from .casting import cast_variables, read_subjects
from .evaluation.blanks import any_gap
from .evaluation.data_in_use import Table
from .language.syntax import Formula
from .roles.assignment import Asked, variables_of
from .roles.covariates import AdjustedTerm, adjusted_terms, as_covariates, read_variable
from .roles.estimability import Adjustment, estimable_terms, uninformative_rows
from .roles.groups import Groups, check_sizes, form_groups, read_factor
from .roles.level_codes import count_of, first_rows, level_codes, read_strata
from .roles.structure import Covariates, Crossover, Strata, Subjects
from .units.averaging import Averaging
from .units.nesting import Units, error_terms
from .units.subjects import (
    SubjectColumn,
    check_constant,
    check_one_row_each,
    looks_like_visits,
    with_visits,
)


@dataclass(frozen=True)
class Predictors:
    """With `averaging`, a row here is an average of the table's.

    `uninformative` marks the rows that must go, after which the design is read anew.
    """

    groups: Groups
    codes: Ints
    uninformative: Bools
    covariates: Covariates | None = None
    strata: Strata | None = None
    subjects: Subjects | None = None
    crossover: Crossover | None = None
    averaging: Averaging | None = None


class PredictorReader:
    """Settles each variable's role once, and then reads the design of any of the complete rows.

    `factors` holds the values of the groups' factors in the `placed` rows: all the chosen rows
    whose group is known, whatever else they lack. `within` holds positions in them.
    """

    def __init__(
        self,
        formula: Formula,
        table: Table,
        chosen: Bools,
        complete: Bools,
        asked: Asked,
        copies: Ints | None,
    ) -> None:
        self._formula, self._table, self._copies = formula, table, copies
        known = chosen & ~any_gap(table.gaps(formula.factors), len(table))
        marks = [table.variable(one, known, matrix=True) for one in formula.factors]
        values = [mark.data[complete[known]] for mark in marks]
        self.cast = cast_variables(formula, table, complete, values, asked, copies)
        self.roles, self.numeric = self.cast.roles, self.cast.numeric
        self.within = [self.roles.cells.index(i) for i in self.cast.within]
        self.adjusted = variables_of(list(self.roles.adjusted))

        self._cells = [formula.factors[i] for i in self.roles.cells]
        self.placed = chosen & ~any_gap(table.gaps(self._cells), len(table))
        self.factors = [marks[i] for i in self.roles.cells]
        if not np.array_equal(self.placed, known):
            self.factors = [table.variable(one, self.placed) for one in self._cells]

    def read(self, rows: Bools, outcomes: dict[str, Floats], weights: Floats | None) -> Predictors:
        """`outcomes` holds those that are fitted by least squares as they stand."""
        formula, table, cast = self._formula, self._table, self.cast
        groups, codes = self.groups(rows)
        variables = {}
        for i in self.adjusted:
            values = table.variable(formula.factors[i], rows, matrix=True).data
            variables[i] = read_variable(formula.factors[i], values, i in cast.numeric)
        blocks = [] if cast.blocks is None else [formula.factors[cast.blocks]]
        outer = cast.units.strata if cast.units else cast.strata
        strata = read_strata([*formula.strata, *blocks, *outer], table, rows)
        terms = adjusted_terms(formula, self.roles, variables, groups)
        apart = [self.roles.cells.index(i) for i in cast.apart if i in self.roles.cells]
        adjustment = Adjustment(terms, strata, groups, codes, apart)
        if cast.units is None:
            return _adjusted(adjustment, None, outcomes)
        named = {formula.factors[i].name: values for i, values in variables.items()}
        return self._with_units(cast.units, rows, adjustment, named, outcomes, weights)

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

    def _with_units(
        self,
        units: Units,
        rows: Bools,
        adjustment: Adjustment,
        covariates: dict[str, Any],
        outcomes: dict[str, Floats],
        weights: Floats | None,
    ) -> Predictors:
        table, cast = self._table, self.cast
        subject = read_subjects(units, table, rows, self._copies)
        period = None if cast.period is None else self._formula.factors[cast.period]
        places = adjustment.codes
        if period is None:
            _check_hidden_visits(units, subject, places, covariates)
        else:
            places = level_codes(period.name, table.variable(period, rows).data)
        if (strata := adjustment.strata) is not None:
            check_constant(subject, strata.name, strata.codes, "the stratum")

        averaging, positions = None, np.flatnonzero(rows)
        if units.averaged or units.clusters:
            own = units.averaged
            cluster = subject if own else SubjectColumn.of(units.clusters, table, rows)
            averaging = Averaging.of(cluster.name, cluster.codes, places, weights)
        if averaging is not None:
            adjustment = self._averaged(adjustment, averaging)
            outcomes = {name: averaging.means(y[:, None])[:, 0] for name, y in outcomes.items()}
            covariates = {term.name: term.values for term in adjustment.terms}
            first = averaging.first
            subject, places, positions = subject.take(first), places[first], positions[first]
        groups = adjustment.groups
        check_one_row_each(subject, groups, adjustment.codes, places, table, positions)

        if period is not None:
            crossover = Crossover(subject.name, subject.codes, period.name, places)
            return replace(
                _crossed_over(adjustment, crossover, subject, outcomes), averaging=averaging
            )
        for name, values in covariates.items():
            check_constant(subject, name, values, "a covariate")
        subjects = None
        if self.within:
            errors = error_terms(units, self.roles.cells, cast.within)
            subjects = with_visits(subject, groups, self.within, errors)
        return replace(_adjusted(adjustment, subjects, outcomes), averaging=averaging)

    def _averaged(self, adjustment: Adjustment, averaging: Averaging) -> Adjustment:
        name, strata = averaging.name, adjustment.strata
        if self._formula.survival:
            raise PermCovError(
                f"Several rows share their {name}, and survival times cannot be averaged, because "
                f"some are censored. If each {name} holds several groups, write strata({name})."
            )
        codes = adjustment.codes[averaging.first]
        groups = replace(adjustment.groups, sizes=np.bincount(codes))
        if (lone := np.flatnonzero(groups.sizes < 2)).size:
            raise PermCovError(
                f"{groups.levels.name} has only one {name} in "
                f"{quoted(groups.levels.labels[i] for i in lone)}. Its rows are one unit, too few "
                f"for a standard error: a group cannot be told from its only {name}."
            )
        return replace(
            adjustment,
            terms=[replace(one, values=averaging.means(one.values)) for one in adjustment.terms],
            strata=strata and replace(strata, codes=strata.codes[averaging.first]),
            groups=groups,
            codes=codes,
        )


def _check_hidden_visits(
    units: Units, subject: SubjectColumn, cells: Ints, covariates: dict[str, Any]
) -> None:
    """A visit that was taken for a covariate is why rows repeat, so it is reported first."""
    for name, values in covariates.items():
        if "cluster" in units.keywords or not looks_like_visits(subject, values):
            continue
        codes = np.unique(values.ravel(), return_inverse=True)[1]
        if not units.averaged or count_of(subject.codes, cells, codes) > 0.95 * len(codes):
            check_constant(subject, name, values, "a covariate")


def _adjusted(
    adjustment: Adjustment, subjects: Subjects | None, outcomes: dict[str, Floats]
) -> Predictors:
    groups, codes, strata = adjustment.groups, adjustment.codes, adjustment.strata
    if not adjustment.terms and strata is None:
        return Predictors(groups, codes, np.zeros(len(codes), dtype=bool), subjects=subjects)
    check_sizes(groups, 2)
    first: Ints = np.arange(len(codes))
    visits = 1
    if subjects is not None:
        _check_baseline_visit(adjustment, subjects, outcomes)
        first, visits = first_rows(subjects.codes), subjects.visits
    covariates = as_covariates(estimable_terms(adjustment, outcomes))
    if strata is not None:
        blocks = count_of(strata.codes[first], codes[first] // visits) == len(first)
        strata = replace(strata, blocks=blocks)
    alone = uninformative_rows(adjustment, covariates, subjects)
    return Predictors(groups, codes, alone, covariates, strata, subjects)


def _crossed_over(
    adjustment: Adjustment,
    crossover: Crossover,
    subject: SubjectColumn,
    outcomes: dict[str, Floats],
) -> Predictors:
    """As in lm(y ~ treatment + period + id), where the subjects absorb what is constant in them."""
    groups, codes = adjustment.groups, adjustment.codes
    check_sizes(groups, 2)
    kept = [one for one in adjustment.terms if one.by or subject.changing(one.values).size]
    absorbed = [one.name for one in adjustment.terms if not any(one is other for other in kept)]
    absorbed += [] if adjustment.strata is None else [f"strata({adjustment.strata.name})"]
    notice("absorbed-terms", names=absorbed, subject=subject.name)
    count = int(crossover.periods.max()) + 1
    indicators, shared = np.eye(count)[crossover.periods, 1:], np.zeros_like(groups.sizes)
    periods = AdjustedTerm(crossover.period, indicators, shared, "", count)
    whole = replace(adjustment, terms=[periods, *kept], strata=Strata(subject.name, subject.codes))
    terms = estimable_terms(whole, outcomes)
    alone = uninformative_rows(whole, as_covariates(terms), None)
    covariates = as_covariates([term for term in terms if term.name != periods.name])
    return Predictors(groups, codes, alone, covariates, crossover=crossover)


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
