"""A quicker `argsort` for a long row of draws."""

import numpy as np

from ..array_types import Floats, Ints

_SHORTEST, _LONGEST = 2000, 2**17
_LARGEST = np.finfo(float).max


def sort_with_order(row: Floats) -> tuple[Ints, Floats]:
    """An order in which the numbers rise, and the numbers in that order.

    NumPy sorts three times as fast as it finds an order, so each number carries its position in
    its last bits. Numbers that differ only there can come out swapped, and are then put right.
    """
    if not _SHORTEST <= len(row) <= _LONGEST or np.isnan(row).any():
        order = row.argsort()
        return order, row[order]
    last_bits = 2 ** len(row).bit_length() - 1
    # With its last bits set, an infinity would be NaN.
    keys = row.clip(-_LARGEST, _LARGEST)
    bits = keys.view(np.int64)
    bits &= ~last_bits
    bits |= np.arange(len(row))
    keys.sort()
    order = bits & last_bits
    ordered = row[order]
    if (ordered[:-1] <= ordered[1:]).all():
        return order, ordered
    mended = ordered.argsort(kind="stable")
    return order[mended], ordered[mended]
