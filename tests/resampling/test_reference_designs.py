"""The simulated trial of tests/data against R, and against a separate implementation."""

import json

import numpy as np
import pandas as pd
import pytest

from permcov_formula import PermCovWarning, permcov
from tests.datasets import DATA

EXPECTED = json.loads((DATA / "designs.json").read_text())
ARMS = pd.CategoricalDtype(["placebo", "low", "high"])
TRIAL = pd.read_csv(DATA / "trial.csv").astype({"arm": ARMS})
VISITS = pd.read_csv(DATA / "visits.csv").astype({"arm": ARMS})
COMPLETE = TRIAL.melt(["id", "arm"], ["week4", "week8", "week12"], "week", "score").assign(
    week=lambda d: d.week.str[4:].astype(int)
)
SURVIVAL = "Surv(months, event) ~ arm"


def fit(model):
    return model.fit(n_resamples=49_999, compare=["guarded"], rng=1)


def assert_values(found, expected, tolerance=1e-6):
    np.testing.assert_allclose(found[list(expected)], list(expected.values()), atol=tolerance)


def assert_pvalues(found, expected):
    values = np.array(list(expected.values()))
    np.testing.assert_array_less(np.abs(found[list(expected)] - values), 0.004 + 0.04 * values**0.5)


@pytest.mark.parametrize(
    ("name", "formula", "options"),
    [
        ("ancova", "week12 ~ arm + baseline", {}),
        ("ancova_site", "week12 ~ arm + baseline + strata(site)", {}),
        ("site_only", "week12 ~ arm + strata(site)", {}),
        ("separate_slopes", "week12 ~ arm * baseline", {}),
        ("rmst_20_baseline", f"{SURVIVAL} + baseline", {"tau": 20}),
        ("rmst_20_baseline_site", f"{SURVIVAL} + baseline + strata(site)", {"tau": 20}),
    ],
)
def test_covariates_and_strata(name, formula, options):
    expected = EXPECTED[name]
    results = fit(permcov(formula, TRIAL, control="placebo", **options))
    assert_values(results.groups.estimate, expected["adjusted"])
    assert_values(results.params, expected["estimate"])
    assert_values(results.bse, expected["std_err"])
    if "p_case1" in expected:
        assert results.case == 1
        assert_pvalues(results.pvalues, expected["p_case1"])
        assert_pvalues(results.compare().guarded, expected["p_guarded"])


@pytest.mark.parametrize(
    ("name", "formula", "options"),
    [
        ("ancova_site", "week12 ~ arm + site + baseline", {}),
        ("site_only", "week12 ~ arm", {"covariates": "site"}),
    ],
)
def test_a_site_as_a_covariate_gives_the_estimates_of_a_stratum(name, formula, options):
    model = permcov(formula, TRIAL, control="placebo", **options)
    results = model.fit(method="asymptotic_bonferroni", compare=False)
    assert_values(results.params, EXPECTED[name]["estimate"])
    assert_values(results.bse, EXPECTED[name]["std_err"])
    np.testing.assert_allclose(
        results.groups.unadjusted, TRIAL.week12.groupby(TRIAL.arm.cat.codes).mean()
    )


def test_the_guarded_test_of_all_pairs():
    results = permcov("week8 ~ arm", TRIAL).fit(n_resamples=49_999, method="guarded", rng=1)
    assert_pvalues(results.pvalues, EXPECTED["week8_tukey"]["p_guarded"])


@pytest.mark.parametrize(
    ("name", "covariates"), [("mmrm", ""), ("mmrm_baseline", " + baseline * C(week)")]
)
def test_the_mixed_model(name, covariates):
    formula = "score ~ arm * C(week)" + covariates
    results = fit(permcov(formula, VISITS, "dunnett", subject="id", factor="arm", by="week"))
    assert_values(results.params, EXPECTED[name]["estimate"], 1e-4)
    assert_values(results.bse, EXPECTED[name]["std_err"], 1e-4)
    assert_pvalues(results.pvalues, EXPECTED[name]["p_case1"])


def test_the_visits_of_one_arm():
    expected = EXPECTED["high_arm_visits"]
    options = {"subject": "id", "subset": "arm == 'high'"}
    results = fit(permcov("score ~ C(week)", COMPLETE, **options))
    assert_values(results.params, expected["estimate"])
    assert_values(results.bse, expected["std_err"])
    results = fit(permcov("score ~ C(week)", COMPLETE, "dunnett", **options))
    assert_pvalues(results.pvalues, expected["p_case1_dunnett"])


def test_a_difference_in_change():
    interaction = {"arm": "dunnett", "week": "dunnett"}
    model = permcov("score ~ arm * C(week)", COMPLETE, subject="id", interaction=interaction)
    found = model.fit(n_resamples=399, rng=1).summary_frame().loc["(high - placebo) x (12 - 4)"]
    expected = EXPECTED["change_12_4_high_placebo"]
    assert [found.estimate, found.std_err] == pytest.approx(list(expected.values()), abs=1e-6)


def test_the_survival_rate():
    results = permcov(SURVIVAL, TRIAL, estimand="survival", tau=12).fit(n_resamples=399, rng=1)
    assert_values(results.groups.estimate, EXPECTED["survival_at_12"]["survival"])
    assert_values(results.groups.std_err, EXPECTED["survival_at_12"]["std_err"])


def test_median_survival():
    with pytest.warns(PermCovWarning, match="'low' ends only just below one half"):
        results = permcov(SURVIVAL, TRIAL, estimand="median").fit(n_resamples=399, rng=1)
    assert_values(results.groups.estimate, EXPECTED["median_survival"])
