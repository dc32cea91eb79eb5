"""Binary outcomes, and survival with few events. The first of four groups is the control."""

from itertools import product

import numpy as np
from scipy import stats

from permcov_formula.simulation import Censored
from tests.validation.settings.tagged import in_both_families, tagged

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


def _groups(estimand, rates):
    """The groups, and the options that ask for the estimand."""
    if estimand in ("risk difference", "risk ratio"):
        return list(map(_binary, rates)), {"ratio": estimand == "risk ratio"}
    options = {"tau": TAU, "estimand": "rmst" if estimand == "RMST" else "survival"}
    return list(map(_survival, rates, (60, 30, 60, 20))), options


def _scenarios(estimand, rate, last, design):
    groups, options = _groups(estimand, [rate] * 3 + [last])
    tags = {"estimand": estimand, "rate": rate, "last": last, "design": design}
    return in_both_families(groups, DESIGNS[design], tags, **options)


def equal_rates():
    fewer = ("4 x 50", "200, 50, 50, 25")
    settings = [
        *product(["risk difference", "RMST"], RATES, DESIGNS),
        *product(["risk ratio", "survival rate"], RATES[1:3], fewer),
    ]
    return [s for name, rate, design in settings for s in _scenarios(name, rate, rate, design)]


def others_far_higher():
    """The small control and the next group share a low rate, and the last two have 50%."""
    settings = [(10, (15, 120)), (5, (30, 200)), (20, (15, 60)), (10, (50, 100)), (10, (30, 30))]
    scenarios = []
    for estimand, (rate, (control, size)) in product(["risk difference", "RMST"], settings):
        groups, options = _groups(estimand, [rate, rate, 50, 50])
        tags = {"estimand": estimand, "rate": rate, "design": f"{control} and 3 x {size}"}
        scenarios.append(tagged(groups, [control] + [size] * 3, "dunnett", tags, **options))
    return scenarios


def on_the_margin():
    """Non-inferiority: both arms' response rates are 10 points below the control's."""
    return [
        tagged(
            list(map(_binary, (rate, rate - 10, rate - 10))),
            size,
            "dunnett",
            {"rate": rate, "size": size},
            null=-0.1,
            alternative="greater",
        )
        for rate, size in product((60, 90, 98), (50, 200))
    ]


def one_sided():
    """The setting in which the two-sided permutation tests have no power, and its null."""
    scenarios = []
    for estimand, last in product(["risk difference", "RMST"], (5, 30)):
        groups, options = _groups(estimand, [5, 5, 5, last])
        options["alternative"] = "less" if estimand == "RMST" else "greater"
        tags = {"estimand": estimand, "last": last}
        scenarios.append(tagged(groups, DESIGNS["200, 50, 50, 25"], "dunnett", tags, **options))
    return scenarios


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
