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


def with_missed_visits(subjects=1000, visits=10):
    """Two arms and three races, shaped like the mmrm package's bcva data: visits are missed at
    random, and more often late."""
    rng = np.random.default_rng(1)
    baseline, race = rng.normal(size=subjects), rng.choice(list("xyz"), subjects)
    scores = baseline[:, None] + rng.normal(size=(subjects, visits)).cumsum(axis=1)
    subject, week = np.nonzero(rng.random(scores.shape) > np.linspace(0.02, 0.25, visits))
    columns = {"id": subject, "arm": np.array(list("ab"))[subject % 2], "week": week}
    own = {"race": race[subject], "baseline": baseline[subject], "score": scores[subject, week]}
    return pd.DataFrame(columns | own)


def adverse_events(count, commonest=0.2):
    """254 patients in three arms. The k-th event has about a k-th of the commonest one's risk."""
    rng = np.random.default_rng(1)
    events = rng.random((254, count)) < commonest / np.arange(1, count + 1) ** 0.8
    events[rng.integers(254, size=count), np.arange(count)] = True
    data = pd.DataFrame(1 * events).add_prefix("y").assign(arm=np.repeat(list("abc"), [86, 84, 84]))
    return " + ".join(data.columns[:-1]) + " ~ arm", data
