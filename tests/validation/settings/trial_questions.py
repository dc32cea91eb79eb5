"""Survival rates, median survival, several horizons, and equivalence."""

from itertools import product

import numpy as np
from scipy import stats

from permcov_formula.simulation import Censored
from tests.validation.settings.tagged import in_both_families, tagged

SIZES = (20, 80)
SHAPES = {"equal": (1, 1, 1), "unequal": (0.7, 1, 3)}


def _arms(times):
    """Censoring differs between the groups."""
    return [
        Censored(time, stats.uniform(0, end)) for time, end in zip(times, (60, 30, 45), strict=True)
    ]


def _through(shape, time, survival):
    """The Weibull curve of this shape that passes through a point."""
    return stats.weibull_min(shape, scale=time / (-np.log(survival)) ** (1 / shape))


def survival_endpoints():
    """The curves are equal, or cross where they are compared."""
    questions = {
        "survival rate at 10": (SHAPES, {"estimand": "survival", "tau": 10}),
        "ratio of survival rates": (SHAPES, {"estimand": "survival", "tau": 10, "ratio": True}),
        "survival rates at 5 and 10": (["equal"], {"estimand": "survival", "tau": [5, 10]}),
        "RMST at 5 and 10": (["equal"], {"tau": [5, 10]}),
        "median survival": (SHAPES, {"estimand": "median"}),
    }
    scenarios = []
    for question, (curves, options) in questions.items():
        for name, size in product(curves, SIZES):
            groups = _arms([_through(shape, 10, 0.5) for shape in SHAPES[name]])
            tags = {"question": question, "curves": name, "size": size}
            scenarios += in_both_families(groups, size, tags, **options)
    return scenarios


def equivalence():
    """Three arms against a control. `places` puts each on a margin (1 or -1) or within them."""
    places = {
        "all on the upper margin": (1, 1, 1),
        "on both margins": (1, -1, 1),
        "one on a margin": (1, 0, 0),
        "all equal": (0, 0, 0),
    }
    scenarios = []
    for scale, place, size in product(("difference", "ratio"), places, SIZES):
        steps, shrink = np.array([0, *places[place]]), np.sqrt(20 / size)
        if scale == "difference":
            margin = float(shrink)
            groups = list(map(stats.norm, margin * steps, (1, 1, 1.5, 0.75)))
            options = {"equivalence": margin}
        else:
            shape = (3.7 / np.log(1.25)) ** 2 / size
            groups = [stats.gamma(shape, scale=1.25**step) for step in steps]
            options = {"equivalence": (0.8, 1.25), "ratio": True}
        tags = {"scale": scale, "truth": place, "size": size}
        scenarios.append(tagged(groups, size, "dunnett", tags, **options))
    return scenarios
