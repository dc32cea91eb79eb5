"""Pooled and moderated variances, which lend a small group what the others show of the spread."""

from typing import Literal, TypeAlias

import numpy as np

from ...array_types import Floats, Ints
from ..estimates import Estimates, Kernel

Variance: TypeAlias = Literal["separate", "moderated", "pooled"]
VARIANCES = ("separate", "moderated", "pooled")
# The degrees of freedom that the pooled variance counts for, beside a group's own.
_PULL = 4


def moderation(own: Floats, freedom: Floats | Ints, pooled: Floats) -> Floats:
    """v* - v for (B, k) variances v and (B,) pooled ones.

    v* = max(v, (4 pooled + freedom v) / (4 + freedom))
    """
    return np.asarray(np.maximum(pooled[:, None] - own, 0.0) * _PULL / (_PULL + freedom))


def kron_each(first: Floats, second: Floats) -> Floats:
    """The Kronecker products of (B, k, k) and (B, d, d) matrices."""
    product = first[:, :, None, :, None] * second[:, None, :, None, :]
    return product.reshape(len(product), -1, first.shape[1] * second.shape[1])


def with_variance(kernel: Kernel, variance: str) -> Kernel:
    """For a kernel of independent groups' means."""
    if variance == "separate":
        return kernel

    def shared(rows: Ints, sizes: Ints) -> Estimates:
        separate = kernel(rows, sizes)
        counts, freedom = sizes[:, None, None], sizes - 1
        own = separate.covariance * counts
        pooled = np.einsum("bkij,k->bij", own, freedom / freedom.sum())
        if variance == "pooled":
            return Estimates(separate.values, pooled[:, None] / counts)
        added = moderation(own[:, :, 0, 0], freedom, pooled[:, 0, 0])
        return Estimates(separate.values, (own + added[:, :, None, None]) / counts)

    return shared
