"""A fit with `by=` as subgroups: their sizes, and the test that the effect is the same in all."""

import numpy as np

from ..analysis.anova import own_test
from ..analysis.problem import Problem
from ..analysis.record import Record
from ..array_types import Floats
from ..errors import PermCovError


def has_subgroups(problem: Problem) -> bool:
    """Visits are no subgroups, and several outcomes have no one interaction."""
    by, subjects = problem.hypotheses.by, problem.observations.subjects
    within = set() if subjects is None else set(subjects.within)
    return bool(by) and not within & set(by) and len(problem.value_labels) == 1


def interaction_rows(problem: Problem) -> Floats | None:
    """The first subgroup's contrasts, taken in each other subgroup, less themselves."""
    cells, by = problem.observations.groups.cells, list(problem.hypotheses.by)
    matrix = problem.hypotheses.family.matrix
    subgroup = np.unique(cells[:, by], axis=0, return_inverse=True)[1].ravel()
    rest = np.unique(np.delete(cells, by, axis=1), axis=0, return_inverse=True)[1].ravel()
    first = subgroup[np.flatnonzero(matrix[0])[0]]
    own = matrix[~matrix[:, subgroup != first].any(axis=1)]
    weights = own @ np.eye(rest.max() + 1)[rest]
    rows = [
        weights[:, rest] * (subgroup == other) for other in np.unique(subgroup) if other != first
    ]
    if any(not np.isclose(np.abs(one).sum(), np.abs(own).sum()) for one in rows):
        return None
    return np.vstack([one - own for one in rows])


def interaction_pvalue(record: Record) -> float:
    """Unadjusted, from the fit's own resamples; NaN where there is no such test."""
    problem = record.problem
    rows = interaction_rows(problem) if has_subgroups(problem) else None
    if rows is None:
        return np.nan
    try:
        return float(own_test(record, rows)["pvalue"])
    except PermCovError:  # as where a pickle has lost the function of the user's own estimand
        return np.nan


def sizes_text(problem: Problem, row: int) -> str:
    """The units on each side of a contrast, as in "45 / 44", or all where it has no two sides."""
    groups = problem.observations.groups
    weights = problem.hypotheses.family.matrix[row].reshape(len(groups.sizes), -1).sum(axis=1)
    subjects, codes = problem.observations.subjects, problem.observations.codes
    units = np.arange(len(codes)) if subjects is None else subjects.codes
    first, second = (np.unique(units[side[codes]]) for side in (weights > 1e-12, weights < -1e-12))
    if "trend" in problem.hypotheses.kinds:
        cells, by = groups.cells, list(problem.hypotheses.by)
        own = (cells[:, by] == cells[np.abs(weights).argmax(), by]).all(axis=1)
        return f"{len(np.unique(units[own[codes]])):,}"
    everyone = len(np.union1d(first, second))
    if not first.size or not second.size or everyone < first.size + second.size:
        return f"{everyone:,}"
    return f"{first.size:,} / {second.size:,}"
