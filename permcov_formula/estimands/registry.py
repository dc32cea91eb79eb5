"""The estimands by name."""

from collections.abc import Callable

import numpy as np

from .. import checks
from ..array_types import Floats
from ..errors import PermCovError
from .base import BaseEstimand
from .dispersion import Correlation, Covariance, Variance
from .mann_whitney import MannWhitney
from .mean import Mean
from .quantile import Quantile
from .rmst import RMST
from .rmtl import RMTL

_PLAIN: dict[str, Callable[[], BaseEstimand]] = {
    "mean": Mean,
    "median": lambda: Quantile(0.5),
    "mann-whitney": MannWhitney,
    "variance": Variance,
    "covariance": Covariance,
    "correlation": Correlation,
}
SURVIVAL_NAMES = ("rmst", "rmtl")
NAMES = (*_PLAIN, *SURVIVAL_NAMES)


def find_estimand(estimand: object, survival: bool) -> BaseEstimand | str:
    """The estimand, or its name if it is one of those that wait for tau."""
    if estimand is None:
        return "rmst" if survival else Mean()
    if callable(estimand):
        raise PermCovError("Wrap your function as estimand=Estimand(function).")
    found: BaseEstimand | str
    if isinstance(estimand, BaseEstimand):
        found = estimand
    else:
        name = checks.choice("estimand", estimand, NAMES)
        found = _PLAIN[name]() if name in _PLAIN else name
    if isinstance(found, str) and not survival:
        raise PermCovError(f"estimand={found!r} needs a survival outcome: Surv(time, event).")
    if not isinstance(found, str) and survival:
        raise PermCovError(
            f"The {found.title} would ignore the censoring of a survival outcome. Use "
            "estimand='rmst', or 'rmtl' for competing risks."
        )
    return found


def survival_estimand(name: str, tau: float, statuses: Floats) -> BaseEstimand:
    if name == "rmst":
        return RMST(tau)
    return RMTL(tau, tuple(int(cause) for cause in np.unique(statuses) if cause > 0))


def check_ratio(estimand: BaseEstimand, ratio: bool) -> None:
    if ratio and not estimand.has_ratio:
        raise PermCovError(f"ratio=True is not defined for the {estimand.title}.")
