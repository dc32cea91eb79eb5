"""A record's numbers as labelled frames, on the scale on which they are reported."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..array_types import Bools, Floats, Ints
from ..formula.roles.groups import Levels, cross
from .group_intervals import single_intervals
from .problem import Problem
from .record import Findings, Record


def reported(problem: Problem, values: Floats) -> Floats:
    with np.errstate(over="ignore"):
        return np.exp(values) if problem.ratio else values


def row_index(problem: Problem) -> pd.Index:
    return pd.Index(problem.hypotheses.rows, name="contrast")


def hypothesis_index(problem: Problem) -> pd.Index:
    return pd.Index(problem.hypotheses.labels, name="hypothesis")


def interval_frame(record: Record, alpha: float | None = None, adjust: bool = True) -> pd.DataFrame:
    """By row of the contrast matrix, with the lower end in column 0 and the upper in column 1."""
    found, family = record.findings, record.problem.hypotheses.family
    thresholds = found.thresholds if adjust else found.alone or found.thresholds
    level, critical = alpha or found.settings.alpha, found.critical_values
    if alpha is not None or not adjust:
        critical = thresholds.critical_values(level, adjust)
    if thresholds.has_equal_tails:
        both = np.vstack([critical, thresholds.critical_values(level, adjust, far=True)])
        critical = np.where((found.estimate < family.null)[family.starts], both[::-1], both)
    if family.margins is None and family.alternative == "two-sided":
        critical = np.sqrt(critical)
    units = np.where(found.interval_units > 0, found.interval_units, np.nan)
    reach = critical[:, family.owners] * units
    unbounded = np.inf * units
    low = found.estimate - (unbounded if family.alternative == "less" else reach[0])
    high = found.estimate + (unbounded if family.alternative == "greater" else reach[-1])
    ends = reported(record.problem, np.column_stack([low, high]))
    return pd.DataFrame(ends, row_index(record.problem))


def confidence_level(record: Record, adjust: bool = True) -> float:
    """For equivalence it is 1 - 2 alpha, unless the two-sided adjustment gave the intervals."""
    alpha, thresholds = record.findings.settings.alpha, record.findings.thresholds
    if record.problem.hypotheses.family.margins is None:
        return 1 - alpha
    bonferroni = alpha / len(record.findings.pvalues) * (1 + 1e-9)
    return 1 - (alpha if adjust and thresholds.local_level(alpha) > bonferroni else 2 * alpha)


def _deciding_tails(findings: Findings) -> Ints:
    """For equivalence, the margin at which each hypothesis is harder to reject."""
    excess = findings.observed - np.nan_to_num(findings.critical_values, posinf=0.0)
    return np.asarray(np.nan_to_num(excess).argmin(axis=0))


def hypothesis_columns(record: Record) -> dict[str, NDArray[Any]]:
    found = record.findings
    deciding = _deciding_tails(found), np.arange(len(found.pvalues))
    return {
        "statistic": found.observed[deciding],
        "critical_value": np.where(found.testable, found.critical_values[deciding], np.nan),
        "pvalue": found.pvalues,
        "pvalue_unadjusted": found.unadjusted,
        "reject": found.reject,
        "unsettled": found.unsettled,
    }


def contrast_columns(record: Record) -> dict[str, Floats]:
    problem, found = record.problem, record.findings
    family = problem.hypotheses.family
    null = family.null
    if family.margins is not None:
        null = family.margins[_deciding_tails(found), np.arange(len(null))]
    distance = found.estimate - null
    separated = (np.isinf(found.observed[0]) & (family.row_counts == 1))[family.owners]
    t = distance / np.where(found.std_err > 0, found.std_err, np.nan)
    return {
        "estimate": reported(problem, found.estimate),
        "std_err": found.std_err,
        "null": reported(problem, null),
        "t": np.where(separated, np.copysign(np.inf, distance), t),
    }


def hypothesis_frame(record: Record) -> pd.DataFrame:
    return pd.DataFrame(hypothesis_columns(record), hypothesis_index(record.problem), copy=True)


def summary_frame(record: Record) -> pd.DataFrame:
    problem, family = record.problem, record.problem.hypotheses.family
    intervals, owners = interval_frame(record), family.owners
    columns = {
        "hypothesis": hypothesis_index(problem)[owners],
        **contrast_columns(record),
        "ci_low": intervals[0],
        "ci_high": intervals[1],
        **{name: values[owners] for name, values in hypothesis_columns(record).items()},
    }
    if family.margins is not None:
        columns["margin_low"], columns["margin_high"] = reported(problem, family.margins)
    return pd.DataFrame(columns, intervals.index, copy=True)


def method_frame(record: Record) -> pd.DataFrame:
    """Adjusted p-values by method, the leading one first."""
    found = record.findings
    columns = {found.settings.method: found.pvalues, **found.competitors}
    return pd.DataFrame(columns, hypothesis_index(record.problem), copy=True)


def comparison_frame(record: Record) -> pd.DataFrame:
    """The same, with columns whose order does not depend on which method the rule chose."""
    frame, findings = method_frame(record), record.findings
    return frame[[*findings.competitors, findings.settings.method]] if findings.reason else frame


def disagreements(record: Record) -> Bools:
    """Where `method_frame` decides against the leading method. Both must be able to judge."""
    pvalues = method_frame(record).to_numpy()
    reject, judged = pvalues <= record.findings.settings.alpha, ~np.isnan(pvalues)
    return np.asarray((reject != reject[:, :1]) & judged & judged[:, :1])


def group_frame(problem: Problem) -> pd.DataFrame:
    count = len(problem.value_labels)
    columns: dict[str, Any] = {
        "n": np.repeat(problem.observations.groups.sizes, count),
        "estimate": problem.estimates.ravel(),
        "std_err": problem.std_errs.ravel(),
    }
    if problem.unadjusted is not None:
        columns["unadjusted"] = problem.unadjusted.ravel()
    columns |= _totals(problem)
    columns |= _stacked([problem.estimand.group_columns(c) for c in problem.sample.cells()], count)
    return pd.DataFrame(columns, _cell_index(problem, problem.group_labels, "group"), copy=True)


def _totals(problem: Problem) -> dict[str, Any]:
    """What each cell's clusters, or its rates, were made from."""
    rows, count = problem.observations, len(problem.value_labels)
    totals: dict[str, Any] = {}
    if rows.clusters is not None:
        totals["rows"] = np.bincount(rows.codes[rows.clusters.averaged_into]).repeat(count)
    if rows.weights is not None and rows.weights.exposure:
        times = rows.weights.values
        events = [np.bincount(rows.codes, rates * times) for rates in rows.values.T]
        totals["events"] = np.round(np.transpose(events).ravel(), 6)
        totals["exposure"] = np.bincount(rows.codes, times).repeat(count)
    return totals


