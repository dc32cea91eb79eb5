"""A few numbers that tell a column with rows left out from one that was overwritten.

They are the range of the values and their smallest hashes. A choice of rows has no value outside
that range, and no other hash as small as those.
"""

from typing import Any

import numpy as np
import pandas as pd

_HASHES = 24


def sketch_of(column: pd.Series) -> list[Any]:
    values = _distinct(column)
    limits = []
    if values.dtype.kind == "f" and len(values):
        limits = [float(values.min()), float(values.max())]
    hashes = np.unique(pd.util.hash_array(values) >> np.uint64(40))
    return [limits, hashes[:_HASHES].tolist()]


def fits_sketch(column: pd.Series, sketch: list[Any]) -> bool:
    if not sketch:
        return False
    (limits, hashes), (old_limits, old_hashes) = sketch_of(column), sketch
    if limits and not (old_limits and old_limits[0] <= limits[0] and limits[1] <= old_limits[1]):
        return False
    if len(old_hashes) == _HASHES:
        hashes = [value for value in hashes if value <= old_hashes[-1]]
    return set(hashes) <= set(old_hashes)


def _distinct(column: pd.Series) -> np.ndarray:
    """Numbers as floats and all else as text, so that a change of type alone changes nothing."""
    values = pd.Series(np.asarray(column.dropna().unique())).infer_objects()
    if values.dtype.kind in "biuf":
        return values.to_numpy(dtype=float)
    return np.array([str(value) for value in values], dtype=object)
