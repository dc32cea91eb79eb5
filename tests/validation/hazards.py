"""Hazard ratios beside glht on coxph: python -m tests.validation.hazards

Delete docs/validation/hazards.csv or survival-warnings.csv to run that part anew.
"""

from functools import partial

import numpy as np
import pandas as pd

from permcov_formula.simulation import simulate
from tests.validation.settings import hazard_trials
from tests.validation.settings.survival_warnings import DEPENDENT_CENSORING, NOT_PROPORTIONAL
from tests.validation.side_by_side import run
from tests.validation.studies import FOLDER, SEED

FILE, WARNINGS = FOLDER / "hazards.csv", FOLDER / "survival-warnings.csv"
METHODS = {"auto": "default", "corrected": "corrected", "guarded": "guarded", "asymptotic": "glht"}
CHECKS = {"hazards": NOT_PROPORTIONAL, "censoring": DEPENDENT_CENSORING}


def rates_of(scenario):
    for_power = scenario.tags["c / a"] not in (1, "none")
    count, (leader, *others) = 1000 if for_power else 2000, METHODS
    found = simulate(scenario, count, 499, method=leader, compare=others, rng=SEED, n_jobs=1)
    return {
        "setting": scenario.name,
        "method": found.method.map(METHODS),
        "data sets": count,
        "error": (100 * found.fwer).round(2),
        "power": (100 * found.global_power).round(2) if for_power else None,
        "refused": (100 * found.n_untestable / count).round(2),
    }


def warning_rates():
    for check, settings in CHECKS.items():
        for number, (setting, sizes, warns) in enumerate(settings):
            for size in sizes:
                rng = np.random.default_rng([SEED, number, size])
                found = pd.Series([warns(rng, size) for _ in range(1000)], dtype=float)
                yield {"check": check, "data": setting, "n": size, "warned": 100 * found.mean()}


def rate_table(rate):
    frame = pd.read_csv(FILE)
    frame = frame[frame.power.notna() == (rate == "power")]
    index = ["setting", "patients an arm", "hazard ratio of c"][: 3 if rate == "power" else 2]
    frame[index] = frame.setting.str.split("; ", expand=True).iloc[:, : len(index)]
    wide = frame.pivot_table(rate, index, "method", sort=False)[list(METHODS.values())]
    return wide.assign(refused=frame.groupby(index).refused.max())


def warning_table(check):
    frame = pd.read_csv(WARNINGS).query("check == @check")
    return frame.pivot_table("warned", "data", "n", sort=False).add_suffix(" an arm", axis=1)


TABLES = {
    "hazard-level": partial(rate_table, "error"),
    "hazard-power": partial(rate_table, "power"),
    **{f"{check}-warning": partial(warning_table, check) for check in CHECKS},
}

if __name__ == "__main__":
    run(list(hazard_trials.scenarios()), rates_of, FILE)
    if not WARNINGS.exists():
        pd.DataFrame(warning_rates()).round(2).to_csv(WARNINGS, index=False)
