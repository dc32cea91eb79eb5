"""A formula and a table to clean arrays: the one place where rows are chosen and dropped."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..array_types import Bools, Floats, Ints
from ..diagnostics import collecting, notice, pass_on
from ..errors import PermCovError
from ..tables.frames import name_rows
from ..tables.metadata import with_outcomes
from .evaluation.blanks import Gaps, any_gap, merged
from .evaluation.data_in_use import Table
from .evaluation.evaluate import Scope
from .evaluation.subset import Subset, parse_subset, read_subset
from .from_arrays import looks_wide
from .language.added_terms import with_arguments
from .language.syntax import WIDE_HINT, Formula, columns_of
from .predictors import PredictorReader, Predictors
from .roles.assignment import Asked, split_by_strata
from .roles.groups import Groups
from .roles.outcomes import Outcomes, read_outcomes
from .roles.structure import Clusters, Covariates, Crossover, Strata, Subjects, Weights
from .units.amounts import check_amounts, check_events, expand, read_amount
from .units.averaging import Averaging
from .units.nesting import without_fixed_units

# A larger share of the rows is not lost without a warning.
MANY = 0.1


@dataclass(frozen=True)
class Reading:
    """How to read the table. `ordinal` allows ordered categories, and `causes` a status over 1.

    With `additive`, factors that are joined by + never form cells.
    """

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
    contrasts: Any = None
    control: Any = None
    interaction: Any = None
    additive: bool = False


@dataclass(frozen=True)
class Observations:
    """The rows in use. A survival outcome has the columns time and status.

    `missing` counts the dropped rows by column, `events` says which values count as events, and
    `labels` holds the variables' labels by column name. `n_uninformative` counts the rows that
    are left out because the covariates and strata fit them exactly, and `n_weightless` those
    whose weight or exposure is 0. With `frequencies`, all counts are those of the expanded table.
    `worded` holds the names whose label came from labels=.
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
    n_weightless: int = 0
    worded: tuple[str, ...] = ()


@dataclass(frozen=True)
class AsRead:
    """What the hypotheses and the checks need of the reading, and what is not stored.

    `rows` marks the table's rows in use. `terms` holds the formula's terms as positions in the
    groups' factors, and `codings` what C(...) says of each factor. `dropped` holds the chosen
    rows that each column costs, and `complete` those that are left. `data` and `reading` are what
    the caller gave.
    """

    formula: Formula
    table: Table
    rows: Bools
    terms: list[tuple[int, ...]]
    codings: list[Any]
    predictors: PredictorReader
    dropped: Gaps
    complete: Bools
    data: Any
    reading: Reading


def read_observations(formula: Formula, data: Any, reading: Reading) -> tuple[Observations, AsRead]:
    keywords = ("subject", "cluster", "weights", "exposure", "frequencies")
    columns = {keyword: getattr(reading, keyword) for keyword in keywords}
    asked = Asked(**{one.name: getattr(reading, one.name) for one in fields(Asked)})
    formula = with_arguments(formula, reading.covariates, columns, reading.callers)
    formula = without_fixed_units(split_by_strata(formula, asked), asked)
    check_amounts(formula)
    table, condition = _open_table(formula, data, reading)
    subset = read_subset(condition, table)
    copies = None
    stands_for: Floats = np.ones(len(table))
    if "frequencies" in formula.amounts:
        table, subset, copies, stands_for = expand(formula, table, subset)
    table.notice_columns()

    gaps = table.gaps([*formula.outcomes, *formula.predictors])
    weights = _weights(formula, table, subset.chosen, gaps)
    weightless = np.zeros(len(table), dtype=bool) if weights is None else weights.values == 0
    chosen = subset.chosen & ~weightless
    dropped = _dropped_rows(gaps, replace(subset, chosen=chosen))
    if not reading.drop_missing:
        _refuse_missing(dropped, table.index)
    incomplete = any_gap(dropped, len(table))
    complete = chosen & ~incomplete
    if not complete.any():
        raise _no_rows(dropped, chosen)
    if weights is not None and weightless.any():
        notice("weightless-rows", rows=pd.Series(weightless, table.index), name=weights.name)

    with _hinting_at_wide(data):
        reader = PredictorReader(formula, table, chosen, complete, asked, copies)
    used, outcomes, design = _informative(formula, table, reader, complete, reading, weights)
    observations = Observations(
        outcomes=tuple(outcome.name for outcome in formula.outcomes),
        values=outcomes.values,
        groups=design.groups,
        codes=design.codes,
        row_labels=table.index[used].to_numpy(copy=True),
        n_missing=int(stands_for[incomplete].sum()),
        n_excluded=int(stands_for[~subset.chosen & ~incomplete].sum()),
        in_days=outcomes.in_days,
        missing={name: int(stands_for[rows].sum()) for name, rows in dropped.items()},
        events=outcomes.events,
        labels={name: text for name, text in table.facts.labels.items() if name in table.columns},
        subset=subset.description,
        source=table.facts.source,
        covariates=design.covariates,
        strata=design.strata,
        subjects=design.subjects,
        n_uninformative=int((complete & ~used).sum()),
        crossover=design.crossover,
        weights=weights and replace(weights, values=weights.values[used]),
        frequencies=formula.amounts["frequencies"].name if copies is not None else "",
        n_weightless=int(weightless.sum()),
    )
    terms, codings = reader.roles.terms, [mark.contrast for mark in reader.factors]
    lost = {name: rows & chosen for name, rows in dropped.items() if (rows & chosen).any()}
    read = AsRead(formula, table, used, terms, codings, reader, lost, complete, data, reading)
    return _one_row_each(observations, design.averaging), read


