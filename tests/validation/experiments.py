"""Small designed experiments beside the classical analysis: python -m tests.validation.experiments

Delete docs/validation/small-experiments.csv to run it anew, or name words of the settings to run.
"""

import itertools
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from tests.validation.defaults import equal_groups, factorial, normal, one_way, visits
from tests.validation.side_by_side import Analysis, Classical, Setting, rates, run, table
from tests.validation.studies import FOLDER

FILE = FOLDER / "small-experiments.csv"
# The standard deviation of each kind of unit's own effect, beside errors of 1.
UNITS = {"block": 2.0, "row": 2.0, "column": 2.0, "id": 2.0, "period": 1.0, "whole": 0.7}


def with_units(data, rng):
    values = normal(data, rng)
    for name in data.columns.intersection(list(UNITS), sort=False):
        values = values + UNITS[name] * rng.normal(size=data[name].max() + 1)[data[name]]
    return values


def grid(**counts):
    return pd.MultiIndex.from_product(map(range, counts.values())).to_frame(False, list(counts))


def treated(name, formula, data, family, effect, far=0, wide=1, freedom=None, data_sets=None):
    """Treatment 1 is higher by `effect`, the last by `far`, and the control is `wide`r."""
    data = data.assign(
        mean=effect * (data.t == 1) + far * (data.t == data.t.max()),
        spread=np.where(data.t == 0, wide, 1),
        t=data.t.map("t{:02}".format),
    )
    name += f", {family}" + ("" if effect else ", no effect")
    name += (f", one {far} SD away" if far else "") + (", wide control" if wide > 1 else "")
    options = {"contrasts": family.lower(), "factor": "t"}
    return Setting(
        name, formula, data, with_units, options, freedom, data_sets or (500 if effect else 1000)
    )


def blocks(treatments, count, *args, **options):
    name = f"{treatments} treatments in {count} blocks"
    return treated(name, "y ~ t + strata(block)", grid(block=count, t=treatments), *args, **options)


def subjects(count, conditions, *args, **options):
    name, freedom = (
        f"{count} subjects under {conditions} conditions",
        (count - 1) * (conditions - 1),
    )
    data = grid(id=count, t=conditions)
    return treated(name, "y ~ t + Error(id)", data, *args, freedom=freedom, **options)


def latin_square(size, *args, **options):
    data = grid(row=size, column=size).eval(f"t = (row + column) % {size}")
    name, formula = f"Latin square of {size}", "y ~ t + C(row) + C(column)"
    return treated(name, formula, data, *args, freedom=(size - 1) * (size - 2), **options)


def incomplete_blocks(treatments, size, *args, **options):
    chosen = itertools.combinations(range(treatments), size)
    rows = [(block, t) for block, some in enumerate(chosen) for t in some]
    data = pd.DataFrame(rows, columns=["block", "t"])
    name = f"{treatments} treatments in {data.block.nunique()} blocks of {size}"
    return treated(name, "y ~ t + strata(block)", data, *args, **options)


def crossover(periods, counts, *args, lost=0, **options):
    """`counts` subjects get each sequence, and every `lost`th subject misses the last period."""
    orders = np.array(list(itertools.permutations(range(periods)))).repeat(counts, axis=0)
    data = grid(id=len(orders), period=periods).assign(t=orders.ravel())
    name = f"{periods} periods, {len(orders)} subjects"
    if np.ndim(counts):
        name = f"{periods} periods, {' and '.join(map(str, counts))} subjects"
    if lost:
        data = data[(data.id % lost > 0) | (data.period < periods - 1)].reset_index(drop=True)
        name += f", {data.id.value_counts().lt(periods).sum()} drop out"
    freedom = len(data) - len(orders) - 2 * (periods - 1)
    return treated(name, "y ~ t + C(period) + (1 | id)", data, *args, freedom=freedom, **options)


def split_plot(wholes, parts, count, whole=0.0, part=0.0):
    data = grid(block=count, a=wholes, b=parts).eval(f"whole = block * {wholes} + a")
    data["mean"] = whole * (data.a == 1) + part * (data.b == 1)
    effects = [f"{kind} {x:g} SD" for kind, x in (("whole plots", whole), ("subplots", part)) if x]
    name = f"{wholes} by {parts} in {count} blocks, {' and '.join(effects) or 'no effect'}"
    freedom = [(count - 1) * (wholes - 1), *[(count - 1) * wholes * (parts - 1)] * 2]
    return Setting(name, "y ~ C(a) * C(b) + Error(block/a)", data, with_units, {}, freedom, 500)


