"""From `effect=` to the true value of each cell."""

from typing import Any

import numpy as np

from ...analysis.problem import Problem
from ...array_types import Floats
from ...diagnostics import warn_now
from ...errors import PermCovError, quoted
from ...hypotheses.null_values import values_by_row
from ..pilots.moving import independent_rows, least_change
from ..pilots.pilot import Drawn

# In standard errors. It moves a power of 80% by about one point at most.
_NEAR_ENOUGH = 0.04


def with_effects(problem: Problem, effect: Any) -> Floats:
    """The pilot's (cells, values) estimates, changed as little as gives these contrasts.

    A contrast that is not stated, and does not follow from the stated ones, stays the pilot's.
    """
    hypotheses, matrix = problem.hypotheses, problem.hypotheses.family.matrix
    rows, owners = list(hypotheses.rows), [hypotheses.labels[i] for i in hypotheses.family.owners]
    stated = values_by_row("effect", effect, rows, owners)
    given = np.flatnonzero(~np.isnan(stated))
    if not given.size:
        raise PermCovError(f"effect= names no contrast. Choose from {quoted(rows)}.")
    if problem.ratio and (stated <= 0).any():
        raise PermCovError("These contrasts are ratios, so an effect is positive, and 1 is none.")

    values = np.log(problem.estimates) if problem.ratio else problem.estimates
    pilots = matrix @ values.ravel()
    aims = np.where(np.isnan(stated), pilots, _as_tested(problem, stated))
    order = np.argsort(np.isnan(stated), kind="stable")
    free = order[independent_rows(matrix[order])]
    change = least_change(matrix[free], (aims - pilots)[free], matrix)
    reached = pilots + matrix @ change
    slack = 1e-6 * np.abs(aims[given]).max() + 1e-9 * np.abs(pilots).max()
    for row in given[np.abs(reached - aims)[given] > slack]:
        weights = np.linalg.lstsq(matrix[free].T, matrix[row])[0]
        others = quoted(rows[i] for i in free[np.abs(weights) > 1e-8])
        raise PermCovError(
            f"The effects contradict each other: {rows[row]!r} follows from {others}, and is then "
            f"{_as_reported(problem, reached)[row]:.4g}, not {stated[row]:g}. Leave it out, and "
            "give the others by label."
        )
    kept = {rows[i]: float(_as_reported(problem, pilots)[i]) for i in free if i not in given}
    none = float(_as_reported(problem, np.zeros(1))[0])
    warn_now("effect-left-open", stated={rows[i]: stated[i] for i in given}, kept=kept, none=none)
    moved = values + change.reshape(values.shape)
    return np.exp(moved) if problem.ratio else moved


def check_reached(problem: Problem, wanted: Floats, drawn: Drawn) -> None:
    matrix = problem.hypotheses.family.matrix
    aims, reached = (
        matrix @ (np.log(one) if problem.ratio else one).ravel() for one in (wanted, drawn.truth)
    )
    std_errs = np.sqrt(np.square(matrix) @ np.square(drawn.std_errs).ravel())
    misses = np.abs(aims - reached) - np.maximum(_NEAR_ENOUGH * std_errs, 0.01 * np.abs(aims))
    if misses[row := misses.argmax()] > 0:
        stated, nearest = _as_reported(problem, np.array([aims[row], reached[row]]))
        raise PermCovError(
            f"Data like the pilot's cannot be given an effect of {stated:.4g} for "
            f"{problem.hypotheses.rows[row]!r} in the {problem.estimand.title}: the nearest is "
            f"{nearest:.4g}. Check its sign and its unit (a share lies between 0 and 1), or plan "
            "with assumed distributions."
        )


def _as_reported(problem: Problem, contrasts: Floats) -> Floats:
    return np.exp(contrasts) if problem.ratio else contrasts


def _as_tested(problem: Problem, contrasts: Floats) -> Floats:
    return np.log(contrasts) if problem.ratio else contrasts
