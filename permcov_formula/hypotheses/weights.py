"""One hypothesis as labelled weights, which every way of stating it ends as."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..array_types import Floats, Ints
from ..formula.roles.groups import Levels

_MOST_WITH_ZEROS = 8
_MOST_SHOWN = 12


@dataclass(frozen=True)
class Contrast:
    """`weights` has a row for each of `rows`. A `null` entry is NaN where none was written.

    Where the labels do not tell the weights, `weights_text` comes to hold them for each row.
    """

    label: str
    rows: tuple[str, ...]
    weights: Floats
    null: Floats
    label_tells_weights: bool = True
    by_position: bool = False
    weights_text: tuple[str, ...] = ()

    @staticmethod
    def single(
        label: str,
        weights: Floats,
        null: float = np.nan,
        *,
        label_tells_weights: bool = True,
        by_position: bool = False,
    ) -> "Contrast":
        return Contrast(
            label, (label,), weights[None], np.array([null]), label_tells_weights, by_position
        )

    @staticmethod
    def joint(label: str, parts: list["Contrast"]) -> "Contrast":
        """One hypothesis that all of `parts` hold."""
        rows = tuple(f"{label}: {row}" for part in parts for row in part.rows)
        return Contrast(
            label,
            rows if len(rows) > 1 else (label,),
            np.vstack([part.weights for part in parts]),
            np.concatenate([part.null for part in parts]),
            label_tells_weights=len(rows) > 1 and all(p.label_tells_weights for p in parts),
            by_position=any(part.by_position for part in parts),
        )

    def row(self, label: str) -> "Contrast":
        position = self.rows.index(label)
        return Contrast.single(label, self.weights[position], self.null[position])

    def for_each_value(self, groups: int, values: Sequence[str]) -> "Contrast":
        """Weights of the groups apply to each of their values."""
        if self.weights.shape[1] == groups * len(values):
            return self
        return Contrast(
            self.label,
            tuple(f"{row} [{value}]" for row in self.rows for value in values),
            np.kron(self.weights, np.eye(len(values))),
            np.repeat(self.null, len(values)),
        )


@dataclass(frozen=True)
class Compared:
    """The levels that contrasts are written over, with the names of the `values` in each.

    Where the rows have weights, `totals` holds their sum in each level.
    """

    levels: Levels
    sizes: Ints
    values: tuple[str, ...]
    ratio: bool
    totals: Floats | None = None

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


def with_weights_text(contrasts: list[Contrast], compared: Compared) -> list[Contrast]:
    """Write out the weights of those contrasts whose labels do not tell them."""
    levels = compared.levels.labels
    # "4 -1, 8 0" would be hard to read.
    gap = ": " if any(level[-1:].isdigit() for level in levels) else " "
    by_value = [f"{level} [{value}]" for level in levels for value in compared.values]

    def text(weights: Floats) -> str:
        names = levels if len(weights) == len(levels) else by_value
        shown = np.flatnonzero((weights != 0) | (len(weights) <= _MOST_WITH_ZEROS))
        terms = [f"{names[i]}{gap}{weights[i] + 0.0:.4g}" for i in shown[:_MOST_SHOWN]]
        if len(shown) > _MOST_SHOWN:
            return f"{', '.join(terms)} and {len(shown) - _MOST_SHOWN:,} more"
        return ", ".join(terms)

    return [
        one
        if one.label_tells_weights or _named_as_its_pair(one, compared)
        else replace(one, weights_text=tuple(map(text, one.weights)))
        for one in contrasts
    ]


def _named_as_its_pair(contrast: Contrast, compared: Compared) -> bool:
    weights = contrast.weights
    if weights.shape != (1, len(compared.levels)):
        return False
    pair = compared.pair(int(weights.argmax()), int(weights.argmin()))
    return pair.label == contrast.label and np.array_equal(pair.weights, weights)
