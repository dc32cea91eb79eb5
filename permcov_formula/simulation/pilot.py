"""Populations that look like the groups of a data set."""

import numpy as np

from ..analysis.problem import Problem
from ..array_types import Floats
from ..estimands.dispersion import Covariance, Variance
from ..estimands.mean import Mean
from ..estimands.quantile import Quantile
from ..populations import Empirical


def resampled_groups(problem: Problem) -> list[Empirical]:
    """Populations in which each group's estimate is the true value."""
    return [_resampled(problem, rows) for rows in problem.sample.groups()]


def _resampled(problem: Problem, rows: Floats) -> Empirical:
    if isinstance(problem.estimand, Mean | Variance | Covariance):
        # Drawing with replacement loses a share 1/n of the variance; this gives it back.
        centre = rows.mean(axis=0)
        return Empirical(centre + (rows - centre) * np.sqrt(len(rows) / (len(rows) - 1)))
    # Drawing with replacement would make the ties that quantiles cannot bear.
    return Empirical(rows, smooth=isinstance(problem.estimand, Quantile) and rows.shape[1] == 1)
