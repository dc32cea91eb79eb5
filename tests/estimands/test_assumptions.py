"""The warnings on what survival analyses assume, and the cures that they name."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from permcov_formula.checks.trust.cox_model import trend_in_time
from permcov_formula.storage.holders import record_of
from tests.datasets import trial
from tests.estimands.cox_data import cox_trial
from tests.estimands.test_cures import SURV, assert_areas
from tests.helpers import cure, flowing, found_by, quietly

QUICK = {"method": "asymptotic"}


def two_arms(first, second, censoring):
    time = np.concatenate([first, second])
    arms = np.repeat(["a", "b"], [len(first), len(second)])
    return pd.DataFrame({"t": np.minimum(time, censoring), "e": (time <= censoring) * 1, "g": arms})


def evenly(distribution, size=200):
    return distribution.ppf((np.arange(size) + 0.5) / size)


@pytest.mark.parametrize(
    ("terms", "expected"), [("", 2.48653274), ("+ x + z + strata(site)", 0.70581785)]
)
def test_the_trend_in_time_is_that_of_cox_zph(terms, expected):
    results = quietly(SURV + terms, cox_trial(unit=2), estimand="hazard", fit=QUICK)
    problem = record_of(results).problem
    sample, cox = problem.sample, problem.estimand.cox(problem.sample)
    found = trend_in_time(cox, cox.counts(sample.rows[None], sample.sizes), sample.pooled)
    assert found[:2] == pytest.approx((expected, 2))
    assert not found_by(results, "hazards-not-proportional")


def test_crossing_hazards_get_a_warning_and_the_rmst():
    data = two_arms(evenly(stats.weibull_min(0.7)), evenly(stats.weibull_min(2)), 2)
    first = quietly(SURV, data, estimand="hazard", fit=QUICK)
    advised = cure(found_by(first, "hazards-not-proportional"), "estimand", "tau")
    assert_areas(quietly(SURV, data, **advised), data)


def test_a_slight_trend_in_a_huge_trial_gets_none():
    laws = stats.weibull_min(1), stats.weibull_min(1.05)
    data = two_arms(*(evenly(law, 20_000) for law in laws), 2)
    results = quietly(SURV, data, estimand="hazard", fit=QUICK)
    assert not found_by(results, "hazards-not-proportional")


@pytest.mark.parametrize(("unit", "warned"), [(0.1, False), (1, True)])
def test_coarse_times_shrink_the_ratio_but_not_the_rates(unit, warned):
    times = (unit * np.ceil(evenly(stats.expon(scale=scale)) / unit) for scale in (1, 0.5))
    data = two_arms(*times, 3)
    results = quietly(SURV, data, estimand="hazard", fit=QUICK)
    message = found_by(results, "heavily-tied-times")
    assert bool(message) == warned == (results.params.item() < 1.9)
    if warned:
        advised = cure(message, "estimand", "tau")
        rates = quietly(SURV, data, **advised).groups.estimate
        np.testing.assert_allclose(rates, np.exp(-advised["tau"] * np.array([1, 2])), atol=0.005)


def censored_by_risk(slopes, on_noise=0, unit=1e-9):
    rng = np.random.default_rng(0)
    x, noise = rng.normal(size=(2, 1200))
    scales = np.exp([-x, on_noise * noise - np.repeat(slopes, 600) * x])
    time, censoring = unit * np.ceil(rng.exponential(scales) / unit)
    return two_arms(*time.reshape(2, -1), censoring).assign(x=x, noise=noise)


@pytest.mark.parametrize("slopes", [(1.5, 0), (1, -1)])
def test_censoring_that_follows_the_risk_feigns_a_difference_that_cox_does_not(slopes):
    data = censored_by_risk(slopes)
    first = quietly(SURV + " + x", data, tau=1.5, fit=QUICK)
    assert first.reject.item()
    advised = cure(found_by(first, "censoring-depends-on-covariates"), "estimand")
    cured = quietly(SURV + " + x", data, tau=1.5, fit=QUICK, **advised)
    low, high = cured.conf_int().iloc[0]
    assert 0.7 < low < 1 < high < 1.4
    assert not found_by(cured, "pseudo-values")


def test_other_censoring_gets_the_assumption_alone():
    independent, coarse = censored_by_risk((0, 0)), censored_by_risk((0, 0), unit=0.5)
    by_noise = censored_by_risk((0, 0), on_noise=1)
    for data, covariate in (independent, "x"), (coarse, "x"), (by_noise, "noise"):
        results = quietly(f"{SURV} + {covariate}", data, tau=1.5, fit=QUICK)
        assert not found_by(results, "censoring-depends-on-covariates")
    assert "not with the covariates" in flowing(results.summary(short=True))


@pytest.mark.parametrize(
    ("seed", "rounded", "alpha", "expected"),
    [
        (0, False, 0.05, [2.75171, np.nan, 2.48732, 9.49025, 2.57583, 10.09412]),
        (0, True, 0.05, [3, np.nan, 3, 10, 3, 11]),
        (1, False, 0.2, [2.31182, 7.17354, 2.82784, 5.83231, 2.59819, 5.37883]),
        (1, True, 0.2, [3, np.nan, 3, 6, 3, 6]),
    ],
)
def test_a_medians_own_interval_is_that_of_survfit(seed, rounded, alpha, expected):
    from permcov_formula.analysis.tabulation import group_interval_frame

    data = trial([30] * 3, 5, seed, rounded)
    results = quietly(SURV, data, estimand="median", fit={"alpha": alpha})
    found = group_interval_frame(record_of(results)).to_numpy().ravel()
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_medians_near_the_end_of_follow_up_get_an_interval_and_the_true_cause():
    data = two_arms(evenly(stats.expon()), evenly(stats.expon(scale=0.95)), 0.74)
    results = quietly(SURV, data, estimand="median")
    low, high = results.conf_int().iloc[0]
    assert results.params.item() == pytest.approx(-0.05 * np.log(2), abs=0.01)
    assert 1.5 < (high - low) / 2 / results.bse.item() < 2.5
    assert not found_by(results, "out-of-reach")
    advised = cure(found_by(results, "median-barely-reached"), "estimand", "tau")
    assert_areas(quietly(SURV, data, **advised), data)
    longer = two_arms(evenly(stats.expon()), evenly(stats.expon()), 2)
    assert not found_by(quietly(SURV, longer, estimand="median"), "median-barely-reached")
