"""What the data show of their spreads and their skewness, for several checks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...analysis.problem import Problem
from ...array_types import Floats
from ...estimands.mean import is_binary
from ...resampling.covariate_basis import adjustment_columns, orthonormal
from ...resampling.estimates import group_slices
from ...resampling.sample import two_valued
from ..base import RARELY

UNEQUAL_SPREAD = 1.5
# Below these sizes of the smallest group, simulations found one weak spot or another.
TINY_GROUP, SMALL_GROUP, MODERATE_GROUP, LARGE_GROUP = 6, 30, 100, 1000
_CLEAR_SKEWNESS = 0.8
_SOME_SKEWNESS = 0.5


def unexplained(problem: Problem) -> list[Floats]:
    """Each cell's outcomes less the covariates' part, which can hide or feign skewness."""
    sample = problem.sample
    if not sample.adjusted or problem.estimand.survival:
        return sample.cells()
    basis = orthonormal(adjustment_columns(sample.covariates, sample.strata))
    values = sample.pooled.copy()
    for column in np.flatnonzero(~is_binary(values)):
        groups = [sample.rows[group] for group in group_slices(sample.sizes)]
        groups = [rows[~np.isnan(values[rows, column])] for rows in groups]
        both = np.column_stack([basis, values[:, column]])
        within = np.vstack([both[rows] - both[rows].mean(axis=0) for rows in groups if len(rows)])
        values[:, column] -= basis @ np.linalg.lstsq(within[:, :-1], within[:, -1])[0]
    return replace(sample, pooled=values).cells()


def spreads_differ(samples: Sequence[Floats], level: float = RARELY) -> bool:
    """Whether the samples' spreads are far apart, and beyond chance by Levene's test.

    With distances from the median, that test holds for skewed data too.
    """
    from scipy.special import fdtrc

    distances = [np.abs(one - np.median(one)) for one in samples if len(one) > 2]
    if len(distances) < 2:
        return False
    sizes = np.array([len(one) for one in distances])
    means = np.array([one.mean() for one in distances])
    if means.max() <= UNEQUAL_SPREAD * means.min():
        return False
    between = sizes @ (means - np.average(means, weights=sizes)) ** 2 / (len(sizes) - 1)
    freedom = sizes.sum() - len(sizes)
    within = sizes @ [one.var() for one in distances] / freedom
    return bool(within == 0 or fdtrc(len(sizes) - 1, freedom, between / within) < level)


def is_skewed(samples: Sequence[Floats]) -> bool:
    """Small samples understate skewness, so less counts where unequal spreads make it harmful."""
    varying = [one for one in samples if np.ptp(one) > 0]
    if not varying or two_valued(np.concatenate(samples)):
        return False
    scores = np.concatenate([(one - one.mean()) / one.std() for one in varying])
    skewness, std_err = abs((scores**3).mean()), np.sqrt(6 / len(scores))
    if skewness > max(_CLEAR_SKEWNESS, 3 * std_err):
        return True
    return skewness > max(_SOME_SKEWNESS, 2 * std_err) and spreads_differ(samples, 0.05)


def widest_of(samples: Sequence[Floats], ratio: bool) -> int | None:
    """The sample whose variance is clearly above the typical one, and beyond chance."""
    from scipy.special import fdtri

    sizes = np.array([len(one) for one in samples])
    if sizes.min() < 2:
        return None
    variances = np.array([one.var(ddof=1) for one in samples])
    means = np.array([one.mean() for one in samples])
    if ratio and (means > 0).all():
        variances /= means**2
    widest = int(variances.argmax())
    chance = fdtri(sizes[widest] - 1, np.delete(sizes - 1, widest).sum(), 1 - RARELY)
    typical = np.median(np.delete(variances, widest))
    return widest if variances[widest] > max(UNEQUAL_SPREAD**2, chance) * typical else None
