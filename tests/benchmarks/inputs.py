"""Data with covariates, strata or visits, for the benchmarks."""

import numpy as np
import pandas as pd


def with_covariates(data, sites=10):
    """Adds the numbers x and z, and the factor site."""
    rng, count = np.random.default_rng(1), len(data)
    x, z = rng.normal(size=(2, count))
    return data.assign(x=x, z=z, site=rng.integers(sites, size=count))


def with_dropouts(subjects, visits=8):
    """A row for each visit, in three arms. After each visit, 6% of the subjects leave."""
    rng = np.random.default_rng(1)
    baseline, last = rng.normal(size=subjects), rng.geometric(0.06, subjects)
    scores = baseline[:, None] + rng.normal(size=(subjects, visits)).cumsum(axis=1)
    subject, week = np.nonzero(np.arange(visits) < last[:, None])
    columns = {"id": subject, "arm": np.array(list("abc"))[subject % 3], "week": week}
    return pd.DataFrame({**columns, "baseline": baseline[subject], "score": scores[subject, week]})
