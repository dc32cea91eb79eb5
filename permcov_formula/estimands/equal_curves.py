"""Null data for survival estimands: each group's own curves, with the hazard scaled."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ..array_types import Floats
from ..populations import Population, StepCurves
from .curves import survival_curves

_MOST_SCALING = 20


def with_common_value(
    groups: Sequence[Floats], estimates: Floats, values: Callable[[StepCurves], list[float]]
) -> tuple[list[Population], Floats]:
    """Scale each hazard until the last of `values` is the common one, as far as that can be."""
    from scipy.optimize import brentq

    common = float(np.average(estimates[:, -1], weights=list(map(len, groups))))

    def moved(rows: Floats) -> StepCurves:
        events = rows[None, :, 1]
        own = StepCurves(rows[:, 0], survival_curves(events)[0], survival_curves(1 - events)[0])

        def excess(power: float) -> float:
            return values(replace(own, survival=own.survival**power))[-1] - common

        if not excess(_MOST_SCALING) < 0 < excess(1 / _MOST_SCALING):
            return own
        power = brentq(excess, 1 / _MOST_SCALING, _MOST_SCALING)
        return replace(own, survival=own.survival**power)

    curves = [moved(rows) for rows in groups]
    return list(curves), np.array([values(one) for one in curves])
