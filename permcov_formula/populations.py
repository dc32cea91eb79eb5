"""The distributions that simulated groups are drawn from."""

import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .array_types import Floats
from .errors import PermCovError

_PROBES = np.array([0.001, 0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99, 0.999])


class Population(ABC):
    @abstractmethod
    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        """(size, columns) values."""

    @abstractmethod
    def describe(self) -> list[Any]:
        """What tells this population from others, the same in every process and version."""


def rounded(values: ArrayLike) -> list[str]:
    return [f"{value + 0.0:.7g}" for value in np.ravel(values).tolist()]


def digest(description: object) -> str:
    return hashlib.sha256(json.dumps(description).encode()).hexdigest()[:16]


def integral(function: Callable[[float], float], end: float, kinks: Sequence[float] = ()) -> float:
    """From 0 to `end`."""
    from scipy.integrate import quad

    return float(quad(function, 0, end, points=list(kinks) or None, limit=200, epsabs=1e-10)[0])


def _checked(distribution: Any, role: str) -> Any:
    try:
        usable = hasattr(distribution, "rvs") and np.isfinite(distribution.ppf(_PROBES)).all()
    except (AttributeError, TypeError, ValueError):
        usable = False
    if not usable:
        raise PermCovError(
            f"{role} must be a scipy.stats distribution with valid parameters, such as "
            f"stats.norm(0, 1), not {distribution!r}."
        )
    return distribution


def _quantiles(distribution: Any) -> list[str]:
    values = distribution.ppf(_PROBES)
    # A quantile that is 0 but for rounding would differ between machines.
    return rounded(np.where(np.abs(values) < 1e-10 * np.abs(values).max(), 0.0, values))


@dataclass(frozen=True)
class Univariate(Population):
    distribution: Any

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return np.asarray(self.distribution.rvs(size=size, random_state=rng), float)[:, None]

    def describe(self) -> list[Any]:
        return ["univariate", _quantiles(self.distribution)]


class Multivariate(Population):
    """A group with several outcomes: `mean` plus the root of `cov` times independent errors.

    Parameters
    ----------
    mean : array_like, shape (d,)
        The outcomes' means.
    cov : array_like, shape (d, d)
        Their covariance.
    errors : scipy.stats distribution, optional
        The errors' shape, which is standardized; by default normal.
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
        self._errors = stats.norm() if errors is None else _checked(errors, "errors")
        self._centre, self._spread = self._errors.mean(), self._errors.std()
        if not 0 < self._spread < np.inf:
            raise PermCovError("errors must have a positive, finite variance.")

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        errors = self._errors.rvs(size=(size, len(self.mean)), random_state=rng)
        return np.asarray((errors - self._centre) / self._spread @ self._root + self.mean)

    def describe(self) -> list[Any]:
        return ["multivariate", rounded(self.mean), rounded(self.cov), _quantiles(self._errors)]


class Censored(Population):
    """A group with a survival outcome.

    Parameters
    ----------
    time : scipy.stats distribution, or a list of them
        The time to the event. A list gives the independent times of competing causes 1, 2, ...
    censoring : scipy.stats distribution, optional
        The time to censoring; by default there is none.
    """

    def __init__(self, time: Any, censoring: Any = None) -> None:
        times = time if isinstance(time, list | tuple) and time else [time]
        self.times = [_checked(one, "time") for one in times]
        self._clocks = self.times + (
            [] if censoring is None else [_checked(censoring, "censoring")]
        )
        if any(clock.cdf(-1e-300) > 0 for clock in self._clocks):
            raise PermCovError("Survival and censoring times cannot be negative.")

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        clocks = np.array([clock.rvs(size=size, random_state=rng) for clock in self._clocks], float)
        status = (clocks.argmin(axis=0) + 1) % (len(self.times) + 1)
        return np.column_stack([clocks.min(axis=0), status])

    def describe(self) -> list[Any]:
        return ["censored", len(self.times), *map(_quantiles, self._clocks)]


@dataclass(frozen=True)
class Empirical(Population):
    """Rows drawn with replacement, or, if `smooth`, between the values of one outcome."""

    rows: Floats
    smooth: bool = False

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        if self.smooth:
            return np.asarray(np.quantile(self.rows, rng.random(size), axis=0))
        return self.rows[rng.integers(len(self.rows), size=size)]

    def describe(self) -> list[Any]:
        content = hashlib.sha256(" ".join(rounded(self.rows)).encode()).hexdigest()
        return ["empirical", self.smooth, content]


@dataclass(frozen=True)
class StepCurves(Population):
    """Event and censoring times from two step curves, with follow-up ending at the last time.

    With `knots`, times and heights, the event times come from straight lines through those.
    """

    times: Floats
    survival: Floats
    uncensored: Floats
    knots: Floats | None = None

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        ends, heights = np.append(self.times, np.inf), rng.random(size)
        if self.knots is None:
            event = ends[np.searchsorted(-self.survival, -heights)]
        else:
            event = np.interp(-heights, -self.knots[1], self.knots[0], right=np.inf)
        censoring = ends[np.searchsorted(-self.uncensored, -rng.random(size))]
        censoring = np.minimum(censoring, self.times[-1])
        return np.column_stack([np.minimum(event, censoring), event <= censoring])

    def describe(self) -> list[Any]:
        parts = self.times, self.survival, self.uncensored, self.knots
        return ["curves", digest([rounded(part) for part in parts if part is not None])]

    def smoothed(self, median: float) -> "StepCurves":
        """Without ties, and with this median."""
        times, heights = np.append(0.0, self.times), np.append(1.0, self.survival)
        last_of_tie = np.append(np.diff(times) > 0, True)
        times, heights = times[last_of_tie], heights[last_of_tie]
        falls = np.append(True, np.diff(heights) < 0)
        knots = np.array([times[falls], heights[falls]])
        knots[0] *= median / np.interp(-0.5, -knots[1], knots[0])
        return replace(self, knots=knots)


def as_population(given: Any, label: str) -> Population:
    if isinstance(given, Population):
        return given
    if type(given).__name__ == "multivariate_normal_frozen":
        return Multivariate(given.mean, given.cov)
    return Univariate(_checked(given, f"Group {label!r}"))
