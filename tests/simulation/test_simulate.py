import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from permcov_formula.simulation import (
    Censored,
    Multivariate,
    Scenario,
    paper_scenarios,
    plot_rates,
    read_study,
    simulate,
)
from permcov_formula.simulation.scenario import compile_scenario, true_values
from permcov_formula.simulation.studies.paper import solve_survival_model
from tests.datasets import DATA
from tests.helpers import refused

SMALL = {"n_simulations": 30, "n_resamples": 199, "rng": 1, "n_jobs": 1}


def scenarios():
    normal = [stats.norm(0, 2), stats.norm(0, 1), stats.norm(1, 1)]
    arms = {
        "old": Censored(stats.expon(scale=5), stats.uniform(0, 20)),
        "new": Censored(stats.expon(scale=9)),
    }
    return [
        Scenario(normal, 8, "dunnett", tags={"kind": "means"}),
        Scenario(normal, 8, "tukey", tags={"kind": "means"}),
        Scenario(arms, {"new": 15, "old": 12}, tau=6, tags={"kind": "survival"}),
    ]


def test_the_correction_holds_the_level_where_the_naive_test_does_not():
    """A precise control makes the comparisons independent, but permutations correlate them."""
    arms = [stats.norm(0, 0.1)] + [stats.norm(0, 1)] * 8
    scenario = Scenario(arms, [8] + [40] * 8, "dunnett", alternative="greater")
    rates = simulate(scenario, 500, 199, alpha=0.2, compare=["naive"], rng=1, n_jobs=1)
    rates = rates.set_index("method")
    margin = 3.5 * np.sqrt(0.2 * 0.8 / 500)
    assert rates.fwer["corrected"] == pytest.approx(0.2, abs=margin)
    assert rates.fwer["naive"] > 0.2 + 2 * margin


def test_a_small_run_of_the_papers_setting_agrees_with_its_table():
    (scenario,) = [
        s for s in paper_scenarios("manova") if s.name == "normal, small, effect 0, tukey, wald"
    ]
    rates = simulate(scenario, 500, 599, case=3, compare=["asymptotic_bonferroni"], rng=1, n_jobs=1)
    for ours, papers in zip(rates.fwer, (0.0295, 0.4615), strict=True):
        margin = 3 * np.sqrt(papers * (1 - papers) * (1 / 500 + 1 / 2000))
        assert 0 < papers - margin < ours < papers + margin


def test_the_rates_follow_their_definitions():
    far = [stats.norm(0), stats.norm(0), stats.norm(50)]
    options = SMALL | {"n_simulations": 200, "alpha": 0.3, "compare": ["asymptotic_bonferroni"]}
    listed = [
        Scenario(far, 200, "dunnett"),
        Scenario(far, 200, "dunnett", null=[0, 50]),
        Scenario(far, 200, "3 - 1", alternative="less"),
    ]
    partial, true, wrong_side = (
        simulate(listed, **options).query("method != 'corrected'").itertuples()
    )
    assert (partial.global_power, partial.familywise_power) == (1, 1)
    assert partial.fwer == pytest.approx(0.15, abs=3.5 * partial.fwer_se)
    assert partial.fwer_se == pytest.approx(np.sqrt(partial.fwer * (1 - partial.fwer) / 200))
    assert partial.coverage == true.coverage == pytest.approx(1 - true.fwer)
    assert np.isnan([true.global_power, wrong_side.familywise_power]).all()
    assert (wrong_side.fwer, wrong_side.coverage) == (0, pytest.approx(0.7, abs=0.12))


def test_data_sets_that_cannot_be_tested_are_counted():
    rare = Scenario([stats.bernoulli(0.1)] * 2, 4)
    rates = simulate(rare, **SMALL | {"n_simulations": 400})
    assert set(rates.n_simulations) == {400}
    assert rates.n_untestable.iloc[0] / 400 == pytest.approx(0.9**8, abs=0.09)


def test_the_numbers_depend_neither_on_the_workers_nor_on_the_other_scenarios():
    serial = simulate(scenarios(), **SMALL)
    pd.testing.assert_frame_equal(simulate(scenarios(), **SMALL | {"n_jobs": 2}), serial)
    alone = simulate(replace(scenarios()[1], name="scenario 2"), **SMALL)
    pd.testing.assert_frame_equal(
        alone, serial.query("scenario == 'scenario 2'").reset_index(drop=True)
    )


