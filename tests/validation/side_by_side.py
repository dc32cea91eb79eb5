"""Level and power of an analysis as a user types it, beside the classical one on the same data.

The formula is read once. Each data set then goes through the engine of `fit`, with all resamples.
"""

import sys
import time
import warnings
import zlib
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy import stats

from permcov_formula import PermCovError, permcov
from permcov_formula.analysis.engine import analyse, contexts_of, prepare
from permcov_formula.analysis.plan import experiment_of
from permcov_formula.analysis.sampling import sample_of
from permcov_formula.inference.methods.automatic import reason_for_guarded
from permcov_formula.inference.settings import Settings
from permcov_formula.resampling.workers import Workers, single_threaded_blas
from permcov_formula.storage.holders import problem_of
from tests.validation.studies import SEED

ALPHA = 0.05
# A contrast of this size is so far from true that it does not count towards the power.
FAR = 5.0


@dataclass(frozen=True)
class Setting:
    """`data` holds the design and the true `mean` of each row, and `draw(data, rng)` gives the
    outcomes. `freedom` is that of the classical error term, or one for each hypothesis."""

    name: str
    formula: str
    data: pd.DataFrame
    draw: Callable
    options: dict = field(default_factory=dict)
    freedom: object = None
    data_sets: int = 1000


class Analysis:
    def __init__(self, setting, **options):
        self.setting = setting
        values = self.outcomes(np.random.default_rng(0))
        names = [name.strip() for name in setting.formula.partition("~")[0].split("+")]
        data = setting.data.join(pd.DataFrame(values, setting.data.index, names))
        with warnings.catch_warnings(action="ignore"):
            self.problem = problem_of(permcov(setting.formula, data, **setting.options | options))
        self.family = family = self.problem.hypotheses.family
        codes, columns = self.problem.observations.codes, len(names)
        means = setting.data.filter(regex="^mean").groupby(codes).mean().to_numpy()
        theta = family.matrix @ np.broadcast_to(means, (len(means), columns)).ravel()
        sizes = np.maximum.reduceat(np.abs(theta), family.starts)
        self.true, self.wanted = sizes < 1e-9, (sizes > 1e-9) & (sizes < FAR)

    def outcomes(self, rng):
        drawn = np.asarray(self.setting.draw(self.setting.data, rng), float)
        return drawn.reshape(len(self.setting.data), -1)

    def prepared(self, values):
        problem = self.problem
        sample = sample_of(replace(problem.observations, values=values), False)
        experiment = experiment_of(problem.design, problem.estimand, sample, problem.ratio)
        return experiment, prepare(experiment, [self.family])

    def decisions(self, values, seed, methods=("corrected", "guarded"), resampling="auto"):
        """By method, with "default" and, if the corrected test is among them, the paper's."""
        count = max(999, 50 * len(self.true) - 1)
        settings = Settings(count, seed, resampling=resampling, normal_draws=1999, method="auto")
        (context,) = contexts_of(*self.prepared(values), settings, Workers())
        leader = "guarded" if reason_for_guarded(context) else "corrected"
        others = tuple(name for name in methods if name != leader)
        context = replace(context, settings=replace(settings, method=leader, methods=others))
        tests = dict(analyse([context])[0].tests)
        tests["default"] = tests[leader]
        if "corrected" in methods:
            tests["paper's"] = tests["corrected"].gate or tests["corrected"]
        observed = context.statistics.observed()
        return {name: test.pvalues(observed, False) <= ALPHA for name, test in tests.items()}

    def events(self, rejected):
        """Whether a true hypothesis is rejected, and the share of the wanted ones that are."""
        return rejected[self.true].any(), rejected[self.wanted].sum() / max(self.wanted.sum(), 1)


