"""Seeded streams of random numbers, drawn in blocks."""

from enum import IntEnum

import numpy as np

CACHE_ELEMENTS = 2**18

_BLOCK_ELEMENTS = 2**21
_BLOCK_RESAMPLES = 1000
_MOST_JOINED = 5


class Stream(IntEnum):
    """Each use of randomness has its own stream, so no method moves another's draws."""

    RESAMPLES = 0
    ROTATIONS = 1
    BOOTSTRAP = 2
    NORMAL = 3
    PREPIVOT = 4
    GUARD = 5


def generator(seed: int, stream: Stream, block: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(stream), block)))


def blocks(total: int, elements_each: int, most: int = _BLOCK_RESAMPLES) -> list[slice]:
    """Split resamples into blocks that are short enough to interrupt and small in memory."""
    size = max(1, min(most, _BLOCK_ELEMENTS // elements_each))
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]


def joined_blocks(total: int, elements_each: int) -> list[list[tuple[int, slice]]]:
    """The same blocks with their numbers, light ones in runs that are worked on together.

    Longer arrays spread the cost of each NumPy call, and let the threads overlap.
    """
    numbered = list(enumerate(blocks(total, elements_each)))
    fitting = _BLOCK_ELEMENTS // 2 // (_BLOCK_RESAMPLES * elements_each)
    length = max(1, min(_MOST_JOINED, fitting))
    return [numbered[start : start + length] for start in range(0, len(numbered), length)]
