"""Time the planning tools beside the first release: python -m tests.benchmarks.planning

With `precision SEEDS`, it gives instead the spread of `sample_size` over seeds in both versions.
Every call has its default settings, but for `n_jobs=1`, so that the CPU time is all of the work.
"""

import json
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

RELEASED = "74f5a24"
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
    dunnett = {"contrasts": "dunnett", "n_jobs": 1}
    power(means, 10, n_simulations=2, **dunnett)
    return {
        "`sample_size`, means": lambda seed: sample_size(means, rng=seed, **dunnett).n.iloc[0],
        "`sample_size`, RMST": lambda seed: sample_size(times, tau=24, rng=seed, **dunnett).n.iloc[
            0
        ],
        "`power`, means": lambda seed: power(means, 45, rng=seed, **dunnett).global_power.iloc[0],
        "`power`, RMST": lambda seed: power(
            times, 45, tau=24, rng=seed, **dunnett
        ).global_power.iloc[0],
        "`check_calibration`, means": lambda seed: of_means.check_calibration(
            rng=seed, n_jobs=1
        ).fwer.iloc[0],
        "`check_calibration`, RMST": lambda seed: of_times.check_calibration(
            rng=seed, n_jobs=1
        ).fwer.iloc[0],
    }


def measure(seeds, prefix):
    found = {}
    for name, call in calls().items():
        if name.startswith(prefix):
            cpu, wall = time.process_time(), time.perf_counter()
            values = [float(call(seed)) for seed in range(1, seeds + 1)]
            cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
            found[name] = {"cpu": cpu / seeds, "wall": wall / seeds, "values": values}
    print(json.dumps(found))


def in_version(folder, seeds, prefix):
    environment = os.environ | {"PYTHONPATH": str(folder), "OMP_NUM_THREADS": "1"}
    command = [sys.executable, "-P", __file__, "measure", str(seeds), prefix]
    done = subprocess.run(command, env=environment, cwd=folder, check=True, stdout=subprocess.PIPE)
    return json.loads(done.stdout)


def both_versions(seeds, prefix):
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder) / "released.tar"
        subprocess.run(["git", "archive", "-o", archive, RELEASED], cwd=ROOT, check=True)
        with tarfile.open(archive) as opened:
            opened.extractall(folder, filter="data")
        before, now = (in_version(one, seeds, prefix) for one in (folder, ROOT))
    return [(name, before[name], now[name]) for name in now]


def times():
    print("| Call | Before, CPU (wall) | Now, CPU (wall) | Times as fast | Results |")
    print("|---|---|---|---|---|")
    for name, before, now in both_versions(1, ""):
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
        times()
