"""The interval of one group's estimate. It describes the group, and no decision rests on it."""

import numpy as np
import pandas as pd

from ..array_types import Bools, Floats
from .problem import Problem

_T = "Student's t with n - 1 degrees of freedom"
_T_OF_MODEL = "Student's t with the model's degrees of freedom"
_NORMAL = "the normal approximation"
_WILSON = "Wilson's score method"
_LOGIT = "the normal approximation on the logit scale"
_LOG_LOG = "the normal approximation on the log-log scale"


def proportions(problem: Problem) -> Bools:
    """For each of a group's values, whether it is the mean of an outcome of 0 and 1."""
    if not problem.estimand.repeatable or problem.observations.weights is not None:
        return np.zeros(len(problem.value_labels), dtype=bool)
    values = problem.observations.values
    return np.asarray(((values == 0) | (values == 1)).all(axis=0))


def _are_rates(problem: Problem) -> bool:
    """A rate's interval is taken on the log scale, so that it stays above 0."""
    weights = problem.observations.weights
    return weights is not None and weights.exposure


def interval_names(problem: Problem, alone: bool) -> list[str]:
    """The method for each of a group's values; `alone` if they come from one group's rows."""
    scale = ", on the log scale" if _are_rates(problem) else ""
    return [name + scale for name in _methods(problem, alone)]


def _methods(problem: Problem, alone: bool) -> list[str]:
    if alone and problem.estimand.interval_method:
        return [problem.estimand.interval_method] * len(problem.value_labels)
    if problem.estimand.probability:
        return [_LOG_LOG] * len(problem.value_labels)
    if problem.estimand.repeatable and (not alone or problem.design.variance != "separate"):
        return [_LOGIT if binary else _T_OF_MODEL for binary in proportions(problem)]
    if not alone:
        return [_NORMAL] * len(problem.value_labels)
    usual = _T if problem.estimand.repeatable else _NORMAL
    return [_WILSON if binary else usual for binary in proportions(problem)]


def single_intervals(
    problem: Problem, frame: pd.DataFrame, alpha: float, alone: bool, averages: Floats | None = None
) -> pd.DataFrame:
    """From `n`, `estimate` and `std_err`. A standard error of 0 gives none, except by Wilson.

    `averages` holds the (levels, cells) weights, where the frame's rows are not the cells.
    """
    if alone and problem.estimand.interval_method:
        own_ends = [problem.estimand.own_interval(rows, alpha) for rows in problem.sample.cells()]
        return pd.DataFrame(np.hstack(own_ends).T, frame.index)
    names = _methods(problem, alone)
    n, estimate, error = (
        frame[name].to_numpy(float, copy=True) for name in ("n", "estimate", "std_err")
    )
    error = np.where(error > 0, error, np.nan)
    logged = problem.estimand.logged or _are_rates(problem)
    if logged:
        estimate = np.where(estimate > 0, estimate, np.nan)
        estimate, error = np.log(estimate), error / estimate
    ends = np.empty((2, len(frame)))
    for position, name in enumerate(names):
        own = slice(position, None, len(names))
        with np.errstate(all="ignore"):
            if name == _T_OF_MODEL:
                n[own] = 1 + _freedom(problem, position, averages)
            ends[:, own] = _ends(name, n[own], estimate[own], error[own], alpha)
    return pd.DataFrame(np.exp(ends.T) if logged else ends.T, frame.index)


def _freedom(problem: Problem, position: int, averages: Floats | None) -> Floats:
    """Satterthwaite's, over the independent groups that an average is taken of."""
    freedom = problem.design.freedom(problem.sample)
    if averages is None:
        return freedom
    if problem.design.shares_variance:
        return np.full(len(averages), freedom.min())
    groups = len(problem.sample.sizes)
    parts = np.square(averages * problem.std_errs[:, position]).reshape(len(averages), groups, -1)
    by_group, fewest = parts.sum(axis=2), freedom.reshape(groups, -1).min(axis=1)
    return np.asarray(by_group.sum(axis=1) ** 2 / (by_group**2 / fewest).sum(axis=1))


def _ends(name: str, n: Floats, estimate: Floats, error: Floats, alpha: float) -> Floats:
    from scipy import special

    signs = np.array([[-1.0], [1.0]])
    if name in (_T, _T_OF_MODEL):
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
