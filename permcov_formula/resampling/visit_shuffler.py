"""Shuffling the visits within each subject, as a block design or a split plot was randomized."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..array_types import Bools, Floats, Ints
from .shuffler import Shuffler
from .splits import every_split


@dataclass(frozen=True)
class VisitShuffler(Shuffler):
    """Permutations are (B, n, visits) positions in the flattened values, and not (B, n) units.

    The visits form a `grid` of the within factors. Each of the `terms` names the factors of one
    level of plots, whose plots change places as a whole.
    """

    grid: tuple[int, ...] = ()
    terms: tuple[tuple[int, ...], ...] = ()

    @property
    def one_of_each(self) -> bool:
        return True

    def mirrors(self, weights: Floats) -> Bools:
        return np.ones(len(weights), dtype=bool)

    def permute(self, rng: np.random.Generator, count: int) -> Ints:
        return self._at_random(rng, super().permute(rng, count))

    def bootstrap_pooled(self, rng: np.random.Generator, count: int) -> Ints:
        return self._at_random(rng, super().bootstrap_pooled(rng, count))

    def count_distinct(self, most: int) -> int | None:
        count = super().count_distinct(most)
        for _, (parents, plots, _) in self._stages:
            if count is None or parents * len(self.rows) * math.lgamma(plots + 1) > math.log(
                most + 1
            ):
                return None
            count *= math.factorial(plots) ** (parents * len(self.rows))
        return count if count is not None and count <= most else None

    def numbered(self, numbers: Ints) -> Ints:
        rest, own = np.divmod(numbers, super().count_distinct(2**62) or 1)

        def orders(shape: tuple[int, ...]) -> Ints:
            nonlocal rest
            table, places = every_split((1,) * shape[-1]), math.prod(shape[1:-1])
            digits = rest[:, None] // len(table) ** np.arange(places) % len(table)
            rest = rest // len(table) ** places
            return np.asarray(table[digits].reshape(shape))

        return self._arranged(super().numbered(own), orders)

    @property
    def _units(self) -> Ints:
        return self.rows if self.rows.ndim == 1 else self.rows[:, 0] // math.prod(self.grid)

    @cached_property
    def _stages(self) -> list[tuple[list[int], tuple[int, int, int]]]:
        """The factors in the order: those of the larger plot, those that move, the rest."""
        stages, every, seen = [], range(len(self.grid)), set[int]()
        for term in (*self.terms, every):
            parent, new = sorted(seen.intersection(term)), sorted(set(term) - seen)
            rest = [i for i in every if i not in term]
            seen.update(term)
            if new:
                first, second, third = (
                    math.prod(self.grid[i] for i in p) for p in (parent, new, rest)
                )
                stages.append(([*parent, *new, *rest], (first, second, third)))
        return stages

    def _at_random(self, rng: np.random.Generator, units: Ints) -> Ints:
        return self._arranged(units, lambda shape: rng.random(shape).argsort(axis=-1))

    def _arranged(self, units: Ints, orders: Callable[[tuple[int, ...]], Ints]) -> Ints:
        visits = np.arange(math.prod(self.grid))
        drawn: Ints = units[:, :, None] * len(visits) + visits
        for axes, shape in self._stages:
            places = visits.reshape(self.grid).transpose(axes).reshape(shape)
            order = orders((*units.shape, *shape[:2]))[..., None]
            drawn[:, :, places] = np.take_along_axis(drawn[:, :, places], order, axis=3)
        return drawn
