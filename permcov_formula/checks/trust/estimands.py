"""The weak spots of quantiles, variances, covariances and weighted means."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...analysis.problem import Problem
from ...analysis.record import Record
from ...errors import quoted
from ..base import Model, of_fit, of_model
from .shapes import LARGE_GROUP, spreads_differ

_DOMINANT = 0.8
_FEWEST_FOR_DOMINANCE = 5


def _groups(problem: Problem, code: str) -> dict[str, Any]:
    """Each group's rows by its label; none unless the check concerns this estimand."""
    if code not in problem.estimand.checks:
        return {}
    return dict(zip(problem.group_labels, problem.sample.groups(), strict=True))


@of_model("ties-at-quantile", "warning")
def ties_at_quantile(model: Model) -> Iterator[str]:
    """Many values equal the quantile, whose standard error assumes a continuous outcome.
    `estimand="mann-whitney"` allows for ties."""
    quantile: Any = model.problem.estimand
    groups = _groups(model.problem, "ties-at-quantile")
    if tied := [name for name, values in groups.items() if quantile.heavily_tied(values)]:
        yield (
            f"There are heavy ties at the {quantile.title} in {quoted(tied)}. The test assumes a "
            "continuous outcome and may be far off; estimand='mann-whitney' allows for ties."
        )


@of_model("extreme-quantile", "warning")
def extreme_quantile(model: Model) -> Iterator[str]:
    """A group is too small to show a quantile this far out. Choose one nearer the middle."""
    quantile: Any = model.problem.estimand
    thin = [
        name
        for name, values in _groups(model.problem, "extreme-quantile").items()
        if len(values) * min(min(q, 1 - q) for q in quantile.q) < 1
    ]
    if thin:
        yield (
            f"Less than one observation is expected beyond the {quantile.title} in "
            f"{quoted(thin)}, so the standard error is unreliable."
        )


@of_fit("quantile-with-unequal-spreads", "warning")
def quantile_with_unequal_spreads(record: Record) -> Iterator[str]:
    """The groups' spreads differ, and then the corrected test of quantiles rejects a little too
    often. `method="guarded"` holds the level."""
    groups = _groups(record.problem, "quantile-with-unequal-spreads").values()
    by_outcome = zip(*(rows.T for rows in groups), strict=True)
    if record.findings.settings.method == "guarded":
        return
    if record.problem.sample.sizes.min() < LARGE_GROUP and any(map(spreads_differ, by_outcome)):
        yield (
            "The spreads differ, and a quantile's standard error is imprecise. In simulations "
            "with 100 a group, the corrected test of medians then rejected up to 1.4 times as "
            "often as alpha, and method='guarded' held its level."
        )


@of_fit("second-moments", "warning")
def second_moments(record: Record) -> Iterator[str]:
    """Tests of variances and covariances reject too often in groups of under 1,000 if the groups'
    tails differ."""
    problem = record.problem
    if _groups(problem, "second-moments") and problem.sample.sizes.min() < LARGE_GROUP:
        yield (
            f"Tests of the {problem.estimand.title} need large groups if the groups' tails "
            "differ. In simulations with 100 a group, they rejected twice as often as alpha."
        )


@of_model("dominant-weight", "warning")
def dominant_weight(model: Model) -> Iterator[str]:
    """In a group of five or more, one row has over 80% of the weight or exposure. The estimate is
    then nearly that row's value, and the other rows cannot show how uncertain it is."""
    rows = model.problem.observations
    if rows.weights is None:
        return
    shares = rows.weights.values / np.bincount(rows.codes, rows.weights.values)[rows.codes]
    shares[rows.groups.sizes[rows.codes] < _FEWEST_FOR_DOMINANCE] = 0.0
    if shares[place := shares.argmax()] > _DOMINANT:
        unit = "Row" if rows.clusters is None else f"The {rows.clusters.name} of row"
        yield (
            f"{unit} {rows.row_labels[place]} has {shares[place]:.0%} of the total of "
            f"{rows.weights.name} in {model.problem.group_labels[rows.codes[place]]!r}. The "
            "estimate rests on it almost alone, and its standard error may be far too small. Check "
            "that value, or compare unweighted means."
        )
