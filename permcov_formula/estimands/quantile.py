"""Medians and other quantiles."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import validate
from ..array_types import Floats, Ints
from ..errors import PermCovError
from ..populations import Population, Univariate
from ..resampling.estimates import Kernel
from ..resampling.sample import Sample, two_valued
from .base import Mover, middle
from .groupwise import gatherer, groupwise
from .location import Location, shifted


@dataclass(frozen=True, init=False)
class Quantile(Location):
    """Compare quantiles: pass ``estimand=Quantile(q)`` to `permcov`.

    The estimate is NumPy's default sample quantile, and its variance comes from the exact
    bootstrap of Maritz and Jarrett. The outcome should be continuous.

    Parameters
    ----------
    q : float or sequence of float
        One or several probabilities between 0 and 1.

    References
    ----------
    Maritz, J. S. and Jarrett, R. G. (1978). A note on estimating the variance of the sample
    median. Journal of the American Statistical Association 73, 194-196.

    Examples
    --------
    >>> from permcov_formula import Quantile, permcov
    >>> data = {"y": [*range(20), *range(0, 40, 2)], "arm": ["a"] * 20 + ["b"] * 20}
    >>> permcov("y ~ arm", data, estimand=Quantile([0.25, 0.75])).fit(rng=1).params.to_dict()
    {'b - a [q=0.25]': 4.75, 'b - a [q=0.75]': 14.25}
    """

    q: tuple[float, ...]

    checks = ("ties-at-quantile", "extreme-quantile", "quantile-with-unequal-spreads")

    def __init__(self, q: float | Sequence[float]) -> None:
        given = np.atleast_1d(np.asarray(q, dtype=object)).tolist()
        levels = tuple(validate.fraction("q", level) for level in given)
        if not levels or len(set(levels)) < len(levels):
            raise PermCovError(f"q must hold one or more different probabilities, not {q!r}.")
        object.__setattr__(self, "q", levels)

    @property
    def name(self) -> str:  # type: ignore[override]
        return "median" if self.q == (0.5,) else "quantile"

    @property
    def title(self) -> str:
        if self.q == (0.5,):
            return "median"
        noun = "quantiles" if len(self.q) > 1 else "quantile"
        return f"{', '.join(f'{q:g}' for q in self.q)} {noun}"

    def labels(self, outcomes: Sequence[str], sample: Sample) -> list[str]:
        if len(self.q) == 1:
            return list(outcomes)
        prefixes = [f"{outcome}, " for outcome in outcomes] if len(outcomes) > 1 else [""]
        return [f"{prefix}q={q:g}" for prefix in prefixes for q in self.q]

    def offset(self, pooled: Floats) -> Floats:
        return np.repeat(middle(pooled), len(self.q))

    def kernel(self, pooled: Floats) -> Kernel:
        gather = gatherer(pooled - middle(pooled))
        q = np.array(self.q)

        def estimate(rows: Ints) -> tuple[Floats, Floats]:
            values = gather(rows)
            ordered = np.sort(values, axis=2)
            size = rows.shape[1]
            below, part = np.divmod((size - 1) * q, 1)
            lower, upper = ordered[..., below.astype(int)], ordered[..., below.astype(int) + 1]
            quantiles = lower + part * (upper - lower)
            deviations = ordered[:, :, None, :] - quantiles[..., None]
            weights = _bootstrap_weights(size, self.q)
            variances = np.vecdot(deviations**2, weights) - np.vecdot(deviations, weights) ** 2
            spread = np.sqrt(np.maximum(variances, 0.0)).reshape(len(rows), -1)
            correlation = _correlation(values, quantiles, q)
            covariance = spread[:, :, None] * correlation * spread[:, None, :]
            return quantiles.reshape(len(rows), -1), covariance

        return groupwise(estimate)

    def descriptives(self, rows: Floats) -> dict[str, Any]:
        if len(self.q) > 1:
            return {}
        usual = super().descriptives(rows)
        return {"std_dev": usual["std_dev"]} if self.q == (0.5,) else usual

    def true_value(self, population: Population, everyone: Sequence[Population]) -> Any:
        return population.distribution.ppf(self.q) if isinstance(population, Univariate) else None

    def pilot_rows(self, rows: Floats, picks: Ints) -> Floats:
        """A row's copies are spread between its neighbours, because quantiles cannot bear ties."""
        first, beyond = picks.searchsorted(picks), picks.searchsorted(picks, side="right")
        within = (np.arange(len(picks)) - first + 0.5) / (beyond - first)
        levels = (rows.argsort(axis=0).argsort(axis=0)[picks] + within[:, None]) / len(rows)
        grid = np.linspace(0, 1, len(rows))
        pairs = zip(levels.T, np.sort(rows, axis=0).T, strict=True)
        spread = np.column_stack([np.interp(own, grid, ordered) for own, ordered in pairs])
        return np.where(two_valued(rows), rows[picks], spread)

    def mover(self, pooled: Floats, ratio: bool) -> Mover | None:
        if len(self.q) > 1 or two_valued(pooled).any():
            return None
        return lambda rows, change: shifted(rows, np.quantile(rows, self.q[0], 0), change, ratio)

    def heavily_tied(self, values: Floats) -> bool:
        """Whether one value carries over a third of the bootstrap distribution through ties."""
        for column in np.sort(values, axis=0).T:
            _, tie, counts = np.unique(column, return_inverse=True, return_counts=True)
            for weights in _bootstrap_weights(len(column), self.q):
                if (np.bincount(tie, weights)[counts > 2] > 1 / 3).any():
                    return True
        return False


@functools.lru_cache(maxsize=256)
def _bootstrap_weights(size: int, levels: tuple[float, ...]) -> Floats:
    """The chance that a bootstrap sample's quantile is each of the order statistics."""
    from scipy.special import betainc

    rank = (size - 1) * np.array(levels)[:, None] + 1
    weights = np.diff(betainc(rank, size + 1 - rank, np.arange(size + 1) / size), axis=1)
    return np.where(weights > 1e-14, weights, 0.0)


def _correlation(values: Floats, quantiles: Floats, q: Floats) -> Floats:
    """Sample quantiles are correlated as the indicators of lying below them (Bahadur)."""
    if values.shape[1] == 1:
        covariance = np.minimum.outer(q, q) - np.outer(q, q)
        return np.asarray(covariance / np.sqrt(np.outer(q * (1 - q), q * (1 - q))))
    signs = np.sign(values[:, :, None, :] - quantiles[..., None])
    signs = signs.reshape(len(values), -1, values.shape[2])
    signs -= signs.mean(axis=2, keepdims=True)
    signs /= np.maximum(np.linalg.norm(signs, axis=2, keepdims=True), 1e-300)
    return np.asarray(signs @ signs.swapaxes(1, 2))