def test_a_dask_cluster_gets_the_numbers_of_a_serial_run():
    from distributed import Client, LocalCluster, get_task_stream

    # No dashboard still leaves a health endpoint, which must stay on this machine too.
    local = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    cluster = LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs=local,
    )
    with (
        cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
        get_task_stream() as stream,
    ):
        distributed = simulate(scenarios(), **SMALL | {"n_jobs": None})
    assert stream.data
    pd.testing.assert_frame_equal(distributed, simulate(scenarios(), **SMALL))


KILLED = """
import os, sys
from permcov_formula.simulation import simulate
from tests.simulation.test_simulate import SMALL, scenarios

saves = []
def die_in_second_save(descriptor):
    saves.append(descriptor)
    if len(saves) == 2:
        os.ftruncate(descriptor, 50)
        os._exit(9)

os.fsync = die_in_second_save
simulate(scenarios(), output=sys.argv[1], **SMALL)
"""


def test_a_killed_study_resumes_to_the_same_result(tmp_path):
    path = tmp_path / "study.json"
    assert (
        subprocess.run(
            [sys.executable, "-c", KILLED, path], cwd=Path(__file__).parents[2]
        ).returncode
        == 9
    )
    assert list(read_study(path).scenario.unique()) == ["scenario 1", "scenario 2"]
    resumed = simulate(scenarios(), output=path, **SMALL | {"rng": None})
    pd.testing.assert_frame_equal(resumed, simulate(scenarios(), **SMALL))
    pd.testing.assert_frame_equal(read_study(path), resumed)


def test_a_stored_study_still_opens_and_is_not_run_again(tmp_path, monkeypatch):
    path = shutil.copy(DATA / "study_v1.json", tmp_path)
    monkeypatch.delattr("permcov_formula.simulation.runner.Runner.run")
    rates = simulate(scenarios(), output=path, **SMALL)
    pd.testing.assert_frame_equal(rates, read_study(path))
    stored = json.loads(Path(path).read_text())["scenarios"]["scenario 3"]["counts"]["bootstrap"]
    assert (
        rates.set_index(["scenario", "method"]).coverage["scenario 3", "bootstrap"]
        == stored[4] / 30
    )


def test_a_file_from_other_settings_is_refused_and_kept(tmp_path):
    path = Path(shutil.copy(DATA / "study_v1.json", tmp_path))
    stored, (first, *rest) = path.read_text(), scenarios()
    for listed, options, phrase in [
        (scenarios(), {"rng": 2}, "seed is 1 there and 2 here"),
        (scenarios(), {"n_simulations": 31}, "n_simulations is 30"),
        (scenarios(), {"stepdown": True}, "stepdown is False"),
        ([replace(first, sizes=9), *rest], {}, "'scenario 1' is different"),
        ([replace(first, groups=[stats.t(9)] * 3), *rest], {}, "'scenario 1' is different"),
        ([replace(first, null=1), *rest], {}, "'scenario 1' is different"),
        ([first], {}, "'scenario 2' is absent"),
    ]:
        with refused(phrase):
            simulate(listed, output=path, **SMALL | options)
        assert path.read_text() == stored
    for text, phrase in (
        ("my thesis", "not a study file"),
        (stored.replace('"version": 1', '"version": 3'), "format version 3"),
        (stored.replace('"counts"', '"c"'), "damaged"),
    ):
        path.write_text(text)
        with refused(phrase):
            simulate(scenarios(), output=path, **SMALL)
        assert path.read_text() == text


@pytest.mark.parametrize(
    ("study", "null", "other"),
    [("anova", 3 * 72, 3 * 108), ("manova", 2 * 9, 2 * 12), ("rmst", 3 * 108, 3 * 162)],
)
def test_the_papers_settings(study, null, other):
    listed = paper_scenarios(study)
    holds = [scenario.tags["effect"] == 0 for scenario in listed]
    for scenario, expected in zip(listed, holds, strict=True):
        # What is true depends on the groups alone, so one size and one family show it.
        if (scenario.tags["size"], scenario.tags["contrasts"]) == ("small", "tukey"):
            assert compile_scenario(scenario)[1].true.all() == expected
    assert (sum(holds), len({scenario.name for scenario in listed})) == (null, null + other)


