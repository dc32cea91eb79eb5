"""A formula and a table to clean arrays: the one place where rows are chosen and dropped."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..array_types import Bools, Floats, Ints
from ..diagnostics import notice
from ..errors import PermCovError, counted
from ..tables.frames import name_rows
from ..tables.metadata import with_outcomes
from .dropped import MANY, dropped_rows, loss_cautions, no_rows, refuse_missing
from .evaluation.blanks import Gaps, any_gap
from .evaluation.data_in_use import Table
from .evaluation.evaluate import Scope
from .evaluation.subset import parse_subset, read_subset
from .from_arrays import looks_wide
from .language.added_terms import with_arguments
from .language.expressions import Expression
from .language.syntax import WIDE_HINT, Formula
from .remarks import Notes
from .roles.groups import Groups
from .roles.outcomes import Outcomes, read_outcomes
from .roles.predictors import PredictorReader, Predictors
from .roles.repeated_rows import repeated_id_cautions
from .roles.structure import Clusters, Covariates, Crossover, Strata, Subjects, Weights


@dataclass(frozen=True)
class Reading:
    """How to read the table. `ordinal` allows ordered categories, and `causes` a status over 1."""

    callers: Mapping[str, Any]
    subset: Any = None
    drop_missing: bool = True
    ordinal: bool = False
    causes: bool = False
    covariates: Any = None
    subject: Any = None
    factor: Any = None
    by: Any = None
    cluster: Any = None
    weights: Any = None
    exposure: Any = None
    frequencies: Any = None


@dataclass(frozen=True)
class Observations:
    """The rows in use. A survival outcome has the columns time and status.

    `missing` counts the dropped rows by column, `events` says which values count as events, and
    `labels` holds the variables' labels by column name. `n_uninformative` counts the rows that
    are left out because the covariates and strata fit them exactly.
    """

    outcomes: tuple[str, ...]
    values: Floats
    groups: Groups
    codes: Ints
    row_labels: NDArray[Any]
    n_missing: int
    n_excluded: int
    in_days: bool
    missing: Mapping[str, int] = field(default_factory=dict)
    events: str = ""
    labels: Mapping[str, str] = field(default_factory=dict)
    subset: str = ""
    source: str = ""
    covariates: Covariates | None = None
    strata: Strata | None = None
    subjects: Subjects | None = None
    n_uninformative: int = 0
    crossover: Crossover | None = None
    clusters: Clusters | None = None
    weights: Weights | None = None
    frequencies: str = ""


@dataclass(frozen=True)
class AsRead:
    """What the hypotheses and the checks need of the reading, and what is not stored.

    `rows` marks the table's rows in use. `terms` holds the formula's terms as positions in the
    groups' factors, and `codings` what C(...) says of each factor.
    """

    formula: Formula
    table: Table
    rows: Bools
    terms: list[tuple[int, ...]]
    codings: list[Any]


def read_observations(formula: Formula, data: Any, reading: Reading) -> tuple[Observations, AsRead]:
    formula = with_arguments(formula, reading.covariates, reading.subject, reading.callers)
    table, condition = _open_table(formula, data, reading)
    table.notice_columns()
    subset = read_subset(condition, table)
    notes = Notes()
    dropped = dropped_rows(table.gaps([*formula.outcomes, *formula.predictors]), subset)
    if not reading.drop_missing:
        refuse_missing(dropped, table.index)
    incomplete = any_gap(dropped, len(table))
    complete = subset.chosen & ~incomplete
    if not complete.any():
        raise no_rows(dropped, subset.chosen, notes.cautions)

    compared = reading.factor, reading.by
    with _hinting_at_wide(data):
        reader = PredictorReader(formula, table, subset.chosen, complete, compared, notes)
    used, outcomes, design = _informative(formula, table, reader, complete, reading, notes)
    if dropped:
        _describe_losses(formula, table, reader, dropped, complete, notes)
    if formula.subject is None and design.subjects is None:
        sides = _columns(formula.outcomes), _columns(formula.predictors)
        notes.cautions.extend(repeated_id_cautions(table, used, *sides))
    for message in notes.cautions:
        notice("stored-warning", message=message)
    for message in notes.remarks:
        notice("stored-note", message=message)
    observations = Observations(
        outcomes=tuple(outcome.name for outcome in formula.outcomes),
        values=outcomes.values,
        groups=design.groups,
        codes=design.codes,
        row_labels=table.index[used].to_numpy(copy=True),
        n_missing=int(incomplete.sum()),
        n_excluded=int((~subset.chosen & ~incomplete).sum()),
        in_days=outcomes.in_days,
        missing={name: int(rows.sum()) for name, rows in dropped.items()},
        events=outcomes.events,
        labels={name: text for name, text in table.facts.labels.items() if name in table.columns},
        subset=subset.description,
        source=table.facts.source,
        covariates=design.covariates,
        strata=design.strata,
        subjects=design.subjects,
        n_uninformative=int((complete & ~used).sum()),
    )
    codings = [mark.contrast for mark in reader.factors]
    return observations, AsRead(formula, table, used, reader.roles.terms, codings)


def _columns(expressions: Sequence[Expression]) -> set[str]:
    return {name for one in expressions for name in one.columns.values()}


@contextmanager
def _hinting_at_wide(data: Any) -> Iterator[None]:
    try:
        yield
    except PermCovError as error:
        if not looks_wide(data):
            raise
        # Carets must stay last.
        message, newline, carets = str(error).partition("\n")
        raise PermCovError(f"{message} {WIDE_HINT}{newline}{carets}") from None


def _open_table(formula: Formula, data: Any, reading: Reading) -> tuple[Table, Any]:
    """The columns in use, and the subset, which is parsed if it is text."""
    scope = Scope(reading.callers)
    expressions, subset = [*formula.outcomes, *formula.predictors], reading.subset
    with _hinting_at_wide(data):
        for expression in expressions:
            scope.check_names(expression)
    if isinstance(subset, str):
        subset = parse_subset(subset, expressions[0].source.known, reading.callers)
        scope.check_names(subset)
        expressions.append(subset)
    return Table(with_outcomes(data, _columns(formula.outcomes)), expressions, scope), subset


def _informative(
    formula: Formula,
    table: Table,
    reader: PredictorReader,
    complete: Bools,
    reading: Reading,
    notes: Notes,
) -> tuple[Bools, Outcomes, Predictors]:
    """The complete rows without those of leverage 1, with their outcomes and their design."""
    used, left_out = complete.copy(), ""
    while True:
        found = Notes()
        try:
            outcomes = read_outcomes(formula, table, used, reading.ordinal, reading.causes, found)
            names = [outcome.name for outcome in formula.outcomes]
            fitted = {} if formula.survival else dict(zip(names, outcomes.values.T, strict=True))
            design = reader.read(used, fitted, found)
        except PermCovError as error:
            if not left_out:
                raise
            raise PermCovError(f"{left_out} After that: {error}") from None
        if not design.uninformative.any():
            break
        used[np.flatnonzero(used)[design.uninformative]] = False
        rows = complete & ~used
        left_out = (
            f"The analysis leaves out {name_rows(pd.Series(rows, table.index), rows, False)}: a "
            f"{'subject' if design.subjects else 'row'} that the covariates and strata fit "
            "exactly, as when it is alone in its site, carries no information."
        )
    notes.cautions.extend(found.cautions)
    notes.remarks.extend(found.remarks)
    if left_out:
        many = used.sum() < (1 - MANY) * complete.sum()
        (notes.cautions if many else notes.remarks).append(left_out)
    return used, outcomes, design


def _describe_losses(
    formula: Formula,
    table: Table,
    reader: PredictorReader,
    dropped: Gaps,
    complete: Bools,
    notes: Notes,
) -> None:
    missed: Gaps = {}
    if reader.within and formula.subject is not None:
        outcomes = _columns(formula.outcomes) - _columns(formula.predictors)
        missed = {name: rows for name, rows in dropped.items() if name in outcomes}
    if missed and formula.subject is not None:
        rows = any_gap(missed, len(table))
        ids = table.columns[formula.subject.name]
        unseen = ids[rows & ~ids.isin(ids[complete]).to_numpy()].nunique()
        notes.remarks.append(
            f"A row without an outcome is a missed visit ({counted(int(rows.sum()))}); the "
            "subject's other visits are used."
            + (f" No visit is left of {counted(unseen, 'subject')}." if unseen else "")
        )
    groups, _ = reader.groups(complete, Notes())
    factors = [mark.data for mark in reader.factors]
    notes.cautions.extend(loss_cautions(dropped, reader.placed, factors, groups, missed))
