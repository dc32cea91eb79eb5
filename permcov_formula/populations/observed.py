"""A population that is a large table of rows, made from a group's own."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..array_types import Ints
from .base import Population, Units


@dataclass(frozen=True)
class Tabled(Population):
    """Units drawn with replacement. Each stratum's units lie together, `copies` for each drawn."""

    units: Units
    copies: int
    repeated: bool = False

    def draw_groups(self, rng: np.random.Generator, size: int, count: int) -> list[Units]:
        strata = self.units.strata
        if strata is None:
            drawn: Ints = rng.integers(len(self.units.values), size=(count, size))
        else:
            own = strata[:: self.copies]
            starts, ends = strata.searchsorted(own), strata.searchsorted(own, side="right")
            drawn = rng.integers(starts, ends, size=(count, size))
        return [self.units.take(positions) for positions in drawn]

    def describe(self, size: int) -> list[Any]:
        return ["table", hashlib.sha256(self.units.values.astype("<f4").tobytes()).hexdigest()]
