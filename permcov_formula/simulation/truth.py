"""The true values of an estimand in assumed populations."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..array_types import Floats
from ..errors import PermCovError
from ..estimands.base import BaseEstimand
from ..estimands.dispersion import Correlation, Covariance, Variance
from ..estimands.mann_whitney import MannWhitney
from ..estimands.mean import Mean
from ..estimands.quantile import Quantile
from ..estimands.rmst import RMST
from ..estimands.rmtl import RMTL
from ..populations import Censored, Multivariate, Population, Univariate


def true_values(estimand: BaseEstimand, populations: Sequence[Population]) -> Floats:
    """(k, d) values."""
    values = [_true_value(estimand, one, populations) for one in populations]
    if any(value is None or not np.isfinite(value).all() for value in values):
        raise PermCovError(
            f"The true {estimand.title} of these groups cannot be worked out. Give it as truth=, "
            "with one entry for each group."
        )
    return np.array(values, dtype=float).reshape(len(populations), -1)


def restricted_mean(time: Any, tau: float) -> float:
    if hasattr(time, "pmf"):
        return float(time.expect(lambda t: np.minimum(t, tau)))
    kinks = [t for t in (*time.support(), *time.ppf([0.5, 0.999])) if 0 < t < tau]
    return _integral(time.sf, tau, [*kinks, *getattr(time, "kinks", ())])


def _integral(function: Callable[[float], float], end: float, kinks: Sequence[float] = ()) -> float:
    from scipy.integrate import quad

    return float(quad(function, 0, end, points=list(kinks) or None, limit=200, epsabs=1e-10)[0])


def _true_value(
    estimand: BaseEstimand, population: Population, everyone: Sequence[Population]
) -> Any:
    match estimand, population:
        case Mean(), Univariate(distribution):
            return distribution.mean()
        case Mean(), Multivariate() as group:
            return group.mean
        case Quantile(q), Univariate(distribution):
            return distribution.ppf(q)
        case Variance(), Univariate(distribution):
            return distribution.var()
        case ((Variance() | Covariance() | Correlation()) as moments, Multivariate() as group):
            spread = np.sqrt(group.cov.diagonal()) if isinstance(moments, Correlation) else 1.0
            matrix = group.cov / np.outer(spread, spread)
            return [matrix[pair] for pair in moments.pairs(len(matrix))]
        case MannWhitney(), Univariate(distribution):
            others = [one.distribution for one in everyone if isinstance(one, Univariate)]
            if len(others) == len(everyone) and not any(hasattr(one, "pmf") for one in others):
                return _integral(lambda u: np.mean([o.cdf(distribution.ppf(u)) for o in others]), 1)
        case RMST(tau), Censored(times=[time]):
            return restricted_mean(time, tau)
        case RMTL(tau), Censored(times=times) if all(hasattr(time, "pdf") for time in times):
            return [_integral(partial(_loss, times, i, tau), tau) for i in range(len(times))]
    return None


def _loss(times: Sequence[Any], cause: int, tau: float, t: float) -> float:
    others = np.prod([time.sf(t) for i, time in enumerate(times) if i != cause])
    return float((tau - t) * times[cause].pdf(t) * others)
