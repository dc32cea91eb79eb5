import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.power import TTestIndPower

from permcov_formula import permcov
from permcov_formula.simulation import Censored, plot_power, power, power_curve, sample_size
from permcov_formula.simulation.planning.search import search
from tests.datasets import groups
from tests.helpers import refused
from tests.simulation import pilots

FAST = {"n_simulations": 500, "n_resamples": 199, "rng": 1, "n_jobs": 1}
ARMS = {"placebo": stats.norm(0, 1), "drug": stats.norm(0.8, 1)}


def assert_power(found, expected):
    error = np.sqrt(expected * (1 - expected) / found.n_simulations)
    assert found.global_power == pytest.approx(expected, abs=3.5 * error)


def test_power_of_two_normal_arms_is_the_t_tests():
    assert_power(power(ARMS, 20, **FAST).loc["corrected"], TTestIndPower().power(0.8, 20, 0.05))


def test_power_from_a_pilot_takes_its_effect_and_spread():
    pilot = groups((12, 12))
    scores = pilot.groupby("g").y.transform(lambda y: (y - y.mean()) / y.std())
    pilot["y"] = scores + 0.5 * (pilot.g == "b")
    found = power(permcov("y ~ g", pilot), {"a": 50, "b": 50}, **FAST).loc["corrected"]
    assert_power(found, TTestIndPower().power(0.5, 50, 0.05))


@pytest.mark.parametrize("name", ["binary", "separate slopes", "rmst, covariate", "own", "visits"])
def test_power_from_a_pilot_is_the_normal_approximations(name):
    """One contrast, with its null value where half as large a trial again has a power of 60%."""
    formula, options = pilots.MODELS[name]
    options = {key: value for key, value in options.items() if key not in ("factor", "by")}
    data, contrast = pilots.rows(), "c - a"
    if "subject" in options:
        data, contrast = pilots.visits(), "c:12 - a:12"
    fit = permcov(formula, data, contrast, **options).fit(n_resamples=19, compare=False, rng=1)
    null = fit.params.item() - (stats.norm.isf(0.05) + 0.2533) * fit.bse.item() / np.sqrt(1.5)
    model = permcov(formula, data, contrast, null=null, alternative="greater", **options)
    found = power(model, 90, **FAST | {"n_simulations": 160, "n_resamples": 99}).loc["corrected"]
    assert_power(found, 0.6)
    assert 0.88 < found.coverage < 1


def test_power_for_rmst_is_the_normal_approximations():
    scales, tau, size = np.array([5, 8]), 6, 100
    means = scales * (1 - np.exp(-tau / scales))
    variances = 2 * scales * (means - tau * np.exp(-tau / scales)) - means**2
    expected = stats.norm.sf(1.96 - np.ptp(means) / np.sqrt(variances.sum() / size))
    found = power([Censored(stats.expon(scale=s)) for s in scales], size, tau=tau, **FAST)
    assert_power(found.loc["corrected"], expected)


def test_power_for_equivalence_is_that_of_two_one_sided_tests():
    found = power([stats.norm(0), stats.norm(0.1)], 100, equivalence=0.4, **FAST).loc["corrected"]
    assert_power(found, stats.norm.cdf(np.array([0.3, 0.5]) / 0.02**0.5 - 1.645).sum() - 1)
    assert found.coverage == pytest.approx(0.9, abs=3.5 * np.sqrt(0.09 / 500))


def test_power_takes_the_settings_of_a_fit_unless_they_are_given():
    model = permcov("y ~ g", groups(means=(0, 1, 2)))
    tested = {"alpha": 0.2, "case": 3, "stepdown": True, "method": "guarded"}
    small = FAST | {"n_simulations": 40, "compare": ["corrected"]}
    results, expected = model.fit(n_resamples=99, **tested), power(model, 8, **tested, **small)
    pd.testing.assert_frame_equal(power(results, 8, **small), expected)
    assert list(expected.index) == ["guarded", "corrected"]
    usual = {"alpha": 0.05, "case": "auto", "stepdown": False, "method": "corrected"}
    pd.testing.assert_frame_equal(power(results, 8, **usual, **small), power(model, 8, **small))
    assert not power(model, 8, **small).loc["corrected"].equals(expected.loc["corrected"])
    with refused("Case 1 does not apply"):
        power(model, 8, case=1, **small)


