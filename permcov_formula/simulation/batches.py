"""A simulation's data sets in numbered batches, and the tasks that a worker does on them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .. import validate
from ..errors import PermCovError
from ..inference.settings import Settings
from ..resampling.experiment import Experiment
from ..resampling.sample import Sample
from .rates import Counter, Tally, total
from .source import Source
from .stopping.screening import Lesson, Screen
from .stopping.stages import judge_data_set


@dataclass(frozen=True)
class Batches:
    """`key` stands for the source in the seeds."""

    source: Source
    key: int
    settings: Settings
    n_simulations: int

    @property
    def numbers(self) -> range:
        return range(-(-self.n_simulations // self.source.batch_size))

    def data_sets_before(self, number: int) -> int:
        return min(number * self.source.batch_size, self.n_simulations)

    def drawn(self, numbers: range) -> Iterator[list[tuple[Experiment | None, Settings]]]:
        """Each batch's data sets, with the seeds of their resamples. `fit` would refuse a None."""
        size = self.source.batch_size
        for number in numbers:
            rng = np.random.default_rng([self.settings.seed, self.key, number])
            samples = self.source.draw(rng, size)[: self.n_simulations - number * size]
            yield [
                (self._experiment(sample), replace(self.settings, seed=validate.seed(rng)))
                for sample in samples
            ]

    def in_stages(self, counters: Sequence[Counter], risk: float, numbers: range) -> list[Tally]:
        found = [
            [tested.tally for tested in judge_data_set(experiment, counters, settings, risk)]
            for batch in self.drawn(numbers)
            for experiment, settings in batch
        ]
        return [total(own) for own in zip(*found, strict=True)]

    def in_full(self, counter: Counter, numbers: range) -> list[tuple[Tally, Lesson]]:
        return [
            (tested.tally, Lesson.of(tested))
            for batch in self.drawn(numbers)
            for experiment, settings in batch
            for tested in judge_data_set(experiment, [counter], settings, None)
        ]

    def screened(self, counter: Counter, screen: Screen, numbers: range) -> Tally:
        tallies = []
        for batch in self.drawn(numbers):
            found = screen.settle([experiment for experiment, _ in batch])
            for (experiment, settings), tally in zip(batch, found, strict=True):
                if not tally or len(tally) < len(screen.methods):
                    tally = judge_data_set(experiment, [counter], settings, None, tally)[0].tally
                tallies.append(tally)
        return total(tallies)

    def _experiment(self, sample: Sample) -> Experiment | None:
        try:
            experiment = self.source.experiment(sample)
            return None if experiment.observed.undefined().any() else experiment
        except PermCovError:
            return None
