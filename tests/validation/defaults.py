"""The default beside our two tests and the classical analysis: python -m tests.validation.defaults

Delete docs/validation/defaults.csv to run it anew, or name some words of the settings to run.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from tests.validation.side_by_side import Analysis, Classical, Fisher, Setting, rates, run, table
from tests.validation.studies import FOLDER

FILE = FOLDER / "defaults.csv"


def normal(data, rng):
    return data["mean"] + data.get("spread", 1) * rng.normal(size=len(data))


def lognormal(data, rng):
    return data["mean"] + data.get("spread", 1) * (rng.lognormal(size=len(data)) - np.exp(0.5))


def times_lognormal(data, rng):
    return data["mean"] * rng.lognormal(size=len(data))


def binary(data, rng):
    risks = data.filter(regex="^mean").to_numpy()
    return rng.random(risks.shape) < risks


def correlated(data, rng):
    means = data.filter(regex="^mean").to_numpy()
    return means + (rng.normal(size=means.shape) + rng.normal(size=(len(data), 1))) / 2**0.5


def over_visits(data, rng):
    own = rng.normal(size=data.id.max() + 1)[data.id]
    return data["mean"] + (own + rng.normal(size=len(data))) / 2**0.5


def one_way(name, sizes, means, family, draw=normal, spreads=1, data_sets=1000):
    columns = {"g": [f"g{i:02}" for i in range(len(sizes))], "mean": means, "spread": spreads}
    data = pd.DataFrame(columns).loc[np.arange(len(sizes)).repeat(sizes)].reset_index(drop=True)
    return Setting(name, "y ~ g", data, draw, {"contrasts": family.lower()}, None, data_sets)


def equal_groups(count, size, family, effect=None, far=(), data_sets=1000):
    """The second group is higher by `effect`, and the last ones lie `far` away."""
    effect = round(4.9 / size**0.5, 1) if effect is None else effect
    means = [0, effect, *[0] * (count - 2 - len(far)), *far]
    name = f"{count} x {size}, {family}" + ("" if effect else ", no effect")
    if far:
        name += f", {' and '.join(map(str, far))} SD away"
    return one_way(name, [size] * count, means, family, data_sets=data_sets)


def factorial(first, second, size, effect, other=0.0):
    data = pd.MultiIndex.from_product(map(range, (first, second, size))).to_frame(
        False, ["a", "b", "r"]
    )
    data["mean"] = effect * (data.a == 1) + other * (data.b == 1)
    name = f"{first} by {second} factorial, {size} replicates"
    return Setting(
        name + (f", other factor {other:g} SD" if other else ""), "y ~ C(a) * C(b)", data, normal
    )


def visits(arms, size, count, between, within):
    data = pd.MultiIndex.from_product([range(arms * size), range(count)]).to_frame(
        False, ["id", "week"]
    )
    data["arm"] = data.id // size
    data["mean"] = between * (data.arm == 1) + within * (data.week == 1)
    name = f"{arms} x {size} subjects, {count} visits, {'arms' if between else 'visits'} differ"
    freedom = [arms * (size - 1) * times for times in (1, count - 1, count - 1)]
    return Setting(name, "y ~ C(arm) * C(week)", data, over_visits, {"subject": "id"}, freedom, 600)


def outcomes(sizes, count, base, raised, draw=correlated):
    data = pd.DataFrame({"g": np.arange(len(sizes)).repeat(sizes).astype(str)})
    means = np.tile(np.broadcast_to(np.asarray(base, float), count), (len(data), 1))
    means[data.g == "1", 0] = raised
    data = data.join(pd.DataFrame(means).add_prefix("mean"))
    formula = " + ".join(f"y{i}" for i in range(count)) + " ~ g"
    kind = "binary" if draw is binary else "normal"
    name = f"{len(sizes)} x {sizes[0]}, {count} {kind} outcomes"
    return Setting(
        name, formula, data, draw, {"contrasts": "dunnett", "statistic": "each"}, None, 500
    )


risks = partial(one_way, draw=binary)
RISING = [4, 8, 12, 16, 20, 24]
SETTINGS = {
    "normal": [
        *(equal_groups(3, size, family) for size in (3, 10) for family in ("Dunnett", "Tukey")),
        equal_groups(3, 30, "Tukey"),
        *(equal_groups(6, n, family) for n in (3, 5, 10, 30) for family in ("Dunnett", "Tukey")),
        *(equal_groups(k, 3, "Tukey", 0) for k in (4, 6)),
        equal_groups(6, 3, "Dunnett", 0),
        equal_groups(12, 4, "Tukey", data_sets=500),
        equal_groups(20, 5, "Dunnett", data_sets=500),
        equal_groups(20, 10, "Dunnett", data_sets=500),
        equal_groups(20, 3, "Tukey", data_sets=100),
        one_way("sizes 4 to 24, Tukey", RISING, [0, 0, 1.3, 0, 0, 0], "Tukey"),
    ],
    "far": [
        *(equal_groups(6, 3, "Tukey", 0, [far]) for far in (3, 5, 20)),
        equal_groups(6, 3, "Dunnett", 0, [20]),
        equal_groups(3, 3, "Tukey", 0, [20]),
        equal_groups(6, 3, "Tukey", 4, [20]),
        *(equal_groups(6, 5, family, 0, [12]) for family in ("Dunnett", "Tukey")),
        equal_groups(6, 5, "Tukey", 0, [3]),
        equal_groups(6, 5, "Tukey", 0, [-12, 12]),
        equal_groups(6, 10, "Dunnett", None, [12]),
        equal_groups(6, 10, "Tukey", 0, [3.5]),
        equal_groups(6, 30, "Tukey", 0, [20]),
        equal_groups(12, 4, "Tukey", 0, [12, 20], data_sets=300),
    ],
    "designs": [
        factorial(2, 2, 3, 2.0),
        factorial(2, 3, 10, 0.8),
        factorial(3, 4, 3, 1.5),
        factorial(3, 4, 3, 1.5, 20),
        factorial(3, 4, 10, 0.7),
        factorial(2, 3, 25, 0.5),
        factorial(3, 4, 28, 0.4),
        visits(3, 20, 6, 0.9, 0),
        visits(3, 12, 8, 0, 0.6),
        visits(2, 30, 3, 0, 0.4),
        outcomes([10] * 3, 8, 0, 1.6),
        outcomes([30] * 3, 4, 0, 0.8),
        replace(outcomes([30] * 3, 20, 0, 1.0), data_sets=150),
    ],
    "skewed": [
        one_way(
            "lognormal, 15 against 150, three times as large",
            [150, 15],
            [1, 3],
            "Dunnett",
            times_lognormal,
        ),
        one_way(
            "lognormal, 15 against 150, a third", [150, 15], [3, 1], "Dunnett", times_lognormal
        ),
        one_way("lognormal, 15 against 150, no effect", [150, 15], [0, 0], "Dunnett", lognormal),
        one_way("lognormal, 6 x 10, Tukey", [10] * 6, [0, 3, 0, 0, 0, 0], "Tukey", lognormal),
        one_way(
            "lognormal, 6 x 5, Tukey, one far away", [5] * 6, [0] * 5 + [30], "Tukey", lognormal
        ),
        one_way(
            "lognormal, sizes 4 to 24, spreads rising",
            RISING,
            0,
            "Tukey",
            lognormal,
            np.linspace(1, 2, 6),
        ),
        one_way(
            "lognormal, sizes 4 to 24, spreads falling",
            RISING,
            0,
            "Tukey",
            lognormal,
            np.linspace(2, 1, 6),
        ),
        one_way(
            "normal, sizes 4 to 24, spreads falling",
            RISING,
            0,
            "Tukey",
            normal,
            np.linspace(2, 1, 6),
        ),
        one_way(
            "normal, 6 x 5, spreads 1 to 3, Tukey",
            [5] * 6,
            0,
            "Tukey",
            normal,
            np.linspace(1, 3, 6),
        ),
    ],
    "binary": [
        risks("30% in 25 against 5% in 200, Dunnett", [200, 25, 25], [0.05, 0.3, 0.05], "Dunnett"),
        risks("5% in 25, 25 and 200, no effect", [200, 25, 25], 0.05, "Dunnett"),
        risks("3 x 10, 10% against 70%, Tukey", [10] * 3, [0.1, 0.7, 0.1], "Tukey"),
        risks("4 x 30, 5% against 35%, Dunnett", [30] * 4, [0.05, 0.35, 0.05, 0.05], "Dunnett"),
        risks("4 x 30, 30% each, no effect", [30] * 4, 0.3, "Tukey"),
        risks("4 x 30, 10% each beside one of 90%", [30] * 4, [0.1, 0.1, 0.1, 0.9], "Tukey"),
        outcomes([85] * 3, 21, np.linspace(0.09, 0.02, 21), 0.31, binary),
    ],
}


def rates_of(setting):
    model = Analysis(setting)
    classical = (Fisher if setting.draw is binary else Classical)(setting)

    def decide(values, seed):
        return model.decisions(values, seed) | {"classical": classical(values)}

    return rates(setting, model, decide)


COLUMNS = ["default", "corrected", "guarded", "paper's", "classical"]
TABLES = {
    f"defaults-{name}": partial(table, FILE, part, COLUMNS) for name, part in SETTINGS.items()
}

if __name__ == "__main__":
    run([one for part in SETTINGS.values() for one in part], rates_of, FILE)
