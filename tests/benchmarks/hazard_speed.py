"""Hazard ratios beside the RMST: python -m tests.benchmarks.hazard_speed

Processor time of default fits on one thread, taken in turns, and the peak of allocated memory.
"""

import statistics
import time
import tracemalloc
import warnings

from permcov_formula import permcov
from tests.estimands.cox_data import cox_trial

DATA = cox_trial(310, unit=0.02)
WORK = {
    "3 arms, 930 rows": ("Surv(t, e) ~ g", 5),
    "with 2 covariates and 4 strata": ("Surv(t, e) ~ g + x + z + strata(site)", 10),
}
RUNS = 3


def seconds(formula, n_resamples=9999, **options):
    start = time.process_time()
    permcov(formula, DATA, **options).fit(n_resamples=n_resamples, rng=1, n_jobs=1)
    return time.process_time() - start


def megabytes(formula, n_resamples):
    model = permcov(formula, DATA, estimand="hazard")
    tracemalloc.start()
    model.fit(n_resamples=n_resamples, rng=1, n_jobs=1, compare=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main():
    warnings.simplefilter("ignore")
    print("| Work | Hazard | RMST | Ratio | Target | Peak memory, 2,000 / 20,000 resamples |")
    print("|---|---|---|---|---|---|")
    for name, (formula, target) in WORK.items():
        seconds(formula, 99, estimand="hazard")  # Imports are no part of a fit.
        runs = [
            (seconds(formula, estimand="hazard"), seconds(formula, tau=15)) for _ in range(RUNS)
        ]
        ours, theirs = map(statistics.median, zip(*runs, strict=True))
        memory = " / ".join(f"{megabytes(formula, count):.0f}" for count in (1999, 19_999))
        times = f"{ours:.1f} s | {theirs:.1f} s | {ours / theirs:.1f}"
        print(f"| {name} | {times} | {target} | {memory} MB |")


if __name__ == "__main__":
    main()
