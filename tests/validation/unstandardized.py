"""The one figure that misses the paper's, without our scaling of the outcomes.

python -m tests.validation.unstandardized
"""

from unittest import mock

import numpy as np

from permcov_formula.inference import reduction
from permcov_formula.simulation import simulate
from tests.validation.settings.paper_grids import among
from tests.validation.studies import SEED


def unscaled(pooled_covariance):
    return np.ones(len(pooled_covariance)), *np.linalg.eigh(pooled_covariance)


if __name__ == "__main__":
    setting = among("manova", distribution="t9", size="small", effect=0, statistic="anova")
    with mock.patch.object(reduction, "pooled_directions", unscaled):
        print(simulate(setting, case=2, compare=False, rng=SEED, n_jobs=1).fwer.item())
