"""check_calibration: its null data, and its error rates from both sides."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from permcov_formula import permcov
from permcov_formula.populations import Units
from permcov_formula.simulation.calibration import null_data
from permcov_formula.simulation.runner import Runner
from permcov_formula.storage.holders import problem_of
from tests.datasets import groups, larynx
from tests.simulation import pilots


def pooled_draws(model, count):
    """The null data's source and target, and each group from many data sets together."""
    source, target = null_data(problem_of(model))
    rng, pairs = np.random.default_rng(0), zip(source.populations, source.sizes, strict=True)
    return source, target, [Units.join(one.draw_groups(rng, n, count)) for one, n in pairs]


def assert_near(rate, alpha, count):
    assert rate == pytest.approx(alpha, abs=3.5 * np.sqrt(alpha * (1 - alpha) / count))


@pytest.mark.parametrize("name", pilots.MODELS)
def test_the_estimates_tend_to_the_null_values(name):
    model = pilots.model(name)
    source, target, drawn = pooled_draws(model, 60)
    family, observed = target.family, source.experiment(source.sample_of(drawn)).observed
    errors = family.matrix @ observed.values[0] - target.theta
    np.testing.assert_array_less(np.abs(errors), 4 * np.sqrt(observed.variances(family.matrix)[0]))
    assert target.true.all()
    if family.margins is None:
        np.testing.assert_array_equal(target.theta, family.null)
    else:
        np.testing.assert_array_equal(target.theta, family.margins.diagonal())


@pytest.mark.parametrize(
    "name",
    [
        *("null value", "ratios", "two outcomes", "binary, strata", "equivalence", "quartiles"),
        *("mann-whitney", "rmst, strata", "median survival", "visits", "dropout"),
    ],
)
def test_the_error_rate_is_alpha(name):
    results = pilots.model(name).fit(alpha=0.3, n_resamples=19, compare=False, rng=1)
    assert_near(results.check_calibration(160, 39, n_jobs=1).fwer.iloc[0], 0.3, 160)


@pytest.mark.parametrize("name", ["null value", "binary, strata", "survival rates", "dropout"])
def test_the_groups_are_moved_to_the_models_own_null_values(name):
    problem = problem_of(pilots.model(name))
    assert list(null_data(problem)[1].family.null) == list(problem.hypotheses.family.null)


def test_equivalence_puts_as_many_contrasts_on_the_margins_as_can_be():
    model = permcov("y ~ g", groups([10] * 4), "tukey", equivalence=(-1, 2))
    _, target = null_data(problem_of(model))
    assert target.theta == pytest.approx([-1, 2, -1, 3, 0, -3])
    assert list(target.true) == [True, True, True, True, False, True]


def test_null_data_keep_the_spreads_and_shapes():
    data = groups(spreads=(1, 2, 5), means=(0, 3, 9))
    *_, drawn = pooled_draws(permcov("y ~ g", data), 20_000)
    for units, (_, y) in zip(drawn, data.groupby("g").y, strict=True):
        found = [units.values.mean(), units.values.std(), stats.skew(units.values[:, 0])]
        assert found == pytest.approx([data.y.mean(), y.std(), stats.skew(y)], abs=0.03)


@pytest.mark.parametrize("name", ["binary", "binary, strata", "binary visits"])
def test_null_data_of_a_binary_outcome_are_binary(name):
    *_, drawn = pooled_draws(pilots.model(name), 5)
    assert {value for units in drawn for value in units.values.ravel()} == {0, 1}


def test_a_group_without_events_gets_the_common_rate():
    data = groups((20, 20)).assign(y=np.arange(40) >= 32)
    _, target, drawn = pooled_draws(permcov("y ~ g", data), 2000)
    assert [units.values.mean() for units in drawn] == pytest.approx([0.2, 0.2], abs=0.007)
    assert target.family.null == 0


