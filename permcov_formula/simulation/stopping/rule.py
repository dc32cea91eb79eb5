"""The stopping rule: which decisions the first resamples already settle.

The resamples come in a random order, so the number among the first m that are at least as extreme
as the data is hypergeometric, given that number among all B. That bounds the marginal p-value of
the full run, and an adjusted p-value lies between the marginal one and L times it.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from ...array_types import Bools, Floats, Ints
from ...inference.marginals import ResampledMarginals
from ...inference.multiple_test import MultipleTest

# The chance that stopping changes a decision is under this, whatever the data.
STOPPING_RISK = 0.001

# The rest of the risk is kept for `least_factor`, which is an estimate.
_SPENT_ON_COUNTS = 0.8
_TIED = 1e-6
_FEWEST_FOR_FACTOR = 8
_SHARES = (0.07, 0.25, 0.55)
_FEWEST = 60


@functools.cache
def looks(n_resamples: int) -> list[int]:
    """The numbers of resamples after which the stopping rule is asked."""
    counts = {max(_FEWEST, round(share * n_resamples)) for share in _SHARES}
    return sorted(count for count in counts if count <= 0.6 * n_resamples)


@dataclass(frozen=True)
class Look:
    """After `drawn` of `total` resamples. A decision that rests on several counts has `ways`."""

    drawn: int
    total: int
    alpha: float
    risk: float
    ways: int = 1

    def rejected(self, hits: Ints, multipliers: Ints) -> Bools:
        """Where even Bonferroni's rule will reject. With equal tails, a hit counts twice."""
        most = self.alpha * (self.total + 1) / len(hits)
        limits = [self._range(math.floor(most / times - 1e-9))[0] for times in (1, 2)]
        return np.asarray(hits < np.take(limits, multipliers - 1))

    def kept(self, hits: Ints, multipliers: Ints, factor: float = 1.0) -> Bools:
        """Where a test that multiplies a marginal p-value by at least `factor` will not reject."""
        most = self.alpha * (self.total + 1) / factor
        limits = [self._range(math.floor(most / times + 1e-9) - 1)[1] for times in (1, 2)]
        return np.asarray(hits > np.take(limits, multipliers - 1))

    def _range(self, hits: int) -> tuple[int, int]:
        return _range(hits, self.total, self.drawn, self._chance) if hits >= 0 else (0, -1)

    @property
    def _chance(self) -> float:
        return _SPENT_ON_COUNTS * self.risk / self.ways / len(looks(self.total))


def hits_of(marginals: ResampledMarginals, observed: Floats, far: Bools | bool = False) -> Ints:
    """(2, tails, L): the fewest and the most draws that count against the statistics.

    They differ by the near ties. Draws that tie at the top count against whatever lies beyond.
    """
    draws = np.array([list(tail) for tail in marginals.tails()])
    if marginals.sides is not None and np.any(far):
        draws[0, far] = np.array(list(marginals.tails(far=True)[0]))[far]
    fewest = (draws >= observed[:, :, None]).sum(axis=2)
    top = draws.max(axis=2)
    edge = np.minimum(observed, top)
    edge = np.where(edge > 0, edge * (1 - _TIED), edge * (1 + _TIED)) - _TIED
    most = (draws >= edge[:, :, None]).sum(axis=2)
    return np.stack([fewest, np.where((observed > top) & (most == 1), 0, most)])


def least_factor(test: MultipleTest, marginals: ResampledMarginals, alpha: float) -> float:
    """A cautious value for the adjusted over the marginal p-value, where the former is alpha.

    That ratio falls as the p-value grows, so it is read off well beyond alpha, less a standard
    error. Tied draws make it jump about, and then it is only known to be 1 or more.
    """
    ordered = np.sort(marginals.folded(), axis=1)
    if not np.isfinite(ordered).all() or (np.diff(ordered) <= 1e-9 * np.abs(ordered[:, 1:])).any():
        return 1.0
    adjusted = test.thresholds.adjusted
    count = max(_FEWEST_FOR_FACTOR, int(adjusted.searchsorted(min(1.0, 1.5 * alpha))))
    raised = max(0.0, adjusted[count] * marginals.total - count)
    return 1 + max(0.0, raised - math.sqrt(raised)) / count


@functools.lru_cache(maxsize=4096)
def _range(hits: int, total: int, drawn: int, chance: float) -> tuple[int, int]:
    """Of `hits` in `total`, the first `drawn` hold fewer, or more, with at most this chance."""
    from scipy.stats import hypergeom

    chances = hypergeom.pmf(np.arange(min(hits, drawn) + 1), total, hits, drawn)
    too_few = np.count_nonzero(chances.cumsum() <= chance)
    too_many = np.count_nonzero(chances[::-1].cumsum() <= chance)
    return int(too_few), int(len(chances) - 1 - too_many)
