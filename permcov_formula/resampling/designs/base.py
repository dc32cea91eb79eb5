"""What every design says about itself."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ...array_types import Floats
from ...errors import PermCovError
from ..estimates import Estimator
from ..experiment import Experiment
from ..residuals import FAR, Residuals, residuals_of
from ..sample import Sample

_FEW_EVENTS = 5
# A p-value must get well below a level of 5% over three hypotheses.
FINE_ENOUGH = 100


@dataclass(frozen=True)
class Design(ABC):
    """A design is a frozen dataclass of plain values, and finds all else in the sample."""

    name: ClassVar[str]
    variance: str = "separate"

    @staticmethod
    @abstractmethod
    def applies(sample: Sample, variance: str = "separate") -> bool:
        """Whether this is the sample's design. The registry takes the first that says so."""

    @abstractmethod
    def experiment(self, estimand: Estimator, sample: Sample) -> Experiment:
        """The kernels, the shuffler and the limit covariance."""

    @abstractmethod
    def resampled(self, sample: Sample) -> str:
        """What is permuted, in words that can follow "permutations of"."""

    def model(self, sample: Sample) -> str:
        """How the groups' values are estimated, if that is not from each group alone."""
        return ""

    def exact_if(self, sample: Sample) -> str:
        """The condition under which the resamples are as likely as the data, if there is one."""
        return ""

    def can_test(self, sample: Sample, weights: Floats) -> bool:
        """Whether it can test these rows of weights, each of which sums to zero."""
        return within_strata(sample, weights)

    def for_contrasts(self, sample: Sample, matrix: Floats, rows: Sequence[str]) -> "Design":
        """The design as it tests these contrasts. It refuses those that it cannot test."""
        for label, weights in zip(rows, matrix, strict=True) if sample.connected.any() else ():
            if not within_strata(sample, weights[None]):
                raise PermCovError(
                    f"{label!r} compares groups that share no stratum or subject, so no "
                    "permutation mixes them. Compare within the strata, with factor= and by=."
                )
        return self

    def residuals(self, sample: Sample) -> Residuals:
        return residuals_of(sample)

    def far(self, sample: Sample) -> float:
        """The separation of the groups above which residuals are permuted too.

        One group's effect raises the permutations' pooled variance, towards which all the others
        are moderated. So their statistics get light tails long before that group is far away.
        """
        return 0.0 if self.variance == "moderated" and len(sample.sizes) > 2 else FAR

    def is_coarse(self, sample: Sample) -> bool:
        """Whether the values have too few arrangements, so that residuals are permuted alone."""
        return False

    def for_residuals(self) -> "Design":
        """The design as it permutes residuals in place of the values."""
        return self

    @property
    def shares_variance(self) -> bool:
        """Whether all groups' standard errors rest on the same degrees of freedom."""
        return self.variance == "pooled"

    def freedom(self, sample: Sample) -> Floats:
        """Roughly the degrees of freedom behind each cell's standard error."""
        columns = 0 if sample.slopes is None else int((sample.slopes.max(axis=1) + 1).sum())
        columns += 0 if sample.strata is None else int(sample.strata.max())
        own = np.array([len(cell) - 1.0 for cell in sample.cells()])
        left = max(len(sample.rows) - len(sample.sizes) - columns, 1)
        if self.shares_variance:
            return np.full(len(own), float(left))
        return np.asarray(np.maximum(own * left / (len(sample.rows) - len(sample.sizes)), 1.0))


def often_together(sample: Sample) -> bool:
    """Whether permutations often keep one group's units together.

    However far that group lies from the others, its p-value cannot stay below their share.
    """
    strata = np.zeros_like(sample.rows) if sample.strata is None else sample.strata
    own = np.bincount(strata, sample.codes == sample.sizes.argmin()).astype(int)
    places = math.prod(map(math.comb, np.bincount(strata).tolist(), own.tolist()))
    return places < FINE_ENOUGH * len(sample.sizes)


def within_strata(sample: Sample, weights: Floats) -> bool:
    """Whether each row of weights sums to zero over the groups that the strata link."""
    by_group = weights.reshape(len(weights), len(sample.sizes), -1).sum(axis=2)
    sums = by_group @ (sample.connected[:, None] == np.arange(sample.connected.max() + 1))
    return bool((np.abs(sums) <= 1e-9 * np.abs(weights).sum(axis=1, keepdims=True)).all())


def beside_raw(modelled: Experiment, raw: Experiment, sample: Sample) -> Experiment:
    """The model's experiment, with the one of the groups' own values; see `Experiment`."""
    cells = sample.cells()
    low, high = np.vstack(cells).min(axis=0), np.vstack(cells).max(axis=0)
    binary = sample.binary[: len(low)] & (low < high)
    rarer = np.array([np.minimum((one == low).sum(0), (one == high).sum(0)) for one in cells])
    sparse = (rarer[:, binary] < _FEW_EVENTS).any() or not raw.observed.diagonal().all()
    return replace(modelled, raw=raw, sparse=bool(sparse))