def test_null_data_keep_the_allocation_the_slope_and_the_dropout():
    source, _, drawn = pooled_draws(pilots.model("strata"), 1)
    counts = np.array([np.bincount(units.strata, minlength=6) for units in drawn])
    expected = pd.crosstab(pilots.rows().arm, pilots.rows().site).to_numpy()
    assert sorted(map(tuple, counts.T)) == sorted(map(tuple, expected.T))
    assert source.design.name == "adjusted"

    *_, drawn = pooled_draws(pilots.model("separate slopes"), 300)
    for units, (_, rows) in zip(drawn, pilots.rows().groupby("arm"), strict=True):
        slope = np.polyfit(units.covariates[:, 0], units.values[:, 0], 1)[0]
        assert slope == pytest.approx(np.polyfit(rows.x, rows.y, 1)[0], abs=0.04)

    *_, drawn = pooled_draws(pilots.model("dropout"), 200)
    seen = pd.crosstab(*pilots.visits(60, True)[["arm", "week"]].T.to_numpy()) / 60
    np.testing.assert_allclose([np.isfinite(one.values).mean(0) for one in drawn], seen, atol=0.02)


def test_null_survival_data_have_one_rmst_and_each_groups_censoring():
    from lifelines import KaplanMeierFitter
    from lifelines.utils import restricted_mean_survival_time

    data = larynx()
    *_, drawn = pooled_draws(permcov("Surv(time, death) ~ stage", data, tau=4), 3000)
    areas = []
    for units, (_, rows) in zip(drawn, data.groupby("stage"), strict=True):
        time, event = units.values.T
        areas.append(restricted_mean_survival_time(KaplanMeierFitter().fit(time, event), t=4))
        samples = (time, event), (rows.time, rows.death)
        ours, theirs = (
            KaplanMeierFitter().fit(t + 1e-6 * (1 - e), 1 - e).predict(3.9) for t, e in samples
        )
        assert ours == pytest.approx(theirs, abs=0.03)
    assert np.ptp(areas) < 0.03


def test_calibration_tells_a_liberal_method_from_a_sound_one():
    data = groups([10] * 4, means=(0, 5, 10, 15))
    found = (
        permcov("y ~ g", data)
        .fit(compare=["asymptotic"], rng=1)
        .check_calibration(800, 399, n_jobs=1)
    )
    assert found.verdict.to_dict() == {"corrected": "consistent", "asymptotic": "liberal"}


def test_every_method_can_lead():
    methods = ["guarded", "corrected", "permutation_bonferroni", "bootstrap", "asymptotic"]
    model = permcov("y ~ g", groups((40, 40)))
    results = model.fit(alpha=0.3, n_resamples=99, method="guarded", compare=methods, rng=1)
    found = results.check_calibration(300, 99, n_jobs=1)
    assert list(found.index) == methods
    for rate in found.fwer:
        assert_near(rate, 0.3, 300)


def test_calibration_keeps_the_settings_of_the_fit(monkeypatch):
    seen, run = [], Runner.run_one
    monkeypatch.setattr(Runner, "run_one", lambda *given: seen.append(given[3]) or run(*given))
    options = {"alpha": 0.1, "case": 3, "stepdown": True, "eps": 0.2, "rate": 3.0}
    permcov("y ~ g", groups()).fit(n_resamples=99, **options).check_calibration(2, 99)
    assert {name: getattr(seen[0], name) for name in options} == options


def test_calibration_leads_with_the_method_that_the_fit_took():
    results = pilots.model("binary").fit(n_resamples=99, compare=False, rng=1)
    assert list(results.check_calibration(2, 99).index) == [results.method, "corrected"]
    assert results.method == "guarded"


def test_a_data_set_that_loses_rank_is_counted():
    """The second outcome has one event, so about a third of the null data sets have none."""
    data = groups((15, 15)).assign(rare=np.arange(30) == 3)
    results = permcov("y + rare ~ g", data).fit(case=1, n_resamples=99, compare=False, rng=1)
    found = results.check_calibration(150, 99, n_jobs=1).loc["corrected"]
    assert found.n_simulations == 150
    assert_near(found.n_untestable / 150, (29 / 30) ** 30, 150)
