"""Populations that a user assumes, from the distributions of scipy.stats."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..array_types import Floats
from ..errors import PermCovError
from .base import Population, Units, rounded
from .distributions import PARAMETER_DIGITS, checked, identity


class _Assumed(Population):
    @abstractmethod
    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        """(size, columns) values."""

    def draw_groups(self, rng: np.random.Generator, size: int, count: int) -> list[Units]:
        """One call for all spares SciPy's overhead."""
        return [Units(values) for values in self.draw(rng, count * size).reshape(count, size, -1)]


@dataclass(frozen=True)
class Univariate(_Assumed):
    distribution: Any

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return np.asarray(self.distribution.rvs(size=size, random_state=rng), float)[:, None]

    def describe(self, size: int) -> list[Any]:
        return ["univariate", identity(self.distribution)]

    def parts(self) -> tuple[list[Any], list[Any]]:
        return ["univariate"], [self.distribution]


class Multivariate(_Assumed):
    """A group with several outcomes: `mean` plus the root of `cov` times independent errors.

    Parameters
    ----------
    mean : array_like, shape (d,)
        The outcomes' means.
    cov : array_like, shape (d, d)
        Their covariance.
    errors : scipy.stats distribution, optional
        The errors' shape, which is standardized; by default normal.

    Examples
    --------
    >>> from permcov_formula.simulation import Multivariate, power
    >>> cov = [[1, 0.5], [0.5, 1]]
    >>> arms = {"placebo": Multivariate([0, 0], cov), "drug": Multivariate([2, 3], cov)}
    >>> power(arms, 15, n_simulations=20, rng=1).global_power.item()
    1.0
    """

    def __init__(self, mean: ArrayLike, cov: ArrayLike, errors: Any = None) -> None:
        from scipy import stats

        self.mean, self.cov = np.array(mean, dtype=float), np.array(cov, dtype=float)
        square = self.mean.ndim == 1 and self.cov.shape == self.mean.shape * 2
        if not (
            square and np.isfinite(self.mean + self.cov).all() and np.allclose(self.cov, self.cov.T)
        ):
            raise PermCovError("mean must hold d numbers, and cov be a symmetric d by d matrix.")
        values, vectors = np.linalg.eigh(self.cov)
        if values[0] < -1e-10 * values[-1]:
            raise PermCovError("cov must be positive semi-definite.")
        self._root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        self.errors = stats.norm() if errors is None else checked(errors, "errors")
        self._centre, self._spread = self.errors.mean(), self.errors.std()
        if not 0 < self._spread < np.inf:
            raise PermCovError("errors must have a positive, finite variance.")

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        errors = self.errors.rvs(size=(size, len(self.mean)), random_state=rng)
        return np.asarray((errors - self._centre) / self._spread @ self._root + self.mean)

    def describe(self, size: int) -> list[Any]:
        moments = [rounded(self.mean, PARAMETER_DIGITS), rounded(self.cov, PARAMETER_DIGITS)]
        return ["multivariate", *moments, identity(self.errors)]

    def parts(self) -> tuple[list[Any], list[Any]]:
        return ["multivariate", rounded(self.mean), rounded(self.cov)], [self.errors]


class Censored(_Assumed):
    """A group with a survival outcome.

    Parameters
    ----------
    time : scipy.stats distribution, or a list of them
        The time to the event. A list gives the independent times of competing causes 1, 2, ...
    censoring : scipy.stats distribution, optional
        The time to censoring; by default there is none.

    Examples
    --------
    >>> from scipy import stats
    >>> from permcov_formula.simulation import Censored, power
    >>> dropout = stats.uniform(12, 24)
    >>> arms = [Censored(stats.expon(scale=months), dropout) for months in (4, 40)]
    >>> power(arms, 30, tau=12, n_simulations=20, rng=1).global_power.item()
    1.0
    """

    def __init__(self, time: Any, censoring: Any = None) -> None:
        times = time if isinstance(time, list | tuple) and time else [time]
        self.times = [checked(one, "time") for one in times]
        self.clocks = self.times + ([] if censoring is None else [checked(censoring, "censoring")])
        self.causes = len(self.times)
        if any(clock.cdf(-1e-300) > 0 for clock in self.clocks):
            raise PermCovError("Survival and censoring times cannot be negative.")

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        clocks = np.array([clock.rvs(size=size, random_state=rng) for clock in self.clocks], float)
        status = (clocks.argmin(axis=0) + 1) % (len(self.times) + 1)
        return np.column_stack([clocks.min(axis=0), status])

    def describe(self, size: int) -> list[Any]:
        return ["censored", len(self.times), *map(identity, self.clocks)]

    def parts(self) -> tuple[list[Any], list[Any]]:
        return ["censored", len(self.times)], self.clocks


def as_population(given: Any, label: str) -> Population:
    if isinstance(given, Population):
        return given
    if type(given).__name__ == "multivariate_normal_frozen":
        return Multivariate(given.mean, given.cov)
    return Univariate(checked(given, f"Group {label!r}"))
