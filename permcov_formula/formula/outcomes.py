"""The left side of the formula as numbers."""

import numpy as np
import pandas as pd

from ..array_types import Floats
from ..errors import PermCovError, listing
from ..tables.frames import name_rows
from ..tables.numbers import finite_numbers, parse_numbers
from .groups import label_of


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
