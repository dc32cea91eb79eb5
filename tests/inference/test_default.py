"""The default's choices: the leading method, residual permutations and equal tails."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.datasets import factorial, groups, trial
from tests.helpers import found_by, quietly, refused
from tests.validation import defaults
from tests.validation.side_by_side import Analysis, rates

RELEASED = ["corrected", "permutation_bonferroni", "bootstrap", "asymptotic"]
RELEASED += ["asymptotic_bonferroni", "guarded"]


def skewed(sizes):
    return groups(sizes).assign(y=lambda d: np.exp(d.y))


def in_blocks(count):
    return groups([count] * 3).assign(block=np.tile(np.arange(count), 3))


@pytest.mark.parametrize(
    ("formula", "data", "options", "leader"),
    [
        ("y ~ g", groups((7, 7, 6)), {"control": "a"}, "corrected"),
        ("y ~ g", groups((7, 6, 6)), {"control": "a"}, "guarded"),
        ("y ~ g", groups([3] * 6), {}, "corrected"),
        ("y ~ g", groups([3] * 6), {"contrasts": "grandmean"}, "corrected"),
        ("y1 + y2 ~ g", groups([8] * 3, outcomes=2), {"statistic": "each"}, "guarded"),
        ("y ~ a * b", factorial(3), {}, "guarded"),
        ("y ~ a * b", factorial(22), {}, "guarded"),
        ("y ~ a * b", factorial(23), {}, "corrected"),
        ("y ~ a * b", factorial(3), {"factor": "b", "by": "a"}, "corrected"),
        ("I(y > 0) ~ g", groups([40] * 3), {}, "guarded"),
        ("y ~ g", skewed((20, 60)), {}, "guarded"),
        ("y ~ g", skewed((21, 60)), {}, "corrected"),
        ("y ~ g", groups((20, 60)), {}, "corrected"),
        ("y ~ g + strata(block)", in_blocks(20), {}, "guarded"),
        ("Surv(t, e) ~ g", trial(), {"control": "a", "tau": 8}, "corrected"),
        ("Surv(t, e) ~ g", trial(), {"control": "a", "tau": 1.5}, "guarded"),
    ],
)
def test_the_rule(formula, data, options, leader):
    results = quietly(formula, data, **options)
    assert results.method == leader
    named = quietly(formula, data, fit={"method": leader}, **options)
    assert results.pvalues.equals(named.pvalues)


@pytest.mark.parametrize("fit", [{"case": 3}, {"eps": 0.1}, {"rate": 2.0}])
def test_an_argument_of_the_correction_asks_for_it(fit):
    assert quietly("y ~ a * b", factorial(3), fit=fit).method == "corrected"


def test_the_columns_keep_their_order_whichever_method_leads():
    results = quietly("y ~ a * b", factorial(3), fit={"compare": True})
    assert list(results.compare()) == RELEASED
    assert results.compare().guarded.equals(results.pvalues.rename("guarded"))
    listed = quietly("y ~ a * b", factorial(3), fit={"compare": ["naive"]})
    assert list(listed.compare()) == ["corrected", "naive", "guarded"]


@pytest.mark.parametrize("data", [groups((9, 14, 20, 6)), groups([4] * 4, means=(0, 1, 0, 15))])
@pytest.mark.parametrize("family", ["tukey", "dunnett"])
def test_an_unadjusted_result_is_that_of_the_hypothesis_alone(data, family):
    together, alone = quietly("y ~ g", data, family), quietly("y ~ g", data, "b - a")
    assert together.pvalues_unadjusted["b - a"] == alone.pvalues.item()
    np.testing.assert_allclose(together.conf_int(adjust=False).iloc[:1], alone.conf_int())


def welch(values, second):
    return stats.ttest_ind(values[second], values[~second], equal_var=False).statistic


def every_t(values, size):
    splits = combinations(range(len(values)), size)
    return np.array([welch(values, np.isin(np.arange(len(values)), one)) for one in splits])


def test_equal_tails_against_all_permutations():
    values = np.array([0.1, 0.2, 0.35, 0.4, 0.6, 0.7, 1.1, 1.3, 9.0, 0.9, 2.5, 6.0])
    second = np.arange(12) >= 9
    fit = {"method": "guarded", "resampling": "permutation", "alpha": 0.1}
    results = quietly("y ~ g", {"y": values, "g": second}, fit=fit)
    drawn, t = np.sort(every_t(values, 3)), welch(values, second)
    assert results.pvalues.item() == pytest.approx(2 * (drawn >= t - 1e-12).mean())
    # Of the 220 splits, the observed one is counted apart, and 11 make a tail of 5%.
    others = np.delete(drawn, np.abs(drawn - t).argmin())
    ends = results.params.item() - others[[-11, 10]] * results.bse.item()
    np.testing.assert_allclose(results.conf_int().iloc[0], ends, rtol=1e-6)


@pytest.mark.parametrize("sign", [1, -1])
def test_with_equal_tails_an_interval_holds_the_values_that_are_not_rejected(sign):
    data = skewed((60, 12, 15)).assign(y=lambda d: sign * d.y)
    ends = quietly("y ~ g", data, control="a").conf_int()
    for end, outwards in (0, -1e-6), (1, 1e-6):
        for shift, rejected in (outwards, True), (-outwards, False):
            moved = quietly("y ~ g", data, control="a", null=(ends[end] + shift).tolist())
            assert list(moved.reject) == [rejected] * 2


def test_residuals_against_all_permutations():
    values, second = np.array([1.0, 2.5, 2.9, 5.2, 10.1, 10.9, 14.3, 12.0]), np.arange(8) >= 4
    residuals = values - np.where(second, values[4:].mean(), values[:4].mean())
    largest = np.sort(np.abs(every_t(residuals, 4))[:-1])[-3]
    data = {"y": values, "g": second}
    alone, gated = (
        quietly("y ~ g", data, fit={"resampling": how}) for how in ("residuals", "auto")
    )
    assert (alone.pvalues.item(), gated.pvalues.item()) == pytest.approx((1 / 70, 2 / 70))
    for results in alone, gated:
        assert results.resampling == "residuals"
        assert np.diff(results.conf_int()).item() == pytest.approx(2 * largest * results.bse.item())
    assert np.isinf(gated.conf_int(0.02)).all(axis=None)


def test_a_far_group_does_not_move_the_others_pvalues():
    near, far = (quietly("y ~ g", groups([5] * 4, means=(0, 1.5, 0, m))) for m in (15, 1500))
    pairs = ["b - a", "c - a", "c - b"]
    np.testing.assert_allclose(near.pvalues[pairs], far.pvalues[pairs])


@pytest.mark.parametrize(
    ("formula", "data", "options", "used"),
    [
        ("y ~ g", groups([29] * 3, means=(0, 0, 5)), {}, "residuals"),
        ("y ~ g", groups([30] * 3, means=(0, 0, 5)), {}, "permutation"),
        ("y ~ g", groups([20] * 3, means=(0, 0, 2)), {}, "permutation"),
        ("y ~ g", groups([9] * 3, means=(9, 9, 30)), {"ratio": True}, "residuals"),
        ("y ~ g", groups([9] * 3, means=(0, 0, 9)), {"estimand": "median"}, "permutation"),
        ("I(y > 2) ~ g", groups([9] * 3, means=(0, 0, 3)), {}, "permutation"),
        ("I(y + 9 * block) ~ g + strata(block)", in_blocks(6), {}, "permutation"),
        ("I(y + 9 * block + 9 * (g == 'c')) ~ g + strata(block)", in_blocks(6), {}, "residuals"),
    ],
)
def test_when_residuals_are_permuted(formula, data, options, used):
    assert quietly(formula, data, **options).resampling == used


def test_residuals_need_means():
    with refused("resampling='residuals' is for the means"):
        quietly("y ~ g", groups(), estimand="median", fit={"resampling": "residuals"})


def simulated(setting, data_sets):
    setting = type(setting)(**vars(setting) | {"data_sets": data_sets})
    model = Analysis(setting)
    return pd.DataFrame(rates(setting, model, model.decisions)).set_index("method")


def test_the_level_holds_beside_a_far_group_where_raw_permutations_fail():
    errors = simulated(defaults.equal_groups(6, 3, "Tukey", 0, [20]), 200).error
    assert 1.5 <= errors["default"] <= 8 < errors["paper's"]


def test_a_small_factorial_keeps_its_power():
    found = simulated(defaults.factorial(3, 4, 3, 1.5), 40).power
    assert found["default"] > 60 > 30 > found["corrected"]


def without_events(counts):
    data = groups([30] * len(counts)).rename(columns={"y": "age"})
    events = np.arange(len(data)) % 30 < np.repeat(counts, 30)
    return data.assign(y=events, site=np.arange(len(data)) % 2, t=np.where(events, 1.0, 9.0))


@pytest.mark.parametrize("right", ["g", "g + age", "g + strata(site)", "g * age"])
@pytest.mark.parametrize("method", ["auto", "corrected"])
def test_no_model_lends_a_spread_to_groups_without_events(right, method):
    margin = {"control": "a", "null": 0.05, "alternative": "less", "fit": {"method": method}}
    results = quietly(f"y ~ {right}", without_events((0, 0, 15)), **margin)
    assert np.isnan(results.pvalues["b - a"])
    assert "'b - a'" in found_by(results, "not-testable")
    one_event = quietly(f"y ~ {right}", without_events((0, 1)), **margin | {"null": 0.15})
    assert one_event.pvalues.item() > 0.3
    with refused("positive", "'a'"):
        quietly(f"y ~ {right}", without_events((0, 15)), ratio=True)
    assert quietly(f"y ~ {right}", without_events((0, 15)), fit={"method": method}).reject.item()


def test_the_same_for_survival_and_for_visits():
    data = without_events((0, 0, 15))
    margin = {"control": "a", "null": -0.5, "alternative": "greater"}
    assert np.isnan(quietly("Surv(t, y) ~ g + age", data, tau=5, **margin).pvalues["b - a"])
    later = data.assign(y=np.arange(90) % 4 == 0)
    visits = pd.concat([data.assign(week=1), later.assign(week=2)]).reset_index(names="id")
    results = quietly(
        "y ~ g * C(week) + age", visits, subject="id", factor="g", by="week", **margin
    )
    assert list(results.pvalues.isna()) == [True, False, False, False]
