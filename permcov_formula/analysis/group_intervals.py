"""The interval of one group's estimate. It describes the group, and no decision rests on it."""

import numpy as np
import pandas as pd

from ..array_types import Bools, Floats
from .problem import Problem

_T = "Student's t with n - 1 degrees of freedom"
_NORMAL = "the normal approximation"
_WILSON = "Wilson's score method"
_LOGIT = "the normal approximation on the logit scale"
_LOG_LOG = "the normal approximation on the log-log scale"


def proportions(problem: Problem) -> Bools:
    """For each of a group's values, whether it is the mean of an outcome of 0 and 1."""
    if not problem.estimand.repeatable:
        return np.zeros(len(problem.value_labels), dtype=bool)
    values = problem.observations.values
    return np.asarray(((values == 0) | (values == 1)).all(axis=0))


def interval_names(problem: Problem, alone: bool) -> list[str]:
    """The method for each of a group's values; `alone` if they come from one group's rows."""
    if alone and problem.estimand.interval_method:
        return [problem.estimand.interval_method] * len(problem.value_labels)
    if problem.estimand.probability:
        return [_LOG_LOG] * len(problem.value_labels)
    if not alone:
        return [_LOGIT if binary else _NORMAL for binary in proportions(problem)]
    usual = _T if problem.estimand.repeatable else _NORMAL
    return [_WILSON if binary else usual for binary in proportions(problem)]


def single_intervals(
    problem: Problem, frame: pd.DataFrame, alpha: float, alone: bool
) -> pd.DataFrame:
    """From `n`, `estimate` and `std_err`. A standard error of 0 gives none, except by Wilson."""
    if alone and problem.estimand.interval_method:
        own_ends = [problem.estimand.own_interval(rows, alpha) for rows in problem.sample.cells()]
        return pd.DataFrame(np.hstack(own_ends).T, frame.index)
    names = interval_names(problem, alone)
    n, estimate, error = (frame[name].to_numpy(float) for name in ("n", "estimate", "std_err"))
    error = np.where(error > 0, error, np.nan)
    ends = np.empty((2, len(frame)))
    for position, name in enumerate(names):
        own = slice(position, None, len(names))
        with np.errstate(all="ignore"):
            ends[:, own] = _ends(name, n[own], estimate[own], error[own], alpha)
    return pd.DataFrame(ends.T, frame.index)


def _ends(name: str, n: Floats, estimate: Floats, error: Floats, alpha: float) -> Floats:
    from scipy import special

    signs = np.array([[-1.0], [1.0]])
    if name == _T:
        return np.asarray(estimate + signs * special.stdtrit(n - 1, 1 - alpha / 2) * error)
    z = signs * special.ndtri(1 - alpha / 2)
    plain: Floats = estimate + z * error
    if name == _NORMAL:
        return plain
    if name == _WILSON:
        spread = np.sqrt(np.maximum(n * estimate * (1 - estimate), 0) + z**2 / 4)
        return np.asarray(((n * estimate + z**2 / 2 + z * spread) / (n + z**2)).clip(0, 1))
    if name == _LOGIT:
        inside = special.expit(special.logit(estimate) + z * error / (estimate * (1 - estimate)))
    else:
        inside = estimate ** np.exp(z * error / (estimate * np.log(estimate)))
    # Least squares can put an estimate outside of (0, 1), where neither scale exists.
    return np.where((estimate > 0) & (estimate < 1), inside, plain.clip(0, 1))
