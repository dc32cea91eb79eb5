"""Chung and Romano's (2016) prepivoted permutation test of the largest statistic."""

import numpy as np

from ...array_types import Floats
from ...resampling.estimates import Estimates
from ...resampling.experiment import Experiment
from ...resampling.seeds import Stream, blocks, generator
from ..balanced import exceedances
from ..settings import Settings
from .base import Context, Method

_MOST_PERMUTATIONS = 1999
_INNER_RESAMPLES = 499


class _Prepivot:
    """Refers each statistic's bootstrap p-value to those of the permuted samples' maxima."""

    def __init__(self, context: Context) -> None:
        experiment, seed = context.experiment, context.settings.seed
        self._statistics = context.statistics
        self._permuted = np.empty(min(context.settings.n_resamples, _MOST_PERMUTATIONS))

        def fill(number: int, part: slice) -> None:
            rng = generator(seed, Stream.PREPIVOT, number + 1)
            drawn = experiment.shuffler.permute(rng, part.stop - part.start)
            for position, rows in enumerate(drawn, part.start):
                permuted = experiment.observing(rows)
                maxima, largest = self._maxima(permuted, rng), self._largest(permuted.observed)
                self._permuted[position] = exceedances(maxima[None], largest)[0]

        with np.errstate(all="ignore"):
            self._observed = self._maxima(experiment, generator(seed, Stream.PREPIVOT, 0))
        parts = blocks(len(self._permuted), _INNER_RESAMPLES * experiment.elements)
        context.workers.run(fill, parts, "prepivot")

    def pvalues(self, observed: Floats, stepdown: bool) -> Floats:
        """Single-step either way: the method has no step-down form."""
        maxima = np.broadcast_to(self._observed, (observed.shape[1], _INNER_RESAMPLES))
        hits = (self._permuted <= exceedances(maxima, observed[0])[:, None]).sum(axis=1)
        return np.where(np.isnan(observed[0]), np.nan, (1 + hits) / (1 + len(self._permuted)))

    def _maxima(self, experiment: Experiment, rng: np.random.Generator) -> Floats:
        return self._largest(experiment.bootstrap(rng, _INNER_RESAMPLES))

    def _largest(self, estimates: Estimates) -> Floats:
        return np.asarray(self._statistics.studentized(estimates).max(axis=0))


def _refusal(context: Context) -> str:
    if not context.statistics.two_tails:
        return ""
    return "prepivot is not defined for equivalence, which needs each statistic's own distribution."


def _note(settings: Settings) -> str:
    return (
        f"Prepivoting is single-step, with {min(settings.n_resamples, _MOST_PERMUTATIONS):,} "
        f"permutations and {_INNER_RESAMPLES} bootstrap samples within each."
    )


PREPIVOT = Method(
    "prepivot",
    "Prepivot",
    "the prepivoted permutation test",
    _Prepivot,
    refusal=_refusal,
    note=_note,
    leads=False,
)
