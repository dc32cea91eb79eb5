"""Warnings about the resamples themselves."""

import numpy as np

from ..array_types import Floats
from .balanced import tie_ceiling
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


def too_few_permutations(
    thresholds: Thresholds, observed: Floats, alpha: float, distinct: int
) -> list[str]:
    """The most extreme permutation may tie with others, as a split does with its mirror image."""
    marginals = thresholds.marginals
    if not distinct or not isinstance(marginals, ResampledMarginals):
        return too_few_resamples(thresholds, alpha)
    everything = np.column_stack(
        [marginals.tails()[0], np.nan_to_num(observed[0], nan=-np.inf, posinf=np.inf)]
    )
    fewest = min(np.count_nonzero(tie_ceiling(row, row) >= row.max()) for row in everything)
    if thresholds.adjusted[fewest] > alpha:
        return [_never_reached(distinct, alpha)]
    return too_few_resamples(thresholds, alpha, distinct)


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
