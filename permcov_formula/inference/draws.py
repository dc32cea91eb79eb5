"""Draws from the null distributions: one set of resamples serves every method and family."""

from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..array_types import Bools, Floats, Ints
from ..resampling.estimates import Estimates
from ..resampling.experiment import Experiment
from ..resampling.seeds import Stream, blocks, generator, joined_blocks
from ..resampling.workers import Workers
from .cases import Case
from .correction import Spectra
from .marginals import ResampledMarginals, Sides, least_counts
from .settings import Settings
from .statistics import Statistics

# Besides the cases, a method can ask for permuted statistics that are studentized with their own
# covariance, for the signs of those, and for the bootstrap within groups.
UNCORRECTED, SIGNS, BOOTSTRAP = "uncorrected", "signs", "bootstrap"
_RANDOMIZED_CASES = (2, 3)


@dataclass
class _Drawn:
    """One family's draws by kind. `degenerate` is the share that the correction cannot bear."""

    by_kind: dict[Case, Floats] = field(default_factory=dict)
    degenerate: float = 0.0


class Draws:
    """Draws what is asked for, once. The seed makes a later pass see the same resamples.

    Where the distinct permutations number at most `n_resamples`, all are taken, and `distinct`
    counts them. Cases 2 and 3 then go through them several times, with fresh random signs.
    """

    def __init__(self, experiment: Experiment, settings: Settings, workers: Workers) -> None:
        self._experiment, self._settings, self._workers = experiment, settings, workers
        self._closeness = settings.closeness(experiment.sizes)
        self._drawn: dict[Statistics, _Drawn] = defaultdict(_Drawn)
        self._mean_covariance: dict[Statistics, Floats] = {}
        self._scheme = "permutation" if settings.permutes else "pooled-bootstrap"
        self.distinct = 0
        if settings.permutes:
            self.distinct = experiment.shuffler.count_distinct(settings.n_resamples) or 0
        # Covariates break the ties by which few events show, so the raw outcomes are drawn too.
        self._raw = None
        if experiment.sparse and experiment.raw is not None:
            self._raw = Draws(experiment.raw, settings, workers)

    def prefetch(self, wanted: Mapping[Statistics, Collection[Case]]) -> None:
        """Families share a pass only if their blocks agree, so that none moves another's draws."""
        passes: dict[tuple[bool, int, int], dict[Statistics, list[Case]]] = defaultdict(dict)
        for statistics, kinds in wanted.items():
            for kind in dict.fromkeys(kinds):
                if kind not in self._drawn[statistics].by_kind:
                    run = joined_blocks(self._settings.n_resamples, self._cost(statistics))[0]
                    key = kind == BOOTSTRAP, run[0][1].stop, len(run)
                    passes[key].setdefault(statistics, []).append(kind)
        for (bootstrap, *_), families in passes.items():
            if bootstrap:
                self._bootstrap(list(families))
            else:
                self._permute(families)

    def values(self, statistics: Statistics, kind: Case) -> Floats:
        if kind not in self._drawn[statistics].by_kind:
            self.prefetch({statistics: [kind]})
        return self._drawn[statistics].by_kind[kind]

    def marginals(
        self, statistics: Statistics, kind: Case, doubled: Bools | None = None
    ) -> ResampledMarginals:
        """The hypotheses in `doubled` get equal tails."""
        exact = bool(self.distinct) and kind not in (BOOTSTRAP, *_RANDOMIZED_CASES)
        sides, unpermuted = None, statistics.unpermuted
        if doubled is not None and doubled.any():
            self.prefetch({statistics: [kind, SIGNS]})
            observed = statistics.sides(statistics.family.null)
            sides = Sides(doubled, observed, self.values(statistics, SIGNS))
            at_zero = statistics.sides(np.zeros(len(statistics.estimate)))
            unpermuted = unpermuted * np.where(doubled, observed * at_zero, 1.0)
        draws = self.values(statistics, kind)
        marginals = ResampledMarginals(draws, statistics.two_tails, exact, sides=sides)
        if kind == BOOTSTRAP:
            return marginals
        fewest: Ints = least_counts(marginals, unpermuted, complete=bool(self.distinct))
        if self._raw is not None:
            raw = self._raw.marginals(statistics, UNCORRECTED, doubled)
            tied = least_counts(raw, np.full_like(unpermuted, -np.inf), complete=False)
            fewest = np.maximum(fewest, np.ceil(tied * (marginals.total / raw.total)).astype(int))
        return replace(marginals, fewest=fewest)

    def degenerate(self, statistics: Statistics) -> float:
        """Known once a case has been drawn."""
        own = self._drawn[statistics]
        cases = [kind for kind in own.by_kind if kind not in (UNCORRECTED, SIGNS, BOOTSTRAP)]
        if self._raw is None or not cases:
            return own.degenerate
        self._raw.prefetch({statistics: cases[:1]})
        return max(own.degenerate, self._raw.degenerate(statistics))

    def mean_covariance(self, statistics: Statistics) -> Floats:
        """The mean of the permuted A Gamma A'."""
        if self._experiment.full is not None:
            return np.asarray(statistics.reduction.limit_covariance)
        self.prefetch({statistics: [UNCORRECTED]})
        mean = Estimates(np.zeros((1, 0)), self._mean_covariance[statistics][None])
        return np.asarray(mean.project(statistics.reduction.matrix)[0])

    def _cost(self, statistics: Statistics) -> int:
        """Blocks are sized by the largest array, and by the time that the decompositions take."""
        covariance = self._experiment.observed.covariance
        rows, columns = statistics.family.matrix.shape
        if self._experiment.full is not None:
            return max(self._experiment.elements, 2 * columns, 2 * rows)
        return max(
            self._experiment.elements,
            covariance.size,
            rows * (columns if covariance.shape[-1] > 1 else 1),
            4 * columns * len(statistics.reduction.matrix),
        )

    def _bootstrap(self, families: Sequence[Statistics]) -> None:
        total = self._settings.n_resamples
        values = {one: np.empty((len(one.varies), total)) for one in families}

        def fill(number: int, part: slice) -> None:
            rng = generator(self._settings.seed, Stream.BOOTSTRAP, number)
            deviations = self._experiment.bootstrap(rng, part.stop - part.start)
            for statistics in families:
                values[statistics][:, part] = statistics.studentized(deviations)

        self._workers.run(fill, blocks(total, self._cost(families[0])), "bootstrap")
        for statistics in families:
            self._drawn[statistics].by_kind[BOOTSTRAP] = values[statistics]

    def _permute(self, wanted: Mapping[Statistics, Sequence[Case]]) -> None:
        total = self.distinct or self._settings.n_resamples
        runs = joined_blocks(total, self._cost(next(iter(wanted))))
        parts = [slice(run[0][1].start, run[-1][1].stop) for run in runs]
        arrays = {
            statistics: {kind: self._allocate(statistics, kind, total) for kind in kinds}
            for statistics, kinds in wanted.items()
        }
        degenerate = {statistics: np.zeros(total, dtype=bool) for statistics in wanted}
        averaged = any(UNCORRECTED in kinds for kinds in wanted.values())
        averaged &= self._experiment.full is None
        shape = self._experiment.observed.covariance.shape[1:]
        sums = np.zeros((len(parts) if averaged else 0, 2, *shape))

        def fill(number: int, part: slice) -> None:
            block = _Block(Estimates.join([self._resamples(*one) for one in runs[number]]))
            if averaged:
                sums[number] = block.covariance_sums()
            for statistics, targets in arrays.items():
                for kind, target in targets.items():
                    if kind == UNCORRECTED:
                        target[:, 0, part] = block.uncorrected(statistics)
                    elif kind == SIGNS:
                        target[:, 0, part] = block.signs(statistics)
                    else:
                        whiten = self._whitener(statistics, kind, runs[number])
                        for repeat in range(target.shape[1]):
                            target[:, repeat, part] = block.corrected(statistics, whiten)
                        degenerate[statistics][part] = block.degenerate(statistics)

        self._workers.run(fill, parts, self._scheme)
        for statistics, targets in arrays.items():
            drawn = self._drawn[statistics]
            drawn.degenerate = max(drawn.degenerate, float(degenerate[statistics].mean()))
            # Among all permutations, the first is the observed one, which is counted apart.
            first = 1 if self.distinct else 0
            for kind, target in targets.items():
                drawn.by_kind[kind] = target.reshape(len(target), -1)[:, first:]
            if UNCORRECTED in targets and averaged:
                covariance, defined = sums.sum(axis=0)
                self._mean_covariance[statistics] = covariance / np.maximum(defined, 1)

    def _allocate(self, statistics: Statistics, kind: Case, total: int) -> Floats:
        """(hypotheses, repeats, resamples)"""
        repeats = self._settings.n_resamples // total if kind in _RANDOMIZED_CASES else 1
        return np.empty(
            (len(statistics.varies), repeats, total), np.int8 if kind == SIGNS else float
        )

    def _resamples(self, number: int, part: slice) -> Estimates:
        if self.distinct:
            return self._experiment.enumerate(np.arange(part.start, part.stop))
        rng = generator(self._settings.seed, Stream.RESAMPLES, number)
        return self._experiment.resample(self._scheme, rng, part.stop - part.start)

    def _whitener(
        self, statistics: Statistics, case: Case, run: Sequence[tuple[int, slice]]
    ) -> Callable[[Spectra], Floats]:
        vectors = statistics.reduction.vectors
        if case not in _RANDOMIZED_CASES:
            return lambda spectra: spectra.by_symmetric_root(vectors)
        sources = [
            (generator(self._settings.seed, Stream.ROTATIONS, number), part.stop - part.start)
            for number, part in run
        ]

        def whiten(spectra: Spectra) -> Floats:
            noise = [rng.standard_normal((count, len(vectors))) for rng, count in sources]
            return spectra.whiten(case, vectors, np.concatenate(noise), self._closeness)

        return whiten


