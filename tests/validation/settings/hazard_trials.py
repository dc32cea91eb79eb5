"""Three arms a, b and c, compared in all pairs by their hazard ratios."""

from functools import partial

import numpy as np
from scipy import stats

from permcov_formula.populations import Generated, Units
from permcov_formula.simulation import Censored, Scenario

# With a hazard of 1, these censor 20%, then 9%, 33% and 60%, and then 92% or 84%.
EQUAL = [stats.expon(scale=4)] * 3
UNEQUAL = [stats.expon(scale=scale) for scale in (10, 2, 2 / 3)]
VERY_EARLY, EARLY = ([stats.uniform(0, end)] * 3 for end in (0.17, 0.36))
CROSSING = stats.weibull_min(3)


def arms(third, censoring):
    """`third` is the hazard ratio of c, or its law."""
    law = stats.expon(scale=1 / third) if np.isscalar(third) else third
    return dict(zip("abc", map(Censored, [stats.expon(), stats.expon(), law], censoring)))  # noqa: B905


def with_covariates(ratio, rng, size):
    """Two prognostic covariates, three strata, and censoring that depends on the first."""
    x, z, site = rng.normal(size=size), rng.integers(2, size=size), rng.integers(3, size=size)
    time = rng.exponential(1 / (ratio * np.exp(0.7 * x + 0.5 * z) * (1 + site) / 2))
    censoring = rng.exponential(4 * np.exp(-0.7 * x))
    rows = np.column_stack([np.minimum(time, censoring), time <= censoring])
    return Units(rows, np.column_stack([x, z]), site)


def adjusted(third):
    populations = [Generated(partial(with_covariates, one), causes=1) for one in (1, 1, third)]
    return dict(zip("abc", populations, strict=True))


def scenario(setting, groups, sizes, third):
    """Where c has no hazard ratio, any but 1 marks its two hypotheses as false."""
    tags = {"setting": setting, "n": str(sizes).strip("()"), "c / a": third or "none"}
    name = "; ".join(map(str, tags.values()))
    truth = [1, 1, third or 2]
    return Scenario(groups, sizes, "tukey", estimand="hazard", truth=truth, name=name, tags=tags)


def scenarios():
    for size, effect in (10, 4), (20, 2.5), (50, 1.8):
        for setting, censoring in ("equal censoring", EQUAL), ("unequal censoring", UNEQUAL):
            for third in 1, effect:
                yield scenario(setting, arms(third, censoring), size, third)
    for sizes in (10, 20, 40), (40, 20, 10):
        yield scenario("unequal censoring", arms(1, UNEQUAL), sizes, 1)
    for setting, censoring in ("4 events an arm", VERY_EARLY), ("8 events an arm", EARLY):
        for third in 1, 3:
            yield scenario(setting, arms(third, censoring), 50, third)
    for third in 1, 2.5:
        yield scenario("covariates and strata", adjusted(third), 20, third)
    for size in 20, 100:
        for kind, censoring in ("equal", EQUAL), ("unequal", [UNEQUAL[i] for i in (0, 2, 1)]):
            yield scenario(f"c crosses, {kind} censoring", arms(CROSSING, censoring), size, None)
