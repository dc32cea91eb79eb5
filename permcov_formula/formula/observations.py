"""A formula and a table to clean arrays: the one place where rows are chosen and dropped."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..array_types import Floats, Ints
from ..errors import PermCovError, quoted
from ..tables.frames import name_rows, select
from ..tables.numbers import retyped
from .column_types import typed_columns
from .evaluate import Marked, Scope
from .groups import Groups, form_groups, label_of, missing_as_text, near_duplicates, read_factor
from .outcomes import outcome_values, survival_status, survival_times
from .structure import Covariates, Strata, Subjects
from .subset import chosen_rows
from .syntax import Expression, Formula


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


@dataclass(frozen=True)
class Observations:
    """The rows in use. A survival outcome has the columns time and status.

    `cautions` are warned of, and `remarks` only stand in the notes. `missing` counts the dropped
    rows by column, `events` says which values count as events, and `labels` holds the file's
    variable labels by column name.
    """

    outcomes: tuple[str, ...]
    values: Floats
    groups: Groups
    codes: Ints
    row_labels: NDArray[Any]
    n_missing: int
    n_excluded: int
    in_days: bool
    cautions: tuple[str, ...]
    remarks: tuple[str, ...] = ()
    missing: Mapping[str, int] = field(default_factory=dict)
    events: str = ""
    labels: Mapping[str, str] = field(default_factory=dict)
    subset: str = ""
    source: str = ""
    covariates: Covariates | None = None
    strata: Strata | None = None
    subjects: Subjects | None = None


@dataclass(frozen=True)
class GroupTerms:
    """The formula's terms, as positions in the groups' factors, and what C(...) says of each."""

    terms: list[tuple[int, ...]]
    codings: list[Any]


def read_observations(
    formula: Formula, data: Any, reading: Reading
) -> tuple[Observations, GroupTerms]:
    scope = Scope(reading.callers)
    for expression in (*formula.outcomes, *formula.factors):
        scope.check_names(expression)
    grouping = _column_names(formula.factors)
    frame = select(data, _column_names([*formula.outcomes, *formula.factors]))
    cautions: list[str] = []
    chosen, undecided = chosen_rows(reading.subset, data, frame.index, scope, cautions)
    absent = frame.isna()
    if not reading.drop_missing:
        _refuse_missing(absent[chosen], frame.index[undecided])
    placed = chosen & ~absent[grouping].any(axis=1).to_numpy()
    complete = chosen & ~absent.any(axis=1).to_numpy()
    if not complete.any():
        raise _no_rows(absent[chosen], len(frame))

    marks = [_evaluate_factor(factor, frame[placed], scope) for factor in formula.factors]
    if len(marks) > 1:
        _refuse_covariates(formula.factors, marks)
    kept = complete[placed]
    read = [
        read_factor(factor.name, mark.data[kept], mark.levels)
        for factor, mark in zip(formula.factors, marks, strict=True)
    ]
    groups, codes = form_groups([levels for levels, _ in read], [code for _, code in read])
    for levels in groups.factors:
        cautions += near_duplicates(levels.name, levels.labels) + missing_as_text(levels)
    cautions += _lost_groups([mark.data[~kept] for mark in marks], groups)

    names = tuple(outcome.name for outcome in formula.outcomes)
    used = frame[complete]
    results = [
        scope.evaluate(one, typed_columns(one, used, cautions)).data for one in formula.outcomes
    ]
    if formula.survival:
        columns = [
            survival_times(results[0], names[0]),
            survival_status(results[1], names[1], names[0], reading.causes),
        ]
    else:
        columns = [
            outcome_values(r, n, reading.ordinal) for r, n in zip(results, names, strict=True)
        ]
    n_excluded = int((~chosen & ~undecided).sum())
    observations = Observations(
        outcomes=names,
        values=np.column_stack(columns),
        groups=groups,
        codes=codes,
        row_labels=used.index.to_numpy(copy=True),
        n_missing=len(frame) - len(used) - n_excluded,
        n_excluded=n_excluded,
        in_days=any(retyped(result).dtype.kind == "m" for result in results),
        cautions=tuple(cautions),
    )
    return observations, GroupTerms(formula.terms, [mark.contrast for mark in marks])


def _column_names(expressions: list[Expression]) -> list[str]:
    return list(dict.fromkeys(name for one in expressions for name in one.columns.values()))


def _evaluate_factor(factor: Expression, frame: pd.DataFrame, scope: Scope) -> Marked:
    return scope.evaluate(factor, {k: retyped(frame[name]) for k, name in factor.columns.items()})


def _refuse_missing(absent: pd.DataFrame, undecided: pd.Index) -> None:
    faults = [
        f"{name} is missing in {name_rows(column, column, False)}"
        for name, column in absent.items()
        if column.any()
    ]
    if len(undecided):
        faults.append(f"subset is missing in row {undecided[0]}")
    if faults:
        raise PermCovError(f"{'; '.join(faults)}. With missing='drop' such rows are left out.")


def _no_rows(absent: pd.DataFrame, total: int) -> PermCovError:
    if total == 0:
        return PermCovError("The data have no rows.")
    if absent.empty:
        return PermCovError("subset leaves no rows.")
    worst = absent.sum().idxmax()
    return PermCovError(
        f"Every row has a missing value; {worst} is missing in {absent[worst].sum():,} of "
        f"{len(absent):,}."
    )


def _refuse_covariates(factors: list[Expression], marks: list[Marked]) -> None:
    """Alone, a numeric term can only be group codes. Beside others it may mean a slope."""
    for factor, mark in zip(factors, marks, strict=True):
        declared = factor.name != factor.source.readable(factor.code)
        if not declared and retyped(mark.data).dtype.kind in "iufmM":
            raise factor.error(
                f"{factor.name} is numeric, and covariates are not adjusted for. Remove it or, if "
                f"its values are group codes, write C({factor.name})."
            )


def _lost_groups(dropped: list[pd.Series], groups: Groups) -> list[str]:
    if dropped[0].empty:
        return []
    cells = pd.DataFrame(dict(enumerate(column.to_numpy() for column in dropped))).dropna()
    columns = [column.to_numpy() for _, column in cells.drop_duplicates().items()]
    lost = sorted(
        ":".join(map(label_of, cell))
        for cell in zip(*columns, strict=True)
        if groups.levels.position(cell if len(cell) > 1 else cell[0]) is None
    )
    if not lost:
        return []
    return [f"Every row of {quoted(lost)} has a missing value, so the analysis is without them."]
