"""Names that the tables, the notes and the plots share."""

import numpy as np

from ..analysis.problem import Problem
from ..array_types import Ints
from ..estimands.horizon import horizons
from ..inference.methods.registry import METHODS


def method_name(method: str, stepdown: bool = False) -> str:
    return METHODS[method].heading(stepdown)


def tau_text(problem: Problem) -> str:
    return ", ".join(f"{time:.10g}" for time in horizons(problem.tau))


def has_joint_hypotheses(problem: Problem) -> bool:
    return len(problem.hypotheses.rows) > len(problem.hypotheses.labels)


def value_of_rows(problem: Problem) -> Ints:
    """Which of a group's d values each row compares; -1 for a row that mixes them."""
    matrix = problem.hypotheses.family.matrix
    used = matrix.reshape(len(matrix), -1, len(problem.value_labels)).any(axis=1)
    return np.where(used.sum(axis=1) == 1, used.argmax(axis=1), -1)