class _Block:
    """A block of resamples, which computes each thing once for all families and methods."""

    def __init__(self, resampled: Estimates) -> None:
        self._resampled, self._undefined = resampled, resampled.undefined()
        self._complete = not self._undefined.any()
        self._zeroed = resampled if self._complete else resampled.zeroed()
        self._uncorrected: dict[Statistics, Floats] = {}
        self._spectra: dict[int, Spectra] = {}

    def covariance_sums(self) -> Floats:
        """Each entry's sum, and in how many resamples it is defined."""
        defined = np.isfinite(self._resampled.covariance)
        return np.stack([self._zeroed.covariance.sum(axis=0), defined.sum(axis=0)])

    def uncorrected(self, statistics: Statistics) -> Floats:
        if statistics not in self._uncorrected:
            self._uncorrected[statistics] = statistics.studentized(self._resampled)
        return self._uncorrected[statistics]

    def signs(self, statistics: Statistics) -> Floats:
        return statistics.signs(self._resampled)

    def corrected(self, statistics: Statistics, whiten: Callable[[Spectra], Floats]) -> Floats:
        """Where a variance or an estimate is lacking, the uncorrected statistics stand in."""
        values = statistics.from_white(whiten(self._decomposed(statistics)))
        if self._complete and statistics.varies.all():
            return values
        lacking = ~statistics.varies[:, None] | statistics.touched(self._undefined).any(axis=0)
        return np.where(lacking, self.uncorrected(statistics), values)

    def degenerate(self, statistics: Statistics) -> Bools:
        singular = self._decomposed(statistics).degenerate
        if self._complete:
            return singular
        return singular | statistics.touched(self._undefined).any(axis=0)

    def _decomposed(self, statistics: Statistics) -> Spectra:
        reduction = statistics.reduction
        if id(reduction) not in self._spectra:
            self._spectra[id(reduction)] = Spectra(
                self._zeroed.values @ reduction.matrix.T, self._zeroed.project(reduction.matrix)
            )
        return self._spectra[id(reduction)]
