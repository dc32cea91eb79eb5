"""What an axis shows, in the words of the data's own labels."""

from collections.abc import Sequence

import numpy as np

from ... import validate
from ...analysis.group_intervals import proportions
from ...analysis.problem import Problem
from ...analysis.wording import tau_text
from ...array_types import Ints
from ...errors import PermCovError, unknown
from ...formula.roles.groups import Levels
from ..naming import capitalized, variable
from .style import MOST_PANELS


def factor_label(problem: Problem, factors: Sequence[int]) -> str:
    known = problem.observations.groups.factors
    return ", ".join(variable(problem, known[i].name) for i in factors)


def cell_name(problem: Problem, factors: Sequence[int], cell: Ints) -> str:
    """Its levels of these factors. A bare number or truth value says nothing without its factor."""
    parts = []
    for i in factors:
        levels = problem.observations.groups.factors[i]
        label = levels.labels[cell[i]]
        is_word = any(map(str.isalpha, label)) and not isinstance(levels.values[cell[i]], bool)
        parts.append(label if is_word else f"{variable(problem, levels.name)} {label}")
    return ", ".join(parts)


def factor_along(problem: Problem, name: object, among: Sequence[int]) -> int:
    """By default a within factor; among several, a numeric one, and then the longest."""
    factors, subjects = problem.observations.groups.factors, problem.observations.subjects
    names = [factors[i].name for i in among]
    if name is not None:
        if not isinstance(name, str) or name not in names:
            raise unknown("factor", name, names)
        return among[names.index(name)]
    candidates = [i for i in among if subjects is not None and i in subjects.within] or among
    # Two numbers are as often codes as doses.
    scales = [i for i in candidates if is_numeric(factors[i]) and len(factors[i]) > 2]
    return max(scales or candidates, key=lambda i: len(factors[i]))


def is_numeric(levels: Levels) -> bool:
    return all(map(validate.is_number, levels.values)) and bool(
        np.isfinite(np.array(levels.values, float)).all()
    )


def quantity(problem: Problem, value: int | None) -> str:
    """One of a group's values, or None for all, as in "mean of weight" or "RMST up to tau = 5"."""
    estimand, rows, values = problem.estimand, problem.observations, problem.value_labels
    binary = proportions(problem)
    text = (
        "proportion" if np.all(binary if value is None else binary[value]) else estimand.short_title
    )
    if not estimand.survival and len(rows.outcomes) == 1:
        text += f" of {variable(problem, rows.outcomes[0])}"
    elif value is not None and not estimand.survival and values[value] in rows.outcomes:
        return f"{text} of {variable(problem, values[value])}"
    if problem.tau is not None and not isinstance(problem.tau, tuple):
        text += (
            f" {'up to' if estimand.curve_feature == 'area' else 'at'} tau = {tau_text(problem)}"
        )
    if value is not None and (
        len(values) > 1 or (len(rows.outcomes) > 1 and not estimand.survival)
    ):
        text += f" [{values[value]}]"
    if rows.in_days and (estimand.on_outcome_scale or estimand.curve_feature in ("area", "median")):
        text += " (days)"
    return text


def group_quantity(problem: Problem, value: int) -> str:
    """As `quantity`, but it names the model that the groups' estimates come from."""
    text = quantity(problem, value)
    if problem.sample.adjusted:
        return f"Covariate-adjusted {text}"
    return capitalized(text) if problem.unadjusted is None else f"Mixed-model {text}"


def chosen_values(problem: Problem, outcome: object) -> tuple[list[int], list[str]]:
    """The values that get a panel, and a note if those are not all."""
    values = problem.value_labels
    if outcome is not None:
        names = list(outcome) if isinstance(outcome, list | tuple) else [outcome]
        if not names:
            raise PermCovError("outcome must name at least one outcome.")
        for name in names:
            if not isinstance(name, str) or name not in values:
                raise unknown("outcome", name, values)
        return [values.index(name) for name in names], []
    if len(values) <= MOST_PANELS:
        return list(range(len(values))), []
    note = f"Shown are the first {MOST_PANELS} of {len(values)} outcomes; outcome= chooses others."
    return list(range(MOST_PANELS)), [note]
