"""Clusters beside lmer, and rates beside negative binomial regression.

python -m tests.validation.units adds what docs/validation/units.csv lacks. Each data set has
cluster sizes or exposures of its own. A cluster is drawn as its mean, which is all that we use.
"""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from permcov_formula.analysis.engine import prepare
from permcov_formula.analysis.plan import experiment_of
from permcov_formula.analysis.sampling import sample_of
from tests.validation.settings.usual_models import (
    count_regression,
    random_intercepts,
    tukey_rejects,
)
from tests.validation.side_by_side import Analysis, Setting, rates, run
from tests.validation.studies import FOLDER

FILE = FOLDER / "units.csv"


class Redrawn(Analysis):
    """A draw holds the outcome `y`, the weight `w` and the covariate `x`."""

    def __init__(self, setting, **options):
        first = setting.draw(setting.data, np.random.default_rng(0))
        data = setting.data.assign(w=first["w"], x=first["x"])
        super().__init__(replace(setting, data=data), **options)
        self.outcomes = partial(setting.draw, setting.data)
        self.wanted = ~self.true

    def outcomes(self, rng):
        return self.setting.draw(self.setting.data, rng)["y"][:, None]

    def prepared(self, drawn):
        problem, rows = self.problem, self.problem.observations
        rows = replace(
            rows,
            values=(drawn["y"] / (drawn["w"] if problem.ratio else 1))[:, None],
            weights=rows.weights and replace(rows.weights, values=drawn["w"]),
            covariates=rows.covariates and replace(rows.covariates, values=drawn["x"][:, None]),
        )
        sample = sample_of(rows, False)
        experiment = experiment_of(problem.design, problem.estimand, sample, problem.ratio)
        return experiment, prepare(experiment, [self.family])

    def default(self, drawn, seed):
        return self.decisions(drawn, seed, ())["default"]


def cluster_means(data, rng, sizes, share, spreads=(1, 1, 1)):
    """The clusters have this `share` of a row's variance, which is 1."""
    count = np.exp(rng.uniform(*np.log(sizes), len(data))).round()
    between = np.sqrt(share) * np.take(spreads, data.g)
    means = rng.normal(data["mean"].to_numpy(), np.sqrt(between**2 + (1 - share) / count))
    within = (1 - share) * rng.chisquare((count - 1).sum())
    return {"y": means, "w": count, "x": 0 * count, "within": within}


def counts(data, rng, shapes=2, times=(0.5, 1.5), longer=1, slope=0, leaving=0):
    """Gamma frailties of these `shapes`. Those with a high x are `leaving` earlier."""
    x, groups = rng.normal(size=len(data)), data.g.to_numpy()
    time = np.exp(rng.uniform(*np.log(times), len(data)) - leaving * x)
    time *= np.broadcast_to(longer, 3)[groups]
    shape = np.broadcast_to(shapes, 3)[groups]
    frailty = rng.gamma(shape, 1 / shape) * np.exp(slope * x - slope**2 / 2)
    return {"y": rng.poisson(data["mean"].to_numpy() * time * frailty), "w": time, "x": x}


def pair(name, size, means, draw, data_sets, formula="y ~ C(g)"):
    """Without an effect, and with one in the second group. `means` are the others' and its."""
    groups = np.arange(3).repeat(size)
    for kind, second, count in zip(("level", "power"), means, data_sets, strict=True):
        data = pd.DataFrame({"g": groups, "mean": np.where(groups == 1, second, means[0])})
        label = f"{name}; {str(size).strip('()')}; {kind}"
        yield Setting(label, formula, data, draw, {"contrasts": "tukey"}, None, count)


def clusters(name, size, effect, sizes, share, **options):
    draw = partial(cluster_means, sizes=sizes, share=share, **options)
    rows = " to ".join(map(str, dict.fromkeys(sizes)))
    return pair(f"{rows} rows, ICC {share}{name}", size, (0, effect), draw, (1000, 400))