class Classical:
    """Tukey's or Dunnett's test from the multivariate t; else F or t with Bonferroni's rule."""

    def __init__(self, setting):
        self._model = model = Analysis(setting, variance="pooled")
        sample, counts = model.problem.sample, model.family.row_counts
        freedom = setting.freedom or model.problem.design.freedom(sample)[0]
        self._critical = counts * stats.f.isf(ALPHA / len(counts), counts, freedom)
        if counts.max() == 1 and len(model.problem.value_labels) == 1 and np.ndim(freedom) == 0:
            rng = np.random.default_rng(SEED)
            loadings = model.prepared(model.outcomes(rng))[1][0].loadings
            largest = np.square(loadings @ rng.normal(size=(loadings.shape[1], 200_000))).max(0)
            scales = rng.chisquare(freedom, len(largest)) / freedom
            self._critical = np.quantile(largest / scales, 1 - ALPHA)

    def __call__(self, values):
        return self._model.prepared(values)[1][0].observed()[0] > self._critical


class Fisher:
    """Fisher's exact test of each pair of groups and outcome, with Bonferroni's rule."""

    def __init__(self, setting):
        model = Analysis(setting)
        self._codes, self._known = model.problem.observations.codes, {}
        self._pairs = [np.flatnonzero(row) for row in model.family.matrix]

    def __call__(self, values):
        events = pd.DataFrame(values).groupby(self._codes).sum().to_numpy(int).ravel()
        sizes = np.bincount(self._codes).repeat(values.shape[1])
        tables = [(*events[pair], *(sizes - events)[pair]) for pair in self._pairs]
        for table in set(tables) - self._known.keys():
            self._known[table] = stats.fisher_exact(np.reshape(table, (2, 2))).pvalue
        return np.array([self._known[table] for table in tables]) <= ALPHA / len(tables)


def rates(setting, model, decide):
    """In %, by method. `decide(values, seed)` gives each method's decisions. A data set that is
    refused counts as one without a rejection."""
    rng, errors, found = (
        np.random.default_rng([SEED, zlib.crc32(setting.name.encode())]),
        Counter(),
        Counter(),
    )
    with single_threaded_blas:
        for seed in range(setting.data_sets):
            try:
                decisions = decide(model.outcomes(rng), seed)
            except PermCovError:
                continue
            for method, rejected in decisions.items():
                error, share = model.events(rejected)
                errors[method], found[method] = errors[method] + error, found[method] + share
    return [
        {
            "setting": setting.name,
            "method": method,
            "data sets": setting.data_sets,
            "error": round(100 * errors[method] / setting.data_sets, 1)
            if model.true.any()
            else None,
            "power": round(100 * found[method] / setting.data_sets, 1)
            if model.wanted.any()
            else None,
        }
        for method in errors
    ]


def run(settings, rates_of, path):
    """Adds the settings that the file lacks, or runs anew those whose names hold an argument."""
    for setting in settings:
        stored = pd.read_csv(path) if path.exists() else pd.DataFrame({"setting": []})
        named = any(word in setting.name for word in sys.argv[1:])
        if named or (not sys.argv[1:] and setting.name not in set(stored.setting)):
            start, rows = time.process_time(), pd.DataFrame(rates_of(setting))
            stored = pd.read_csv(path) if path.exists() else rows[:0]
            kept = stored[stored.setting != setting.name].to_dict("records")
            pd.DataFrame(kept + rows.to_dict("records")).to_csv(path, index=False)
            cells = " ".join(f"{r.method} {r.error}/{r.power}" for r in rows.itertuples())
            print(f"{setting.name}: {cells} ({time.process_time() - start:.0f} s)", flush=True)


def table(path, settings, methods):
    """One line for each setting, with "error rate / power" for each method that it has."""
    stored = pd.read_csv(path).set_index(["setting", "method"])
    error = stored.error.map("{:.1f}".format).where(stored.error.notna(), "n/a")
    power = stored.power.map(" / {:.0f}".format).where(stored.power.notna(), "")
    cells = (error + power).unstack()
    cells["data sets"] = stored["data sets"].groupby("setting").first().map("{:,}".format)
    chosen = cells.loc[[one.name for one in settings], ["data sets", *methods]]
    return chosen.dropna(axis=1, how="all").fillna("")
