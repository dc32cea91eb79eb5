"""The simulated trial, and fits of it that take no time."""

import warnings

import pandas as pd

from permcov_formula import PermCovWarning, permcov
from tests.datasets import DATA

ARMS = pd.CategoricalDtype(["placebo", "low", "high"])
TRIAL = pd.read_csv(DATA / "trial.csv").astype({"arm": ARMS})
VISITS = pd.read_csv(DATA / "visits.csv").astype({"arm": ARMS})
SURVIVAL = "Surv(months, event) ~ arm"


def fitted(formula, data=TRIAL, contrasts="dunnett", fit=None, **options):
    """By default without resamples. Its warnings are left to the report."""
    settings = {"method": "asymptotic_bonferroni", "compare": False, "n_resamples": 399, "rng": 1}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PermCovWarning)
        return permcov(formula, data, contrasts, **options).fit(**settings | (fit or {}))


def conclusion(results):
    text = results.summary(short=True).as_text()
    return " ".join(text.split("=" * 80)[1].split("\n\n")[0].split())
