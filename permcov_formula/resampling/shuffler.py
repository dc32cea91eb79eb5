"""The ways to redraw a sample's units: its rows or, with repeated measures, its subjects."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..array_types import Bools, Floats, Ints
from .estimates import group_slices
from .splits import every_split, permutations


@dataclass(frozen=True)
class Shuffler:
    """Draws (B, n) positions in the pooled sample, group after group, as `rows` has the observed.

    Units stay within their `strata`. With `flips`, position n + i is unit i with its sign turned.
    """

    rows: Ints
    sizes: Ints
    strata: Ints | None = None
    flips: bool = False

    @property
    def one_of_each(self) -> bool:
        """Whether it shuffles within blocks that hold each group at most once."""
        return self.strata is not None and self._allocation.max() == 1

    @property
    def share_alone(self) -> float:
        """The share of the units that have no other of their group in their stratum."""
        return np.count_nonzero(self._allocation == 1) / len(self.rows)

    def mirrors(self, weights: Floats) -> Bools:
        """Which rows of weights turn their sign under some swap of groups that are filled alike."""
        if self.flips:
            return np.ones(len(weights), dtype=bool)
        kinds = np.unique(self._allocation, axis=1, return_inverse=True)[1].ravel()
        by_group = weights.reshape(len(weights), len(kinds), -1)
        # One number stands for a group's weights. Negating them negates it.
        marks = by_group @ np.cos(np.arange(by_group.shape[2]))
        marks /= np.abs(by_group).sum(axis=(1, 2))[:, None]
        ordered = [np.sort(marks[:, kinds == kind], axis=1) for kind in range(kinds.max() + 1)]
        return np.asarray(np.hstack([np.abs(one + one[:, ::-1]) for one in ordered]).max(1) < 1e-9)

    def permute(self, rng: np.random.Generator, count: int) -> Ints:
        if self.strata is not None:
            drawn = np.tile(self.rows[self._by_stratum], (count, 1))
            for stratum in group_slices(self._allocation.sum(axis=1)):
                rng.permuted(drawn[:, stratum], axis=1, out=drawn[:, stratum])
            drawn = drawn.take(self._back_to_groups, axis=1)
        elif len(self.sizes) == 1:
            drawn = np.tile(self.rows, (count, 1))
        else:
            drawn = permutations(rng, self.sizes, count)
        return self._flipped(rng, drawn)

    def bootstrap_pooled(self, rng: np.random.Generator, count: int) -> Ints:
        if self.strata is None:
            return self._flipped(rng, rng.integers(len(self.rows), size=(count, len(self.rows))))
        return self._flipped(rng, self._within(self._allocation.sum(axis=1), rng, count))

    def bootstrap_groups(self, rng: np.random.Generator, count: int) -> Ints:
        if self.strata is not None:
            return self._within(self._allocation.ravel(), rng, count)
        drawn = np.empty((count, *self.rows.shape), dtype=np.intp)
        for group, size in zip(group_slices(self.sizes), self.sizes, strict=True):
            drawn[:, group] = self.rows[group].take(rng.integers(size, size=(count, size)), axis=0)
        return drawn

    def count_distinct(self, most: int) -> int | None:
        """The number of distinct permutations, unless it is over `most`."""
        logarithm = self.flips * len(self.rows) * math.log(2)
        for sizes in self._allocation.tolist():
            logarithm += math.lgamma(sum(sizes) + 1) - sum(math.lgamma(n + 1) for n in sizes)
        if logarithm > math.log(most + 0.5):
            return None
        return round(math.exp(logarithm))

    def numbered(self, numbers: Ints) -> Ints:
        """The distinct permutations with these numbers; 0 is the observed one."""
        drawn = np.tile(self.rows[self._by_stratum], (len(numbers), 1))
        strata = group_slices(self._allocation.sum(axis=1))
        for stratum, sizes in zip(strata, self._allocation, strict=True):
            splits = every_split(tuple(sizes[sizes > 0].tolist()))
            numbers, own = np.divmod(numbers, len(splits))
            drawn[:, stratum] = drawn[0, stratum][splits[own]]
        if self.flips:
            drawn += len(self.rows) * ((numbers[:, None] >> drawn) & 1)
        return drawn.take(self._back_to_groups, axis=1)

    @cached_property
    def _allocation(self) -> Ints:
        """(strata, groups) counts."""
        if self.strata is None:
            return self.sizes[None]
        counts = np.zeros((self.strata.max() + 1, len(self.sizes)), dtype=np.intp)
        np.add.at(counts, (self._stratum_of_place, self._group_of_place), 1)
        return counts

    @property
    def _group_of_place(self) -> Ints:
        return np.repeat(np.arange(len(self.sizes)), self.sizes)

    @property
    def _stratum_of_place(self) -> Ints:
        if self.strata is None:
            return np.zeros(len(self.rows), dtype=np.intp)
        return np.asarray(self.strata[self._units])

    @property
    def _units(self) -> Ints:
        return self.rows % len(self.rows)

    @cached_property
    def _by_stratum(self) -> Ints:
        return self._stratum_of_place.argsort(kind="stable")

    @cached_property
    def _back_to_groups(self) -> Ints:
        return self._by_stratum.argsort()

    def _within(self, lengths: Ints, rng: np.random.Generator, count: int) -> Ints:
        """Draw with replacement within stretches of the units in the order of their strata."""
        starts = np.repeat(np.cumsum(lengths) - lengths, lengths)[self._back_to_groups]
        spans = np.repeat(lengths, lengths)[self._back_to_groups]
        offsets = (rng.random((count, len(spans))) * spans).astype(np.intp)
        return np.asarray(self.rows[self._by_stratum].take(starts + offsets, axis=0))

    def _flipped(self, rng: np.random.Generator, drawn: Ints) -> Ints:
        if self.flips:
            drawn += len(self.rows) * rng.integers(2, size=drawn.shape)
        return drawn


@dataclass(frozen=True, kw_only=True)
class ChoosyShuffler(Shuffler):
    """Draws anew where a permutation `fails`, as when it confounds treatments with columns.

    No experiment would be laid out so, and in a small Latin square these are over 5% of all.
    """

    fails: Callable[[Ints], Bools]

    def permute(self, rng: np.random.Generator, count: int) -> Ints:
        drawn, left = super().permute(rng, count), np.arange(count)
        for _ in range(10):
            if not (left := left[self.fails(drawn[left])]).size:
                break
            drawn[left] = super().permute(rng, len(left))
        return drawn
