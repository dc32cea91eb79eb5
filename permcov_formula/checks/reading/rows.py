"""The rows in use: which were lost, which belong together, and which count as events."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from ...array_types import Bools, Ints
from ...diagnostics import collecting
from ...errors import counted, listing, quoted
from ...formula.evaluation.blanks import Gaps, any_gap
from ...formula.evaluation.data_in_use import Table
from ...formula.evaluation.matches import matches_in
from ...formula.language.coercion import as_numbers, has_codes, is_text
from ...formula.language.syntax import columns_of
from ...formula.names import ID_NAMES, SITE, is_called
from ...formula.observations import MANY, AsRead
from ...formula.roles.groups import Groups, label_of
from ...formula.roles.status import CENSORING_NAME, listed_values, status_column
from ...formula.units.subjects import SubjectColumn, differing_columns
from ...tables.frames import name_rows
from ...tables.numbers import parse_numbers
from ..base import Model, of_model, when_noticed


@of_model("lost-group", "warning")
def lost_group(model: Model) -> Iterator[str]:
    """Every row of a group has a missing value, so the group is in no comparison."""
    losses = _losses_by_cell(model.read)
    if lost := sorted(label for label, position, _, _ in losses if position is None):
        yield f"Every row of {quoted(lost)} has a missing value, so the analysis is without them."


@of_model("many-missing", "warning")
def many_missing(model: Model) -> Iterator[str]:
    """Missing values cost over 10% of a group's rows, or of all rows.

    The rows that are left may differ from those that are lost. A missed visit does not count.
    """
    read = model.read
    worrying, placed = _worrying(read), read.predictors.placed

    def costly(among: Bools) -> str:
        return listing(name for name, rows in worrying.items() if (rows & among).any())

    risk = "The results may be biased if these rows differ from the rest."
    thinned = {
        position: f"{count:,} of {size:,} in {label!r}"
        for label, position, count, size in _losses_by_cell(read)
        if position is not None and count > MANY * size
    }
    if thinned:
        yield (
            f"Missing values in {costly(placed)} cost over {MANY:.0%} of a group's rows: "
            f"{listing(thinned[i] for i in sorted(thinned))}. {risk}"
        )
    unplaced = int((any_gap(worrying, len(placed)) & ~placed).sum())
    if unplaced > MANY * (total := int((any_gap(read.dropped, len(placed)) | placed).sum())):
        yield f"Missing values in {costly(~placed)} cost {unplaced:,} of {counted(total)}. {risk}"


@of_model("visit-without-outcome", "note")
def visit_without_outcome(model: Model) -> Iterator[str]:
    """With repeated measures, a row without an outcome costs only that visit."""
    read = model.read
    rows, units = model.problem.observations, read.predictors.cast.units
    if (missed := _missed_visits(read)) and units is not None and rows.clusters is None:
        lacking = any_gap(missed, len(read.table))
        named = (lacking | read.complete) & ~any_gap(read.table.gaps(units.variables), len(lacking))
        with collecting():
            ids = SubjectColumn.of(units.variables, read.table, named).codes
        unseen = len(np.setdiff1d(ids, ids[read.complete[named]]))
        yield (
            f"A row without an outcome is a missed visit ({counted(int(lacking.sum()))}); the "
            "subject's other visits are used."
            + (f" No visit is left of {counted(unseen, 'subject')}." if unseen else "")
        )


def _missed_visits(read: AsRead) -> Gaps:
    outcomes = columns_of(read.formula.outcomes) - columns_of(read.formula.predictors)
    repeated = bool(read.predictors.within)
    return {name: rows for name, rows in read.dropped.items() if repeated and name in outcomes}


def _worrying(read: AsRead) -> Gaps:
    expected = _missed_visits(read)
    return {name: rows for name, rows in read.dropped.items() if name not in expected}


def _losses_by_cell(read: AsRead) -> Iterator[tuple[str, int | None, int, int]]:
    """A cell's label, its position if any row is left, its worrying losses, and all its rows."""
    placed, factors = read.predictors.placed, read.predictors.factors
    lacking = any_gap(read.dropped, len(placed)) & placed
    if not lacking.any():
        return
    with collecting():
        groups: Groups = read.predictors.groups(read.complete)[0]
    cells = pd.DataFrame({i: one.data.to_numpy()[lacking[placed]] for i, one in enumerate(factors)})
    worrying = cells.assign(counts=any_gap(_worrying(read), len(placed))[lacking])
    counts = worrying.groupby(list(cells), sort=False, observed=True)["counts"].agg(["sum", "size"])
    cell: Any
    for cell, (count, total) in zip(counts.index, counts.to_numpy(int).tolist(), strict=True):
        position = groups.levels.position(cell)
        if position is None:
            yield ":".join(map(label_of, cell if len(factors) > 1 else [cell])), None, count, total
        else:
            yield groups.levels.labels[position], position, count, total + groups.sizes[position]


@when_noticed("exact-fit", "note")
def exact_fit(rows: pd.Series, unit: str) -> str:
    """A row that the model fits exactly, such as a patient alone at a site, is left out.

    It has no part in any estimate, and would leave no residual for the standard errors.
    """
    return (
        f"The analysis leaves out {name_rows(rows, rows, False)}: a {unit} that the covariates and "
        "strata fit exactly, as when it is alone in its site, carries no information."
    )


@when_noticed("many-exact-fits", "warning")
def many_exact_fits(rows: pd.Series, unit: str) -> str:
    """Over 10% of the rows are left out because the model fits them exactly.

    Merge small sites or strata, or adjust for less.
    """
    return "".join(exact_fit(rows, unit))


