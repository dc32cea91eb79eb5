"""The search for a sample size: a start from the normal limit, and a curve through every run."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...analysis.engine import contexts_of, prepare
from ...array_types import Floats
from ...errors import PermCovError
from ...inference.methods.asymptotic import ASYMPTOTIC
from ...inference.multiple_test import MultipleTest
from ...inference.settings import Settings
from ...resampling.workers import Workers
from ..source import Source, Target

FEWEST = 3

_NORMAL_DRAWS = 4000
# The shares of n_simulations in each run. The first ones only show where to spend the others.
_RUNS = (0.2, 0.5, 1.5)
_MOST_RUNS = 20
# With few distinct permutations the power jumps, so that no curve carries to the next size.
_MOST_WITH_JUMPS = 9
# On the scale of log n: how far a run still counts, and how far from the answer it must lie.
_BANDWIDTH = 0.25
_NEAR = 0.15
# The normal limit's slope is taken to be right within this share.
_SLOPE_DOUBT = 0.25


@dataclass(frozen=True)
class Found:
    """The size of the smallest group, with the fitted power there."""

    size: int
    power: float
    std_err: float


def normal_power(
    source: Source, target: Target, large: int, settings: Settings, every: bool
) -> Callable[[float], float] | None:
    """The power by the size of the smallest group, from the covariance of one that is `large`."""
    family, plain = target.family, replace(settings, method="asymptotic", methods=(), case="auto")
    plain = replace(plain, resampling="permutation")
    try:
        experiment = source.experiment(source.example())
        (context,) = contexts_of(experiment, prepare(experiment, [family]), plain, Workers())
    except PermCovError:
        return None
    statistics, test = context.statistics, ASYMPTOTIC.build(context)
    if not (statistics.varies.all() and isinstance(test, MultipleTest)):
        return None
    critical = test.thresholds.critical_values(settings.alpha)[:, :, None]
    loadings, factor = statistics.loadings, statistics.reduction.factor()
    noise = loadings @ np.random.default_rng(0).standard_normal((factor.shape[1], _NORMAL_DRAWS))

    def drift(null: Floats) -> Floats:
        if len(family.matrix) == len(family.row_counts):
            return (target.theta - null) / statistics.std_err
        return np.asarray(loadings @ np.linalg.lstsq(factor, target.theta - null)[0])

    drifts = [drift(one) for one in ([family.null] if family.margins is None else family.margins)]

    def power(size: float) -> float:
        scale = np.sqrt(size / large)
        tails = [statistics.collapse(noise + scale * one[:, None]) for one in drifts]
        beyond = np.array([tails[0], *(-one for one in tails[1:])]) > critical
        rejected = np.logical_and.reduce(beyond)
        return float((rejected[~target.true].all(axis=0) if every else rejected.any(axis=0)).mean())

    return power


def starting_point(
    power: Callable[[float], float] | None, wanted: float, sizes: range
) -> tuple[int, float]:
    """A size, and the slope of the power's probit against log n there."""
    from scipy.special import ndtri

    usual = max(0.3, (2 + float(ndtri(wanted))) / 2)
    if power is None:
        return min(16, sizes[-1]), usual
    low, high = np.log(sizes[0]), np.log(sizes[-1])
    for _ in range(12):
        middle = (low + high) / 2
        low, high = (low, middle) if power(np.exp(middle)) >= wanted else (middle, high)
    below, above = (power(np.exp(high + step)) for step in (-0.2, 0.2))
    slope = float(ndtri(above) - ndtri(below)) / 0.4 if 0.01 < below < above < 0.99 else usual
    # Estimating the spreads costs a small sample about one observation a group.
    return min(round(np.exp(high)) + 1, sizes[-1]), max(slope, 0.3)


def search(
    simulate: Callable[[int, int], int],
    wanted: float,
    start: tuple[int, float],
    sizes: range,
    n_simulations: int,
) -> Found:
    """`simulate(size, count)` gives the successes in `count` new data sets.

    If the last of `sizes` is not enough, that is the size found, with a power under `wanted`.
    """
    from scipy.special import ndtri

    (size, slope), goal = start, float(ndtri(wanted))
    runs: list[tuple[int, int, int]] = []
    stage = 0
    while stage < len(_RUNS) and len(runs) < _MOST_RUNS:
        count = int(np.ceil(_RUNS[stage] * n_simulations))
        runs.append((size, count, simulate(size, count)))
        centre, (level, fitted_slope), _ = size, *_fit(runs, size, slope)
        step = float(np.clip((goal - level) / fitted_slope, -0.7, 0.7))
        size = int(np.clip(round(centre * np.exp(step)), sizes[0], sizes[-1]))
        if abs(np.log(size / centre)) <= _NEAR or abs(size - centre) <= 1:
            stage += 1

    if size <= _MOST_WITH_JUMPS:
        return _size_by_size(simulate, wanted, size, sizes, n_simulations)
    reach = range(max(sizes[0], int(size * 0.9) - 1), min(sizes[-1], int(size * 1.1) + 2) + 1)
    for size in reach:
        found = _power_at(runs, size, slope)
        if found.power >= wanted:
            break
    return found


def _size_by_size(
    simulate: Callable[[int, int], int], wanted: float, size: int, sizes: range, count: int
) -> Found:
    @functools.cache
    def at(size: int) -> Found:
        power = simulate(size, count) / count
        return Found(size, power, float(np.sqrt(power * (1 - power) / count)))

    while size < sizes[-1] and at(size).power < wanted:
        size += 1
    while size > sizes[0] and at(size).power >= wanted and at(size - 1).power >= wanted:
        size -= 1
    return at(size)


def _power_at(runs: list[tuple[int, int, int]], size: int, slope: float) -> Found:
    from scipy.special import ndtr

    (level, _), variance = _fit(runs, size, slope)
    return Found(size, float(ndtr(level)), float(_density(level) * np.sqrt(variance)))


def _fit(runs: list[tuple[int, int, int]], size: int, slope: float) -> tuple[Floats, float]:
    """From the runs near `size`: the power's probit and its slope, and the probit's variance."""
    from scipy.special import ndtr, ndtri

    sizes, counts, successes = np.array(runs, dtype=float).T
    distance = np.log(sizes / size)
    far = np.square(np.square(distance / (2 * _BANDWIDTH)))
    # A quarter of a success and of a failure keep the probit finite.
    observed = ndtri((successes + 0.25) / (counts + 0.5))
    weights = counts * np.square(_density(observed)) / (ndtr(observed) * ndtr(-observed))
    weights *= np.exp(far.min() - far)
    design = np.column_stack([np.ones(len(runs)), distance])
    prior = 1 / (_SLOPE_DOUBT * slope) ** 2
    covariance = np.linalg.inv(design.T * weights @ design + np.diag([0, prior]))
    fitted = covariance @ (design.T @ (weights * observed) + np.array([0, prior * slope]))
    fitted[1] = max(fitted[1], 0.3 * slope)
    return fitted, float(covariance[0, 0])


def _density(values: Floats) -> Floats:
    return np.asarray(np.exp(-np.square(values) / 2) / np.sqrt(2 * np.pi))
