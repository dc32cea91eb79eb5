"""What an axis shows, in the words of the data's own labels."""

from collections.abc import Sequence

import numpy as np

from ... import validate
from ...analysis import tabulation
from ...analysis.group_intervals import proportions
from ...analysis.problem import Problem
from ...analysis.record import Record
from ...analysis.wording import has_joint_hypotheses, tau_text, value_of_rows
from ...array_types import Ints
from ...errors import PermCovError, unknown
from ...formula.roles.groups import Levels
from ..content.phrases import adjusted_for, measure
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
    binary = value is not None and proportions(problem)[value]
    text = "proportion" if binary and not proportions(problem).all() else measure(problem, True)
    if not estimand.survival and len(rows.outcomes) == 1:
        text += f" of {variable(problem, rows.outcomes[0])}"
    elif value is not None and not estimand.survival and values[value] in rows.outcomes:
        return f"{text} of {variable(problem, values[value])}"
    if problem.tau is not None and not isinstance(problem.tau, tuple):
        until = "up to" if estimand.curve_feature == "area" or estimand.censors_at_tau else "at"
        text += f" {until} tau = {tau_text(problem)}"
    if value is not None and (
        len(values) > 1 or (len(rows.outcomes) > 1 and not estimand.survival)
    ):
        text += f" [{variable(problem, values[value])}]"
    if rows.in_days and (estimand.on_outcome_scale or estimand.curve_feature in ("area", "median")):
        text += " (days)"
    return text


def group_quantity(problem: Problem, value: int) -> str:
    """As `quantity`, but it names the model that the groups' estimates come from."""
    text = f"{model_word(problem)} {quantity(problem, value)}{_per_exposure(problem)}"
    return capitalized(text.lstrip())


def model_word(problem: Problem) -> str:
    """Empty where the estimates are the groups' own, as they are in complete blocks too."""
    if adjusted_for(problem):
        return "covariate-adjusted"
    own = problem.unadjusted
    if not problem.sample.adjusted:
        return "" if own is None else "mixed-model"
    same = own is not None and np.allclose(own, problem.estimates, rtol=1e-9, atol=0)
    return "" if same else "model-based"


def contrast_axis(problem: Problem, value: int | None) -> str:
    """As in "Difference in mean of weight", "Slope of ..." or "Hazard ratio"."""
    text, hypotheses = quantity(problem, value), problem.hypotheses
    if problem.estimand.relative:
        text = capitalized(problem.estimand.ratio_name) + text.removeprefix(measure(problem, True))
    else:
        text = f"{'Ratio of' if problem.ratio else 'Difference in'} {text}"
        text += "" if problem.ratio else _per_exposure(problem)
    if hypotheses.kinds != ("trend",):
        return text
    text = text.replace("Difference in", "Slope of", 1)
    return f"{text}, per unit of {factor_label(problem, hypotheses.factors)}"


def _per_exposure(problem: Problem) -> str:
    weights = problem.observations.weights
    if weights is None or not weights.exposure:
        return ""
    return f" per unit of {variable(problem, weights.name)}"


def telling_values(record: Record) -> list[int]:
    """The values that have tests of their own, from the one with the strongest finding."""
    rows = tabulation.summary_frame(record)
    values = value_of_rows(record.problem)[np.lexsort((-rows["t"].abs(), rows["pvalue"]))]
    return [int(value) for value in dict.fromkeys(values) if value >= 0]


def chosen_values(record: Record, outcome: object) -> tuple[list[int], list[str]]:
    """The values that get a panel, and a note if those are not all."""
    problem = record.problem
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
    chosen, which = list(range(MOST_PANELS)), f"first {MOST_PANELS} of {len(values):,} outcomes"
    if not has_joint_hypotheses(problem) and (telling := telling_values(record)[:MOST_PANELS]):
        chosen = telling
        which = f"{len(chosen)} of {len(values):,} outcomes with the smallest p-values"
    return chosen, [f"Shown are the {which}; outcome= chooses others."]
