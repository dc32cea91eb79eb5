"""What speaks against Cox's model."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...analysis.problem import Problem
from ...array_types import Floats
from ...estimands.survival.cox import Cox
from ...estimands.survival.curves import survival_curves
from ...estimands.survival.hazard import chi_squared
from ...estimands.survival.horizon import advised_rmst, advised_tau
from ..base import RARELY, Model, of_model

# By how much a hazard ratio must change from the first event to the last.
_CLEAR_CHANGE = 1.5
_HEAVY_TIES = 0.3
# Towards an infinite slope, each of Newton's steps moves some log hazard by about 1.
_STILL_MOVING = 0.1


def _cox(problem: Problem, code: str) -> Iterator[tuple[Cox, Floats]]:
    """The model and the observed counts, if the check concerns this estimand."""
    if code in problem.estimand.checks:
        hazard: Any = problem.estimand
        cox = hazard.cox(problem.sample)
        yield cox, cox.counts(problem.sample.rows[None], problem.sample.sizes)


class Trend(NamedTuple):
    """`change` is the largest of a log hazard ratio, from the first event to the last."""

    statistic: float
    df: int
    change: float

    def is_clear(self) -> bool:
        from scipy.special import chdtrc

        large = self.df > 0 and self.change > np.log(_CLEAR_CHANGE)
        return bool(large and chdtrc(self.df, self.statistic) < RARELY)


def trend_in_time(cox: Cox, counts: Floats, pooled: Floats) -> Trend:
    """Grambsch and Therneau's score test of the groups, as in R's cox.zph."""
    events, happened = cox.risk.order[cox.risk.events], np.zeros((1, len(pooled)))
    happened[0, events] = 1.0
    before = np.append(1.0, survival_curves(happened))
    clock = 1 - before[pooled[:, 0].searchsorted(pooled[events, 0])]
    at, own = cox.fit(counts).parameters, slice(cox.groups)
    (_, plain), (score, mixed), (_, squared) = (
        [one[0] for one in cox.derivatives(counts, at, clock**power)] for power in range(3)
    )
    inverse = np.linalg.pinv(plain, 1e-10, hermitian=True)
    variance = squared[own, own] - mixed[own] @ inverse @ mixed[:, own]
    trends = np.linalg.pinv(variance, 1e-8, hermitian=True) @ score[own]
    return Trend(*chi_squared(score[own], variance), float(np.ptp(trends) * np.ptp(clock)))


@of_model("hazards-not-proportional", "warning")
def hazards_not_proportional(model: Model) -> Iterator[str]:
    """A hazard ratio changes over time, by a factor of 1.5 or more and with p < 0.005 in the test
    of R's `cox.zph`. The estimate is then an average that depends on the censoring, and can hide
    an effect or feign one. The RMST needs no proportional hazards."""
    problem = model.problem
    for cox, counts in _cox(problem, "hazards-not-proportional"):
        trend = trend_in_time(cox, counts, problem.sample.pooled)
        if trend.is_clear():
            yield (
                "The groups' hazards are not proportional: their ratios change over time "
                f"(chi-squared = {trend.statistic:.1f}, df = {trend.df}). Each ratio is then an "
                "average that depends on the censoring, and may hide a difference or feign one. "
                f"The RMST needs no such assumption: {advised_rmst(problem.sample.groups())}."
            )


@of_model("infinite-slope", "warning")
def infinite_slope(model: Model) -> Iterator[str]:
    """A covariate separates the events, as when a level of a factor has none. Its slope is
    infinite, and the hazard ratios are their limit, as in R's `coxph`."""
    if model.problem.sample.covariates is None:
        return
    for cox, counts in _cox(model.problem, "infinite-slope"):
        if np.ptp(cox.covariate_part(cox.fit(counts).onward)) > _STILL_MOVING:
            yield (
                "A covariate separates the events, as when one of its levels has none, so its "
                "slope is infinite. The hazard ratios are finite, but compare only rows that it "
                "does not separate. Merge that level with another, or leave the covariate out."
            )


@of_model("heavily-tied-times", "warning")
def heavily_tied_times(model: Model) -> Iterator[str]:
    """The times are so coarse that an event is tied, on average, with over 30% of those at risk.
    Efron's rule then draws hazard ratios towards 1. That matters most at a margin."""
    for cox, counts in _cox(model.problem, "heavily-tied-times"):
        at_risk = cox.risk.sums(counts[0].sum(axis=0), efron=False)
        if (share := ((cox.risk.tied - 1) / at_risk).mean()) > _HEAVY_TIES:
            yield (
                f"The times are coarse: on average, {share:.0%} of those at risk have their event "
                "at the same time. Efron's rule for ties then draws hazard ratios towards 1, "
                "which favours non-inferiority and equivalence. Survival rates are not affected: "
                f"estimand='survival', with {advised_tau(model.problem.sample.groups())}."
            )
