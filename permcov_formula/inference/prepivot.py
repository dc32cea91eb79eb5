"""Chung and Romano's (2016) prepivoted permutation test of the largest statistic."""

from dataclasses import replace

import numpy as np

from ..array_types import Floats
from ..resampling.estimates import Estimates, Experiment
from ..resampling.shuffles import (
    Stream,
    blocks,
    generator,
    groupwise_bootstrap,
    permutations,
    resample,
)
from ..resampling.workers import Workers
from .balanced import exceedances
from .nulls import centred, own_statistics
from .statistics import Statistics

MOST_PERMUTATIONS = 1999
INNER_RESAMPLES = 499


class Prepivot:
    """Refers each statistic's bootstrap p-value to those of the permuted samples' maxima."""

    def __init__(
        self,
        experiment: Experiment,
        statistics: Statistics,
        n_resamples: int,
        seed: int,
        workers: Workers,
    ) -> None:
        self._experiment, self._statistics = experiment, statistics
        self._permuted = np.empty(min(n_resamples, MOST_PERMUTATIONS))

        def fill(number: int, part: slice) -> None:
            rng = generator(seed, Stream.PREPIVOT, number + 1)
            drawn = permutations(rng, experiment.rows, experiment.sizes, part.stop - part.start)
            for position, rows in enumerate(drawn, part.start):
                estimates = experiment.kernel(rows[None], experiment.sizes)
                maxima = self._maxima(replace(experiment, rows=rows, observed=estimates), rng)
                largest = self._largest(estimates)
                self._permuted[position] = exceedances(maxima[None], largest)[0]

        with np.errstate(all="ignore"):
            self._observed = self._maxima(experiment, generator(seed, Stream.PREPIVOT, 0))
        parts = blocks(len(self._permuted), INNER_RESAMPLES * len(experiment.rows))
        workers.run(fill, parts, "prepivot")

    def pvalues(self, observed: Floats, stepdown: bool) -> Floats:
        """Single-step either way: the method has no step-down form."""
        maxima = np.broadcast_to(self._observed, (len(observed), INNER_RESAMPLES))
        hits = (self._permuted <= exceedances(maxima, observed)[:, None]).sum(axis=1)
        return np.asarray((1 + hits) / (1 + len(self._permuted)))

    def _maxima(self, sample: Experiment, rng: np.random.Generator) -> Floats:
        resampled = resample(sample, groupwise_bootstrap, rng, INNER_RESAMPLES)
        return self._largest(centred(resampled, sample.observed))

    def _largest(self, estimates: Estimates) -> Floats:
        return np.asarray(own_statistics(self._statistics, estimates).max(axis=0))
