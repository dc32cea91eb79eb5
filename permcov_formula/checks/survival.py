"""Checks of survival analyses."""

from collections.abc import Iterator

import numpy as np

from ..analysis.record import Record
from ..analysis.wording import tau_text
from ..errors import listing
from ..estimands.survival.horizon import advised_tau, horizons, supported_until, well_followed
from .base import Model, of_fit, of_model
from .shapes import LARGE_GROUP, spreads_differ

_EVENTS_FOR_A_SHAPE = 20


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
        f"estimand='rmst', with a horizon such as {advised_tau(sample.groups())}."
    )


@of_model("pseudo-values", "note")
def pseudo_values(model: Model) -> Iterator[str]:
    """A covariate-adjusted survival analysis assumes that censoring does not depend on the
    covariates or strata."""
    if model.problem.estimand.survival and model.problem.sample.adjusted:
        yield (
            "The covariate adjustment fits pseudo-values, computed within each group. Censoring "
            "may differ between the groups, but must not depend on the covariates or strata."
        )
