"""What every population can do: draw a group, and say what it is."""

import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..array_types import Floats, Ints


@dataclass(frozen=True)
class Units:
    """A group's rows or subjects: (n, columns) `values`, (n, p) `covariates` and (n,) `strata`.

    The columns are outcomes, a time and a status, or visits with NaN for a missed one. `weights`
    and `periods` are as in `Sample`.
    """

    values: Floats
    covariates: Floats | None = None
    strata: Ints | None = None
    weights: Floats | None = None
    periods: Ints | None = None

    @staticmethod
    def join(parts: Sequence["Units"]) -> "Units":
        by_field = zip(*(vars(part).values() for part in parts), strict=True)
        joined: list[Any] = [None if own[0] is None else np.concatenate(own) for own in by_field]
        return Units(*joined)

    def take(self, positions: Ints) -> "Units":
        taken: list[Any] = [None if own is None else own[positions] for own in vars(self).values()]
        return Units(*taken)


class Population(ABC):
    """`causes` counts the kinds of event of a survival outcome. If `repeated`, columns are visits.

    `slopes` says what has a slope of its own for each covariate: "group", "visit", or both.
    """

    causes = 0
    repeated = False
    slopes: tuple[str, ...] = ()

    @abstractmethod
    def draw_groups(self, rng: np.random.Generator, size: int, count: int) -> list[Units]:
        """The group in `count` data sets."""

    @abstractmethod
    def describe(self, size: int) -> list[Any]:
        """What tells a group of this size from others, the same in every process and version."""

    def parts(self) -> tuple[list[Any], list[Any]]:
        """Its kind with its plain parameters, and the distributions that it is made of."""
        return [], []


def rounded(values: ArrayLike, digits: int = 7) -> list[str]:
    return [f"{value + 0.0:.{digits}g}" for value in np.ravel(values).tolist()]


def digest(description: object) -> str:
    return hashlib.sha256(json.dumps(description).encode()).hexdigest()[:16]