SETTINGS = {
    "groups": [
        equal_groups(4, 3, "Dunnett", 3.0),
        equal_groups(4, 3, "Tukey", 3.0),
        equal_groups(4, 3, "Tukey", 0),
        equal_groups(3, 4, "Tukey"),
        equal_groups(6, 6, "Dunnett"),
        equal_groups(12, 4, "Tukey", 3.5),
        replace(factorial(3, 4, 3, 1.5), data_sets=400),
    ],
    "blocks": [
        blocks(4, 3, "Dunnett", 3.0),
        blocks(4, 3, "Tukey", 0, data_sets=500),
        blocks(6, 4, "Dunnett", 2.5, far=20),
        blocks(12, 4, "Tukey", 3.5, data_sets=1000),
        latin_square(4, "Dunnett", 2.5),
        latin_square(6, "Tukey", 2.2, data_sets=300),
        incomplete_blocks(5, 3, "Tukey", 2.2),
        incomplete_blocks(5, 3, "Tukey", 0, far=20, data_sets=600),
    ],
    "subjects": [
        subjects(5, 4, "Dunnett", 2.2),
        replace(visits(2, 3, 4, 0, 20), name="2 x 3 subjects, 4 visits, one 20 SD away"),
        subjects(10, 3, "Tukey", 1.5),
        crossover(2, 6, "Dunnett", 1.2),
        crossover(2, 6, "Dunnett", 0),
        crossover(2, [4, 10], "Dunnett", 0),
        crossover(3, 2, "Tukey", 1.4),
        crossover(3, 3, "Tukey", 1.2, lost=4),
    ],
    "split-plots": [
        split_plot(3, 4, 3),
        split_plot(3, 4, 3, whole=4),
        split_plot(3, 4, 3, part=1.6),
        split_plot(3, 4, 4, whole=2.8),
        split_plot(3, 4, 4, part=1.3),
        split_plot(3, 4, 5, whole=2.2),
        split_plot(2, 4, 4, part=20),
        split_plot(2, 4, 4, whole=3),
    ],
    "unequal-spreads": [
        one_way("4 x 4, spreads 1 to 3, Tukey", [4] * 4, 0, "Tukey", normal, np.linspace(1, 3, 4)),
        one_way(
            "sizes 3, 6 and 9, spreads 3, 2 and 1, Tukey", [3, 6, 9], 0, "Tukey", normal, [3, 2, 1]
        ),
        one_way(
            "6 x 5, one far away with four times the spread, Dunnett",
            [5] * 6,
            [0, 2.5, 0, 0, 0, 20],
            "Dunnett",
            normal,
            [1, 1, 1, 1, 1, 4],
            600,
        ),
        blocks(4, 6, "Dunnett", 0, wide=3),
        subjects(8, 4, "Dunnett", 0, wide=3),
        crossover(3, 2, "Dunnett", 0, wide=3),
    ],
}


def rates_of(setting):
    variances = ("separate", "pooled") if "id" in setting.data or "whole" in setting.data else ()
    models = {
        variance: Analysis(setting, variance=variance)
        for variance in variances or ("separate", "moderated", "pooled")
    }
    classical = Classical(setting)

    def decide(values, seed):
        ours = {name: one.decisions(values, seed, ())["default"] for name, one in models.items()}
        if "whole" in setting.data:
            alone = models["pooled"].decisions(values, seed, (), "permutation")
            ours["pooled, raw values"] = alone["default"]
        return ours | {"classical": classical(values)}

    return rates(setting, models["separate"], decide)


COLUMNS = ["separate", "moderated", "pooled", "pooled, raw values", "classical"]
TABLES = {f"small-{name}": partial(table, FILE, part, COLUMNS) for name, part in SETTINGS.items()}

if __name__ == "__main__":
    run([one for part in SETTINGS.values() for one in part], rates_of, FILE)
