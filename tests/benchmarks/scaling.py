"""Time and peak memory on large inputs, as the rows of docs/speed.md. Linux and macOS only.

Each row runs in a process of its own, so that the peak is that row's.
"""

import argparse
import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

from permcov_formula import permcov
from tests import datasets
from tests.benchmarks.inputs import adverse_events, with_covariates, with_dropouts


def means(rows):
    return datasets.groups([rows // 4] * 4)


def survival(rows):
    return datasets.trial([rows // 4] * 4)


# For each kind: the formula, the data for a size, and the model's arguments.
MODELS = {
    "Means": ("y ~ g", means, {}),
    "RMST": ("Surv(t, e) ~ g", survival, {}),
    "Means, 2 covariates": ("y ~ g + x + z", lambda n: with_covariates(means(n)), {}),
    "Means, 10 strata": ("y ~ g + strata(site)", lambda n: with_covariates(means(n)), {}),
    "RMST, 2 covariates": ("Surv(t, e) ~ g + x + z", lambda n: with_covariates(survival(n)), {}),
    "Mixed model": (
        "score ~ arm * C(week) + baseline * C(week)",
        with_dropouts,
        {"contrasts": "dunnett", "control": "a", "subject": "id", "factor": "arm", "by": "week"},
    ),
    "20 groups": ("y ~ g", lambda n: datasets.groups([n // 20] * 20), {}),
    "Adverse events": (
        adverse_events(230)[0],
        lambda _: adverse_events(230)[1],
        {"contrasts": "dunnett", "control": "a", "statistic": "each"},
    ),
}
_FEW = {"n_resamples": 999, "compare": False}


def all_rows():
    """The words for a row, its kind of model, its size, and the fit's arguments."""
    for kind in "Means", "RMST":
        for size in 100_000, 1_000_000:
            yield f"{kind}, {size:,} rows", kind, size, _FEW
    for kind in "Means, 2 covariates", "Means, 10 strata", "RMST, 2 covariates":
        for size in 10_000, 100_000:
            yield f"{kind}, {size:,} rows", kind, size, _FEW
    kind = "Means, 2 covariates"
    yield f"{kind}, 10,000 rows, 9,999 resamples", kind, 10_000, {"compare": False}
    for kind in "Means", "RMST":
        asymptotic = {"method": "asymptotic", "compare": False}
        yield f'{kind}, 1,000,000 rows, `method="asymptotic"`', kind, 1_000_000, asymptotic
    yield "Mixed model, 1,000 subjects, 8 visits, dropouts, default fit", "Mixed model", 1000, {}
    yield "Means, Tukey, 20 groups of 20, default fit", "20 groups", 400, {}
    yield "230 binary outcomes, 254 rows in 3 arms, default fit", "Adverse events", 254, {}


def measure(kind, size, how, cpu):
    formula, make, options = MODELS[kind]
    # Imports are no part of the scaling.
    permcov(formula, make(200), **options).fit(rng=1, method="asymptotic", compare=False)
    data, clock = make(size), time.process_time if cpu else time.perf_counter
    start = clock()
    permcov(formula, data, **options).fit(rng=1, progress=False, n_jobs=1 if cpu else None, **how)
    seconds = clock() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def main():
    parser = argparse.ArgumentParser("python -m tests.benchmarks.scaling", description=__doc__)
    parser.add_argument("--cpu", action="store_true", help="processor time on one thread")
    parser.add_argument("--only", default="", metavar="TEXT", help="the rows with this text")
    options = parser.parse_args()
    print("| Work | Time | Peak memory |\n|---|---|---|")
    for work, *arguments in all_rows():
        if options.only in work:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                seconds, megabytes = pool.submit(measure, *arguments, options.cpu).result()
            print(f"| {work} | {seconds:.2f} s | {megabytes:.0f} MB |", flush=True)


if __name__ == "__main__":
    main()
