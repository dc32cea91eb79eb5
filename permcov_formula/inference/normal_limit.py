"""The statistics' joint law in the normal limit, by simulation.

The marginal limits are known, so a draw needs no rank: its score tells how rare it is.
"""

from functools import cached_property, lru_cache

import numpy as np

from ..array_types import Floats, Ints
from ..resampling.estimates import group_slices
from .marginals import NormalMarginals
from .statistics import Statistics

_TABLE_POINTS = 256
_KNOTS = 200
_SMALLEST_TAIL = 1e-300


class NormalLimit:
    """The limit for these `loadings`. For equivalence it is that of the two-sided statistics.

    A hypothesis without variance has no correlations; it is taken as independent of the others,
    the cautious choice, with noise of its own in a further column.
    """

    def __init__(self, statistics: Statistics, loadings: Floats) -> None:
        family = statistics.family
        self._statistics = statistics
        constant = ~np.logical_or.reduceat(loadings.any(axis=1), family.starts)
        own_noise = np.arange(len(loadings))[:, None] == family.starts[constant]
        self.loadings = np.hstack([loadings, own_noise])
        self._parts = [self.loadings[rows] for rows in group_slices(family.row_counts)]
        weights = tuple(self._weights(part) for part in self._parts)
        self._one_sided = statistics.signed and not statistics.two_tails
        self._joint = NormalMarginals(weights, self._one_sided)
        self.marginals = NormalMarginals(weights, statistics.signed, statistics.two_tails)
        self._alike = self._joint.chi_squared and len({len(one) for one in weights}) == 1

    @property
    def width(self) -> int:
        """The columns of white noise that a draw takes."""
        return int(self.loadings.shape[1])

    def draws(self, white: Floats) -> Floats:
        """(L, N) statistics."""
        return self._statistics.collapse(self.loadings @ white[:, : self.width].T)

    def scores(self, position: int, white: Floats) -> Floats:
        """One hypothesis's draws on a scale on which, for all, equal means equally rare."""
        rows = self._parts[position] @ white[:, : self.width].T
        if self._one_sided:
            return np.asarray(
                -rows[0] if self._statistics.family.alternative == "less" else rows[0]
            )
        values: Floats = (
            np.square(rows, out=rows).sum(axis=0) if len(rows) > 1 else np.square(rows[0])
        )
        return values if self._alike else np.interp(np.sqrt(values), *self._log_tails[position])

    def largest_scores(self, white: Floats) -> Floats:
        if len(self._parts) == len(self.loadings) and not self._one_sided:
            rows = self.loadings @ white[:, : self.width].T
            return np.asarray(np.square(rows, out=rows).max(axis=0))
        if self._alike:
            return np.asarray(self.draws(white).max(axis=0))
        return np.asarray(np.max([self.scores(i, white) for i in range(len(self._parts))], axis=0))

    def level_of(self, scores: Floats) -> Floats:
        """The marginal p-values of scores."""
        return self._joint.tail(0, scores) if self._alike else np.exp(-scores)

    def score_of(self, levels: Floats) -> Floats:
        from scipy.special import chdtri, ndtri

        levels = np.maximum(levels, _SMALLEST_TAIL)
        if not self._alike:
            return -np.log(levels)
        if self._one_sided:
            return np.asarray(-ndtri(levels))
        return np.asarray(chdtri(len(self._joint.weights[0]), levels))

    def smallest_levels(self, largest: Floats, fewest: int) -> tuple[Floats, Floats]:
        """Rising shares of the draws, and the smallest marginal p-value that each share reaches.

        A share under `fewest` draws would be mostly noise.
        """
        ranks = _knots(len(largest), fewest)
        return ranks / (len(largest) + 1), self.level_of(np.sort(largest)[-ranks])

    def _weights(self, part: Floats) -> Floats:
        if len(part) == 1:
            return np.ones(1)
        if self._statistics.family.statistic == "wald":
            return np.ones(int(part.any(axis=1).sum()))
        return np.linalg.svd(part, compute_uv=False) ** 2

    @cached_property
    def _log_tails(self) -> list[tuple[Floats, Floats]]:
        """Tables of -log P(W > root²), out to where the tail has faded."""
        tables = []
        for position, weights in enumerate(self._joint.weights):
            roots = np.linspace(0, np.sqrt(weights.sum()) + 5 * np.sqrt(weights[0]), _TABLE_POINTS)
            tables.append((roots, -np.log(self._joint.tail(position, roots**2))))
        return tables


@lru_cache(maxsize=32)
def _knots(count: int, fewest: int) -> Ints:
    """Ranks from `fewest` to `count`, close together at both ends."""
    steps = np.rint(np.geomspace(1, count, _KNOTS)).astype(int)
    ranks = np.union1d(steps, count + 1 - steps)
    return ranks[ranks >= min(fewest, count)]
