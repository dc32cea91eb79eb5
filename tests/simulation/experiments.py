"""Designed experiments, clusters and counts: `DESIGNS[name]` draws one with a size and an effect.

Each has a control "a", and the effect is that of "b", on the scale of the results. This sets the
planned power beside a textbook's formula and a plain loop over `fit`:

python -m tests.simulation.experiments [DATA_SETS [NAME ...]]
"""

import sys
import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.formula.api import wls

from permcov_formula import PermCovError, permcov
from permcov_formula.simulation import power


def _grid(**levels):
    return pd.DataFrame(product(*levels.values()), columns=list(levels))


def _shared(rng, ids, spread):
    codes = pd.factorize(ids)[0]
    return rng.normal(0, spread, codes.max() + 1)[codes]


def independent(rng, size, effect):
    data = _grid(trt="abc", unit=range(size))
    return data.assign(y=effect * (data.trt == "b") + rng.normal(size=len(data)))


def blocks(rng, size, effect):
    data = independent(rng, size, effect)
    return data.assign(y=data.y + _shared(rng, data.unit, 3))


def matched_binary(rng, size, effect):
    data = _grid(trt="ab", unit=range(size))
    risk = 0.3 + effect * (data.trt == "b") + 0.25 * np.sign(_shared(rng, data.unit, 1))
    return data.assign(y=1 * (rng.random(len(data)) < risk))


def latin_square(rng, size, effect):
    data = _grid(unit=range(size), column=range(4))
    data["trt"] = np.array(list("abcd"))[(data.unit + data.column) % 4]
    rest = _shared(rng, data.unit, 3) + 2 * data.column + rng.normal(size=len(data))
    return data.assign(y=effect * (data.trt == "b") + rest)


def split_plot(rng, size, effect):
    data = _grid(unit=range(size), trt="abc", sub="xyz")
    data["plot"] = data.trt + data.unit.astype(str)
    rest = _shared(rng, data.unit, 3) + _shared(rng, data["plot"], 1) + rng.normal(size=len(data))
    return data.assign(y=effect * (data.trt == "b") + (data["sub"] == "z") + rest)


def crossover(rng, size, effect):
    data = _grid(unit=range(size), period=(1, 2))
    data["trt"] = np.where((data.unit + data.period) % 2, "a", "b")
    rest = _shared(rng, data.unit, 3) + 2 * data.period + rng.normal(size=len(data))
    return data.assign(y=effect * (data.trt == "b") + rest)


def clusters(rng, size, effect):
    data = _grid(trt="ab", unit=range(size), cell=range(5))
    data["mouse"] = data.trt + data.unit.astype(str)
    rest = _shared(rng, data.mouse, 1) + rng.normal(0, 2, len(data))
    return data.assign(y=effect * (data.trt == "b") + rest)


def weighted(rng, size, effect):
    data = _grid(trt="ab", unit=range(size)).assign(w=lambda d: 1 + 3 * (d.unit % 3))
    return data.assign(y=effect * (data.trt == "b") + rng.normal(size=len(data)) / np.sqrt(data.w))


def rates(rng, size, effect):
    """Negative binomial, with a variance of mean + mean² / 2."""
    data = _grid(trt="ab", unit=range(size)).assign(years=lambda d: 1 + d.unit % 2 / 2)
    means = data.years * np.where(data.trt == "b", effect, 1) * rng.gamma(2, 0.5, len(data))
    return data.assign(y=rng.poisson(means))


def tanks(rng, size, effect):
    data = _grid(trt="ab", unit=range(size)).assign(n=lambda d: 6 + 4 * (d.unit % 2))
    return data.assign(y=rng.binomial(data.n, 0.1 + effect * (data.trt == "b")))


def lognormal(rng, size, effect):
    data = independent(rng, size, np.log(effect))
    return data.assign(y=np.exp(data.y))


def table_of_counts(rng, size, effect):
    cured = rng.binomial(size, [0.3, 0.3 + effect])
    return _grid(y=(1, 0), trt="ab").assign(count=[*cured, *(size - cured)])


