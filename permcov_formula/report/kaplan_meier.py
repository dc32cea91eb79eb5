"""Each group's Kaplan-Meier curve, from lifelines."""

from typing import Any

from ..analysis.problem import Problem


def fit_curves(problem: Problem) -> dict[str, Any]:
    from lifelines import KaplanMeierFitter

    return {
        label: KaplanMeierFitter().fit(rows[:, 0], rows[:, 1] > 0, label=label)
        for label, rows in zip(problem.group_labels, problem.sample.groups(), strict=True)
    }


def at_risk(fitter: Any, time: float) -> int:
    table = fitter.event_table
    return int(table["removed"][table.index >= time].sum())
