"""The one figure that misses the paper's, with and without our scaling of the outcomes.

python -m tests.validation.unstandardized
"""

from unittest import mock

import numpy as np

from permcov_formula.inference import reduction
from permcov_formula.simulation import simulate
from tests.validation.settings.paper_grids import among
from tests.validation.studies import SEED


def unscaled(limit):
    return np.ones(len(limit.covariance)), *np.linalg.eigh(limit.covariance)


def error_rate():
    setting = among("manova", distribution="t9", size="small", effect=0, statistic="anova")
    return simulate(setting, 8000, 1999, case=2, compare=False, rng=SEED, n_jobs=1).fwer.item()


if __name__ == "__main__":
    print(f"scaled: {error_rate():.2%}")
    with mock.patch.object(reduction, "pooled_directions", unscaled):
        print(f"not scaled: {error_rate():.2%}")
