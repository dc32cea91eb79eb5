"""Time the corrected test beside its yardsticks: python -m tests.benchmarks.speed"""

import itertools
import platform
import statistics
import subprocess
import sys
import time

import numpy as np
import scipy
from lifelines import KaplanMeierFitter
from lifelines.utils import restricted_mean_survival_time
from scipy import stats
from threadpoolctl import threadpool_limits

from permcov_formula import permcov
from tests import datasets

B = 9999
SURVIVAL = "Surv(t, e) ~ C(g)"


def ours(formula, data, compare=False, **options):
    return lambda: permcov(formula, data, **options).fit(compare=compare, rng=1, progress=False)


def scipy_welch(data):
    samples = [group.to_numpy() for _, group in data.groupby("g").y]

    def largest_welch(*groups, axis):
        moments = [(g.mean(axis), g.var(axis, ddof=1) / g.shape[axis]) for g in groups]
        pairs = itertools.combinations(moments, 2)
        return np.max([(a - b) ** 2 / (u + v) for (a, u), (b, v) in pairs], axis=0)

    return lambda: stats.permutation_test(
        samples, largest_welch, vectorized=True, batch=1000, n_resamples=B, alternative="greater"
    )


def shuffling(count):
    rng, batch = np.random.default_rng(1), np.tile(np.arange(float(count)), (101, 1))
    return lambda: [rng.permuted(batch, axis=1, out=batch) for _ in range(B // 101)]


def lifelines_loop(data, permutations):
    rng = np.random.default_rng(1)
    times, events = data.time.to_numpy(), data.death.to_numpy()

    def loop():
        for _ in range(permutations):
            stages = rng.permutation(data.stage.to_numpy())
            for stage in np.unique(stages):
                fitter = KaplanMeierFitter().fit(times[stages == stage], events[stages == stage])
                restricted_mean_survival_time(fitter, t=4)

    return loop


def batched_eigh():
    roots = np.random.default_rng(1).normal(size=(B, 12, 24))
    matrices = roots @ roots.swapaxes(1, 2)

    def decompose():
        with threadpool_limits(1):
            np.linalg.eigh(matrices)

    return decompose


def side_by_side(first, second, repeats):
    """Median seconds of each, taken in turns after a warm-up."""
    seconds = []
    for call in [first, second] * (repeats + 1):
        start = time.perf_counter()
        call()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds[2::2]), statistics.median(seconds[3::2])


def row(work, call, beside, yardstick, target, repeats=7, scale=1.0):
    mine, theirs = side_by_side(call, yardstick, repeats)
    theirs *= scale
    cells = work, f"{mine:.3f} s", beside, f"{theirs:.3f} s", f"{mine / theirs:.3g}", target
    print("|", " | ".join(cells), "|", flush=True)


def import_cost():
    timed = "import pandas, time; t = time.perf_counter(); import permcov_formula"
    command = [sys.executable, "-c", f"{timed}; print(time.perf_counter() - t)"]
    return statistics.median(float(subprocess.check_output(command)) for _ in range(5))


def main():
    print(f"Python {platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}")
    print("| Work | Ours | Beside | Its time | Ratio | Target |\n|---|---|---|---|---|---|")
    for count, size, target, repeats in (
        (6, 14, "1.0", 15),
        (4, 500, "0.4", 7),
        (4, 5000, "0.33", 3),
    ):
        data = datasets.groups([size] * count)
        work = f"Means, Tukey, {count} groups of {size:,}"
        row(work, ours("y ~ C(g)", data), "SciPy", scipy_welch(data), target, repeats)
    trial = ours(SURVIVAL, datasets.trial([310] * 3))
    row("RMST, 3 groups, n = 930", trial, "shuffling alone", shuffling(930), "3")
    larynx = datasets.larynx()
    call = ours("Surv(time, death) ~ C(stage)", larynx, tau=4)
    row("RMST, larynx", call, "lifelines loop", lifelines_loop(larynx, 199), "0.001", 3, B / 199)
    call = ours("y1 + y2 + y3 + y4 ~ C(g)", datasets.groups([20, 20, 10, 10], outcomes=4))
    row("4 outcomes, Tukey, sizes 20, 20, 10, 10", call, "`eigh` alone", batched_eigh(), "1.5")
    data = datasets.groups([500] * 4)
    work = "4 groups of 500, default competitors"
    row(work, ours("y ~ C(g)", data, True), "`compare=False`", ours("y ~ C(g)", data), "2.5")
    data = datasets.groups([14] * 6)
    work = "6 groups of 14, with `prepivot`"
    row(
        work, ours("y ~ C(g)", data, ["prepivot"]), "`compare=False`", ours("y ~ C(g)", data), "", 3
    )
    print(f"Import after pandas: {import_cost():.3f} s")


if __name__ == "__main__":
    main()
