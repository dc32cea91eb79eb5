"""The horizon tau of a restricted mean or a survival rate, against each group's follow-up."""

import datetime
from collections.abc import Sequence
from decimal import ROUND_DOWN, Context
from typing import Any

import numpy as np
import pandas as pd

from ... import validate
from ...array_types import Floats
from ...errors import PermCovError
from ...resampling.sample import Sample
from ...tables.numbers import DAY
from ..base import BaseEstimand, Tau

_FEW_AT_RISK = 5
_SMALL_SHARE_AT_RISK = 0.05


def supported_until(group: Floats) -> float:
    """A curve is known up to the last time if that is censored, and else for ever."""
    last = group[:, 0].max()
    return float(last) if (group[group[:, 0] == last, 1] == 0).any() else np.inf


def well_followed(group: Floats) -> float:
    """The latest tau with enough rows still at risk, or with none lost before it."""
    times = np.sort(group[:, 0])
    enough = int(np.ceil(max(_FEW_AT_RISK, _SMALL_SHARE_AT_RISK * len(times))))
    first_lost = group[group[:, 1] == 0, 0].min(initial=np.inf)
    return float(max(first_lost, times[-enough] if len(times) >= enough else 0.0))


def advised_tau(groups: Sequence[Floats]) -> str:
    """A round horizon up to which every group is well followed, as "tau=730"."""
    latest = min(*map(well_followed, groups), max(group[:, 0].max() for group in groups))
    rounded = Context(2, ROUND_DOWN).create_decimal(repr(float(latest))).normalize()
    return f"tau={rounded:f}" if latest > 0 else "an early tau"


def advised_rmst(groups: Sequence[Floats]) -> str:
    return f"estimand='rmst', with a horizon such as {advised_tau(groups)}"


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
    return validate.positive("tau", tau)


def _choose_tau(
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


def check_horizon_use(estimand: BaseEstimand, given: bool) -> None:
    if not given or estimand.has_horizon or estimand.censors_at_tau:
        return
    if estimand.survival:
        raise PermCovError(f"The {estimand.title} has no horizon: remove tau and extrapolate.")
    raise PermCovError("tau and extrapolate need a survival outcome: Surv(time, event).")


def with_horizon(
    estimand: BaseEstimand,
    tau: object,
    extrapolate: bool,
    sample: Sample,
    labels: Sequence[str],
    in_days: bool,
) -> tuple[BaseEstimand, Tau]:
    """The estimand as these data are analysed with it, and its horizon if it has one."""
    if estimand.censors_at_tau and extrapolate:
        raise PermCovError(f"The {estimand.title} extrapolates no curve: remove extrapolate.")
    if estimand.has_horizon:
        chosen = _choose_tau(tau, sample.groups(), labels, extrapolate, in_days)
    elif tau is None:
        return estimand, None
    else:
        chosen = read_tau(tau, in_days)
    causes = tuple(int(cause) for cause in np.unique(sample.pooled[:, 1]) if cause > 0)
    return estimand.at(chosen, causes), chosen