@pytest.mark.parametrize(
    ("name", "expected"),
    {
        "exp early": (0.2, 0.477651),
        "exp late": (0.2, 0.564273),
        "exp proportional": (0.2, 0.342685),
        "exp piecewise": (1.501968, 3.083530),
        "lognormal": (2, 1.680823),
        "Weibull late": (1, 1.329994),
        "Weibull proportional": (8, 6.113945),
        "Weibull scale": (9.860682, 6.571348),
        "Weibull shape": (0.909828, 0.399251),
    }.items(),
)
def test_the_survival_models_match_the_published_parameters(name, expected):
    assert [solve_survival_model(name, effect) for effect in (0, 1.5)] == pytest.approx(
        expected, abs=1e-6
    )


@pytest.mark.parametrize(
    ("estimand", "groups"),
    [
        ("mean", [stats.lognorm(0.5), stats.poisson(3)]),
        ("median", [stats.lognorm(0.5), stats.norm(2)]),
        ("variance", [stats.uniform(0, 3), stats.norm(0, 0.5)]),
        ("mann-whitney", [stats.expon(), stats.norm(2)]),
        ("covariance", [Multivariate([1, 2], [[1, 0.5], [0.5, 1]], stats.uniform())] * 2),
        ("correlation", [stats.multivariate_normal([0, 0], [[4, 1], [1, 1]])] * 2),
        (
            "rmst",
            [
                Censored(stats.weibull_min(2, scale=2), stats.expon(scale=5)),
                Censored(stats.geom(0.4)),
            ],
        ),
        (
            "rmtl",
            [Censored([stats.expon(scale=3), stats.weibull_min(2, scale=2)], stats.expon(scale=5))]
            * 2,
        ),
    ],
)
def test_true_values_are_what_a_huge_sample_estimates(estimand, groups):
    tau = 3 if estimand.startswith("rm") else None
    source, _ = compile_scenario(Scenario(groups, 100_000, estimand=estimand, tau=tau))
    sample = source.example()
    found = source.experiment(sample).observed
    estimates = found.values.reshape(2, -1) + source.estimand.offset(sample.pooled)
    np.testing.assert_array_less(
        np.abs(estimates - true_values(source.estimand, source.populations)).ravel(),
        4 * np.sqrt(found.diagonal()[0]),
    )


@pytest.mark.parametrize(
    ("scenario", "phrase"),
    [
        (Scenario([stats.norm()], 5), "two or more"),
        (Scenario([stats.norm(), 3], 5), "Group '2' must be a scipy.stats distribution"),
        (Scenario([stats.norm(), stats.norm(0, -1)], 5), "valid parameters"),
        (Scenario([stats.norm()] * 2, [5, 5, 5]), "3 entries for 2 groups"),
        (Scenario([stats.norm()] * 2, 1), "at least 2"),
        (Scenario([stats.cauchy()] * 2, 5), "truth="),
        (Scenario([stats.expon(), Censored(stats.expon())], 5), "same kind"),
        (Scenario([Censored(stats.expon())] * 2, 5), "tau must be"),
        (Scenario([stats.norm()] * 2, 5, tags={"method": 1}), "would hide"),
        (Scenario([Multivariate([0, 0], [[1, 2], [2, 4]])] * 2, 9, null=1), "contradict"),
        (Scenario([stats.norm()] * 3, 9, "global", statistic="anova", null=1), "contradict"),
        (Scenario([stats.norm()] * 2, 5, visit_covariance="by-group"), "mixed model"),
        ("anova", "must be a Scenario"),
    ],
)
def test_bad_scenarios(scenario, phrase):
    with refused(phrase):
        simulate(scenario, **SMALL)


def test_the_plot_shows_each_rate_and_the_binomial_band():
    rates = read_study(DATA / "study_v1.json")
    ax = plot_rates(rates)
    np.testing.assert_allclose(
        ax.lines[0].get_xdata(), rates.query("method == 'corrected'").fwer.dropna()
    )
    band = ax.patches[-1]
    corners = band.get_patch_transform().transform(band.get_path().vertices)
    assert (corners[:, 0].min(), corners[:, 0].max()) == pytest.approx((0, 4 / 30))