@when_noticed("single-period", "note")
def single_period(rows: pd.Series) -> str:
    """A crossover compares within subjects, so a subject with one period is left out."""
    return (
        f"The analysis leaves out {name_rows(rows, rows, False)}: in a crossover, a row that is "
        "alone in its subject, or that the model otherwise fits exactly, carries no information."
    )


@when_noticed("weightless-rows", "note")
def weightless_rows(rows: pd.Series, name: str) -> str:
    """A row whose weight or exposure is 0 is left out, and is not counted as missing."""
    return f"The analysis leaves out {name_rows(rows, rows, False)}, where {name} is 0."


@of_model("repeated-ids", "warning")
def repeated_ids(model: Model) -> Iterator[str]:
    """A column that is named like a subject's id has the same value in several rows.

    Rows of one subject are not independent, and p-values that take them so are too small.
    """
    name, ids = repeated_id(model)
    if ids.empty:
        return
    sets, outcomes = pd.factorize(ids)[0], columns_of(model.read.formula.outcomes)
    sample = sets < 200
    differing = differing_columns(model.read.table, ids.index.to_numpy()[sample], sets[sample])
    reasons = [one for one in differing if one not in outcomes] or differing
    how = f"differ in {listing(reasons, 4)}" if reasons else "are alike in every column"
    yield (
        f"{name} repeats: {len(ids):,} of the {model.read.rows.sum():,} rows share theirs with "
        f"another, such as {label_of(ids.iloc[0])!r}. These rows {how}. They are analysed as "
        "independent, which is wrong if they belong to one subject: choose one row each with "
        f"subset=, or give cluster={name!r}."
    )


def repeated_id(model: Model) -> tuple[str, pd.Series]:
    """The unused column of ids, and those that repeat, by their rows' positions; or nothing."""
    formula, table, rows = model.read.formula, model.read.table, model.read.rows
    names = [name for pattern in ID_NAMES for name in table.all_names if is_called(name, pattern)]
    used = formula.units or not columns_of(formula.predictors).isdisjoint(names)
    for name in () if used else names:
        column = table.other_column(name)
        if column is None or name in columns_of(formula.outcomes) or not _holds_ids(column):
            continue
        known = rows & column.notna().to_numpy()
        repeated = np.flatnonzero(known)[column[known].duplicated(keep=False).to_numpy()]
        if repeated.size and not _numbered_by_site(table, column, repeated):
            return name, column.iloc[repeated].set_axis(repeated)
        break
    return "", pd.Series()


def _holds_ids(column: pd.Series) -> bool:
    """Not so a `patient` of yes and no, or a `subject` of maths, physics and art."""
    values = column.dropna().unique()
    numbered = all(re.search(r"\d", str(value)) for value in values[:20])
    return len(values) > (2 if numbered else 12)


def _numbered_by_site(table: Table, ids: pd.Series, repeated: Ints) -> bool:
    """Each site may count its patients from 1."""
    for name in table.all_names:
        sites = table.other_column(name) if is_called(name, SITE) else None
        if sites is None:
            continue
        pairs = pd.DataFrame({"id": ids.iloc[repeated].array, "site": sites.iloc[repeated].array})
        if not pairs.duplicated().any():
            return True
    return False


@of_model("inverted-status", "warning")
def inverted_status(model: Model) -> Iterator[str]:
    """The status is named like a mark of censoring, such as ADaM's `CNSR`, and 1 counts as an
    event. Then events and censored rows have changed places."""
    if (found := _status(model)) and _is_inverted(model, *found):
        column, event = found
        name, time = str(column.name), model.read.formula.outcomes[0].name
        otherwise = "" if _is_adam(name) else f" If it is right as it is, write {name} > 0."
        yield (
            f"Rows with {name} = {listed_values(column[event])} count as events, but a column of "
            "this name usually marks the censored rows, and is 0 for an event. If so, the analysis "
            f"is inverted: write Surv({time}, {name} == 0).{otherwise}"
        )


@of_model("unnamed-status", "warning")
def unnamed_status(model: Model) -> Iterator[str]:
    """A status in words has several values that the formula does not name.

    One of them may mean that the status is unknown, and still counts as an event or as censored.
    """
    if not (found := _status(model)) or _is_inverted(model, *found):
        return
    column, event = found
    matches = matches_in(model.read.formula.outcomes[1], model.read.table.scope)
    named = [value for match in matches for value in match.values]
    unnamed = [value for value in column.dropna().unique() if value not in named]
    worded = is_text(column) and (_numbers(column).isna().any() or any(map(is_text, named)))
    if worded and column.nunique() > 2 and len(unnamed) > 1:
        yield (
            f"{column.name} has {column.nunique()} values. These count as censored: "
            f"{listed_values(column[~event]) or 'none'}; and these as events: "
            f"{listed_values(column[event])}. If one of them stands for an unknown status, leave "
            "its rows out with subset=."
        )


def _status(model: Model) -> tuple[pd.Series, Bools] | None:
    """The column that the status is read from, and the events."""
    read = model.read
    if not read.formula.survival:
        return None
    status = model.problem.observations.values[:, 1]
    column = status_column(read.formula.outcomes[1], read.table, read.rows, status)
    return None if column is None else (column, status > 0)


def _is_inverted(model: Model, column: pd.Series, event: Bools) -> bool:
    name = str(column.name)
    # ADaM fixes what CNSR means. Under another name, a comparison shows that the user knows.
    unaware = _is_adam(name) or model.read.formula.outcomes[1].column
    return bool(CENSORING_NAME.search(name) and unaware and (_numbers(column)[event] > 0).all())


def _is_adam(name: str) -> bool:
    return "cnsr" in name.casefold()


def _numbers(column: pd.Series) -> pd.Series:
    return as_numbers(column) if has_codes(column) else parse_numbers(column)
