"""A data set's resamples in stages, so that the later ones need not be drawn."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from ...array_types import Floats
from ...inference.cases import Case
from ...inference.draws import Draws
from ...inference.settings import Settings
from ...inference.statistics import Statistics
from ...resampling.experiment import Experiment
from ...resampling.workers import Workers

_SHARES = (0.07, 0.25, 0.55)
_FEWEST = 60


def looks(n_resamples: int) -> list[int]:
    """The numbers of resamples after which the stopping rule is asked."""
    counts = {max(_FEWEST, round(share * n_resamples)) for share in _SHARES}
    return sorted(count for count in counts if count <= 0.6 * n_resamples)


class StagedDraws(Draws):
    """Shows the first `visible` stages as if they were all. Each stage has a seed of its own.

    Not for a sample whose permutations are enumerated: those do not come in a random order.
    """

    def __init__(self, experiment: Experiment, settings: Settings, workers: Workers) -> None:
        super().__init__(experiment, settings, workers)
        self._parts_of = experiment, settings, workers
        self._sizes = np.diff([0, *looks(settings.n_resamples), settings.n_resamples]).tolist()
        self._stages: list[Draws] = []
        self.visible = len(self._sizes)

    def prefetch(self, wanted: Mapping[Statistics, Collection[Case]]) -> None:
        needed = {statistics: kinds for statistics, kinds in wanted.items() if kinds}
        if needed:
            for stage in self._visible_stages():
                stage.prefetch(needed)

    def values(self, statistics: Statistics, kind: Case) -> Floats:
        return np.hstack([stage.values(statistics, kind) for stage in self._visible_stages()])

    def degenerate(self, statistics: Statistics) -> float:
        shares = [stage.degenerate(statistics) for stage in self._visible_stages()]
        sizes = self._sizes[: self.visible]
        return sum(round(share * n) for share, n in zip(shares, sizes, strict=True)) / sum(sizes)

    def mean_covariance(self, statistics: Statistics) -> Floats:
        means = [stage.mean_covariance(statistics) for stage in self._visible_stages()]
        return np.asarray(np.average(means, axis=0, weights=self._sizes[: self.visible]))

    def _visible_stages(self) -> list[Draws]:
        experiment, settings, workers = self._parts_of
        for number in range(len(self._stages), self.visible):
            seed = settings.seed * len(self._sizes) + number
            own = replace(settings, n_resamples=self._sizes[number], seed=seed)
            self._stages.append(Draws(experiment, own, workers))
        return self._stages[: self.visible]
