"""The horizon tau of a restricted mean, against each group's follow-up."""

import datetime
from collections.abc import Sequence

import numpy as np
import pandas as pd

from .. import checks
from ..array_types import Floats
from ..errors import PermCovError
from ..tables.numbers import DAY


def supported_until(group: Floats) -> float:
    """A curve is known up to the last time if that is censored, and else for ever."""
    last = group[:, 0].max()
    return float(last) if (group[group[:, 0] == last, 1] == 0).any() else np.inf


def choose_tau(
    tau: object, groups: Sequence[Floats], labels: Sequence[str], extrapolate: bool, in_days: bool
) -> float:
    limits = [supported_until(group) for group in groups]
    limit = min(limits)
    if tau is None:
        largest = min(limit, max(float(group[:, 0].max()) for group in groups))
        if largest == 0:
            raise PermCovError(f"Follow-up in group {labels[limits.index(limit)]!r} ends at 0.")
        return largest
    if isinstance(tau, datetime.timedelta | np.timedelta64):
        if not in_days:
            raise PermCovError(
                "tau is a duration, but the times are numbers. Give tau in their unit."
            )
        tau = pd.Timedelta(tau) / DAY
    horizon = checks.positive("tau", tau)
    if horizon > limit and not extrapolate:
        allowed = repr(limit).removesuffix(".0")
        raise PermCovError(
            f"tau = {horizon:.15g} is past the follow-up of group {labels[limits.index(limit)]!r}, "
            f"whose last time is censored. The largest tau allowed is {allowed}; "
            "extrapolate=True keeps the curve flat from there."
        )
    return horizon
