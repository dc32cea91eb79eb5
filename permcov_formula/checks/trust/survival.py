"""Checks of survival analyses."""

from collections.abc import Iterator

import numpy as np

from ...analysis.record import Record
from ...analysis.wording import tau_text
from ...array_types import Bools, Floats, Ints
from ...errors import listing, quoted
from ...estimands.survival.cox import Cox
from ...estimands.survival.horizon import (
    advised_rmst,
    advised_tau,
    horizons,
    supported_until,
    well_followed,
)
from ...estimands.survival.median_survival import median_and_ends
from ...estimands.survival.risk_sets import RiskSets
from ...resampling.covariate_basis import adjustment_columns
from ...resampling.sample import Sample
from ..base import RARELY, Model, of_fit, of_model
from .shapes import LARGE_GROUP, spreads_differ

_EVENTS_FOR_A_SHAPE = 20
_PROGNOSTIC = 0.01


@of_fit("tau-from-data", "warning")
def tau_from_data(record: Record) -> Iterator[str]:
    """No `tau` was given, so the horizon depends on the data, and the conclusion may depend on the
    horizon. Fix it in advance."""
    if record.problem.tau_from_data:
        yield (
            f"tau = {tau_text(record.problem)} is the latest that every group's follow-up supports."
            " It depends on the data: for a confirmatory analysis, fix tau in advance."
        )


@of_fit("extrapolated-curve", "warning")
def extrapolated_curve(record: Record) -> Iterator[str]:
    """With `extrapolate=True`, a curve that ends censored is kept flat up to tau."""
    problem = record.problem
    if not problem.estimand.has_horizon:
        return
    limits = zip(problem.group_labels, map(supported_until, problem.sample.groups()), strict=True)
    tau = max(horizons(problem.tau))
    if flat := [f"{name!r} from {limit:.6g}" for name, limit in limits if limit < tau]:
        yield (
            f"Curves are extrapolated flat up to tau ({listing(flat)}). This assumes no "
            "further events, and the standard errors do not allow for that assumption."
        )


@of_fit("few-at-risk", "warning")
def few_at_risk(record: Record) -> Iterator[str]:
    """Few patients are followed up to tau, so the end of a curve is uncertain. An earlier `tau`
    rests on more of them."""
    problem = record.problem
    if not problem.estimand.has_horizon:
        return
    tau, groups = max(horizons(problem.tau)), problem.sample.groups()
    thin = [
        f"{(rows[:, 0] >= tau).sum()} in {name!r}"
        for name, rows in zip(problem.group_labels, groups, strict=True)
        if well_followed(rows) < tau <= supported_until(rows)
    ]
    if thin:
        yield (
            f"Few are still at risk at tau ({listing(thin)}), so the ends of these curves are "
            f"uncertain. They rest on more rows with {advised_tau(groups)}."
        )


@of_fit("median-survival-shape", "warning")
def median_survival_shape(record: Record) -> Iterator[str]:
    """The survival curves differ in shape, or have too few events to tell. Tests of the median
    then reject too often, and those of the RMST do not."""
    sample = record.problem.sample
    concerned = "median-survival-shape" in record.problem.estimand.checks
    if not concerned or sample.sizes.min() >= LARGE_GROUP:
        return
    # The spread of the logarithms reflects a curve's shape, whatever its median.
    events = [rows[(rows > 0).all(axis=1), 0] for rows in sample.groups()]
    if spreads_differ([np.log(times) for times in events]):
        seen = "The curves differ in shape"
    elif min(map(len, events)) < _EVENTS_FOR_A_SHAPE:
        seen = "There are too few events to show whether the curves differ in shape"
    else:
        return
    yield (
        f"{seen}, and a median's standard error is imprecise. In simulations with unequal "
        "shapes, the permutation tests rejected up to twice as often as alpha with 20 a "
        "group, and 1.4 times with 80. Survival rates and the RMST held their level: "
        f"{advised_rmst(sample.groups())}."
    )


