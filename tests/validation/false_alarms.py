"""How often a formula is said to be misread: python -m tests.validation.false_alarms

The clean data have the columns and the names that come closest to raising each check.
"""

import warnings
from functools import partial

import numpy as np
import pandas as pd

from permcov_formula import PermCovError, permcov
from permcov_formula.storage.holders import problem_of
from tests.validation.studies import FOLDER, SEED

DATA_SETS = 500
ERRORS = {
    "normal": lambda rng, count: rng.normal(size=count),
    "lognormal": lambda rng, count: rng.lognormal(size=count),
    "binary": lambda rng, count: 1.0 * (rng.random(count) < 0.2),
}


def mice(rng, count=4, cells=30, errors="normal", correlation=0.0, restart=False, spread=1):
    mouse = np.repeat(np.arange(2 * count), cells)
    own = rng.normal(size=2 * count)[mouse] * (correlation / (1 - correlation)) ** 0.5
    y = (own + ERRORS[errors](rng, len(mouse))) * np.where(mouse < count, 1, spread)
    data = {"y": y, "g": mouse // count, "mouse": mouse % count if restart else mouse}
    return "y ~ C(g)", pd.DataFrame(data)


def litters_as_blocks(rng):
    litter = np.repeat(np.arange(6), 8)
    y = rng.normal(size=6)[litter] + rng.normal(size=48)
    return "y ~ g", pd.DataFrame({"y": y, "g": [*"ab"] * 24, "litter": litter})


def survival_in_cages(rng):
    time, end = rng.exponential(size=80), rng.uniform(0.5, 3, 80)
    data = {"t": np.minimum(time, end), "e": time <= end, "cage": np.arange(80) // 4}
    return "Surv(t, e) ~ g", pd.DataFrame(data).assign(g=np.repeat([*"ab"], 40))


def trial(rng, formula, size=20):
    count = 3 * size
    data = pd.DataFrame({"arm": np.repeat([*"abc"], size), "patient": np.arange(count)})
    data["sex"], data["site"] = rng.choice([*"FM"], count), rng.integers(1, 9, count)
    data["age"], data["n"] = rng.integers(40, 80, count), rng.poisson(3, count)
    data["baseline"] = rng.integers(0, 5, count)
    data["y"] = data.baseline + data.site / 4 + rng.normal(size=count)
    data["cured"], data["score"] = 1 * (data.y > 3), rng.binomial(4, 0.2, count) + 1
    return formula, data


def visits(rng):
    data = pd.DataFrame({"id": np.repeat(np.arange(20), 3), "week": np.tile([4, 8, 12], 20)})
    data["arm"], data["events"] = np.where(data.id < 10, "a", "b"), rng.poisson(data.week / 40)
    return "events ~ arm * C(week) + (1 | id)", data


def pairs(rng, factor, size=12, correlation=0.6):
    """Each id has both levels; with a correlation of 0 these are strangers."""
    own = np.tile(rng.normal(size=size), 2) * (correlation / (1 - correlation)) ** 0.5
    data = {"id": np.tile(np.arange(size), 2), factor: np.repeat([*"ab"], size)}
    return f"y ~ {factor} + (1 | id)", pd.DataFrame(data).assign(y=own + rng.normal(size=2 * size))


def two_factors(rng, lost=0.0):
    data = pd.DataFrame({"arm": [*"ab"] * 45, "site": np.repeat([*"pqr"], 30)})
    return "y ~ arm + site", data.assign(y=rng.normal(size=90))[rng.random(90) >= lost]


CLEAN = {
    "4 mice a group, 30 cells each": mice,
    "the same, lognormal": partial(mice, errors="lognormal"),
    "the same, binary": partial(mice, errors="binary"),
    "the same, normal, spreads 1 and 4": partial(mice, spread=4),
    "3 mice a group, 3 wells each": partial(mice, count=3, cells=3),
    "20 mice a group, 2 wells each, lognormal": partial(
        mice, count=20, cells=2, errors="lognormal"
    ),
    "20 mice a group, 2 wells each, binary": partial(mice, count=20, cells=2, errors="binary"),
    "litters that differ, and hold both groups": litters_as_blocks,
    "survival in cages of 4": survival_in_cages,
    "a trial, with a baseline of 5 values first": partial(trial, formula="y ~ baseline + arm"),
    "a binary outcome beside a column n, 3 x 4": partial(trial, formula="cured ~ arm", size=4),
    "a score from 1 to 5, mostly low, 3 x 4": partial(trial, formula="score ~ arm", size=4),
    "the same, 3 x 20": partial(trial, formula="score ~ arm"),
    "two outcomes that are counts": partial(trial, formula="cbind(score, n) ~ arm"),
    "rare events at three visits": visits,
    "12 pairs by treatment, correlation 0.6": partial(pairs, factor="treatment"),
    "the same, correlation 0.3": partial(pairs, factor="treatment", correlation=0.3),
    "12 pairs by group, correlation 0.6": partial(pairs, factor="group"),
    "arm + site, 15 a cell": two_factors,
    "the same, with 5% of the rows lost": partial(two_factors, lost=0.05),
}
CLUSTERED = {
    "4 mice a group, 30 cells each, correlation 0.1": partial(mice, correlation=0.1),
    "the same, correlation 0.3": partial(mice, correlation=0.3),
    "the same, with numbers that start again": partial(mice, correlation=0.3, restart=True),
    "3 mice a group, 3 wells each, correlation 0.8": partial(
        mice, count=3, cells=3, correlation=0.8
    ),
    "12 strangers an arm, with the same ids": partial(pairs, factor="arm", correlation=0),
    "the same, with the factor called group": partial(pairs, factor="group", correlation=0),
    "the same, called treatment": partial(pairs, factor="treatment", correlation=0),
}


def share_warned(draw, count=DATA_SETS):
    """Among the data sets that can be analysed."""
    rng, warned = np.random.default_rng(SEED), []
    with warnings.catch_warnings(action="ignore"):
        for _ in range(count):
            try:
                found = problem_of(permcov(*draw(rng))).diagnostics
            except PermCovError:
                continue
            warned.append(any(one.severity == "warning" for one in found))
    return np.mean(warned)


if __name__ == "__main__":
    rows = [
        {"data": kind, "setting": name, "with a warning": round(100 * share_warned(draw), 1)}
        for kind, settings in {"clean": CLEAN, "misread": CLUSTERED}.items()
        for name, draw in settings.items()
    ]
    pd.DataFrame(rows).to_csv(FOLDER / "false_alarms.csv", index=False)
