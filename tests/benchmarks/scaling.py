"""Time and peak memory on large inputs: python -m tests.benchmarks.scaling [RESAMPLES]

Each row runs in a process of its own, so that the peak is that row's. Linux and macOS only.
"""

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

from permcov_formula import permcov
from tests import datasets


def measure(kind, sizes, n_resamples, compare):
    formula, make = {
        "Means": ("y ~ C(g)", datasets.groups),
        "RMST": ("Surv(t, e) ~ C(g)", datasets.trial),
    }[kind]
    permcov(formula, make()).fit(rng=1)  # Imports are no part of the scaling.
    data = make(sizes)
    start = time.perf_counter()
    permcov(formula, data).fit(n_resamples=n_resamples, compare=compare, rng=1, progress=False)
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def row(work, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        seconds, megabytes = pool.submit(measure, *arguments).result()
    print(f"| {work} | {seconds:.1f} s | {megabytes:.0f} MB |", flush=True)


def main():
    n_resamples = int(sys.argv[1]) if len(sys.argv) > 1 else None
    print("| Work | Time | Peak memory |\n|---|---|---|")
    for kind in ("Means", "RMST"):
        for rows in (100_000, 1_000_000):
            row(f"{kind}, {rows:,} rows in 4 groups", kind, [rows // 4] * 4, n_resamples, False)
    row("Means, Tukey, 20 groups of 20, default competitors", "Means", [20] * 20, None, True)


if __name__ == "__main__":
    main()
