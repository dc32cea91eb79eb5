"""What means and quantiles share: they move with the outcome."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..array_types import Floats
from ..populations import Empirical, Population
from .base import BaseEstimand


class Location(BaseEstimand):
    on_outcome_scale = True

    def pilot_population(self, rows: Floats) -> Empirical:
        return Empirical(rows)

    def descriptives(self, rows: Floats) -> dict[str, Any]:
        return {"std_dev": rows.std(axis=0, ddof=1), "median": np.median(rows, axis=0)}

    def null_populations(
        self, groups: Sequence[Floats], estimates: Floats, ratio: bool
    ) -> tuple[list[Population], Floats]:
        """Each group is shifted, or for ratios scaled, to the common value."""
        if estimates.shape[1] != groups[0].shape[1]:
            return super().null_populations(groups, estimates, ratio)
        common = estimates.mean(axis=0)
        moved: list[Population] = []
        for one, own in zip(map(self.pilot_population, groups), estimates, strict=True):
            rows = one.rows * common / own if ratio else one.rows - own + common
            moved.append(Empirical(rows, one.smooth))
        return moved, np.tile(common, (len(estimates), 1))


def with_full_variance(rows: Floats) -> Empirical:
    """Drawing with replacement loses a share 1/n of the variance; this gives it back."""
    centre = rows.mean(axis=0)
    return Empirical(centre + (rows - centre) * np.sqrt(len(rows) / (len(rows) - 1)))
