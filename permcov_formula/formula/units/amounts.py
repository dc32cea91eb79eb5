"""How much a row counts: its weight, its exposure, or the number of units that it stands for."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...array_types import Bools, Floats, Ints
from ...errors import PermCovError
from ...tables.frames import name_rows
from ...tables.numbers import finite_numbers
from ..evaluation.blanks import any_gap
from ..evaluation.data_in_use import Table
from ..evaluation.subset import Subset
from ..language.syntax import Formula

MAX_EXPANDED_ROWS = 3_000_000
# More values that all differ are more likely a measurement than groups.
_MOST_TOTALS = 20


def check_amounts(formula: Formula) -> None:
    """The combinations that have no meaning, whatever the data."""
    amounts = formula.amounts
    if "weights" in amounts and "exposure" in amounts:
        raise PermCovError(
            "weights= cannot be combined with an exposure, because a rate is already weighted by "
            "its exposure. For rows that stand for several units, use frequencies=."
        )
    for keyword, amount in amounts.items():
        other = next(key for key, one in amounts.items() if one.name == amount.name)
        if other != keyword:
            raise PermCovError(
                f"{amount.name} is given for both {other}= and {keyword}=, so it would count "
                "twice. Keep one of them."
            )
    if "exposure" not in amounts:
        return
    exposure = amounts["exposure"]
    if formula.survival:
        raise PermCovError(
            "A survival outcome holds its own time at risk, and takes no exposure. For rates, put "
            "the events alone on the left."
        )
    for outcome in formula.outcomes:
        if re.match(r"(I\()?(np\.)?log(2|10|1p)?\(", outcome.name):
            raise outcome.error(
                "With an exposure or an offset, the outcome must count the events themselves, not "
                "their logarithm. Remove the logarithm, and give ratio=True for rate ratios."
            )
        if "/" in outcome.code and set(exposure.columns.values()) <= set(outcome.columns.values()):
            raise outcome.error(
                f"{outcome.name} would be divided by {exposure.name} twice. Put the events alone "
                f"on the left, or give weights={exposure.name!r} in place of the exposure."
            )


def read_amount(formula: Formula, keyword: str, table: Table, chosen: Bools) -> Floats:
    """One for each of the table's rows: NaN where it is missing, or the row is not chosen."""
    expression, amounts = formula.amounts[keyword], np.full(len(table), np.nan)
    rows = chosen & ~any_gap(table.gaps([expression]), len(table))
    if not rows.any():
        return amounts
    column = table.values(expression, rows)
    amounts[rows] = values = finite_numbers(column, expression.name)
    if (values < 0).any():
        raise PermCovError(
            f"{expression.name} is negative in {name_rows(column, values < 0)}, but {keyword} must "
            "be 0 or more. Correct these rows, or leave them out with subset=."
        )
    if not values.any():
        raise PermCovError(f"{expression.name} is 0 in every row, so no row is left.")
    if keyword == "frequencies":
        # 0.07 * 100 is not quite 7.
        if (fractional := np.abs(values - values.round()) > 1e-9 * values).any():
            raise PermCovError(
                f"{expression.name} is not a whole number in {name_rows(column, fractional)}, but "
                "frequencies count units. If each row is one unit, with a weight, give "
                f"weights={expression.name!r} instead."
            )
        return amounts.round()
    _check_totals(formula, table, rows)
    return amounts


def _check_totals(formula: Formula, table: Table, rows: Bools) -> None:
    """A regression takes the spread of a group's total from its law, and we need rows for it."""
    counted = "exposure" in formula.amounts or "/" in formula.outcomes[0].code
    if not counted or len(formula.factors) != 1 or not 1 < rows.sum() <= _MOST_TOTALS:
        return
    (factor,) = formula.factors
    known = rows & ~any_gap(table.gaps([factor]), len(table))
    if known.any() and not pd.Series(table.variable(factor, known).data).duplicated().any():
        raise PermCovError(
            f"There is one row for each {factor.name}, and totals do not show how much the units "
            "vary. Give a row for each patient or other unit. For shares, you can also count the "
            "units with and without the event in a row each, and name the counts in frequencies=."
        )


def check_events(formula: Formula, table: Table, rows: Bools, exposure: Floats) -> None:
    """`rows` marks the complete rows, those without any exposure too."""
    name = formula.amounts["exposure"].name
    for outcome in formula.outcomes:
        column = table.values(outcome, rows)
        events = finite_numbers(column, outcome.name)
        if (events < 0).any():
            raise PermCovError(
                f"{outcome.name} is negative in {name_rows(column, events < 0)}, but with an "
                "exposure it counts events."
            )
        if (impossible := (events > 0) & (exposure[rows] == 0)).any():
            raise PermCovError(
                f"{outcome.name} has events in {name_rows(column, impossible)}, where the exposure "
                f"{name} is 0. Correct these rows, or leave them out with subset=."
            )


class Expanded(NamedTuple):
    """A table with each row as often as its frequency says. `copies` numbers those of one row.

    A row outside the subset is kept once, and `stands_for` its frequency in the counts.
    """

    table: Table
    subset: Subset
    copies: Ints
    stands_for: Floats


def expand(formula: Formula, table: Table, subset: Subset) -> Expanded:
    expression = formula.amounts["frequencies"]
    counts = read_amount(formula, "frequencies", table, subset.chosen)
    outside = ~subset.chosen & ~any_gap(table.gaps([expression]), len(table))
    stands_for = np.ones(len(table))
    if outside.any():
        given = pd.to_numeric(table.values(expression, outside), errors="coerce").to_numpy(float)
        stands_for[outside] = np.where(np.isfinite(given) & (given >= 0), given.round(), 1)
    counts = np.where(np.isnan(counts), stands_for > 0, counts)
    if counts.sum() > MAX_EXPANDED_ROWS:
        raise PermCovError(
            f"{expression.name} adds up to {counts.sum():,.0f} units, and the limit is "
            f"{MAX_EXPANDED_ROWS:,}, since each is permuted as a row of its own. With so many, a "
            "chi-squared test or a generalized linear model is accurate."
        )
    repeats = counts.astype(np.intp)
    rows = np.repeat(np.arange(len(table)), repeats)
    undecided = {name: gaps[rows] for name, gaps in subset.undecided.items()}
    return Expanded(
        table.take(rows),
        Subset(subset.chosen[rows], undecided, subset.description),
        np.arange(len(rows)) - (np.cumsum(repeats) - repeats)[rows],
        stands_for[rows],
    )
