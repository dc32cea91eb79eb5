"""Time our fits beside their yardsticks, and print the rows of docs/speed.md."""

import argparse
import io
import itertools
import multiprocessing
import platform
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy
from lifelines import KaplanMeierFitter
from lifelines.datasets import load_gbsg2
from lifelines.utils import restricted_mean_survival_time
from scipy import stats
from threadpoolctl import threadpool_limits

from tests import datasets
from tests.benchmarks.inputs import (
    adverse_events,
    with_covariates,
    with_dropouts,
    with_missed_visits,
)

B = 9999
RELEASED = "6fbd2f3"


class Row(NamedTuple):
    """`scale` multiplies the yardstick's time."""

    work: str
    call: Callable
    beside: str
    yardstick: Callable
    target: str = ""
    repeats: int = 5
    scale: float = 1.0


def fit(n_jobs, formula, data, compare=False, n_resamples=None, **options):
    # Not at the top: the process that times the release must find that package instead.
    from permcov_formula import permcov

    how = {"compare": compare, "rng": 1, "n_jobs": n_jobs, "progress": False}
    how |= {"n_resamples": n_resamples} if n_resamples else {}
    return lambda: permcov(formula, data, **options).fit(**how)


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


def plain_rows(ours):
    for count, size, target, repeats in (
        (6, 14, "0.7", 31),
        (4, 500, "0.4", 7),
        (4, 5000, "0.33", 3),
    ):
        data = datasets.groups([size] * count)
        work = f"Means, Tukey, {count} groups of {size:,}"
        yield Row(work, ours("y ~ C(g)", data), "SciPy", scipy_welch(data), target, repeats)
    call = ours("Surv(t, e) ~ C(g)", datasets.trial([310] * 3))
    yield Row("RMST, 3 groups, 930 rows", call, "shuffling alone", shuffling(930), "3")
    larynx = datasets.larynx()
    call, loop = ours("Surv(time, death) ~ C(stage)", larynx, tau=4), lifelines_loop(larynx, 49)
    yield Row("RMST, larynx", call, "lifelines loop", loop, "0.001", 3, B / 49)
    call = ours("y1 + y2 + y3 + y4 ~ C(g)", datasets.groups([20, 20, 10, 10], outcomes=4))
    yield Row(
        "4 outcomes, Tukey, sizes 20, 20, 10, 10", call, "`eigh` alone", batched_eigh(), "1.5"
    )


def competitor_rows(ours):
    six = partial(ours, "y ~ C(g)", datasets.groups([14] * 6))
    four = partial(ours, "y ~ C(g)", datasets.groups([500] * 4))
    gbsg2 = partial(ours, "Surv(time, cens) ~ C(tgrade)", load_gbsg2(), tau=1825)
    alone = "`compare=False`"
    yield Row("Default fit, 6 groups of 14", six(True), alone, six())
    yield Row("Default fit, 4 groups of 500", four(True), alone, four(), "2.5")
    yield Row("Default fit, RMST, GBSG2 (686 rows)", gbsg2(True), alone, gbsg2())
    yield Row("6 groups of 14, with `prepivot`", six(["prepivot"]), alone, six(), repeats=3)


def design_rows(ours):
    sites = with_covariates(datasets.groups([78] * 3), sites=11)
    trial = with_covariates(datasets.trial([310] * 3))
    wide, long = (pd.read_csv(datasets.DATA / f"{name}.csv") for name in ("trial", "visits"))
    dunnett = {"contrasts": "dunnett", "control": "placebo"}
    visits = {"subject": "id", "factor": "arm", "by": "week", **dunnett}
    for compare, ending in (False, ""), (True, ", default fit"):
        fitted, row = partial(ours, compare=compare), partial(Row, repeats=3)
        call = fitted("y ~ g + C(site) + x", sites, factor="g")
        work = f"Means, 234 rows, 11 covariate columns{ending}"
        yield row(work, call, "no covariates", fitted("y ~ g", sites), "6")
        call = fitted("Surv(t, e) ~ g + x + z", trial)
        work = f"RMST, 930 rows, 2 covariates{ending}"
        yield row(work, call, "no covariates", fitted("Surv(t, e) ~ g", trial), "6")
        call = fitted("score ~ arm * C(week) + baseline * C(week)", long, **visits)
        outcomes = fitted("week4 + week8 + week12 ~ arm", wide, **dunnett)
        yield row(f"Mixed model with a baseline{ending}", call, "3 outcomes", outcomes, "10")