def rate_trial(name, size, ratio, rate=3, right="", **options):
    draw = partial(counts, **options)
    return pair(name, size, (rate, rate * ratio), draw, (1000, 400), f"y ~ C(g){right}")


SETTINGS = [
    *clusters("", 3, 2.0, (20, 20), 0.3),
    *clusters("", 3, 2.2, (3, 60), 0.3),
    *clusters("", 6, 1.2, (3, 60), 0.3),
    *clusters("", 12, 0.8, (3, 60), 0.3),
    *clusters("", 30, 0.5, (3, 60), 0.3),
    *clusters("", 6, 0.6, (3, 60), 0.02),
    *clusters("", 30, 0.25, (3, 60), 0.02),
    *clusters(", first group twice as wide", (6, 12, 18), 1.1, (3, 60), 0.3, spreads=(2, 1, 1)),
    *rate_trial("overdispersed", 3, 6),
    *rate_trial("overdispersed", 10, 3),
    *rate_trial("overdispersed", 30, 2),
    *rate_trial("Poisson", 10, 2, shapes=1e6),
    *rate_trial("strongly overdispersed", 30, 3, shapes=0.5),
    *rate_trial("rare events", 30, 3.5, rate=0.2),
    *rate_trial("exposures of 0.1 to 5", 10, 3, times=(0.1, 5)),
    *rate_trial("exposures of 0.1 to 5", 30, 2, times=(0.1, 5)),
    *rate_trial("exposures of 0.1 to 5, Poisson", 10, 1.9, shapes=1e6, times=(0.1, 5)),
    *rate_trial("one group followed a quarter as long", 20, 2.5, longer=(0.25, 1, 1)),
    *rate_trial("one group more dispersed", (10, 20, 30), 2.5, shapes=(0.7, 4, 4)),
    *rate_trial("a covariate raises the rate", 30, 2, right=" + x", slope=0.5, leaving=0.4),
]


def rates_of(setting):
    groups = setting.data.g.to_numpy()
    if setting.draw.func is cluster_means:
        model = Redrawn(setting)
        ours = {"default": model, "pooled": Redrawn(setting, variance="pooled")}
        if np.ptp(setting.draw.keywords["sizes"]):
            ours["weighted by size"] = Redrawn(setting, weights="w")

        def usual(drawn):
            fit = random_intercepts(drawn["y"], drawn["w"], drawn["within"], groups)
            return {"lmer": tukey_rejects(*fit)}
    else:
        model = Redrawn(setting, exposure="w", ratio=True)
        ours = {"default": model}
        if "times" in setting.draw.keywords:
            ours["mean of the rows' rates"] = Redrawn(setting, ratio=True)

        def usual(drawn):
            given = drawn["y"], drawn["w"], groups, [drawn["x"]] * ("x" in setting.formula)
            return {
                name: tukey_rejects(*count_regression(*given, overdispersed))
                for name, overdispersed in (("negative binomial", True), ("Poisson", False))
            }

    def decide(drawn, seed):
        # A ratio to a group without events is refused, while a regression goes on.
        refused = model.problem.ratio and not np.bincount(groups, drawn["y"]).all()
        found = {} if refused else {name: one.default(drawn, seed) for name, one in ours.items()}
        return found | usual(drawn)

    return rates(setting, model, decide)


def table(usual):
    frame = pd.read_csv(FILE)
    frame = frame[frame.setting.isin(frame.setting[frame.method == usual])]
    index = ["data", "clusters a group" if usual == "lmer" else "rows a group"]
    frame[[*index, "kind"]] = frame.setting.str.split("; ", expand=True)
    level, power = (
        frame[frame.kind == kind].pivot_table(rate, index, "method", sort=False)
        for kind, rate in (("level", "error"), ("power", "power"))
    )
    cells = level.map("{:.1f} / ".format) + power[level.columns].map("{:.0f}".format)
    return cells.where(level.notna(), "")


TABLES = {"clusters": partial(table, "lmer"), "rates": partial(table, "negative binomial")}

if __name__ == "__main__":
    run(SETTINGS, rates_of, FILE)
