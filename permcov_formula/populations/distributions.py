"""SciPy's distributions, in both of its styles, and objects that have their methods."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..array_types import Floats
from ..errors import PermCovError
from .base import digest, rounded

PROBES = np.array([0.001, 0.01, 0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99, 0.999])
# A parameter that a solver found may differ between machines in its later digits.
PARAMETER_DIGITS = 10

# Irrational steps keep the grid off the jumps of a discrete distribution.
_TAILS = np.pi * np.logspace(-7, -3, 5)
_GRID = np.concatenate([_TAILS, (np.arange(200) + 0.5**0.5) / 200, 1 - _TAILS[::-1]])


class _NewStyle:
    """The methods of a frozen distribution, for one such as `stats.Normal(mu=0, sigma=1)`."""

    def __init__(self, given: Any) -> None:
        self._given = given
        self.ppf, self.cdf, self.sf = given.icdf, given.cdf, given.ccdf
        self.mean, self.var, self.std = given.mean, given.variance, given.standard_deviation
        self.support = given.support
        if has_atoms(self):
            self.pmf = given.pmf
        else:
            self.pdf = given.pdf

    def rvs(self, size: Any, random_state: np.random.Generator) -> Any:
        return self._given.sample(size, rng=random_state)

    def expect(self, function: Callable[[Floats], Floats]) -> float:
        """Of a distribution on the whole numbers."""
        values = np.arange(self.ppf(1e-14), self.ppf(1 - 1e-14) + 1)
        return float(function(values) @ self.pmf(values))


def checked(distribution: Any, role: str) -> Any:
    try:
        usable = _NewStyle(distribution) if hasattr(distribution, "icdf") else distribution
        if hasattr(usable, "rvs") and np.isfinite(usable.ppf(PROBES)).all():
            return usable
    except (AttributeError, TypeError, ValueError):
        pass
    raise PermCovError(
        f"{role} must be a scipy.stats distribution with valid parameters, such as "
        f"stats.norm(0, 1), not {distribution!r}."
    )


def has_atoms(distribution: Any) -> bool:
    """Whether single values have a chance of their own."""
    values = distribution.ppf(_GRID)
    if hasattr(distribution, "pmf") or (np.diff(values) == 0).any():
        return True
    return hasattr(distribution, "cdf") and np.abs(distribution.cdf(values) - _GRID).max() > 1e-6


def _family(distribution: Any) -> Any:
    return getattr(distribution, "dist", distribution)


def is_histogram(distribution: Any) -> bool:
    from scipy import stats

    return isinstance(_family(distribution), stats.rv_histogram)


def identity(distribution: Any) -> list[Any]:
    """One of SciPy's families is known by name and parameters, and any other by its shape."""
    family = _family(distribution)
    if hasattr(family, "xk") and hasattr(family, "pk"):
        values = distribution.support()[0] + (family.xk - family.xk[0])
        return ["values", rounded(values, PARAMETER_DIGITS), rounded(family.pk, PARAMETER_DIGITS)]
    if _is_of_scipy(family):
        names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
        given = {"loc": 0, "scale": 1} | getattr(distribution, "kwds", {})
        given |= zip(names, getattr(distribution, "args", ()), strict=False)
        return [family.name, *(rounded(given[name], PARAMETER_DIGITS) for name in names)]
    return ["shape", digest(_shape(distribution))]


def _is_of_scipy(family: Any) -> bool:
    from scipy import stats

    return type(family) is type(getattr(stats, str(getattr(family, "name", "")), None))


def _shape(distribution: Any) -> list[Any]:
    """Quantiles alone would miss the chances of a discrete distribution's values."""
    values = np.asarray(distribution.ppf(_GRID), dtype=float)
    centre, spread = values[len(values) // 2], np.ptp(values[len(_TAILS) : -len(_TAILS)]) or 1.0
    shape = [rounded([centre, spread], 9), rounded(np.round((values - centre) / spread, 6), 6)]
    if hasattr(distribution, "cdf"):
        shape.append(rounded(np.round(distribution.cdf(values) - _GRID, 7)))
    if is_histogram(distribution):
        shape.append(rounded([distribution.var()], 9))
    return shape


def integral(function: Callable[[float], float], end: float, kinks: Sequence[float] = ()) -> float:
    """From 0 to `end`."""
    from scipy.integrate import quad

    return float(quad(function, 0, end, points=list(kinks) or None, limit=200, epsabs=1e-10)[0])
