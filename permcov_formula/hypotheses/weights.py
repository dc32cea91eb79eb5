"""One hypothesis as labelled weights, which every way of stating it ends as."""

from dataclasses import dataclass

import numpy as np

from ..array_types import Floats, Ints
from ..formula.groups import Levels


@dataclass(frozen=True)
class Contrast:
    """`weights` has a row for each of `rows`. A `null` entry is NaN where none was written."""

    label: str
    rows: tuple[str, ...]
    weights: Floats
    null: Floats

    @staticmethod
    def single(label: str, weights: Floats, null: float = np.nan) -> "Contrast":
        return Contrast(label, (label,), weights[None], np.array([null]))

    @staticmethod
    def joint(label: str, parts: list["Contrast"]) -> "Contrast":
        """One hypothesis that all of `parts` hold."""
        weights = np.vstack([part.weights for part in parts])
        rows = tuple(f"{label}: {row}" for part in parts for row in part.rows)
        nulls = np.concatenate([part.null for part in parts])
        return Contrast(label, rows if len(rows) > 1 else (label,), weights, nulls)


@dataclass(frozen=True)
class Compared:
    """The levels that contrasts are written over, with the number of `values` in each."""

    levels: Levels
    sizes: Ints
    values: int
    ratio: bool

    def name(self, position: int) -> str:
        label = self.levels.labels[position]
        return f"({label})" if " - " in label or " / " in label else label

    def against(self, later: str, earlier: str) -> str:
        return f"{later} {'/' if self.ratio else '-'} {earlier}"

    def pair(self, later: int, earlier: int) -> Contrast:
        weights = np.zeros(len(self.levels))
        weights[later] += 1
        weights[earlier] -= 1
        return Contrast.single(self.against(self.name(later), self.name(earlier)), weights)
