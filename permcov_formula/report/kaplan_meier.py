"""Each group's Kaplan-Meier curve, from lifelines."""

from typing import Any

import numpy as np
import pandas as pd

from ..analysis.problem import Problem
from ..array_types import Floats


def fit_curves(problem: Problem, alpha: float = 0.05) -> dict[str, Any]:
    from lifelines import KaplanMeierFitter

    return {
        label: KaplanMeierFitter(alpha).fit(rows[:, 0], rows[:, 1] > 0, label=label)
        for label, rows in zip(problem.group_labels, problem.sample.groups(), strict=True)
    }


def at_risk(fitter: Any, time: float) -> int:
    table = fitter.event_table
    return int(table["removed"][table.index >= time].sum())


def cumulative_incidence(fitter: Any, rows: Floats, cause: int) -> "pd.Series[float]":
    """Aalen and Johansen's curve of one cause, from the group's curve of all causes.

    lifelines' own estimator moves tied times at random, which the analysis does not.
    """
    table = fitter.event_table
    places = table.index.searchsorted(rows[rows[:, 1] == cause, 0])
    events = np.bincount(places, minlength=len(table))
    before = np.append(1.0, fitter.survival_function_.to_numpy()[:-1, 0])
    return pd.Series(np.cumsum(before * events / table["at_risk"].to_numpy()), table.index)
