"""Data on which the checks of survival analyses should warn, and data on which they should not."""

from functools import partial

import numpy as np

from permcov_formula.checks.trust.cox_model import trend_in_time
from permcov_formula.checks.trust.survival import censoring_follows_risk
from permcov_formula.estimands.survival.hazard import Hazard
from permcov_formula.resampling.sample import Sample


def sample_of(time, censoring, size, covariates=None, strata=None):
    rows = np.column_stack([np.minimum(time, censoring), time <= censoring])
    return Sample.of(rows, np.arange(len(time)) // size, covariates, None, strata)


def is_not_proportional(rng, size, shape=1, ratio=1, follow_up=4):
    """The third arm has its own Weibull shape, or its own hazard. None if it would be refused."""
    time = rng.exponential(size=3 * size)
    time[-size:] = (time[-size:] / ratio) ** (1 / shape)
    sample = sample_of(time, rng.exponential(follow_up, 3 * size), size)
    cox, observed = Hazard().cox(sample), (sample.rows[None], sample.sizes)
    if np.isnan(cox.log_hazards(*observed)[0]).any():
        return None
    return trend_in_time(cox, cox.counts(*observed), sample.pooled).is_clear()


def is_dependent(rng, size, slopes=(0, 0), effect=1, unit=1e-9, untidy=False):
    """x has an `effect` on the log hazard, and in each of two arms a slope for the censoring."""
    x, noise = rng.normal(size=(2, 2 * size))
    scales = np.exp([-effect * x, 0.5 - np.repeat(slopes, size) * x])
    time, censoring = unit * np.ceil(rng.exponential(scales) / unit)
    terms = [x[:, None]]
    if untidy:
        terms = [np.column_stack([np.exp(1.5 * x), noise]), np.arange(2 * size) % 5]
    return censoring_follows_risk(sample_of(time, censoring, size, *terms), 1.0)


NOT_PROPORTIONAL = [
    ("proportional, c / a = 2", (10, 30, 100), partial(is_not_proportional, ratio=2)),
    ("proportional, 85% censored", (30, 100), partial(is_not_proportional, follow_up=0.18)),
    ("c has the Weibull shape 1.5", (10, 30, 100), partial(is_not_proportional, shape=1.5)),
    ("c has the Weibull shape 3", (10, 30, 100), partial(is_not_proportional, shape=3)),
]
DEPENDENT_CENSORING = [
    (setting, (15, 50, 150), partial(is_dependent, **options))
    for setting, options in {
        "is independent": {},
        "is independent; a skewed covariate, a second, 5 strata": {"untidy": True},
        "is independent; coarse times": {"unit": 0.25},
        "depends on a covariate without effect": {"slopes": (1, 1), "effect": 0},
        "depends on the covariate in both arms": {"slopes": (1, 1)},
        "depends on it in one arm": {"slopes": (1, 0)},
        "depends on it in opposite ways": {"slopes": (1, -1)},
    }.items()
]
