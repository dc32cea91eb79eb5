import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.power import TTestIndPower

from permcov_formula import permcov
from permcov_formula.simulation import Censored, power, sample_size
from tests.datasets import groups
from tests.helpers import quick, refused

FAST = {"n_simulations": 600, "n_resamples": 399, "rng": 1}
ARMS = {"placebo": stats.norm(0, 1), "drug": stats.norm(0.8, 1)}


def test_power_of_two_normal_arms_is_the_t_tests():
    found = power(ARMS, 20, **FAST).loc["corrected"]
    assert found.global_power == pytest.approx(
        TTestIndPower().power(0.8, 20, 0.05), abs=3.5 * found.global_power_se
    )


def test_power_from_a_pilot_takes_its_effect_and_spread():
    pilot = groups((12, 12))
    pilot["y"] = pilot.groupby("g").y.transform(lambda y: (y - y.mean()) / y.std()) + 0.5 * (
        pilot.g == "b"
    )
    found = power(permcov("y ~ g", pilot), {"a": 50, "b": 50}, **FAST).loc["corrected"]
    assert found.global_power == pytest.approx(
        TTestIndPower().power(0.5, 50, 0.05), abs=3.5 * found.global_power_se
    )


def test_power_for_rmst_is_the_normal_approximations():
    scales, tau, size = np.array([5, 8]), 6, 100
    means = scales * (1 - np.exp(-tau / scales))
    variances = 2 * scales * (means - tau * np.exp(-tau / scales)) - means**2
    expected = stats.norm.sf(1.96 - np.ptp(means) / np.sqrt(variances.sum() / size))
    found = power([Censored(stats.expon(scale=s)) for s in scales], size, tau=tau, **FAST).loc[
        "corrected"
    ]
    assert found.global_power == pytest.approx(expected, abs=3.5 * found.global_power_se)


def test_sample_size_is_the_t_tests():
    found = sample_size(ARMS, 0.8, allocation={"placebo": 1, "drug": 2}, **FAST)
    # 3.5 standard errors of the power, 5.7 points, are 3 patients in the smaller arm.
    assert found.n["placebo"] == pytest.approx(
        TTestIndPower().solve_power(0.8, None, 0.05, 0.8, 2), abs=3
    )
    assert found.n["drug"] == 2 * found.n["placebo"]
    assert found.power.iloc[0] >= 0.8


def test_plans_that_cannot_work():
    with refused("Every hypothesis is true"):
        sample_size([stats.norm()] * 2)
    with refused("With 5 in the smallest group", "max_size"):
        sample_size(ARMS, max_size=5, n_simulations=20, n_jobs=1)
    with refused("Did you mean 'contrasts'"):
        power(ARMS, 10, contrast="tukey")
    with refused("pass 'tau' to permcov"):
        power(permcov("y ~ g", groups()), 10, tau=3)


def test_calibration_tells_a_liberal_method_from_a_sound_one():
    data = groups([10] * 4, means=(0, 5, 10, 15))
    results = permcov("y ~ g", data).fit(compare=["asymptotic"], rng=1)
    found = results.check_calibration(800)
    assert found.verdict.to_dict() == {"corrected": "consistent", "asymptotic": "liberal"}


@pytest.mark.parametrize(
    "options",
    [
        {"estimand": "mann-whitney"},
        {"estimand": "variance", "ratio": True},
        {"estimand": "median"},
        {"null": 3, "alternative": "less"},
    ],
)
def test_calibration_tests_true_hypotheses_for_any_estimand(options):
    results = quick("y ~ g", groups((60, 60), spreads=(1, 3), means=(0, 2)), **options)
    assert results.check_calibration(200, 199, n_jobs=1).fwer["corrected"] < 0.15
