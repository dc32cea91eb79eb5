"""The error rate and the power of `combine`: python -m tests.validation.several_endpoints

It stores its counts in docs/validation, from which report.py writes the tables of docs/study.md.
"""

import warnings
from collections import Counter
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

from permcov_formula import combine, permcov
from tests.validation.studies import FOLDER, SEED

DATA_SETS, SIZE, RESAMPLES = 1000, 30, 999
STORED = FOLDER / "several-endpoints.csv"
ARMS = np.repeat(["placebo", "low", "high"], SIZE)
LABELS = ["high - placebo", "low - placebo"]
# For each of three endpoints, the effects of the high and the low dose in standard deviations
NONE, HIGH, BOTH = (0, 0), (0.9, 0), (0.9, 0.9)
TRUTHS = {
    "no effect": (NONE, NONE, NONE),
    "both doses, first endpoint only": (BOTH, NONE, NONE),
    "high dose only, all endpoints": (HIGH, HIGH, HIGH),
}
# Each dose goes down its endpoints, and then hands its level to the other dose.
CHAIN = [f"{endpoint} {label}" for label in LABELS for endpoint in range(3)]
BY_DOSE = {
    "weights": {CHAIN[0]: 0.5, CHAIN[3]: 0.5},
    "transitions": {name: {CHAIN[(i + 1) % 6]: 1} for i, name in enumerate(CHAIN)},
}


def fit(errors, effects, rng):
    y = errors + effects[0] * (ARMS == "high") + effects[1] * (ARMS == "low")
    model = permcov("y ~ arm", {"y": y, "arm": ARMS}, control="placebo")
    placebo, low, high = y.reshape(3, SIZE)
    doses = np.array([high, low])
    moments = doses.mean(axis=1), doses.std(axis=1, ddof=1), SIZE
    control = placebo.mean(), placebo.std(ddof=1), SIZE
    welch = stats.ttest_ind_from_stats(*moments, *control, equal_var=False).pvalue
    return model.fit(n_resamples=RESAMPLES, compare=False, rng=rng, n_jobs=1), welch


def holm(pvalues):
    steps = np.sort(pvalues) * np.arange(len(pvalues), 0, -1)
    return (np.maximum.accumulate(steps) <= 0.05)[pvalues.argsort().argsort()]


def decisions(fits, welch):
    """By rule, for each endpoint and dose."""
    whole = {str(endpoint): one for endpoint, one in enumerate(fits)}
    single = {f"{i} {label}": (one, label) for i, one in enumerate(fits) for label in LABELS}
    return {
        "Not combined": np.concatenate([one.reject for one in fits]),
        "Sequence": combine(whole, "sequence").reject.to_numpy(),
        "Holm": combine(whole, "holm").reject.to_numpy(),
        "Bonferroni": combine(whole, "bonferroni").reject.to_numpy(),
        "Graph by dose": combine(single, **BY_DOSE).reject.to_numpy(),
        "Welch, Holm": holm(np.ravel(welch)),
    }


def run(correlation):
    rng, counts = np.random.default_rng([SEED, round(10 * correlation)]), Counter()
    covariance = correlation + (1 - correlation) * np.eye(3)
    needed = sorted({one for truth in TRUTHS.values() for one in enumerate(truth)})
    for _ in range(DATA_SETS):
        errors = rng.multivariate_normal(np.zeros(3), covariance, len(ARMS)).T
        fitted = {(i, effects): fit(errors[i], effects, rng) for i, effects in needed}
        for name, truth in TRUTHS.items():
            real = np.ravel(truth) > 0
            found = decisions(*zip(*(fitted[one] for one in enumerate(truth)), strict=True))
            for rule, reject in found.items():
                counts[name, rule, "errors"] += int(reject[~real].any())
                counts[name, rule, "found"] += int(reject[real].sum())
    return [
        (name, correlation, rule, counts[name, rule, "errors"], counts[name, rule, "found"])
        for name, rule, kind in counts
        if kind == "errors"
    ]


def rates():
    """In percent: data sets with a false rejection, and real effects that were found."""
    stored = pd.read_csv(STORED)
    real = stored.truth.map({name: np.count_nonzero(truth) for name, truth in TRUTHS.items()})
    return stored.assign(
        error=100 * stored.errors / DATA_SETS,
        power=(100 * stored.found / DATA_SETS / real).where(real > 0),
    )


def table(column):
    found = rates().astype({"correlation": str})
    return found.pivot_table(column, ["truth", "correlation"], "rule", sort=False)


TABLES = {f"endpoints-{column}": partial(table, column) for column in ("error", "power")}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    columns = ["truth", "correlation", "rule", "errors", "found"]
    pd.DataFrame(run(0.3) + run(0.8), columns=columns).to_csv(STORED, index=False)
