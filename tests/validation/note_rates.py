"""How often the summary warns of a weak spot: python -m tests.validation.note_rates"""

import warnings
from functools import partial

import numpy as np
import pandas as pd

from permcov_formula import PermCovError, permcov
from tests.validation.settings import visit_trials
from tests.validation.studies import FOLDER, SEED

DATA_SETS = 300
OF_THE_RESAMPLES = {
    "few-resamples",
    "too-few-resamples",
    "out-of-reach",
    "unsettled",
    "correction-unreliable",
}


def _groups(sizes):
    return pd.DataFrame({"g": np.repeat(np.arange(len(sizes)), sizes).astype(str)})


def one_outcome(sizes, rng, spreads=1, skewed=False, formula="y ~ g", **options):
    """The outcome also depends on a skewed covariate x, or on the site, if the formula has them."""
    data, count = _groups(sizes), sum(sizes)
    errors = (rng.chisquare(3, count) - 3) / 6**0.5 if skewed else rng.normal(size=count)
    data["x"], data["site"] = rng.exponential(size=count), np.arange(count) % 4
    data["y"] = errors * np.repeat(np.broadcast_to(spreads, len(sizes)), sizes)
    data["y"] += 2 * data.x * ("x" in formula) + 0.7 * data.site * ("site" in formula)
    return permcov(formula, data, **options)


def visits(arm, rng):
    wide = pd.DataFrame(arm.draw(rng, arm.size).values).reset_index(names="id")
    return permcov("y ~ C(visit)", wide.melt("id", None, "visit", "y"), subject="id")


def median_survival(shapes, size, rng):
    data, shape = _groups([size] * 3), np.repeat(shapes, size)
    event = 10 * rng.weibull(shape) / np.log(2) ** (1 / shape)
    censoring = rng.uniform(0, np.repeat([60, 30, 45], size))
    data = data.assign(t=np.minimum(event, censoring), e=event <= censoring)
    return permcov("Surv(t, e) ~ g", data, estimand="median")


UNEQUAL = (8, 12, 16, 20)
STRATA = "y ~ g + x + strata(site)"
ORDINARY = {
    "normal, 3 x 10": partial(one_outcome, [10] * 3),
    "normal, sizes 8 to 20": partial(one_outcome, UNEQUAL),
    "the same, with strata and a skewed covariate": partial(one_outcome, UNEQUAL, formula=STRATA),
    "normal, medians, 3 x 20": partial(one_outcome, [20] * 3, estimand="median"),
    "normal, 15 subjects with four visits": partial(visits, visit_trials.Arm(15)),
    "median survival, equal curves, 3 x 80": partial(median_survival, (1, 1, 1), 80),
}
WEAK = {
    "normal, sizes 8 to 20, spreads 2, 1.5, 1, 1": partial(
        one_outcome, UNEQUAL, spreads=(2, 1.5, 1, 1)
    ),
    "the same, skewed, with strata and a covariate": partial(
        one_outcome, UNEQUAL, spreads=(2, 1.5, 1, 1), skewed=True, formula=STRATA
    ),
    "medians, 3 x 20, spreads 3, 1, 1": partial(
        one_outcome, [20] * 3, spreads=(3, 1, 1), estimand="median"
    ),
    "skewed, 15 subjects with four visits, spreads 1 to 3": partial(
        visits, visit_trials.Arm(15, visit_trials.RISING, skewed=True)
    ),
    "median survival, unequal shapes, 3 x 20": partial(median_survival, (0.7, 1, 3), 20),
    "the same, 3 x 80": partial(median_survival, (0.7, 1, 3), 80),
}


def share_noted(build, count=DATA_SETS):
    """Among the data sets that can be analysed. The warnings do not depend on the resamples."""
    rng, noted = np.random.default_rng(SEED), []
    with warnings.catch_warnings(action="ignore"):
        for _ in range(count):
            try:
                found = build(rng).fit(n_resamples=99, compare=False, rng=SEED).diagnostics
            except PermCovError:
                continue
            noted.append(any(set(found.code[found.severity == "warning"]) - OF_THE_RESAMPLES))
    return np.mean(noted)


if __name__ == "__main__":
    rows = [
        {"data": kind, "setting": name, "warned": round(100 * share_noted(build), 1)}
        for kind, settings in {"ordinary": ORDINARY, "a weak spot": WEAK}.items()
        for name, build in settings.items()
    ]
    pd.DataFrame(rows).to_csv(FOLDER / "notes.csv", index=False)
