"""Names that the tables, the notes and the plots share."""

import numpy as np

from ..analysis.problem import Problem
from ..array_types import Ints

_METHODS = {
    "corrected": "Corrected",
    "permutation_bonferroni": "Permutation Bonferroni",
    "bootstrap": "Bootstrap",
    "asymptotic": "Asymptotic",
    "asymptotic_bonferroni": "Asymptotic Bonferroni",
    "naive": "Naive (invalid)",
    "prepivot": "Prepivot",
    "case1": "Case 1",
    "case2": "Case 2",
    "case3": "Case 3",
    "reduced": "Reduced",
}
METHOD_ORDER = tuple(_METHODS)


def method_name(method: str, stepdown: bool = False) -> str:
    return _METHODS[method].replace("Bonferroni", "Holm") if stepdown else _METHODS[method]


def short_title(problem: Problem) -> str:
    """The estimand's abbreviation, if its title gives one."""
    title = problem.estimand.title
    return title[-5:-1] if problem.estimand.survival else title


def has_joint_hypotheses(problem: Problem) -> bool:
    return len(problem.hypotheses.rows) > len(problem.hypotheses.labels)


def value_of_rows(problem: Problem) -> Ints:
    """Which of a group's d values each row compares; -1 for a row that mixes them."""
    matrix = problem.hypotheses.family.matrix
    used = matrix.reshape(len(matrix), -1, len(problem.value_labels)).any(axis=1)
    return np.where(used.sum(axis=1) == 1, used.argmax(axis=1), -1)