@pytest.mark.parametrize(
    ("arms", "size", "leader"),
    [([stats.bernoulli(0.2), stats.bernoulli(0.6)], 15, "guarded"), (ARMS, 15, "corrected")],
)
def test_planning_takes_the_method_that_a_fit_would(arms, size, leader):
    few = FAST | {"n_simulations": 40}
    found, named = power(arms, size, **few), power(arms, size, method=leader, **few)
    pd.testing.assert_series_equal(found.iloc[0], named.loc[leader])
    assert "corrected" in found.index


def test_planning_permutes_residuals_beside_a_far_group_as_a_fit_would():
    far, near = ([stats.norm(mean) for mean in (0, 1.5, last)] for last in (20, 0))

    def rates(arms, size, resampling):
        few = FAST | {"n_simulations": 30, "n_resamples": 99}
        return list(power(arms, size, contrasts="dunnett", resampling=resampling, **few).iloc[0])

    np.testing.assert_equal(rates(far, 5, None), rates(far, 5, "auto"))
    assert not np.array_equal(rates(far, 5, None), rates(far, 5, "permutation"), equal_nan=True)
    np.testing.assert_equal(rates(near, 12, None), rates(near, 12, "permutation"))


def test_a_pilots_groups_are_those_of_the_subjects():
    few = {"n_simulations": 5, "n_resamples": 99, "rng": 1, "n_jobs": 1}
    assert list(sample_size(pilots.model("visits"), **few).index) == ["a", "b", "c"]
    assert list(sample_size(pilots.model("one group's visits"), **few).index) == ["subjects"]


def test_sample_size_is_the_t_tests():
    found = sample_size(ARMS, 0.8, allocation={"placebo": 1, "drug": 2}, **FAST)
    expected = TTestIndPower().solve_power(0.8, None, 0.05, 0.8, 2)
    # 3.5 standard errors of the power are 2 patients in the smaller arm, and sizes round up.
    assert expected - 2 < found.n["placebo"] < expected + 3
    assert found.n["drug"] == 2 * found.n["placebo"]
    assert 0.8 <= found.power.iloc[0] < 0.83


@pytest.mark.parametrize("start", [(100, 1.4), (16, 1.4), (900, 1.0)])
def test_the_search_finds_a_known_curves_size_from_any_start(start):
    rng = np.random.default_rng(0)

    def successes(size, count):
        return rng.binomial(count, stats.norm.cdf(2.8016 * np.sqrt(size / 100) - 1.96))

    found = [search(successes, 0.8, start, range(4, 2001), 1000) for _ in range(150)]
    sizes = np.array([one.size for one in found])
    assert (sizes.mean(), sizes.std()) == pytest.approx((100.5, 2.2), abs=0.7)
    assert np.mean([one.std_err for one in found]) == pytest.approx(0.009, abs=0.001)


def test_the_search_finds_a_jump_among_tiny_sizes():
    """Five pairs can never reach 5% by their signs, and six can."""
    found = search(
        lambda size, count: count if size >= 6 else 0, 0.8, (4, 1.4), range(4, 2001), 1000
    )
    assert (found.size, found.power) == (6, 1)


def test_the_power_curve_follows_the_t_tests_and_is_drawn():
    curve = power_curve(ARMS, [30, 8, 16], allocation=[1, 2], **FAST | {"n_simulations": 300})
    assert (list(curve.n), list(curve.n_total)) == ([8, 16, 30], [24, 48, 90])
    for row in curve.itertuples():
        assert_power(row, TTestIndPower().power(0.8, row.n, 0.05, 2))
    line, aim = plot_power(curve, power=0.9).lines
    np.testing.assert_array_equal(line.get_xydata(), curve[["n", "global_power"]])
    assert list(aim.get_ydata()) == [0.9, 0.9]


def test_plans_that_cannot_work():
    with refused("Every hypothesis is true"):
        sample_size([stats.norm()] * 2)
    with refused("No contrast lies within its margins"):
        power_curve(ARMS, [10], equivalence=0.5)
    with refused("With 5 in the smallest group", "max_size"):
        sample_size(ARMS, max_size=5, n_simulations=20, n_jobs=1)
    with refused("Did you mean 'contrasts'"):
        power(ARMS, 10, contrast="tukey")
    with refused("pass 'tau' to permcov"):
        power(permcov("y ~ g", groups()), 10, tau=3)
    with refused("sizes must list"):
        power_curve(ARMS, 10)
    with refused("from power_curve"):
        plot_power(pd.DataFrame({"n": [1]}))
