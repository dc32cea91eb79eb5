"""Seeded streams of resamples, drawn in blocks."""

from collections.abc import Callable
from enum import IntEnum
from typing import TypeAlias

import numpy as np

from ..array_types import Ints
from .estimates import Estimates, Experiment, group_slices

_CACHE_ELEMENTS = 2**18
_BLOCK_ELEMENTS = 2**21
_BLOCK_RESAMPLES = 1000
_ROWS_PER_GROUP_FOR_BUCKETS = 150
_MOST_BUCKETED = 12


class Stream(IntEnum):
    """Each use of randomness has its own stream, so no method moves another's draws."""

    RESAMPLES = 0
    ROTATIONS = 1
    BOOTSTRAP = 2
    NORMAL = 3
    PREPIVOT = 4


def generator(seed: int, stream: Stream, block: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(stream), block)))


def blocks(total: int, elements_each: int, most: int = _BLOCK_RESAMPLES) -> list[slice]:
    """Split resamples into blocks that are short enough to interrupt and small in memory."""
    size = max(1, min(most, _BLOCK_ELEMENTS // elements_each))
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]


Scheme: TypeAlias = Callable[[np.random.Generator, Ints, Ints, int], Ints]


def permutations(rng: np.random.Generator, rows: Ints, sizes: Ints, count: int) -> Ints:
    """Uniform splits of the pooled sample into the groups, in no particular order within them."""
    if len(rows) >= _ROWS_PER_GROUP_FOR_BUCKETS * len(sizes) and len(sizes) <= _MOST_BUCKETED:
        if count == 1 and len(rows) > _CACHE_ELEMENTS // 2:
            return labelled_permutation(rng, sizes)[None]
        return bucketed_permutations(rng, sizes, count)
    drawn = np.empty((count, len(rows)), dtype=np.intp)
    drawn[:] = np.arange(len(rows))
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


def pooled_bootstrap(rng: np.random.Generator, rows: Ints, sizes: Ints, count: int) -> Ints:
    return rng.integers(len(rows), size=(count, len(rows)))


def groupwise_bootstrap(rng: np.random.Generator, rows: Ints, sizes: Ints, count: int) -> Ints:
    drawn = np.empty((count, len(rows)), dtype=np.intp)
    for group, size in zip(group_slices(sizes), sizes, strict=True):
        drawn[:, group] = rows[group].take(rng.integers(size, size=(count, size)))
    return drawn


SCHEMES: dict[str, Scheme] = {"permutation": permutations, "pooled-bootstrap": pooled_bootstrap}


def resample(
    experiment: Experiment, scheme: Scheme, rng: np.random.Generator, count: int
) -> Estimates:
    """Estimates of `count` resamples, computed in batches that fit the processor's cache."""
    rows, sizes = experiment.rows, experiment.sizes
    batch = max(1, _CACHE_ELEMENTS // len(rows))
    return Estimates.join(
        [
            experiment.kernel(scheme(rng, rows, sizes, min(batch, count - start)), sizes)
            for start in range(0, count, batch)
        ]
    )
