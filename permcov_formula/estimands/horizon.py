"""The horizon tau of a restricted mean or a survival rate, against each group's follow-up."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .. import checks
from ..array_types import Floats
from ..errors import PermCovError
from ..tables.numbers import DAY
from .base import Tau


def supported_until(group: Floats) -> float:
    """A curve is known up to the last time if that is censored, and else for ever."""
    last = group[:, 0].max()
    return float(last) if (group[group[:, 0] == last, 1] == 0).any() else np.inf


def horizons(tau: Tau) -> tuple[float, ...]:
    if tau is None:
        return ()
    return tau if isinstance(tau, tuple) else (tau,)


def read_tau(tau: Any, in_days: bool = False) -> float | tuple[float, ...]:
    """One time as a number, and several as a tuple."""
    given = list(tau) if np.ndim(tau) == 1 else [tau]
    times = tuple(_time(one, in_days) for one in given)
    if not times or len({f"{time:.10g}" for time in times}) < len(times):
        raise PermCovError(f"tau must be one time or several different ones, not {tau!r}.")
    return times if len(times) > 1 else times[0]


def _time(tau: object, in_days: bool) -> float:
    if isinstance(tau, datetime.timedelta | np.timedelta64):
        if not in_days:
            raise PermCovError(
                "tau is a duration, but the times are numbers. Give tau in their unit."
            )
        tau = pd.Timedelta(tau) / DAY
    return checks.positive("tau", tau)


def choose_tau(
    tau: object, groups: Sequence[Floats], labels: Sequence[str], extrapolate: bool, in_days: bool
) -> float | tuple[float, ...]:
    limits = [supported_until(group) for group in groups]
    limit = min(limits)
    if tau is None:
        largest = min(limit, max(float(group[:, 0].max()) for group in groups))
        if largest == 0:
            raise PermCovError(f"Follow-up in group {labels[limits.index(limit)]!r} ends at 0.")
        return largest
    chosen = read_tau(tau, in_days)
    latest = max(horizons(chosen))
    if latest > limit and not extrapolate:
        allowed = repr(limit).removesuffix(".0")
        raise PermCovError(
            f"tau = {latest:.15g} is past the follow-up of group {labels[limits.index(limit)]!r}, "
            f"whose last time is censored. The largest tau allowed is {allowed}; "
            "extrapolate=True keeps the curve flat from there."
        )
    return chosen
