"""Warnings about the resamples themselves."""

from collections.abc import Sequence

import numpy as np

from ..errors import quoted
from .marginals import ResampledMarginals
from .multiple_test import Thresholds

MOST_DEGENERATE = 0.01


def too_few_resamples(thresholds: Thresholds, alpha: float, distinct: int = 0) -> list[str]:
    """`distinct` is the number of permutations, if all were taken."""
    marginals = thresholds.marginals
    if not isinstance(marginals, ResampledMarginals):
        return []
    if thresholds.local_level(alpha) > 0:
        return too_few_resamples(thresholds.floor, alpha, distinct) if thresholds.floor else []
    if distinct:
        return [_never_reached(distinct, alpha)]
    enough = 5 * int(np.ceil(len(marginals.draws) / alpha))
    return [
        f"{marginals.total - 1:,} resamples are too few to reach alpha = {alpha:g}: the critical "
        f"values are infinite and nothing can be rejected. Raise n_resamples to {enough:,} or more."
    ]


def out_of_reach(labels: Sequence[str], everything: bool, alpha: float, distinct: int) -> list[str]:
    """These hypotheses, which may be `everything` that is testable, have no critical value."""
    if not labels:
        return []
    if distinct and everything:
        return [_never_reached(distinct, alpha)]
    return [
        f"No permutation of these data is rare enough to reject {quoted(labels)} at alpha = "
        f"{alpha:g}, as with very few events. The intervals are therefore unbounded."
    ]


def _never_reached(distinct: int, alpha: float) -> str:
    return (
        f"These data have only {distinct:,} distinct permutations, too few ever to reach alpha = "
        f"{alpha:g}: not even the most extreme of them would be rejected."
    )


def degenerate_resamples(count: int, total: int) -> list[str]:
    if count <= MOST_DEGENERATE * total:
        return []
    return [
        f"{count / total:.0%} of the resamples were degenerate, with a singular covariance or no "
        "estimate, as ties, few events or tiny groups cause. The p-values may be far off."
    ]