def visits(rng, size, effect, dropout=0.0):
    """The two visits have a correlation of 0.6."""
    data = _grid(trt="ab", unit=range(size), week=(1, 2))
    data["id"] = data.trt + data.unit.astype(str)
    rest = _shared(rng, data.id, 0.6**0.5) + rng.normal(0, 0.4**0.5, len(data))
    data["y"] = effect * (data.trt == "b") * (data.week == 2) + rest
    return data[(data.week == 1) | (rng.random(len(data)) >= dropout)]


def survival(rng, size, effect):
    """The control's median is 1, and the follow-up ends at 2."""
    data = _grid(trt="ab", unit=range(size))
    time = rng.exponential(1 / np.log(2) / np.where(data.trt == "b", effect, 1))
    return data.assign(y=np.minimum(time, 2), event=time < 2)


def _mean_square(formula, means_of=None):
    """The residual one of least squares, on the rows or on their means."""

    def of(data):
        if means_of:
            data = data.groupby(means_of, as_index=False).y.mean()
        return wls(formula, data, weights=data.get("w", 1.0)).fit().scale

    return of


@dataclass(frozen=True)
class Design:
    """`variance` is the textbook's for the estimate, times the size, and `freedom` its df.

    A `mean_square` of 1 is the truth. The pilot's differs, so its effect is stated in its units.
    """

    draw: Any
    formula: str
    size: int
    effect: float
    variance: float
    freedom: float = 1e4
    mean_square: Any = None
    options: dict = field(default_factory=dict)
    pilot_size: int = 4
    pilot_effect: float = 0.0
    dropout: float | None = None
    contrast: str = "b - a"

    def model(self, data):
        with warnings.catch_warnings(action="ignore"):
            return permcov(self.formula, data, self.contrast, **self.options)

    def pilot(self):
        return self.draw(np.random.default_rng(0), self.pilot_size, self.pilot_effect)

    def unit(self):
        return self.mean_square(self.pilot()) ** 0.5 if self.mean_square else 1

    @property
    def shift(self):
        return np.log(self.effect) if self.pilot_effect == 1 else self.effect

    def planned(self, count, n_resamples):
        pilot, effect = self.pilot(), self.effect * self.unit()
        options = {"n_simulations": count, "n_resamples": n_resamples, "rng": 1, "n_jobs": 1}
        found = power(self.model(pilot), self.size, effect=effect, dropout=self.dropout, **options)
        return found.iloc[0]

    def by_formula(self):
        shift = abs(self.shift) / np.sqrt(self.variance / self.size)
        return stats.nct.sf(stats.t.isf(0.025, self.freedom), self.freedom, shift)

    def by_loop(self, count, n_resamples):
        rng, rejected = np.random.default_rng(1), 0
        lost = {"dropout": self.dropout} if self.dropout else {}
        for _ in range(count):
            with warnings.catch_warnings(action="ignore"), suppress(PermCovError):
                model = self.model(self.draw(rng, self.size, self.effect, **lost))
                results = model.fit(n_resamples=n_resamples, compare=False, rng=rng, n_jobs=1)
                rejected += results.reject.item()
        return rejected / count


POOLED = {"variance": "pooled"}
ONE_WAY = _mean_square("y ~ trt")
TWO_WAY = _mean_square("y ~ trt + C(unit)")
LARGE = {"pilot_size": 3000}
RATIOS = LARGE | {"pilot_effect": 1}


def _in_plots(formula):
    of_plots = _mean_square("y ~ trt + C(unit)", ["trt", "unit"])
    options = POOLED | {"factor": "trt"}
    return Design(split_plot, formula, 8, 1.4, 8 / 3, 14, lambda d: of_plots(d) * 3 / 4, options)


def _of_mice(data):
    """A mean of m = 5 cells has the variance of one, 5, times (1 + (m - 1) ICC) / m."""
    return _mean_square("y ~ trt", ["trt", "mouse"])(data) / (5 * (1 + 4 * 0.2) / 5)


