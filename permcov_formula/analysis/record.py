"""The one plain record of an analysis: the problem, and what its tests found."""

from dataclasses import dataclass

import numpy as np

from ..array_types import Bools, Floats
from ..diagnostics import Diagnostic
from ..inference.cases import Case, Cases
from ..inference.multiple_test import Thresholds
from ..inference.settings import Settings
from .problem import Problem


@dataclass(frozen=True)
class Findings:
    """On the scale of the test, by the leading method, with NaN for what it cannot test.

    `factor` times its transpose is the covariance of `estimate`. `observed` is (tails, L), and
    `draws` (L, B). `largest_uncorrected` holds the largest statistic of the first permutations,
    uncorrected, if the leading method permutes. `distinct` is the number of permutations if all
    were taken, and else 0. `exact` says that the level is exact under the design's `exact_if`.
    `alone` tests each hypothesis by itself, where the leading method's own marginals will not do.
    `automatic` says that the rule chose the leader, and `reason` why it took the guarded test.
    `residuals` says that those were permuted; `settings` keeps the resampling that was asked for.
    """

    settings: Settings
    estimate: Floats
    std_err: Floats
    factor: Floats
    interval_units: Floats
    observed: Floats
    critical_values: Floats
    pvalues: Floats
    unadjusted: Floats
    unsettled: Bools
    draws: Floats
    thresholds: Thresholds
    largest_uncorrected: Floats | None
    distinct: int
    exact: bool
    cases: Cases
    case: Case
    competitors: dict[str, Floats]
    version: str
    diagnostics: tuple[Diagnostic, ...] = ()
    alone: Thresholds | None = None
    automatic: bool = False
    reason: str = ""
    residuals: bool = False

    @property
    def resampling(self) -> str:
        """What was used."""
        if self.residuals:
            return "residuals"
        return "permutation" if self.settings.permutes else self.settings.resampling

    @property
    def testable(self) -> Bools:
        return ~np.isnan(self.pvalues)

    @property
    def reject(self) -> Bools:
        return self.pvalues <= self.settings.alpha

    @property
    def n_resamples(self) -> int:
        return int(self.draws.shape[1])


@dataclass(frozen=True)
class Record:
    problem: Problem
    findings: Findings
