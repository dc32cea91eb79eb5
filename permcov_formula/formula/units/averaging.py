"""Rows that share a cluster and a cell, as one row."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...array_types import Floats, Ints
from ..roles.level_codes import combined_codes, first_rows


@dataclass(frozen=True)
class Averaging:
    """Each row goes `into` an average, with its share of it. They follow their `first` rows."""

    name: str
    count: int
    into: Ints
    first: Ints
    shares: Floats

    @classmethod
    def of(
        cls, name: str, clusters: Ints, cells: Ints, weights: Floats | None
    ) -> "Averaging | None":
        """None where no two rows share both."""
        into = pd.factorize(combined_codes([clusters, cells]))[0]
        if into.max() + 1 == len(into):
            return None
        weights = np.ones(len(into)) if weights is None else weights
        shares = weights / np.bincount(into, weights)[into]
        return cls(name, int(clusters.max()) + 1, into, first_rows(into), shares)

    def sums(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self.into, values), dtype=float)

    def means(self, values: Floats) -> Floats:
        """Of (rows, columns). Taken from the first row, so that equal values keep every digit."""
        means = values[self.first]
        for mean, column in zip(means.T, values.T, strict=True):
            mean += self.sums((column - mean[self.into]) * self.shares)
        return means
