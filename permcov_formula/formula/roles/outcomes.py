"""The left side of the formula as numbers."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...array_types import Bools, Floats
from ...errors import PermCovError
from ...tables.frames import name_rows
from ...tables.numbers import finite_numbers, retyped
from ..evaluation.data_in_use import Table
from ..language.syntax import Formula
from .status import describe_events, survival_status


@dataclass(frozen=True)
class Outcomes:
    """`events` says which values of a survival status count as events."""

    values: Floats
    in_days: bool
    events: str = ""


def read_outcomes(
    formula: Formula, table: Table, rows: Bools, ordinal: bool, causes: bool
) -> Outcomes:
    for outcome in formula.outcomes:
        if outcome.column is not None and outcome.column in table.flags:
            test = f"{outcome.name} == {table.flags[outcome.column]!r}"
            cure = f"Surv({formula.outcomes[0].name}, {test})" if formula.survival else f"I({test})"
            raise outcome.error(f"{outcome.name} is a flag, with one text or blank. Write {cure}.")
    names = [outcome.name for outcome in formula.outcomes]
    results = [table.values(outcome, rows) for outcome in formula.outcomes]
    in_days = any(retyped(result).dtype.kind == "m" for result in results)
    if not formula.survival:
        columns = [_numbers(r, name, ordinal) for r, name in zip(results, names, strict=True)]
        return Outcomes(np.column_stack(columns), in_days)
    times = _survival_times(results[0], names[0])
    status = survival_status(results[1], names[1], names[0], causes)
    events = describe_events(formula.outcomes[1], table, rows, status)
    return Outcomes(np.column_stack([times, status]), in_days, events)


def _numbers(values: pd.Series, name: str, ordinal: bool) -> Floats:
    if ordinal and isinstance(values.dtype, pd.CategoricalDtype) and values.cat.ordered:
        values = values.cat.codes.where(values.notna())
    return finite_numbers(values, name)


def _survival_times(values: pd.Series, name: str) -> Floats:
    times = finite_numbers(values, name)
    if (times < 0).any():
        raise PermCovError(f"The time {name} is negative in {name_rows(values, times < 0)}.")
    return times
