"""Pilot data of every design, with clear effects, and a model of each."""

import warnings
from functools import cache

import numpy as np
import pandas as pd

from permcov_formula import Estimand, Quantile, permcov

SURVIVAL = "Surv(t, e) ~ arm"
VISITS = {"subject": "id", "factor": "arm", "by": "week"}


@cache
def rows(size=60):
    """Three arms with an effect, a covariate, and six sites whose allocation differs."""
    rng = np.random.default_rng(0)
    arm = np.repeat(np.arange(3), size)
    x = rng.normal(size=len(arm)) + 0.3 * arm
    site = np.minimum(5, rng.integers(6 + arm))
    signal = 0.3 * arm + 0.7 * x + 0.3 * site
    y = signal + 0.3 * x * arm + (1 + 0.2 * arm) * rng.normal(size=len(arm))
    time, end = rng.exponential(4 * np.exp(signal / 2)), rng.uniform(4, 60, len(arm))
    columns = {"arm": np.array(list("abc"))[arm], "x": x, "site": site.astype(str), "y": y}
    columns |= {"z": y + rng.normal(size=len(arm)), "positive": np.exp(y / 4), "cured": y > 1}
    cause = (time <= end) * rng.integers(1, 3, len(arm))
    return pd.DataFrame(columns | {"t": np.minimum(time, end), "e": time <= end, "cause": cause})


@cache
def visits(size=60, dropout=False):
    """High values make the subjects of the later arms leave."""
    rng, subjects = np.random.default_rng(1), rows(size)
    arm = np.repeat(np.arange(3), size)[:, None]
    y = subjects[["x"]].to_numpy() + (0.15 * arm + rng.normal(size=(len(arm), 3))).cumsum(axis=1)
    if dropout:
        y[:, 1:][(rng.random((len(arm), 2)) < 0.2 * arm * (y[:, :2] > 0)).cumsum(1) > 0] = np.nan
    long = subjects.loc[subjects.index.repeat(3), ["arm", "x", "site"]].reset_index(names="id")
    long = long.assign(week=[4, 8, 12] * len(arm), y=y.ravel()).dropna()
    return long.assign(cured=long.y > 0.5)


def spread_about_the_mean(samples):
    return samples.std(axis=1, ddof=1)


def its_variance(samples):
    squares = np.square(samples - samples.mean(axis=1, keepdims=True))
    return squares.var(axis=1, ddof=1) / samples.shape[1] / (4 * squares.mean(axis=1))


OWN = Estimand(spread_about_the_mean, its_variance, vectorized=True)
MODELS = {
    "means": ("y ~ arm", {}),
    "null value": ("y ~ arm", {"null": -1, "alternative": "greater"}),
    "ratios": ("positive ~ arm + x", {"ratio": True}),
    "binary": ("cured ~ arm", {}),
    "covariate": ("y ~ arm + x", {}),
    "two outcomes": ("y + z ~ arm + x", {}),
    "separate slopes": ("y ~ arm * x", {}),
    "strata": ("y ~ arm + x + strata(site)", {}),
    "binary, strata": ("cured ~ arm + x + strata(site)", {}),
    "equivalence": ("y ~ arm + x", {"equivalence": 1.0}),
    "mann-whitney": ("y ~ arm", {"estimand": "mann-whitney"}),
    "mann-whitney, equivalence": ("y ~ arm", {"estimand": "mann-whitney", "equivalence": 0.3}),
    "median": ("y ~ arm", {"estimand": "median"}),
    "quartiles": ("y ~ arm", {"estimand": Quantile([0.25, 0.75])}),
    "variance": ("y ~ arm", {"estimand": "variance", "ratio": True}),
    "own": ("y ~ arm", {"estimand": OWN}),
    "rmst": (SURVIVAL, {"tau": 10}),
    "rmst, covariate": (SURVIVAL + " + x", {"tau": 10}),
    "rmst, strata": (SURVIVAL + " + strata(site)", {"tau": 10}),
    "survival rates": (SURVIVAL, {"estimand": "survival", "tau": [4, 10]}),
    "median survival": (SURVIVAL, {"estimand": "median"}),
    "rmtl": ("Surv(t, cause) ~ arm + x", {"estimand": "rmtl", "tau": 10}),
    "one group's visits": ("y ~ C(week)", {"subject": "id", "subset": "arm == 'c'"}),
    "visits": ("y ~ arm * C(week)", VISITS),
    "binary visits": ("cured ~ arm * C(week)", VISITS),
    "dropout": ("y ~ arm * C(week) + x * C(week)", VISITS),
    "dropout, strata": ("y ~ arm * C(week) + strata(site)", VISITS),
}


def model(name, size=60):
    formula, options = MODELS[name]
    data = visits(size, "dropout" in name) if "subject" in options else rows(size)
    with warnings.catch_warnings(action="ignore"):
        return permcov(formula, data, "dunnett", **options)
