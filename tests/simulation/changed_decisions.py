"""How often the stopping rules change what is counted, against testing each data set in full.

python -m tests.simulation.changed_decisions [DATA_SETS]
"""

import sys
from functools import lru_cache

import numpy as np
from scipy import stats

from permcov_formula.simulation import Censored, Multivariate, Scenario
from permcov_formula.simulation.batches import Batches
from permcov_formula.simulation.rates import COUNTS, Counter
from permcov_formula.simulation.runner import study_settings
from permcov_formula.simulation.scenario import compile_scenario
from permcov_formula.simulation.stopping.rule import STOPPING_RISK
from permcov_formula.simulation.stopping.screening import SAME_DECISIONS, SAME_POWER, Lesson, Screen
from permcov_formula.simulation.stopping.stages import judge_data_set

NORMAL = [stats.norm(0, 1), stats.norm(0.4, 1.5), stats.norm(0.9, 2)]
SKEWED = [stats.lognorm(1, scale=scale) for scale in (1, 1, 3)]
CLOSER = [stats.lognorm(1, scale=scale) for scale in (1, 1, 2)]
TIMES = [Censored(stats.expon(scale=scale), stats.uniform(0, 30)) for scale in (5, 5, 14)]
PAIRS = [Multivariate([mean, 0], [[1, 0.5], [0.5, 2]]) for mean in (0, 0, 1)]
LOPSIDED = [stats.lognorm(0.8, scale=scale) for scale in (1, 2, 0.6)]
FAR = [stats.norm(mean) for mean in (0, 0, 1.2, 12)]
EDGE = [stats.norm(mean) for mean in (0, 1, 3.2)]
SPREADS = [stats.t(4, mean, 1 + mean) for mean in (0, 0, 0, 0.5, 1, 2)]
DEFAULTS = {"method": "auto", "resampling": "auto"}
SETTINGS = {
    "normal": (Scenario(NORMAL, 30, "dunnett"), {}),
    "step-down": (Scenario(NORMAL, 40, "tukey"), {"stepdown": True}),
    "no effect, six groups": (Scenario([stats.norm()] * 6, 14, "tukey"), {}),
    "unequal spreads, six groups": (Scenario(SPREADS, 12, "tukey"), {}),
    "skewed, 10 a group": (Scenario(SKEWED, 10, "dunnett", alternative="greater"), {}),
    "skewed, 30 a group": (Scenario(CLOSER, 30, "dunnett", alternative="greater"), {}),
    "binary": (Scenario([stats.bernoulli(p) for p in (0.3, 0.3, 0.55)], 40, "dunnett"), {}),
    "rare events": (Scenario([stats.bernoulli(p) for p in (0.02, 0.05, 0.3)], 25, "dunnett"), {}),
    "normal, 5 a group": (Scenario([stats.norm(0), stats.norm(2)], 5), {}),
    "normal, 10 a group": (Scenario([stats.norm(0), stats.norm(1.2)], 10), {}),
    "survival": (Scenario(TIMES, 15, "dunnett", tau=8), {}),
    "equivalence": (Scenario(NORMAL, 60, "dunnett", equivalence=0.9), {}),
    "two outcomes": (Scenario(PAIRS, 15, "dunnett", null=0.2), {}),
    "equal tails": (Scenario(LOPSIDED, [60, 15, 15], "dunnett"), DEFAULTS),
    "far group": (Scenario(FAR, 10, "dunnett"), DEFAULTS),
    "group at the edge of far": (Scenario(EDGE, [10, 14, 10], "dunnett"), DEFAULTS),
}


def _data_sets(name, count, compare, n_resamples):
    scenario, options = SETTINGS[name]
    source, target = compile_scenario(scenario)
    settings = study_settings(n_resamples, 1, compare, **options)
    batches = Batches(source, 0, settings, count)
    drawn = [pair for batch in batches.drawn(batches.numbers) for pair in batch]
    return source, Counter(target), drawn


def by_stages(name, count, compare=True, n_resamples=999):
    """How many of the methods' counts on single data sets changed, and how many there were."""
    _, counter, data_sets = _data_sets(name, count, compare, n_resamples)
    changed = []
    for experiment, settings in data_sets:
        early, full = (
            judge_data_set(experiment, [counter], settings, risk)[0].tally
            for risk in (STOPPING_RISK, 0)
        )
        changed += [(early[method] != full[method]).any() for method in full]
    return sum(changed), len(changed)


@lru_cache(maxsize=1)
def in_full(name, count, compare, n_resamples):
    _, counter, data_sets = _data_sets(name, count, compare, n_resamples)
    experiments, full, lessons = [], [], []
    for experiment, settings in data_sets:
        (tested,) = judge_data_set(experiment, [counter], settings, None)
        experiments.append(experiment)
        full.append(tested.tally)
        lessons.append(Lesson.of(tested))
    return counter, settings, experiments, full, lessons


def by_screening(name, count, compare=True, n_resamples=999, caution=SAME_DECISIONS):
    """By method: the shares of data sets changed and not resampled, and the change in power.

    Each stretch of the data sets serves in turn as the first ones, for all the others.
    """
    counter, settings, experiments, full, lessons = in_full(name, count, compare, n_resamples)
    shares = {method: np.zeros(3) for method in settings.all_methods}
    starts, power = range(0, count, caution.lessons), COUNTS.index("global_power")
    for start in starts:
        own = lessons[start : start + caution.lessons]
        screen = Screen(own, counter, settings.stepdown, caution)
        for tally, settled in zip(full, screen.settle(experiments), strict=True):
            for method, counts in settled.items():
                shares[method] += [
                    (change := counts - tally.get(method, 0)).any(),
                    1,
                    change[power],
                ]
    return {method: own / len(starts) / count for method, own in shares.items()}


def main():
    count = int(sys.argv[1]) if sys.argv[1:] else 1000
    print(
        "| Setting | In stages: changed | Screened: changed, worst method | Not resampled |", end=""
    )
    print(" Search: power moved |\n|---|---|---|---|---|")
    for name in sys.argv[2:] or SETTINGS:
        changed, total = by_stages(name, count // 4)
        shares = by_screening(name, count)
        worst = max(shares, key=lambda method: shares[method][0])
        spared = next(iter(shares.values()))[1]
        moved = next(iter(by_screening(name, count, caution=SAME_POWER).values()))[2]
        cells = name, f"{changed} of {total:,}", f"{shares[worst][0]:.3%}", f"{spared:.0%}"
        print("|", " | ".join(cells), f"| {moved:+.2%} |", flush=True)


if __name__ == "__main__":
    main()
