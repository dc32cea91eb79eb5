"""The left side of the formula as numbers."""

import ast

import numpy as np
import pandas as pd

from ..arrays import Floats
from ..errors import PermCovError, listing
from .evaluate import Scope
from .formula import Expression
from .frames import name_rows
from .groups import label_of, near_duplicates
from .numbers import finite_numbers, for_arithmetic, parse_numbers, retyped


def evaluate_outcome(
    expression: Expression, frame: pd.DataFrame, scope: Scope, cautions: list[str]
) -> pd.Series:
    """Text that holds numbers is read as numbers, unless the expression treats it as text."""
    tree = ast.parse(expression.code, mode="eval")
    constants = [node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)]
    words = {value for value in constants if isinstance(value, str)}
    columns = {}
    for key, name in expression.columns.items():
        column = retyped(frame[name])
        if words and column.dtype.kind == "O":
            cautions += near_duplicates(name, [str(value) for value in column.unique()])
        elif expression.code != key:
            column = for_arithmetic(column, name)
        columns[key] = column
    values: pd.Series = scope.evaluate(expression, columns).data
    return values


def outcome_values(values: pd.Series, name: str, ordinal: bool) -> Floats:
    if ordinal and isinstance(values.dtype, pd.CategoricalDtype) and values.cat.ordered:
        values = values.cat.codes.where(values.notna())
    return finite_numbers(values, name)


def survival_times(values: pd.Series, name: str) -> Floats:
    times = finite_numbers(values, name)
    if (times < 0).any():
        raise PermCovError(f"The time {name} is negative in {name_rows(values, times < 0)}.")
    return times


def survival_status(values: pd.Series, name: str, time: str, causes: bool) -> Floats:
    """0 for censored, and else 1, or the number of the cause."""
    status: Floats = parse_numbers(values).to_numpy()
    whole = bool((np.isfinite(status) & (status >= 0) & (status == np.round(status))).all())
    if whole and not status.any():
        raise PermCovError(f"There are no events: {name} is 0 or False in every row.")
    if whole and (causes or status.max() == 1):
        return status
    if np.isnan(status).any():
        found = sorted(repr(str(value)) for value in values.unique())
    else:
        found = [label_of(value) for value in np.unique(status)]
    stated = f"The status {name} has the values {listing(found)}"
    if causes:
        raise PermCovError(f"{stated}, but must be 0 for censored and 1, 2, ... for the causes.")
    raise PermCovError(
        f"{stated}, but must be 1 for an event and 0 for censored. Say which value is the event, "
        f"as in Surv({time}, {name} == {found[-1]}); or, for competing causes with 0 for "
        'censored, use estimand="rmtl".'
    )
