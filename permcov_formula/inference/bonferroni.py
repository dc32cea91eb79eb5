"""Methods that look at each hypothesis alone."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..array_types import Floats


@dataclass(frozen=True)
class Bonferroni:
    """Bonferroni's adjustment of marginal p-values, or Holm's when stepping down."""

    marginal: Callable[[Floats], Floats]

    def pvalues(self, observed: Floats, stepdown: bool) -> Floats:
        return bonferroni(self.marginal(observed), stepdown)


def bonferroni(marginal: Floats, stepdown: bool) -> Floats:
    # statsmodels' Holm runs the garbage collector on each call, too slow for a simulation.
    count = len(marginal)
    if not stepdown:
        return np.minimum(1.0, count * marginal)
    order = np.argsort(marginal)
    adjusted = np.empty(count)
    adjusted[order] = np.maximum.accumulate(np.arange(count, 0, -1) * marginal[order])
    return np.minimum(1.0, adjusted)
