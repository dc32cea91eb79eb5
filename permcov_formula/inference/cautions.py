"""Warnings about the resamples themselves."""

import numpy as np

from .balanced import Balanced

_MOST_DEGENERATE = 0.01


def too_few_resamples(balanced: Balanced, alpha: float) -> list[str]:
    if balanced.critical_rank(alpha) > 0:
        return []
    enough = 5 * int(np.ceil(len(balanced.draws) / alpha))
    return [
        f"{balanced.n_resamples:,} resamples are too few to reach alpha = {alpha:g}: the critical "
        f"values are infinite and nothing can be rejected. Raise n_resamples to {enough:,} or more."
    ]


def degenerate_resamples(count: int, total: int) -> list[str]:
    if count <= _MOST_DEGENERATE * total:
        return []
    return [
        f"{count / total:.0%} of the resamples were degenerate, with a singular covariance or no "
        "estimate, as ties, few events or tiny groups cause. The p-values may be far off."
    ]
