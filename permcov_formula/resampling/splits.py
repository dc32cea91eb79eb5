"""Splits of a pooled sample into groups: at random, or all of them."""

import functools
from itertools import combinations

import numpy as np

from ..array_types import Ints
from .seeds import CACHE_ELEMENTS

_ROWS_PER_GROUP_FOR_BUCKETS = 150
_MOST_BUCKETED = 12


def permutations(rng: np.random.Generator, sizes: Ints, count: int) -> Ints:
    """Uniform splits of the pooled sample into the groups, in no particular order within them."""
    total = int(sizes.sum())
    if total >= _ROWS_PER_GROUP_FOR_BUCKETS * len(sizes) and len(sizes) <= _MOST_BUCKETED:
        if count == 1 and total > CACHE_ELEMENTS // 2:
            return labelled_permutation(rng, sizes)[None]
        return bucketed_permutations(rng, sizes, count)
    drawn = np.empty((count, total), dtype=np.intp)
    drawn[:] = np.arange(total)
    return rng.permuted(drawn, axis=1, out=drawn)


def bucketed_permutations(rng: np.random.Generator, sizes: Ints, count: int) -> Ints:
    """Sort the rows by random keys, drawing only as much of each key as the split needs.

    A radix sort by the first byte is three times as fast as a shuffle. Only where a group ends
    among rows with the same byte must the rest of their keys be drawn.
    """
    total = int(sizes.sum())
    keys = _random_bytes(rng, count * total)
    drawn = keys.reshape(count, total).argsort(axis=1, kind="stable")
    offsets = np.arange(count)[:, None] * total
    for end in np.cumsum(sizes[:-1]).tolist():
        reach = total // 200 + 12
        while True:
            start, stop = max(0, end - reach), min(total, end + reach)
            near = keys.take(drawn[:, start:stop] + offsets)
            split = near[:, end - start]
            holds_first = start == 0 or (near[:, 0] < split).all()
            if holds_first and (stop == total or (near[:, -1] > split).all()):
                break
            reach *= 2
        order = (near + rng.random(near.shape)).argsort(axis=1)
        drawn[:, start:stop] = drawn.take(order + (offsets + start))
    return drawn


def labelled_permutation(rng: np.random.Generator, sizes: Ints) -> Ints:
    """One such split with each group's rows rising, so that a huge sample is read in order."""
    keys, ends = _random_bytes(rng, int(sizes.sum())), np.cumsum(sizes)
    labels = np.zeros(len(keys), dtype=np.uint8)
    split: dict[int, int] = {}
    for end in ends[:-1].tolist():
        # Find the key within which this group ends; comparing bytes costs almost nothing.
        key = 256 * end // len(keys)
        while np.count_nonzero(keys <= key) <= end:
            key += 1
        while (below := int(np.count_nonzero(keys < key))) > end:
            key -= 1
        labels += (keys > key).view(np.uint8)
        split[key] = below
    for key, below in split.items():
        tied = rng.permutation(np.flatnonzero(keys == key))
        labels[tied] = ends.searchsorted(below + np.arange(len(tied)), "right")
    return labels.argsort(kind="stable")


def _random_bytes(rng: np.random.Generator, count: int) -> Ints:
    words = rng.bit_generator.random_raw(-(-count // 8)).astype("<u8", copy=False)
    return words.view(np.uint8)[:count]


@functools.lru_cache(maxsize=16)
def every_split(sizes: tuple[int, ...]) -> Ints:
    """A row of positions for each distinct split, the unpermuted one first."""
    total = sum(sizes)
    if len(sizes) == 1:
        return np.arange(total)[None]
    chosen = np.array(list(combinations(range(total), sizes[0])), dtype=np.intp)
    outside = np.ones((len(chosen), total), dtype=bool)
    np.put_along_axis(outside, chosen, False, axis=1)
    ordered = outside.argsort(axis=1, kind="stable")
    rest = every_split(sizes[1:]) + sizes[0]
    first = np.broadcast_to(np.arange(sizes[0]), (len(rest), sizes[0]))
    return ordered[:, np.hstack([first, rest])].reshape(-1, total)
