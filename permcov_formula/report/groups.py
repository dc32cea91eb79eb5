"""What the report says about each group."""

from typing import Any

import numpy as np
import pandas as pd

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


def group_frame(problem: Problem) -> pd.DataFrame:
    values = problem.value_labels
    index = pd.Index(problem.group_labels, name="group")
    if len(values) > 1:
        index = pd.MultiIndex.from_product([index, values], names=["group", "outcome"])
    columns: dict[str, Any] = {
        "n": np.repeat(problem.sample.sizes, len(values)),
        "estimate": problem.estimates.ravel(),
        "std_err": problem.std_errs.ravel(),
    }
    if problem.tau is not None:
        curves = list(fit_curves(problem).values())
        causes = getattr(problem.estimand, "causes", (1,))
        times = [rows[rows[:, 1] == c, 0] for rows in problem.sample.groups() for c in causes]
        columns |= {
            "events": [len(one) for one in times],
            "events_by_tau": [int((one <= problem.tau).sum()) for one in times],
            "at_risk": np.repeat([at_risk(curve, problem.tau) for curve in curves], len(values)),
            "follow_up": np.repeat([curve.timeline[-1] for curve in curves], len(values)),
        }
    return pd.DataFrame(columns, index, copy=True)
