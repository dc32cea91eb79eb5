"""Time the planning tools beside version 0.2.0: python -m tests.benchmarks.planning [WORDS]

WORDS picks the lines that hold them. `precision SEEDS` gives instead the spread of `sample_size`
over seeds in both versions. Every call has its default settings, but for `n_jobs=1`, so that the
CPU time is all of the work.
"""

import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from functools import partial
from pathlib import Path

RELEASED = "6fbd2f3"
ROOT = Path(__file__).parents[2]


def calls():
    """Imported here, because each version is measured in a process of its own."""
    import numpy as np
    import pandas as pd
    from scipy import stats

    from permcov_formula import permcov
    from permcov_formula.simulation import Censored, power, sample_size

    means = {"placebo": stats.norm(0, 1), "low": stats.norm(0.4, 1.2), "high": stats.norm(0.8, 1.4)}
    times = [Censored(stats.expon(scale=months), stats.uniform(12, 36)) for months in (12, 18, 28)]
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"g": np.repeat(list("abc"), 40), "y": rng.normal(size=120)})
    data = data.assign(t=rng.exponential(10, 120), e=rng.random(120) < 0.7)
    of_means = permcov("y ~ g", data).fit(rng=1)
    of_times = permcov("Surv(t, e) ~ g", data, tau=10).fit(rng=1)
    six = pd.DataFrame({"g": np.repeat(list("abcdef"), 12), "y": rng.normal(size=72)})
    of_six = permcov("y ~ g", six).fit(rng=1)
    visits = pd.read_csv(ROOT / "tests" / "data" / "visits.csv")
    by_week = {"control": "placebo", "subject": "id", "factor": "arm", "by": "week"}
    mixed = permcov("score ~ arm * C(week) + baseline", visits, **by_week)
    dunnett = {"contrasts": "dunnett", "n_jobs": 1}
    power(means, 10, n_simulations=2, **dunnett)
    return {
        "`sample_size`, means": partial(sample_size, means, **dunnett),
        "`sample_size`, RMST": partial(sample_size, times, tau=24, **dunnett),
        "`sample_size`, mixed-model pilot": partial(sample_size, mixed, n_jobs=1),
        "`power`, means": partial(power, means, 45, **dunnett),
        "`power`, RMST": partial(power, times, 45, tau=24, **dunnett),
        "`check_calibration`, means": partial(of_means.check_calibration, n_jobs=1),
        "`check_calibration`, RMST": partial(of_times.check_calibration, n_jobs=1),
        "`check_calibration`, six groups of 12": partial(of_six.check_calibration, n_jobs=1),
    }


def result(frame):
    return float(frame.filter(["n", "global_power", "fwer"]).iloc[0, 0])


def measure(seeds, words):
    found = {}
    for name, call in calls().items():
        if words in name:
            cpu, wall = time.process_time(), time.perf_counter()
            values = [result(call(rng=seed)) for seed in range(1, seeds + 1)]
            cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
            found[name] = {"cpu": cpu / seeds, "wall": wall / seeds, "values": values}
    print(json.dumps(found))


def in_version(folder, seeds, words):
    environment = os.environ | {"PYTHONPATH": str(folder), "OMP_NUM_THREADS": "1"}
    command = [sys.executable, "-P", __file__, "measure", str(seeds), words]
    done = subprocess.run(command, env=environment, cwd=folder, check=True, stdout=subprocess.PIPE)
    return json.loads(done.stdout)


def both_versions(seeds, words):
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder) / "released.tar"
        subprocess.run(["git", "archive", "-o", archive, RELEASED], cwd=ROOT, check=True)
        with tarfile.open(archive) as opened:
            opened.extractall(folder, filter="data")
        before, now = (in_version(one, seeds, words) for one in (folder, ROOT))
    return [(name, before[name], now[name]) for name in now]


def times(words):
    print("| Call | Version 0.2.0, CPU (wall) | Now, CPU (wall) | Times as fast | Results |")
    print("|---|---|---|---|---|")
    for name, before, now in both_versions(1, words):
        seconds = " | ".join(f"{one['cpu']:.1f} s ({one['wall']:.1f})" for one in (before, now))
        ratios = [before[clock] / now[clock] for clock in ("cpu", "wall")]
        results = f"{before['values'][0]:g}, {now['values'][0]:g}"
        print(f"| {name} | {seconds} | {ratios[0]:.1f} ({ratios[1]:.1f}) | {results} |")


def precision(seeds):
    print(f"| Call, {seeds} seeds | Before, mean and SD | Now, mean and SD |\n|---|---|---|")
    for name, *versions in both_versions(seeds, "`sample_size`, means"):
        sizes = [one["values"] for one in versions]
        cells = [f"{statistics.mean(one):.1f}, {statistics.stdev(one):.2f}" for one in sizes]
        print(f"| {name} | {cells[0]} | {cells[1]} |")


if __name__ == "__main__":
    if sys.argv[1:2] == ["measure"]:
        measure(int(sys.argv[2]), sys.argv[3])
    elif sys.argv[1:2] == ["precision"]:
        precision(int(sys.argv[2]))
    else:
        times(" ".join(sys.argv[1:]))