def group_interval_frame(record: Record) -> pd.DataFrame:
    """Each group's own interval at the level 1 - alpha, laid out as `interval_frame`.

    The index is that of `group_frame`, and `group_intervals.interval_names` names the methods.
    """
    problem = record.problem
    alone = problem.unadjusted is None and not problem.sample.adjusted
    return single_intervals(problem, group_frame(problem), record.findings.settings.alpha, alone)


def marginal_interval_frame(record: Record) -> pd.DataFrame:
    """The same for the averages of `marginal_frame`."""
    problem = record.problem
    alone = problem.unadjusted is None and not (problem.sample.adjusted or has_marginals(problem))
    alpha, averages = record.findings.settings.alpha, compared_levels(problem)[1]
    return single_intervals(problem, marginal_frame(problem), alpha, alone, averages)


def has_marginals(problem: Problem) -> bool:
    """Whether the contrasts compare averages of several groups."""
    return len(compared_levels(problem)[0]) < len(problem.group_labels)


def descriptive_frame(problem: Problem) -> pd.DataFrame:
    """What a trial's table shows of each group besides its estimate; see `descriptives`."""
    cells = [problem.estimand.descriptives(rows) for rows in problem.sample.cells()]
    index = _cell_index(problem, problem.group_labels, "group")
    return pd.DataFrame(_stacked(cells, len(problem.value_labels)), index)


def compared_levels(problem: Problem) -> tuple[Levels, Floats]:
    """The levels that are compared, and their averages as (levels, cells) weights."""
    groups, compared = problem.observations.groups, list(problem.hypotheses.compared)
    cells, first, level_of = np.unique(
        groups.cells[:, compared], axis=0, return_index=True, return_inverse=True
    )
    order = first.argsort()
    members = level_of.ravel() == order[:, None]
    levels = cross([groups.factors[i] for i in compared], cells[order])
    return levels, members / members.sum(axis=1, keepdims=True)


def marginal_frame(problem: Problem) -> pd.DataFrame:
    """The averages that are compared; for ratios they are geometric, as the contrasts take them."""
    levels, averages = compared_levels(problem)
    count, observed = len(problem.value_labels), problem.observed()
    weights, values = np.kron(averages, np.eye(count)), observed.values[0]
    if problem.ratio:
        estimates = np.exp(weights @ np.log(values))
        weights = weights * estimates[:, None] / values
    else:
        estimates = weights @ values
    columns = {
        "n": np.repeat((averages > 0) @ problem.observations.groups.sizes, count),
        "estimate": estimates,
        "std_err": np.sqrt(observed.variances(weights)[0]),
    }
    return pd.DataFrame(columns, _cell_index(problem, levels.labels, levels.name))


def _cell_index(problem: Problem, labels: tuple[str, ...], name: str) -> pd.Index:
    if len(problem.value_labels) == 1:
        return pd.Index(labels, name=name)
    return pd.MultiIndex.from_product([labels, problem.value_labels], names=[name, "outcome"])


def _stacked(cells: list[dict[str, Any]], count: int) -> dict[str, Any]:
    return {
        name: np.concatenate([np.broadcast_to(cell[name], count) for cell in cells])
        for name in cells[0]
    }
