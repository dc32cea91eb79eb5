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
    """`function(rng, size)` gives one group's `Units`, at most `size` of them.

    Its scenario must state the truth.
    """

    function: Callable[[np.random.Generator, int], Units]
    _: KW_ONLY
    causes: int = 0
    repeated: bool = False
    slopes: tuple[str, ...] = ()

    def draw_groups(self, rng: np.random.Generator, size: int, count: int) -> list[Units]:
        return [_in_columns(self.function(rng, size)) for _ in range(count)]

    def describe(self, size: int) -> list[Any]:
        """Nothing is known of the function but what it draws."""
        groups = self.draw_groups(np.random.default_rng(0), size, -(-_DESCRIBED_UNITS // size))
        totals = np.sum([_weighted_sums(group) for group in groups], axis=0)
        return ["generated", self.causes, self.repeated, digest(rounded(totals, 9))]


def _weighted_sums(units: Units) -> Floats:
    """A few sums leave fewer digits that another machine could round the other way."""
    weights = 2 + np.cos(np.arange(len(units.values)) ** 2)
    parts = [part for part in (units.values, units.covariates, units.strata) if part is not None]
    return np.asarray(weights @ np.nan_to_num(np.column_stack(parts), nan=np.pi))


def _in_columns(units: Units) -> Units:
    """A subject without any visit is no part of the data."""
    values = np.column_stack([np.asarray(units.values, dtype=float)])
    seen = ~np.isnan(values).all(axis=1)
    return Units(
        values[seen],
        None if units.covariates is None else np.column_stack([units.covariates])[seen] + 0.0,
        None if units.strata is None else np.asarray(units.strata, dtype=np.intp)[seen],
    )
