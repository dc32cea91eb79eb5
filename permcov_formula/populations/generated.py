"""A population that a function draws, with covariates, strata or visits."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from ..array_types import Floats
from .base import Population, Units, digest, rounded

_DESCRIBED_UNITS = 4000


@dataclass(frozen=True)
class Generated(Population):
    """`function(rng, size)` gives one group's `Units`. Its scenario must state the truth."""

    function: Callable[[np.random.Generator, int], Units]
    _: KW_ONLY
    causes: int = 0
    repeated: bool = False
    slopes: tuple[str, ...] = ()

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return self.draw_groups(rng, size, 1)[0].values

    def draw_groups(self, rng: np.random.Generator, size: int, count: int) -> list[Units]:
        return [_in_columns(self.function(rng, size), size) for _ in range(count)]

    def describe(self, size: int) -> list[Any]:
        """Nothing is known of the function but what it draws."""
        groups = self.draw_groups(np.random.default_rng(0), size, -(-_DESCRIBED_UNITS // size))
        parts = [part for one in groups for part in (one.values, one.covariates, one.strata)]
        # Sums have fewer digits that another machine could round the other way.
        weights = 2 + np.cos(np.arange(size) ** 2)
        sums = np.hstack([weights @ np.nan_to_num(p, nan=np.pi) for p in parts if p is not None])
        totals = sums.reshape(len(groups), -1).sum(axis=0)
        return ["generated", self.causes, self.repeated, digest(rounded(totals, 9))]


def _in_columns(units: Units, size: int) -> Units:
    def columns(given: Any) -> Floats:
        return np.asarray(given, dtype=float).reshape(size, -1)

    return Units(
        columns(units.values),
        None if units.covariates is None else columns(units.covariates),
        None if units.strata is None else np.asarray(units.strata, dtype=np.intp).reshape(size),
    )
