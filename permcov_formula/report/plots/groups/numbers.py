"""The numbers that are drawn for the groups: estimates, intervals and the data behind them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .... import validate
from ....analysis import tabulation
from ....analysis.problem import Problem
from ....analysis.record import Record
from ....array_types import Floats, Ints
from ....errors import PermCovError
from ....hypotheses.named import level_numbers
from ...letters import Pairs
from ..axis_labels import model_word

MOST_POINTS = 200


@dataclass(frozen=True)
class Shown:
    """The levels that are compared: the cells, or their averages.

    `numbers` is as in `cell_numbers`, and `unadjusted` is (levels, values). `units` and `rows`
    hold a (count, values) array for each level, or nothing: rows lie behind the clusters' means.
    """

    numbers: Floats
    sizes: Ints
    unadjusted: Floats | None
    units: list[Floats]
    rows: list[Floats]

    def reach(self, value: int) -> Floats:
        """(2, levels): the least and the greatest of all that is drawn for each level."""
        drawn: list[Any] = [closed(self.numbers[:, :, value]).T]
        drawn += [[part[:, value] for part in data] for data in (self.units, self.rows) if data]
        if self.unadjusted is not None:
            drawn.append(self.unadjusted[:, [value]])
        levels = [np.concatenate(parts) for parts in zip(*drawn, strict=True)]
        finite = [one[np.isfinite(one)] for one in levels]
        return np.array([(one.min(), one.max()) for one in finite]).T


def read_shown(record: Record, points: bool | None) -> Shown:
    problem, averaged = record.problem, tabulation.has_marginals(record.problem)
    members = tabulation.compared_levels(problem)[1] > 0
    frame = tabulation.marginal_frame(problem) if averaged else tabulation.group_frame(problem)
    ends = tabulation.marginal_interval_frame if averaged else tabulation.group_interval_frame
    shape = len(members), len(problem.value_labels)
    data, levels = problem.observations, members.argmax(axis=0)[problem.observations.codes]
    units, rows = [], []
    if _with_points(problem, points, levels):
        units = _by_level(data.values, levels)
        if data.clusters is not None:
            rows = _by_level(data.clusters.values, levels[data.clusters.averaged_into])
    if is_logged(problem):
        units, rows = ([np.exp(one) for one in part] for part in (units, rows))
    return Shown(
        _stacked(frame, ends(record), shape),
        frame["n"].to_numpy().reshape(shape)[:, 0],
        frame["unadjusted"].to_numpy().reshape(shape)
        if "unadjusted" in frame and model_word(problem)
        else None,
        units,
        rows,
    )


def is_logged(problem: Problem) -> bool:
    """Whether the data are held as logarithms, and the estimates on their own scale."""
    return bool(getattr(problem.estimand, "logged", False))


def trend_line(
    problem: Problem, pairs: Pairs, shown: Shown, value: int
) -> list[tuple[Ints, Floats]]:
    """For each subgroup, its levels and their values on the line whose slope is tested."""
    hypotheses = problem.hypotheses
    if hypotheses.kinds != ("trend",) or len(hypotheses.factors) != 1:
        return []
    (factor,) = hypotheses.factors
    numbers, lines = level_numbers(problem.observations.groups.factors[factor]), []
    assert numbers is not None
    for members in map(np.array, pairs.subgroups):
        x, y = numbers[pairs.cells[members, factor]], shown.numbers[0, members, value]
        weights = np.sqrt(shown.sizes[members])
        line = np.polynomial.Polynomial.fit(x, np.log(y) if problem.ratio else y, 1, w=weights)
        lines.append((members[x.argsort()], tabulation.reported(problem, line(np.sort(x)))))
    return lines


def cell_numbers(record: Record) -> Floats:
    """(3, cells, values): the estimates, and the lower and the upper ends of their intervals."""
    frame, ends = tabulation.group_frame(record.problem), tabulation.group_interval_frame(record)
    return _stacked(frame, ends, record.problem.estimates.shape)


def closed(numbers: Floats) -> Floats:
    """An open end goes a little beyond all other numbers, where its arrow is drawn."""
    known = numbers[np.isfinite(numbers)]
    beyond = 0.1 * np.ptp(known)
    return np.asarray(numbers.clip(known.min() - beyond, known.max() + beyond))


def interval_notes(numbers: Floats) -> list[str]:
    notes = ["Each interval holds for its own estimate; an overlap is no test of a difference."]
    if np.isinf(numbers).any():
        notes.append("An arrow marks an interval without an end.")
    if np.isnan(numbers).any():
        notes.append("An estimate with a standard error of 0 has no interval.")
    return notes


def _stacked(frame: pd.DataFrame, ends: pd.DataFrame, shape: tuple[int, ...]) -> Floats:
    low, high = ends[0].to_numpy(), ends[1].to_numpy()
    # A median's interval has no upper end where the curve's band stays over one half.
    high = np.where(np.isnan(high) & ~np.isnan(low), np.inf, high)
    return np.array([frame["estimate"], low, high], dtype=float).reshape(3, *shape)


def _by_level(values: Floats, levels: Ints) -> list[Floats]:
    return [np.sort(values[levels == level], axis=0) for level in range(levels.max() + 1)]


def _with_points(problem: Problem, wanted: bool | None, levels: Ints) -> bool:
    """By default where they can be told apart, which the zeros and ones of an event cannot."""
    values = problem.observations.values
    possible = problem.estimand.on_outcome_scale and len(problem.value_labels) == values.shape[1]
    if wanted is None:
        return possible and np.bincount(levels).max() <= MOST_POINTS and len(np.unique(values)) > 2
    if validate.flag("points", wanted) and not possible:
        raise PermCovError(
            "points=True needs one estimate for each outcome, on its scale, as a mean or a median "
            f"is; here the estimand is the {problem.estimand.title}."
        )
    return wanted
