"""The survival rate, median survival, several horizons and own estimands, against lifelines."""

import numpy as np
import pytest
from lifelines import KaplanMeierFitter, NelsonAalenFitter
from scipy import stats

from permcov_formula import Estimand, PermCov, permcov
from tests.datasets import trial
from tests.helpers import assert_same, quick, quietly, refused

FORMULA = "Surv(t, e) ~ g"
SAMPLES = pytest.mark.parametrize(
    "data", [trial([30] * 3, 5, seed, rounded) for seed in range(3) for rounded in (False, True)]
)


def curves(data):
    return [KaplanMeierFitter().fit(rows.t, rows.e) for _, rows in data.groupby("g")]


@SAMPLES
def test_the_rate_is_kaplan_meier_with_greenwoods_covariance(data):
    results = quick(FORMULA, data, "b - a", estimand="survival", tau=[2, 5])
    rates, covariances = [], []
    for curve in curves(data):
        table = curve.event_table
        terms = table.observed / table.at_risk / (table.at_risk - table.observed)
        sums = np.array([terms[table.index <= tau].sum() for tau in (2, 5)])
        rates.append(curve.predict([2, 5]).to_numpy())
        covariances.append(np.outer(rates[-1], rates[-1]) * np.minimum.outer(sums, sums))
    np.testing.assert_allclose(results.groups.estimate, np.ravel(rates))
    np.testing.assert_allclose(results.cov_params(), covariances[0] + covariances[1])
    assert list(results.params.index) == ["b - a [tau=2]", "b - a [tau=5]"]


@pytest.mark.filterwarnings("ignore:Approximating using")
@SAMPLES
def test_the_median_and_its_error_follow_from_the_curve(data):
    found = quietly(FORMULA, data, estimand="median").groups
    z = stats.norm.ppf(0.95)
    for curve, (name, rows) in zip(curves(data), data.groupby("g"), strict=True):
        reached, passed = curve.percentile(0.5 + 1e-9), curve.percentile(0.5 - 1e-9)
        table = NelsonAalenFitter().fit(rows.t, rows.e).event_table.loc[:reached]
        reach = z * np.sqrt((table.observed / table.at_risk**2).sum()) / 2
        median, early, late = (
            (reached + passed) / 2,
            *map(curve.percentile, 0.5 + np.array([reach, -reach])),
        )
        error = (late - early) / (2 * z) if np.isfinite(late) else (median - early) / z
        assert list(found.loc[name, ["estimate", "std_err"]]) == pytest.approx([median, error])


def test_a_curve_that_stays_at_one_half_gives_the_midpoint_as_in_r():
    data = {
        "t": [*range(1, 11), *range(1, 11)],
        "e": [1] * 15 + [0] * 5,
        "g": list("a" * 10 + "b" * 10),
    }
    assert list(quietly(FORMULA, data, estimand="median").groups.estimate) == [5.5, 5]


def test_a_median_that_is_not_reached_is_refused():
    with refused("'c' stays above one half", "rmst"):
        permcov(FORMULA, trial(scales=(3, 3, 200)), estimand="median")
    with refused("has no horizon"):
        permcov(FORMULA, trial(scales=3), estimand="median", tau=5)


def test_several_horizons_of_the_rmst_covary_as_the_areas_of_uncensored_times_do():
    data = trial().assign(e=1)
    results = quick(FORMULA, data, "b - a", tau=[3, 8])
    areas = [np.minimum.outer(t.to_numpy(), [3, 8]) for _, t in data.groupby("g").t]
    np.testing.assert_allclose(results.params, areas[1].mean(axis=0) - areas[0].mean(axis=0))
    expected = sum(np.cov(one.T, ddof=0) / len(one) for one in areas[:2])
    np.testing.assert_allclose(results.cov_params(), expected)
    assert (results.model.tau, len(results.pvalues)) == ((3, 8), 1)
    assert_same(quick(FORMULA, data, tau=[3]), quick(FORMULA, data, tau=3))


def test_each_horizon_is_checked():
    with refused("tau = 500 is past the follow-up"):
        permcov(FORMULA, trial().eval("e = e * (t < 9)"), estimand="survival", tau=[500, 2])
    for tau in ([2, 2], []):
        with refused("several different"):
            permcov(FORMULA, trial(), tau=tau)


def test_arrays_are_survival_data_for_the_rate():
    data = trial()
    model = PermCov(data[["t", "e"]], data.g, estimand="survival", tau=4, ratio=True)
    rates = [curve.predict(4) for curve in curves(data)]
    assert model.fit(n_resamples=399, rng=1).params["b / a"] == pytest.approx(rates[1] / rates[0])


@pytest.mark.parametrize(
    "hazard",
    [
        Estimand(lambda rows: rows[..., 1].sum(-1) / rows[..., 0].sum(-1), vectorized=True),
        Estimand(lambda time, event: event.sum(-1) / time.sum(-1), vectorized=True),
        Estimand(lambda t, e: e.sum() / t.sum(), lambda t, e: e.sum() / t.sum() ** 2),
    ],
)
def test_an_own_estimand_gets_the_time_and_event_columns(hazard):
    data = trial()
    results, sums = quick(FORMULA, data, estimand=hazard), data.groupby("g").sum()
    np.testing.assert_allclose(results.groups.estimate, sums.e / sums.t)
    assert list(results.kaplan_meier) == ["a", "b", "c"]