@of_model("median-barely-reached", "warning")
def median_barely_reached(model: Model) -> Iterator[str]:
    """A curve ends just below one half, so the data do not show how late its median may be. The
    standard error then comes from the earlier side alone. The RMST has no such limit."""
    problem = model.problem
    if "median-barely-reached" not in problem.estimand.checks:
        return
    groups = problem.sample.groups()
    open_ended = [
        name
        for name, rows in zip(problem.group_labels, groups, strict=True)
        if np.isnan(median_and_ends(*rows.T[:, None])[2]).any()
    ]
    if open_ended:
        yield (
            f"The survival curve of {quoted(open_ended)} ends only just below one half, so the "
            "data set no upper limit to its median. The standard error rests on the curve before "
            "the median, and is too small if the curve levels off. The RMST uses all the events: "
            f"{advised_rmst(groups)}."
        )


@of_model("pseudo-values", "note")
def pseudo_values(model: Model) -> Iterator[str]:
    """A covariate-adjusted RMST, RMTL or survival rate assumes that censoring does not depend on
    the covariates or strata."""
    if model.problem.estimand.has_horizon and model.problem.sample.adjusted:
        yield (
            "The covariate adjustment fits pseudo-values, computed within each group. Censoring "
            "may differ between the groups, but must not depend on the covariates or strata."
        )


@of_model("censoring-depends-on-covariates", "warning")
def censoring_depends_on_covariates(model: Model) -> Iterator[str]:
    """The covariates or strata predict the event, and those at a higher risk are censored sooner
    or later than the others (p < 0.005, by Cox models). The curves are then biased, and so is a
    covariate-adjusted RMST, RMTL or survival rate. `estimand="hazard"` allows such censoring."""
    problem = model.problem
    if not (problem.estimand.has_horizon and problem.sample.adjusted):
        return
    if censoring_follows_risk(problem.sample, max(horizons(problem.tau))):
        cure = " Cox's model allows such censoring: estimand='hazard'."
        yield (
            "Censoring before tau depends on covariates or strata that also predict the event. "
            f"The {problem.estimand.short_title} assumes that it does not, so the estimates may be "
            f"biased and a difference feigned.{'' if problem.estimand.competing else cure}"
        )


def censoring_follows_risk(sample: Sample, tau: float) -> bool:
    """One score of the risk stands for all covariates, so that few censorings can show it."""
    from scipy.special import chdtrc

    times, status = sample.pooled.T
    event, lost = (status > 0) & (times <= tau), (status == 0) & (times < tau)
    if not (event.any() and lost.any()):
        return False
    groups = np.repeat(np.arange(len(sample.sizes)), sample.sizes)[sample.rows.argsort()]
    columns = adjustment_columns(sample.covariates, sample.strata)
    statistic, df, risk = _likelihood_ratio(times, event, groups, columns)
    if not chdtrc(df, statistic) < _PROGNOSTIC:
        return False
    # Of rows with one time, those with an event can no longer be censored.
    turns = 2.0 * np.unique(times, return_inverse=True)[1] - event
    in_each = risk[:, None] * (groups[:, None] == np.unique(groups[lost]))
    tests = (_likelihood_ratio(turns, lost, groups, one) for one in (risk[:, None], in_each))
    return any(chdtrc(df, statistic) < RARELY / 2 for statistic, df, _ in tests)


def _likelihood_ratio(
    times: Floats, happened: Bools, strata: Ints, columns: Floats
) -> tuple[float, int, Floats]:
    """A Cox model's statistic for these columns, its degrees of freedom, and the log hazards."""
    cox = Cox(RiskSets(times, happened, strata), np.ones((1, 1), dtype=bool), columns)
    counts = np.ones((1, 1, len(times)))
    fitted = cox.fit(counts).parameters
    with np.errstate(all="ignore"):
        gain = cox.log_likelihood(counts, fitted) - cox.log_likelihood(counts, 0 * fitted)
    risk = cox.covariate_part(fitted)[0, 0, cox.risk.order.argsort()]
    return 2 * float(gain[0]), fitted.size - 1, risk
