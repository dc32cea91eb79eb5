"""Kernels of estimands that look at one group at a time."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ..array_types import Floats, Ints
from ..resampling.estimates import Estimates, Kernel, group_slices

_LARGEST_FOR_SORT = 500

# Takes one group's (B, n_i) rows to its (B, d) values and their (B, d, d) covariance.
GroupEstimator: TypeAlias = Callable[[Ints], tuple[Floats, Floats]]


def groupwise(estimator: GroupEstimator) -> Kernel:
    def kernel(rows: Ints, sizes: Ints) -> Estimates:
        parts = [estimator(rows[:, group]) for group in group_slices(sizes)]
        values, covariances = zip(*parts, strict=True)
        return Estimates(np.concatenate(values, axis=1), np.stack(covariances, axis=1))

    return kernel


def gatherer(pooled: Floats) -> Callable[[Ints], Floats]:
    """A function from (B, n) rows to their (B, outcomes, n) values."""
    columns = np.ascontiguousarray(pooled.T)
    return lambda rows: columns.take(rows, axis=1).swapaxes(0, 1)


def groupwise_in_order(estimator: GroupEstimator) -> Kernel:
    """As `groupwise`, with each group's rows in the order of the sorted pooled sample."""
    kernel = groupwise(estimator)
    return lambda rows, sizes: kernel(in_order(rows, sizes), sizes)


def in_order(rows: Ints, sizes: Ints) -> Ints:
    """Each group's rows, rising."""
    if len(rows) == 1:
        # The observed groups, and a huge sample's permutations, come in order.
        falls = np.flatnonzero(rows[0, 1:] < rows[0, :-1])[: len(sizes)]
        if np.isin(falls + 1, np.cumsum(sizes)).all():
            return rows
    if sizes.max() > _LARGEST_FOR_SORT:
        # A permutation is put in order in linear time, by a radix sort of its group labels.
        labels = np.zeros(rows.shape, dtype=np.uint8)
        places = rows + np.arange(len(rows))[:, None] * rows.shape[1] if len(rows) > 1 else rows
        labels.ravel()[places] = np.repeat(np.arange(1, len(sizes) + 1, dtype=np.uint8), sizes)
        if labels.all():
            return labels.argsort(axis=1, kind="stable")
    narrow = rows.astype(np.int32)
    for group in group_slices(sizes):
        narrow[:, group].sort(axis=1)
    return narrow.astype(np.intp)
