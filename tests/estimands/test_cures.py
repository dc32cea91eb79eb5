"""Each call that a message about an estimand advises is run, and gives the right value."""

import re

import numpy as np
import pytest
from lifelines import KaplanMeierFitter
from lifelines.utils import restricted_mean_survival_time
from scipy import stats

from permcov_formula import Estimand, permcov
from tests.datasets import groups, trial
from tests.helpers import cure, found_by, quietly, refused

SURV = "Surv(t, e) ~ g"


def curves(data):
    return [KaplanMeierFitter().fit(rows.t, rows.e) for _, rows in data.groupby("g")]


def assert_areas(results, data):
    areas = [restricted_mean_survival_time(one, results.model.tau) for one in curves(data)]
    np.testing.assert_allclose(results.groups.estimate, areas, rtol=1e-3)


def test_ranks_replace_a_tied_median():
    data = groups([30, 30], means=[0, 0.5]).round()
    message = found_by(quietly("y ~ g", data, estimand="median"), "ties-at-quantile")
    cured = quietly("y ~ g", data, **cure(message, "estimand"))
    share = stats.mannwhitneyu(data.y[30:], data.y[:30]).statistic / 900
    assert cured.params.item() == pytest.approx(share - 0.5)
    assert not found_by(cured, "ties-at-quantile")


def test_the_guarded_test_replaces_the_corrected_for_medians_with_unequal_spreads():
    data, code = groups([60] * 3, spreads=[4, 1, 1]), "quantile-with-unequal-spreads"
    first = quietly("y ~ g", data, estimand="median", fit={"method": "corrected"})
    cured = quietly("y ~ g", data, estimand="median", fit=cure(found_by(first, code), "method"))
    np.testing.assert_allclose(cured.groups.estimate, data.groupby("g").y.median())
    assert not found_by(cured, code)


def test_a_function_is_wrapped():
    with refused("estimand=Estimand(function)"):
        permcov("y ~ g", groups(), estimand=np.mean)
    found = quietly("y ~ g", groups(), estimand=Estimand(np.mean)).groups.estimate
    np.testing.assert_allclose(found, groups().groupby("g").y.mean())


def test_a_correlation_gets_a_second_outcome():
    data = groups(outcomes=2).rename(columns={"g": "group"})
    with refused() as caught:
        permcov("y1 ~ group", data, estimand="correlation")
    formula = re.search("'(.*~.*)'", str(caught.value))[1]
    expected = [rows.y1.corr(rows.y2) for _, rows in data.groupby("group")]
    found = quietly(formula, data, estimand="correlation").groups.estimate
    np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize("estimand", ["mean", "variance", "median"])
def test_the_rmst_replaces_what_a_censored_outcome_does_not_have(estimand):
    data = trial(scales=(3, 3, 200))
    with refused() as caught:
        permcov(SURV, data, estimand=estimand)
    assert_areas(quietly(SURV, data, **cure(caught.value, "estimand")), data)


def test_a_late_tau_is_lowered_or_extrapolated():
    data = trial().eval("e = e * (t < 9)")
    with refused() as caught:
        permcov(SURV, data, tau=500)
    largest = float(re.search(r"allowed is ([\d.]+);", str(caught.value))[1])
    assert largest == data.groupby("g").t.max().min()
    assert_areas(quietly(SURV, data, tau=largest), data)
    flat = quietly(SURV, data, estimand="survival", tau=500, **cure(caught.value, "extrapolate"))
    np.testing.assert_allclose(flat.groups.estimate, [one.predict(500) for one in curves(data)])
    assert "'a' from" in found_by(flat, "extrapolated-curve")


def test_a_fixed_tau_ends_the_warnings_about_it():
    data = trial([60] * 3).eval("e = e * (t < 9)")
    first = quietly(SURV, data)
    assert "fix tau" in found_by(first, "tau-from-data")
    cured = quietly(SURV, data, **cure(found_by(first, "few-at-risk"), "tau"))
    assert_areas(cured, data)
    assert not found_by(cured, "tau-from-data") + found_by(cured, "few-at-risk")


def test_the_rmst_replaces_a_median_from_few_events():
    data = trial(scales=3)
    message = found_by(quietly(SURV, data, estimand="median"), "median-survival-shape")
    cured = quietly(SURV, data, **cure(message, "estimand", "tau"))
    assert_areas(cured, data)
    assert not found_by(cured, "few-at-risk")
