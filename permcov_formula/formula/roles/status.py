"""A survival status: which rows are events."""

import re

import numpy as np
import pandas as pd

from ...array_types import Bools, Floats
from ...errors import PermCovError, counted, listing
from ...tables.numbers import parse_numbers
from ..evaluation.data_in_use import Table
from ..language.coercion import CODES, has_codes, is_text
from ..language.expressions import Expression
from .groups import label_of

# Not "cens": in several well-known data sets, that is 1 for an event.
CENSORING_NAME = re.compile(r"cnsr|(?<![a-z])censor(ed|ing)?(?![a-z])", re.IGNORECASE)
_EVENT_WORD = re.compile(
    r"\W*(\d\W*)?(dead|death|died|deceased|event|failed|progress\w*|relapse\w*|recur\w*|yes|y)\W*",
    re.IGNORECASE,
)
_MOST_LISTED = 12


def survival_status(values: pd.Series, name: str, time: str, causes: bool) -> Floats:
    """0 for censored, and else 1, or the number of the cause."""
    status: Floats = parse_numbers(values).to_numpy()
    whole = bool((np.isfinite(status) & (status >= 0) & (status == np.round(status))).all())
    censoring = bool(CENSORING_NAME.search(name) and re.fullmatch(r"[\w. ]+", name))
    if whole and not status.any():
        cure = f" If 0 marks an event, write Surv({time}, {name} == 0)." if censoring else ""
        raise PermCovError(f"There are no events: {name} is 0 or False in every row.{cure}")
    if whole and (causes or status.max() == 1):
        return status
    if np.isnan(status).any():
        found = sorted(repr(str(value)) for value in values.unique())
        event = next((text for text in found if _EVENT_WORD.fullmatch(text)), "...")
    else:
        found = [label_of(value) for value in np.unique(status)]
        event = found[-1] if len(found) == 2 else "..."
    stated = f"The status {name} has the values {listing(found)}"
    if censoring and "0" in found:
        raise PermCovError(
            f"{stated}. If 0 marks an event and the others are censored, as in ADaM, write "
            f"Surv({time}, {name} == 0)."
        )
    if causes:
        raise PermCovError(f"{stated}, but must be 0 for censored and 1, 2, ... for the causes.")
    raise PermCovError(
        f"{stated}, but must be 1 for an event and 0 for censored. Say which value is the event, "
        f"as in Surv({time}, {name} == {'...' if censoring else event}); or, for competing causes "
        'with 0 for censored, use estimand="rmtl".'
    )


def describe_events(expression: Expression, table: Table, rows: Bools, status: Floats) -> str:
    """As in "CNSR = 0 (152 rows); censored: 1, 2 (102 rows)"."""
    column = status_column(expression, table, rows, status)
    codes = np.unique(status).tolist()
    if column is not None:
        name, values = column.name, {code: listed_values(column[status == code]) for code in codes}
    else:
        name, values = expression.name, {code: label_of(code) for code in codes}
        if status.max() == 1:
            name, values = f"({name})", {1: "true", 0: "false"}
    parts = {code: f"{values[code]} ({counted(int((status == code).sum()))})" for code in codes}
    censored = parts.pop(0, "none")
    return f"{name} = {', '.join(parts.values())}; censored: {censored}"


def status_column(
    expression: Expression, table: Table, rows: Bools, status: Floats
) -> pd.Series | None:
    """The status's only column, if the status can be told from a short list of its values."""
    names = list(expression.columns.values())
    if len(names) != 1:
        return None
    column = table.columns[names[0]][rows]
    codes, values = pd.factorize(column, use_na_sentinel=False)
    if len(values) > _MOST_LISTED and not is_text(column):
        return None
    return column if (pd.Series(status).groupby(codes).nunique() == 1).all() else None


def listed_values(column: pd.Series) -> str:
    codes = column.attrs[CODES] if has_codes(column) else {}
    found = list(column.dropna().unique())
    shown = [label_of(value) for value in sorted(v for v in found if not isinstance(v, str))]
    for text in sorted(str(value) for value in found if isinstance(value, str)):
        shown.append(f"{label_of(codes[text])} {text!r}" if text in codes else repr(text))
    if column.isna().any():
        shown.append("blank")
    return listing(shown, _MOST_LISTED)