def _weights(formula: Formula, table: Table, chosen: Bools, gaps: Gaps) -> Weights | None:
    """For all of the table's rows, with NaN where there is none."""
    keyword = next((one for one in ("weights", "exposure") if one in formula.amounts), None)
    if keyword is None:
        return None
    values = read_amount(formula, keyword, table, chosen)
    counted = chosen & ~any_gap(gaps, len(table))
    if keyword == "exposure" and counted.any():
        check_events(formula, table, counted, values)
    return Weights(formula.amounts[keyword].name, values, exposure=keyword == "exposure")


def _one_row_each(rows: Observations, averaging: Averaging | None) -> Observations:
    """With a row for each cluster and cell, and without weights that make no difference."""
    weights = rows.weights
    if averaging is not None:
        weights = weights and replace(weights, values=averaging.sums(weights.values))
        rows = replace(
            rows,
            values=averaging.means(rows.values),
            row_labels=rows.row_labels[averaging.first],
            clusters=Clusters(averaging.name, averaging.count, rows.values, averaging.into),
        )
    if weights and not weights.exposure and np.ptp(weights.values) <= 1e-12 * weights.values.max():
        weights = None
    return replace(rows, weights=weights)


def _dropped_rows(gaps: Gaps, subset: Subset) -> Gaps:
    """Rows outside the subset are not dropped, whatever they lack."""
    inside = {name: rows & subset.chosen for name, rows in gaps.items()}
    return {name: rows for name, rows in merged([inside, subset.undecided]).items() if rows.any()}


def _refuse_missing(dropped: Gaps, index: pd.Index) -> None:
    faults = [
        f"{name} is missing in {name_rows(pd.Series(rows, index), rows, False)}"
        for name, rows in dropped.items()
    ]
    if faults:
        raise PermCovError(f"{'; '.join(faults)}. With missing='drop' such rows are left out.")


def _no_rows(dropped: Gaps, chosen: Bools) -> PermCovError:
    if len(chosen) == 0:
        return PermCovError("The data have no rows.")
    counts = {name: int((rows & chosen).sum()) for name, rows in dropped.items()}
    worst = max(counts, key=counts.__getitem__)
    return PermCovError(
        f"Every row has a missing value; {worst} is missing in {counts[worst]:,} of "
        f"{chosen.sum():,}."
    )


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
    return Table(with_outcomes(data, columns_of(formula.outcomes)), expressions, scope), subset


def _informative(
    formula: Formula,
    table: Table,
    reader: PredictorReader,
    complete: Bools,
    reading: Reading,
    weights: Weights | None,
) -> tuple[Bools, Outcomes, Predictors]:
    """The complete rows without those of leverage 1, with their outcomes and their design."""
    used = complete.copy()
    facts: dict[str, Any] = {}
    names = [outcome.name for outcome in formula.outcomes]
    while True:
        try:
            with collecting() as found:
                outcomes = read_outcomes(formula, table, used, reading.ordinal, reading.causes)
                amounts = None if weights is None else weights.values[used]
                if weights is not None and weights.exposure:
                    outcomes = replace(
                        outcomes, values=outcomes.values / weights.values[used, None]
                    )
                columns = zip(names, outcomes.values.T, strict=True)
                design = reader.read(used, {} if formula.survival else dict(columns), amounts)
        except PermCovError as error:
            if not facts:
                raise
            with collecting() as found:
                notice("exact-fit", **facts)
            raise PermCovError(f"{found[0].message} After that: {error}") from None
        if not design.uninformative.any():
            break
        into = slice(None) if design.averaging is None else design.averaging.into
        used[np.flatnonzero(used)[design.uninformative[into]]] = False
        rows = pd.Series(complete & ~used, table.index)
        unit = "subject" if design.subjects else "cluster" if design.averaging else "row"
        facts = {"rows": rows, "unit": unit}
    pass_on(found)
    if facts and design.crossover:
        notice("single-period", rows=facts["rows"])
    elif facts:
        many = used.sum() < (1 - MANY) * complete.sum()
        notice("many-exact-fits" if many else "exact-fit", **facts)
    return used, outcomes, design
