"""Draws from the null distributions: one set of resamples serves every method and family."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..array_types import Bools, Floats
from ..resampling.estimates import Estimates, Experiment
from ..resampling.shuffles import SCHEMES, Stream, blocks, generator, groupwise_bootstrap, resample
from ..resampling.workers import Workers
from .cases import Case
from .correction import Closeness, Spectra
from .statistics import Statistics

UNCORRECTED = "naive"


@dataclass(frozen=True)
class Sampling:
    n_resamples: int
    seed: int
    scheme: str
    closeness: Closeness
    workers: Workers


@dataclass(frozen=True)
class Draws:
    """(L, B) statistics for each case, and which resamples had a singular covariance."""

    by_case: Mapping[Case, Floats]
    degenerate: Bools


def centred(resampled: Estimates, observed: Estimates) -> Estimates:
    return Estimates(resampled.values - observed.values, resampled.covariance)


def _without_undefined(estimates: Estimates) -> tuple[Estimates, Bools]:
    """Zero the resamples without an estimate, such as a logarithm of 0.

    Their statistics count as infinite, which errs on the side of not rejecting.
    """
    undefined = ~estimates.defined()
    if undefined.any():
        estimates = Estimates(
            np.where(undefined[:, None], 0.0, estimates.values),
            np.where(undefined[:, None, None, None], 0.0, estimates.covariance),
        )
    return estimates, undefined


def own_statistics(statistics: Statistics, estimates: Estimates) -> Floats:
    estimates, undefined = _without_undefined(estimates)
    values = statistics.studentized(estimates)
    values[:, undefined] = np.inf
    return values


def _blocks(experiment: Experiment, families: Sequence[Statistics], total: int) -> list[slice]:
    """Size the blocks by the largest array, and by the time that the decompositions take."""
    covariance = experiment.observed.covariance
    costs = [len(experiment.rows), covariance.size]
    for statistics in families:
        rows, columns = statistics.family.matrix.shape
        costs.append(rows * (columns if covariance.shape[-1] > 1 else 1))
        costs.append(4 * columns * len(statistics.reduction.matrix))
    return blocks(total, max(costs))


def _allocate(statistics: Statistics, total: int) -> Floats:
    return np.empty((statistics.testable.sum(), total))


def corrected_draws(
    experiment: Experiment, wanted: Mapping[Statistics, Sequence[Case]], sampling: Sampling
) -> dict[Statistics, Draws]:
    total = sampling.n_resamples
    draws = {
        statistics: Draws(
            {case: _allocate(statistics, total) for case in cases}, np.zeros(total, dtype=bool)
        )
        for statistics, cases in wanted.items()
    }

    def fill(number: int, part: slice) -> None:
        rng = generator(sampling.seed, Stream.RESAMPLES, number)
        resampled = resample(experiment, SCHEMES[sampling.scheme], rng, part.stop - part.start)
        estimates, undefined = _without_undefined(resampled)
        decomposed: dict[int, Spectra] = {}
        for statistics, target in draws.items():
            reduction = statistics.reduction
            if id(reduction) not in decomposed:
                decomposed[id(reduction)] = Spectra(
                    estimates.values @ reduction.matrix.T, estimates.project(reduction.matrix)
                )
            spectra = decomposed[id(reduction)]
            target.degenerate[part] = spectra.degenerate
            rotations = generator(sampling.seed, Stream.ROTATIONS, number)
            noise = rotations.standard_normal(spectra.values.shape)
            for case, values in target.by_case.items():
                if case == UNCORRECTED:
                    values[:, part] = statistics.studentized(estimates)
                else:
                    white = spectra.whiten(case, reduction.vectors, noise, sampling.closeness)
                    values[:, part] = statistics.from_white(white)
                values[:, part][:, undefined] = np.inf

    sampling.workers.run(fill, _blocks(experiment, list(wanted), total), sampling.scheme)
    return draws


def bootstrap_draws(
    experiment: Experiment, families: Sequence[Statistics], sampling: Sampling
) -> dict[Statistics, Floats]:
    total = sampling.n_resamples
    draws = {statistics: _allocate(statistics, total) for statistics in families}

    def fill(number: int, part: slice) -> None:
        rng = generator(sampling.seed, Stream.BOOTSTRAP, number)
        resampled = resample(experiment, groupwise_bootstrap, rng, part.stop - part.start)
        deviations = centred(resampled, experiment.observed)
        for statistics, values in draws.items():
            values[:, part] = own_statistics(statistics, deviations)

    sampling.workers.run(fill, _blocks(experiment, families, total), "bootstrap")
    return draws