DESIGNS = {
    "three groups, pooled": Design(independent, "y ~ trt", 6, 1.4, 2, 15, ONE_WAY, POOLED),
    "blocks, pooled": Design(blocks, "y ~ trt + strata(unit)", 6, 1.5, 2, 10, TWO_WAY, POOLED),
    "blocks": Design(blocks, "y ~ trt + strata(unit)", 12, 1, 2, 22, TWO_WAY, pilot_size=60),
    "Latin squares": Design(
        latin_square,
        "y ~ trt + strata(unit)",
        8,
        1.2,
        2,
        18,
        _mean_square("y ~ trt + C(unit) + C(column)"),
        POOLED | {"covariates": "C(column)"},
    ),
    "split plot": _in_plots("y ~ trt * sub + Error(unit/trt)"),
    "plots in blocks": _in_plots("y ~ trt * sub + (1 | plot) + strata(unit)"),
    "crossover": Design(
        crossover,
        "y ~ trt + C(period) + (1 | unit)",
        12,
        1,
        2,
        10,
        _mean_square("y ~ trt + C(unit) + C(period)"),
        {"factor": "trt"},
        pilot_size=8,
    ),
    "clusters": Design(
        clusters, "y ~ trt", 12, 1.3, 2 * 1.8, 22, _of_mice, {"cluster": "mouse"}, pilot_size=6
    ),
    "weights": Design(
        weighted, "y ~ trt", 30, 0.3, 2 / 4, 58, ONE_WAY, {"weights": "w"}, pilot_size=6
    ),
    # Each group adds 1 / (its mean count) + dispersion * E[years²] / E[years]².
    "rates": Design(
        rates,
        "y ~ trt",
        30,
        2,
        1 / 1.25 + 1 / 2.5 + 2 * 0.5 * 1.04,
        58,
        options={"exposure": "years", "ratio": True},
        **RATIOS,
    ),
    "shares": Design(
        tanks, "I(y / n) ~ trt", 20, 0.1, (0.09 + 0.16) / 8, 38, options={"weights": "n"}, **LARGE
    ),
    "frequencies": Design(
        table_of_counts, "y ~ trt", 70, 0.2, 0.21 + 0.25, options={"frequencies": "count"}, **LARGE
    ),
    "matched pairs, binary": Design(
        matched_binary,
        "y ~ trt + strata(unit)",
        40,
        0.2,
        0.1475 + 0.1875,
        pilot_size=100,
        pilot_effect=0.2,
    ),
    "geometric means": Design(
        lognormal, "log(y) ~ trt", 12, 2.6, 2, 22, options={"ratio": True}, **RATIOS
    ),
    # The first visit explains 0.6² of the second, and the rest is seen in 60%.
    "visits, 40% dropout": Design(
        visits,
        "y ~ trt * C(week)",
        30,
        0.7,
        2 * (0.36 + 0.64 / 0.6),
        40,
        options={"subject": "id"},
        pilot_size=1000,
        dropout=0.4,
        contrast="b:2 - a:2",
    ),
    # Schoenfeld's 4 / events, where 75% and 50% have one.
    "hazard ratio": Design(
        survival,
        "Surv(y, event) ~ trt",
        40,
        0.5,
        4 / 1.25,
        options={"estimand": "hazard"},
        **RATIOS,
    ),
}


def main():
    count = int(sys.argv[1]) if sys.argv[1:] else 1000
    print("| Design | Pilot's size | Planned size | `power` | Formula | Loop over `fit` |")
    print("|---|---|---|---|---|---|")
    for name in sys.argv[2:] or DESIGNS:
        one = DESIGNS[name]
        found = one.planned(count, 199).global_power, one.by_formula(), one.by_loop(count, 199)
        cells = name, f"{one.pilot_size:,}", str(one.size), *(f"{100 * p:.0f}" for p in found)
        print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
