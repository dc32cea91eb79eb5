"""Means of one or several outcomes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..array_types import Bools, Floats, Ints
from ..populations import Multivariate, Population, Univariate
from ..resampling.estimates import Estimates, Kernel, mean_and_covariance
from .base import Mover, middle
from .diagnostics import Setting, spreads_differ
from .groupwise import gatherer, groupwise
from .location import Location, shifted, turned, two_valued

_MODERATE_GROUP = 100
_MANY_SUBJECTS = 60
_CLEAR_SKEWNESS = 0.8
_SOME_SKEWNESS = 0.5
_SMALL_DESIGN = 1000


@dataclass(frozen=True)
class Mean(Location):
    name = "mean"
    adjustable = True
    repeatable = True

    @property
    def title(self) -> str:
        return "mean"

    def offset(self, pooled: Floats) -> Floats:
        return middle(pooled)

    def kernel(self, pooled: Floats) -> Kernel:
        centred = pooled - self.offset(pooled)
        if pooled.shape[1] == 1:
            return _single_outcome(centred[:, 0])
        gather = gatherer(centred)
        return groupwise(lambda rows: mean_and_covariance(gather(rows)))

    def pseudo_values(self, pooled: Floats) -> Floats:
        return pooled - self.offset(pooled)

    def weak_spots(self, setting: Setting) -> list[str]:
        if setting.smallest >= (_MANY_SUBJECTS if setting.compares_visits else _MODERATE_GROUP):
            return []
        skewed = [
            label
            for position, label in enumerate(setting.value_labels)
            if _is_skewed([rows[:, position] for rows in setting.groups])
        ]
        if not skewed:
            return []
        if setting.compares_visits:
            found = (
                "In simulations with 15 such subjects and unequal spreads, every permutation test "
                "of the visits rejected about twice as often as alpha. With 60 they were close."
            )
        else:
            found = (
                "In simulations with skewed data and groups this small, the permutation tests "
                "held their level where the spreads were equal. Where they differed, none did: "
                "error rates reached two to four times alpha."
            )
        remedy = "" if setting.modelled else " or estimand='mann-whitney'"
        return [
            f"{skewed[0]} is skewed within the groups. {found} A transformed outcome{remedy} asks "
            "another question, but is less affected by skewness."
        ]

    def true_value(self, population: Population, everyone: Sequence[Population]) -> Any:
        if isinstance(population, Univariate):
            return population.distribution.mean()
        return population.mean if isinstance(population, Multivariate) else None

    def additive(self, pooled: Floats) -> Bools:
        return ~two_valued(pooled)

    def mover(self, pooled: Floats, ratio: bool) -> Mover:
        low, high = np.nanmin(pooled, axis=0), np.nanmax(pooled, axis=0)
        binary = np.flatnonzero(two_valued(pooled) & (low < high))

        def move(rows: Floats, change: Floats) -> Floats:
            seen = np.maximum((~np.isnan(rows)).sum(axis=0), 1)
            moved = shifted(rows, np.nansum(rows, axis=0) / seen, change, ratio)
            for i in binary:
                moved[:, i] = turned(rows[:, i], low[i], high[i], change[i])
            return moved

        return move


def is_binary(rows: Floats) -> Bools:
    """For each outcome, whether it holds only 0 and 1."""
    return np.asarray(((rows == 0) | (rows == 1)).all(axis=0))


def _is_skewed(samples: Sequence[Floats]) -> bool:
    """Small samples understate skewness, so less counts where unequal spreads make it harmful."""
    varying = [one for one in samples if np.ptp(one) > 0]
    if not varying or is_binary(np.concatenate(samples)):
        return False
    scores = np.concatenate([(one - one.mean()) / one.std() for one in varying])
    skewness, std_err = abs((scores**3).mean()), np.sqrt(6 / len(scores))
    if skewness > max(_CLEAR_SKEWNESS, 3 * std_err):
        return True
    return skewness > max(_SOME_SKEWNESS, 2 * std_err) and spreads_differ(samples, 0.05)


def _single_outcome(outcome: Floats) -> Kernel:
    """`mean_and_covariance` for all groups at once: few, long NumPy calls let threads overlap."""

    def kernel(rows: Ints, sizes: Ints) -> Estimates:
        starts = sizes.cumsum() - sizes
        values = outcome.take(rows)
        first = values[:, starts]
        values -= first.repeat(sizes, axis=1)
        if rows.shape[1] * len(sizes) <= _SMALL_DESIGN:
            # `reduceat` is slow over short stretches.
            members = np.eye(len(sizes)).repeat(sizes, axis=0)
            sums, squares = values @ members, np.square(values, out=values) @ members
        else:
            sums = np.add.reduceat(values, starts, axis=1)
            squares = np.add.reduceat(np.square(values, out=values), starts, axis=1)
        mean, squares = sums / sizes, squares / sizes
        return Estimates(mean + first, ((squares - mean**2) / (sizes - 1))[:, :, None, None])

    return kernel
