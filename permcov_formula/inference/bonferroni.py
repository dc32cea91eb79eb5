"""The adjustment that ignores how the statistics go together."""

from dataclasses import dataclass

import numpy as np

from ..array_types import Floats
from .balanced import rising_in


@dataclass(frozen=True)
class Bonferroni:
    count: int

    @property
    def levels(self) -> Floats:
        return np.unique([0.0, 1 / self.count, 1.0])

    def single_step(self, pvalues: Floats) -> Floats:
        return np.minimum(1.0, self.count * pvalues)

    def step_down(self, pvalues: Floats) -> Floats:
        """Holm's. That of statsmodels runs the garbage collector, too slow for a simulation."""
        order = np.argsort(pvalues[0], kind="stable")
        return rising_in(order, np.minimum(1.0, (self.count - order.argsort()) * pvalues))
