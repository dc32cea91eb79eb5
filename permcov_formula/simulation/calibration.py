"""Error rates on null data that are shaped like the user's."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.engine import Settings, resamples_for
from ..analysis.problem import Problem
from ..analysis.record import Findings
from ..array_types import Floats
from ..estimands.mean import Mean
from ..estimands.quantile import Quantile
from ..estimands.rmst import RMST, survival_curves
from ..populations import Empirical, Population, rounded
from .pilot import resampled_groups
from .rates import rate_rows
from .runner import FEWEST_DEFAULT_RESAMPLES, Runner, Source, Target, digest, study_settings


def calibration_settings(
    problem: Problem, findings: Findings, n_resamples: int | None, compare: object, rng: object
) -> Settings:
    fitted = findings.settings
    # Case 1 or 2 is kept where it was asked for; "auto" must choose anew for each data set.
    return study_settings(
        resamples_for(len(problem.hypotheses.labels), n_resamples, FEWEST_DEFAULT_RESAMPLES),
        fitted.seed if rng is None else rng,
        fitted.methods if compare is None else compare,
        **{name: getattr(fitted, name) for name in ("alpha", "case", "resampling", "eps", "rate")},
    )


def check_calibration(problem: Problem, settings: Settings, runner: Runner) -> pd.DataFrame:
    from scipy.stats import binomtest

    populations, truth = null_populations(problem)
    source = Source(populations, problem.sample.sizes, problem.estimand, problem.ratio)
    family = problem.hypotheses.family
    # Whatever differences remain are tested against their own true values, so all nulls hold.
    target = Target.of(replace(family, null=Target.of(family, truth, source).theta), truth, source)
    tally = runner.run_one(source, target, settings, "calibration")

    frame = pd.DataFrame(rate_rows(tally, len(target.true), 0)).set_index("method")
    verdicts = []
    for total, errors, *_ in tally.values():
        low, high = binomtest(int(errors), int(total)).proportion_ci(0.99)
        verdicts.append(
            "liberal"
            if low > settings.alpha
            else "conservative"
            if high < settings.alpha
            else "consistent"
        )
    return frame.assign(verdict=verdicts)[
        ["fwer", "fwer_se", "verdict", "n_simulations", "n_untestable"]
    ]


def null_populations(problem: Problem) -> tuple[list[Population], Floats]:
    """Populations with their (k, d) true values, which are equal where groups can be moved."""
    if isinstance(problem.estimand, RMST):
        return _equal_restricted_means(problem, problem.estimand.tau)
    populations, truth = resampled_groups(problem), problem.estimates
    movable = (
        isinstance(problem.estimand, Mean | Quantile)
        and truth.shape[1] == problem.sample.pooled.shape[1]
    )
    if not movable:
        return list(populations), truth
    common = truth.mean(axis=0)
    moved: list[Population] = [
        Empirical(one.rows * common / own if problem.ratio else one.rows - own + common, one.smooth)
        for one, own in zip(populations, truth, strict=True)
    ]
    return moved, np.tile(common, (len(truth), 1))


@dataclass(frozen=True)
class _Curves(Population):
    """Event and censoring times from two step curves, with follow-up ending at the last time."""

    times: Floats
    survival: Floats
    uncensored: Floats

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        ends = np.append(self.times, np.inf)
        event, censoring = (
            ends[np.searchsorted(-curve, -rng.random(size))]
            for curve in (self.survival, self.uncensored)
        )
        censoring = np.minimum(censoring, self.times[-1])
        return np.column_stack([np.minimum(event, censoring), event <= censoring])

    def describe(self) -> list[Any]:
        return [
            "curves",
            digest([rounded(one) for one in (self.times, self.survival, self.uncensored)]),
        ]

    def area(self, tau: float, power: float = 1.0) -> float:
        times = np.minimum(self.times, tau)
        return float(times[0] + np.diff(times, append=tau) @ self.survival**power)


def _equal_restricted_means(problem: Problem, tau: float) -> tuple[list[Population], Floats]:
    """Scale each group's hazard until its RMST is the common one, as far as that is possible."""
    from scipy.optimize import brentq

    common = float(np.average(problem.estimates[:, 0], weights=problem.sample.sizes))

    def moved(rows: Floats) -> _Curves:
        events = rows[None, :, 1]
        curves = _Curves(rows[:, 0], survival_curves(events)[0], survival_curves(1 - events)[0])
        if not curves.area(tau, 20) < common < curves.area(tau, 1 / 20):
            return curves
        power = brentq(lambda power: curves.area(tau, power) - common, 1 / 20, 20)
        return replace(curves, survival=curves.survival**power)

    groups = [moved(rows) for rows in problem.sample.groups()]
    return list(groups), np.array([[curves.area(tau)] for curves in groups])