def long_waits(ours):
    """Default fits, beside the time that reading the data and fitting the model take."""
    dunnett = {"contrasts": "dunnett", "control": "a"}
    visits = {"subject": "id", "factor": "arm", "by": "week", **dunnett}
    calls = {
        "Mixed model, 1,000 subjects in 2 arms, 10 visits": partial(
            ours,
            "score ~ race + baseline + arm * C(week)",
            with_missed_visits(),
            covariates=["race", "baseline"],
            **visits,
        ),
        "Mixed model, 600 subjects in 3 arms, 8 visits": partial(
            ours, "score ~ arm * C(week) + baseline * C(week)", with_dropouts(600), **visits
        ),
        "60 binary outcomes, 254 rows": partial(
            ours, *adverse_events(60), statistic="each", **dunnett
        ),
    }
    for work, call in calls.items():
        yield Row(
            f"{work}, default fit",
            call(compare=True),
            "99 resamples",
            call(n_resamples=99),
            repeats=1,
        )


def all_rows(cpu):
    ours = partial(fit, 1 if cpu else None)
    return [*plain_rows(ours), *competitor_rows(ours), *design_rows(ours), *long_waits(ours)]


def measure(position, cpu):
    """Median seconds of our call and of its yardstick, taken in turns after a warm-up."""
    row, clock = all_rows(cpu)[position], time.process_time if cpu else time.perf_counter
    seconds = []
    warnings.simplefilter("ignore")
    for call in [row.call, row.yardstick] * (row.repeats + 1):
        start = clock()
        call()
        seconds.append(clock() - start)
    return statistics.median(seconds[2::2]), row.scale * statistics.median(seconds[3::2])


def import_from(folder):
    sys.path.insert(0, folder)
    import permcov_formula

    assert Path(permcov_formula.__file__).is_relative_to(folder)


def released_process(stack):
    """A process with the released package, which lasts as long as `stack`."""
    folder = stack.enter_context(tempfile.TemporaryDirectory())
    command = ["git", "archive", RELEASED, "permcov_formula"]
    archive = subprocess.check_output(command, cwd=Path(__file__).parents[2])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    spawn = multiprocessing.get_context("spawn")
    return stack.enter_context(ProcessPoolExecutor(1, spawn, import_from, (folder,)))


def import_cost():
    timed = "import pandas, time; t = time.perf_counter(); import permcov_formula"
    command = [sys.executable, "-c", f"{timed}; print(time.perf_counter() - t)"]
    return statistics.median(float(subprocess.check_output(command)) for _ in range(5))


def print_row(cells):
    print("|", " | ".join(cells), "|", flush=True)


def main():
    parser = argparse.ArgumentParser("python -m tests.benchmarks.speed", description=__doc__)
    parser.add_argument("--released", action="store_true", help=f"time commit {RELEASED} too")
    parser.add_argument("--cpu", action="store_true", help="processor time on one thread")
    parser.add_argument("--only", default="", metavar="TEXT", help="the rows with this text")
    options = parser.parse_args()
    print(f"Python {platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}")
    heads = ["Work", "Ours", "Beside", "Its time", "Ratio", "Target"]
    if options.released:
        heads += ["Released", "Its ratio"]
    print_row(heads)
    print("|---" * len(heads) + "|")
    with ExitStack() as stack:
        released = released_process(stack) if options.released else None
        for position, row in enumerate(all_rows(options.cpu)):
            if options.only not in row.work:
                continue
            mine, theirs = measure(position, options.cpu)
            cells = [row.work, f"{mine:.3f} s", row.beside, f"{theirs:.3f} s"]
            cells += [f"{mine / theirs:.3g}", row.target]
            if released:
                mine, theirs = released.submit(measure, position, options.cpu).result()
                cells += [f"{mine:.3f} s", f"{mine / theirs:.3g}"]
            print_row(cells)
    if not options.only:
        print(f"\nImporting the package after pandas takes {import_cost():.2f} s.")


if __name__ == "__main__":
    main()
