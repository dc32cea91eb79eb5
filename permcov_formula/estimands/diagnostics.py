"""What an estimand sees of an analysis when it looks for its weak spots."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..array_types import Floats

UNEQUAL_SPREAD = 1.5
# The share of ordinary data sets in which chance alone may raise a note.
RARELY = 0.005


@dataclass(frozen=True)
class Setting:
    """`groups` hold each cell's rows, less what the covariates and strata explain.

    `modelled` says that there are covariates, strata or visits, which few estimands allow.
    """

    groups: Sequence[Floats]
    value_labels: Sequence[str]
    modelled: bool = False
    compares_visits: bool = False

    @property
    def smallest(self) -> int:
        return min(map(len, self.groups))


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
