"""Time and memory with clusters, weights and frequencies: python -m tests.benchmarks.many_rows

Processor time on one thread from the frame to the summary, and the peak of allocated memory.
"""

import time
import tracemalloc
import warnings

import numpy as np
import pandas as pd

from permcov_formula import permcov

FEW = {"n_resamples": 199, "compare": False}


def cells(rows):
    rng = np.random.default_rng(0)
    mouse, x = rng.integers(40, size=rows), rng.normal(size=rows)
    y = rng.normal(size=40)[mouse] + x + rng.normal(size=rows)
    names = np.array([f"mouse {i}" for i in range(40)], dtype=object)
    return pd.DataFrame(
        {"g": np.array([*"abcd"])[mouse % 4], "mouse": names[mouse], "x": x, "y": y}
    )


def patients(rows):
    rng = np.random.default_rng(0)
    years = rng.uniform(0.2, 2, rows)
    return cells(rows).drop(columns="mouse").assign(years=years, y=rng.poisson(years))


def table(rows):
    return pd.DataFrame({"g": [*"abcd"] * 2, "y": [0] * 4 + [1] * 4, "n": rows // 8})


WORK = {
    "Cells in 40 animals": ("y ~ g + (1 | mouse)", cells, {}, {}),
    "The same with a covariate": ("y ~ g + x + (1 | mouse)", cells, {}, {}),
    "Rates, 199 resamples": ("y ~ g", patients, {"exposure": "years", "ratio": True}, FEW),
    "Frequencies, 199 resamples": ("y ~ g", table, {"frequencies": "n"}, FEW),
}
SIZES = 100_000, 1_000_000


def measured(formula, data, options, fit):
    def analyse():
        str(permcov(formula, data, **options).fit(rng=1, n_jobs=1, **fit).summary())

    start = time.process_time()
    analyse()
    seconds = time.process_time() - start
    tracemalloc.start()
    analyse()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{seconds:.1f} s, {peak / 1e6:.0f} MB"


def main():
    warnings.simplefilter("ignore")
    print(f"| Work | {' | '.join(f'{size:,} rows' for size in SIZES)} |\n|---|---|---|")
    for name, (formula, make, *arguments) in WORK.items():
        measured(formula, make(400), *arguments)  # Imports are no part of a fit.
        found = [measured(formula, make(size), *arguments) for size in SIZES]
        print(f"| {name} | {' | '.join(found)} |", flush=True)


if __name__ == "__main__":
    main()
