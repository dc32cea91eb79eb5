"""A population that is a large table of rows, made from a group's own."""

import hashlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..array_types import Ints
from .base import Population, Units


@dataclass(frozen=True)
class Tabled(Population):
    """Each unit of a data set is drawn from its own stretch of the table, `starts` to `ends`.

    With `blocks`, the stretches are of its lines, which hold a block's rows in the table, and -1
    for one that it lacks. Each drawn block is a stratum of its own.
    """

    units: Units
    starts: Ints | int
    ends: Ints | int
    repeated: bool = False
    blocks: Ints | None = None

    def draw_groups(self, rng: np.random.Generator, size: int, count: int) -> list[Units]:
        drawn = rng.integers(self.starts, self.ends, (count, *(np.shape(self.ends) or [size])))
        if self.blocks is None:
            return [self.units.take(positions) for positions in drawn]
        return [
            replace(self.units.take(rows[rows >= 0]), strata=np.nonzero(rows >= 0)[0])
            for rows in self.blocks[drawn]
        ]

    def describe(self, size: int) -> list[Any]:
        return ["table", hashlib.sha256(self.units.values.astype("<f4").tobytes()).hexdigest()]
