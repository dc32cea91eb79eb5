"""Scenarios of every design: the truth, and the error rate from both sides."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import stats

from permcov_formula.populations import Generated, Units
from permcov_formula.simulation import Censored, Scenario, power, simulate
from permcov_formula.simulation.scenario import compile_scenario
from tests.helpers import refused


def with_covariate(slope, rng, n):
    x, site = rng.normal(size=n), np.arange(n) % 3
    return Units(slope * x + site + rng.normal(size=n), x, site)


def with_dropout(rate, rng, n):
    baseline = rng.normal(size=n)
    y = baseline[:, None] + rng.normal(size=(n, 2)).cumsum(axis=1)
    y[(rng.random(n) < rate) & (y[:, 0] > 0), 1] = np.nan
    return Units(y, baseline)


def visits(rng, n):
    return Units(rng.normal(size=(n, 1)) + rng.normal(size=(n, 3)) * [1, 2, 3])


ARMS = [Censored(stats.expon(scale=5), stats.uniform(0, 30))] * 2
CELLS = {(arm, sex): stats.norm(3 * (sex == "m")) for sex in "fm" for arm in "ab"}
SLOPES = [Generated(partial(with_covariate, slope), slopes=("group",)) for slope in (0, 2)]
LEAVING = [Generated(partial(with_dropout, r), repeated=True, slopes=("visit",)) for r in (0, 0.6)]
DOSES = {dose: stats.norm(dose / 2) for dose in (0, 1, 4)}
NULL = {
    "slopes and strata": Scenario(SLOPES, 30, truth=0),
    "one group's visits": Scenario([Generated(visits, repeated=True)], 30, "tukey", truth=0),
    "dropout": Scenario(LEAVING, 40, factor="group", by="visit", truth=0),
    "margins": Scenario([stats.norm(mean) for mean in (0, -1, 1)], 40, "dunnett", equivalence=1),
    "survival rates": Scenario(ARMS, 60, estimand="survival", tau=[3, 6]),
    "median survival": Scenario(ARMS, 60, estimand="median"),
    "trend, pooled": Scenario(DOSES, 4, "trend", variance="pooled", null=0.5),
    "moderated": Scenario([stats.norm()] * 4, 4, "dunnett", variance="moderated"),
    "crossed": Scenario(CELLS, 15, factors=["arm", "sex"], factor="arm", by="sex"),
}


@pytest.mark.parametrize("name", NULL)
def test_the_error_rate_is_alpha(name):
    found = simulate(NULL[name], 150, 59, alpha=0.3, compare=False, rng=1, n_jobs=1).iloc[0]
    assert found.fwer == pytest.approx(0.3, abs=3.5 * np.sqrt(0.21 / 150))
    assert np.isnan(found.global_power)


@pytest.mark.parametrize("name", ["cluster", "weights", "exposure", "frequencies", "labels"])
def test_arguments_about_columns_are_refused_with_the_reason(name):
    reason = "column" if name != "frequencies" else "sizes"
    with refused(f"{name}=", reason):
        Scenario(DOSES, 5, **{name: "x"})
    with refused(f"{name}=", reason):
        power(DOSES, 5, **{name: "x"})


def test_crossed_groups_keep_their_own_sizes_and_truths():
    scenario = replace(NULL["crossed"], sizes=[5, 6, 7, 8], factor="sex", by="arm")
    source, target = compile_scenario(scenario)
    assert (list(source.sizes), list(target.theta)) == ([5, 7, 6, 8], [3, 3])
    with refused("a tuple with a level of each"):
        compile_scenario(replace(scenario, factors=["arm", "sex", "age"]))


def test_equivalence_is_false_only_within_the_margins():
    groups = [stats.norm(mean) for mean in (0, -0.3, -0.1, 0.1 + 0.2, 0.4)]
    _, target = compile_scenario(Scenario(groups, 10, "dunnett", equivalence=0.3))
    assert list(target.true) == [True, False, True, True]


def test_the_design_is_part_of_the_source():
    between = Scenario([Generated(visits, repeated=True)] * 2, 10, factor="group", truth=0)
    sources = [compile_scenario(one)[0] for one in (between, replace(between, factor="visit"))]
    assert [source.design.flips for source in sources] == [False, True]
    assert sources[0].fingerprint != sources[1].fingerprint


def test_another_method_leads_and_is_recorded(tmp_path):
    options = {"compare": ["corrected"], "rng": 1, "output": tmp_path / "study.json"}
    rates = simulate(NULL["dropout"], 2, 59, method="guarded", **options)
    assert list(rates.method) == ["guarded", "corrected"]
    assert simulate(NULL["dropout"], 2, 59, method="guarded", **options).equals(rates)
    with refused("method is 'guarded' there"):
        simulate(NULL["dropout"], 2, 59, method="bootstrap", **options)
