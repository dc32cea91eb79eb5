"""A simulation's data sets in numbered batches, and the tasks that a worker does on them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .. import validate
from ..errors import PermCovError
from ..inference.settings import Settings
from ..resampling.experiment import Experiment
from ..resampling.sample import Sample
from ..resampling.workers import single_threaded_blas
from .events import Counter, Tally
from .source import Source
from .stopping.screening import Lesson, Screen, count_in_full
from .stopping.sequential import count_in_stages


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

    def drawn(self, numbers: range) -> Iterator[list[tuple[Sample, int]]]:
        """Each batch's data sets, with the seeds of their resamples."""
        size = self.source.batch_size
        for number in numbers:
            rng = np.random.default_rng([self.settings.seed, self.key, number])
            samples = self.source.draw(rng, size)[: self.n_simulations - number * size]
            yield [(sample, validate.seed(rng)) for sample in samples]

    def in_stages(self, counters: Sequence[Counter], risk: float, numbers: range) -> list[Tally]:
        with single_threaded_blas:
            found = [
                count_in_stages(self.source, sample, counters, self._seeded(seed), risk)
                for batch in self.drawn(numbers)
                for sample, seed in batch
            ]
        return [total(own) for own in zip(*found, strict=True)]

    def in_full(self, counter: Counter, numbers: range) -> tuple[Tally, list[Lesson]]:
        with single_threaded_blas:
            found = [
                count_in_full(self._experiment(sample), counter, self._seeded(seed), {}, True)
                for batch in self.drawn(numbers)
                for sample, seed in batch
            ]
        return total(tally for tally, _ in found), [lesson for _, lesson in found]

    def screened(self, counter: Counter, screen: Screen, numbers: range) -> Tally:
        with single_threaded_blas:
            return total(
                tally
                for batch in self.drawn(numbers)
                for tally in self.screen_batch(counter, screen, batch)
            )

    def screen_batch(
        self, counter: Counter, screen: Screen, batch: Sequence[tuple[Sample, int]]
    ) -> list[Tally]:
        experiments = [self._experiment(sample) for sample, _ in batch]
        tallies = screen.settle(experiments)
        for i, (_, seed) in enumerate(batch):
            if not tallies[i] or len(tallies[i]) < len(screen.methods):
                settings = self._seeded(seed)
                tallies[i], _ = count_in_full(experiments[i], counter, settings, tallies[i])
        return tallies

    def _seeded(self, seed: int) -> Settings:
        return replace(self.settings, seed=seed)

    def _experiment(self, sample: Sample) -> Experiment | None:
        try:
            experiment = self.source.experiment(sample)
            return None if experiment.observed.undefined().any() else experiment
        except PermCovError:
            return None


def total(tallies: Iterable[Tally]) -> Tally:
    sums: Tally = {}
    for tally in tallies:
        for method, counts in tally.items():
            sums[method] = sums.get(method, 0) + counts
    return sums
