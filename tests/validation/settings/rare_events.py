"""Binary outcomes, and survival with few events. The first of four groups is the control."""

from itertools import product

import numpy as np
from scipy import stats

from permcov_formula.simulation import Censored
from tests.validation.settings.tagged import in_both_families

RATES = (2, 5, 20, 50)
DESIGNS = {
    "4 x 15": [15] * 4,
    "4 x 50": [50] * 4,
    "4 x 200": [200] * 4,
    "15, 30, 60, 120": [15, 30, 60, 120],
    "200, 50, 50, 25": [200, 50, 50, 25],
}
TAU = 10


def _binary(rate):
    return stats.bernoulli(rate / 100)


def _survival(rate, follow_up):
    """`rate` % have the event by tau, were no one censored."""
    return Censored(stats.expon(scale=-TAU / np.log1p(-rate / 100)), stats.expon(scale=follow_up))


def _scenarios(estimand, rate, last, design):
    rates = [rate] * 3 + [last]
    tags = {"estimand": estimand, "rate": rate, "last": last, "design": design}
    if estimand in ("risk difference", "risk ratio"):
        groups, options = list(map(_binary, rates)), {"ratio": estimand == "risk ratio"}
    else:
        groups = list(map(_survival, rates, (60, 30, 60, 20)))
        options = {"tau": TAU, "estimand": "rmst" if estimand == "RMST" else "survival"}
    return in_both_families(groups, DESIGNS[design], tags, **options)


def equal_rates():
    fewer = ("4 x 50", "200, 50, 50, 25")
    settings = [
        *product(["risk difference", "RMST"], RATES, DESIGNS),
        *product(["risk ratio", "survival rate"], RATES[1:3], fewer),
    ]
    return [s for name, rate, design in settings for s in _scenarios(name, rate, rate, design)]


def one_rate_higher():
    """The last group's rate is raised, for a power near one half."""
    settings = [
        (5, 45, "4 x 15"),
        (2, 18, "4 x 50"),
        (20, 45, "4 x 50"),
        (2, 8, "4 x 200"),
        (5, 20, "15, 30, 60, 120"),
        (5, 30, "200, 50, 50, 25"),
    ]
    pairs = product(["risk difference", "RMST"], settings)
    return [s for name, setting in pairs for s in _scenarios(name, *setting)]
