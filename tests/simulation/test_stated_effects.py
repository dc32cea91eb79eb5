"""effect= and dropout=: the simulated data have them, and the power is the textbook's."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.power import TTestIndPower

from permcov_formula import PermCovWarning, permcov
from permcov_formula.populations import Units
from permcov_formula.simulation import Censored, power, power_curve, sample_size
from permcov_formula.simulation.planning.trial import Trial
from permcov_formula.storage.holders import problem_of
from tests.datasets import groups
from tests.helpers import cure, refused
from tests.simulation import pilots
from tests.simulation.test_planning import FAST, assert_power


def planned(model, effect=None, dropout=None, size=60):
    trial = Trial(model, {}, effect, dropout)
    return trial.at(np.full(len(trial.labels), size))


def many(source, count):
    """Each group from many data sets together."""
    rng, pairs = np.random.default_rng(0), zip(source.populations, source.sizes, strict=True)
    drawn = [Units.join(one.draw_groups(rng, size, count)) for one, size in pairs]
    return [Units.take(*source.losing(rng, one)) for one in drawn] if source.losing else drawn


def standardized(size=12):
    pilot = groups((size, size))
    return pilot.assign(y=pilot.groupby("g").y.transform(lambda y: (y - y.mean()) / y.std()))


@pytest.mark.parametrize(
    "name",
    [
        *("ratios", "two outcomes", "binary, strata", "mann-whitney", "quartiles", "variance"),
        *("own", "rmst, covariate", "survival rates", "one group's visits"),
    ],
)
def test_the_estimates_tend_to_the_stated_effects(name):
    """One standard error from the pilot's, which is over six in 40 data sets together."""
    model = pilots.model(name)
    problem = problem_of(model)
    matrix, own = problem.hypotheses.family.matrix, problem.experiment().observed
    aims = matrix @ own.values[0] - np.sqrt(own.variances(matrix)[0])
    effect = pd.Series(np.exp(aims) if problem.ratio else aims, problem.hypotheses.rows)
    source, target = planned(model, effect)
    observed = source.experiment(source.sample_of(many(source, 40))).observed
    std_errs = np.sqrt(observed.variances(matrix)[0])
    np.testing.assert_array_less(np.abs(matrix @ observed.values[0] - aims), 3.5 * std_errs)
    np.testing.assert_allclose(target.theta, aims)


def test_power_and_size_for_a_stated_effect_with_dropout_are_the_t_tests():
    model = permcov("y ~ g", standardized())
    found = power(model, 50, effect={"b - a": 0.6}, dropout=0.3, **FAST).iloc[0]
    assert_power(found, TTestIndPower().power(0.6, 35, 0.05))
    size = sample_size(model, effect=0.8, dropout=0.2, **FAST).n.iloc[0]
    assert size == pytest.approx(TTestIndPower().solve_power(0.8, None, 0.05, 0.8) / 0.8, abs=3.5)
    curve = power_curve(model, [25], effect=[-0.6], **FAST)
    assert_power(curve.iloc[0], TTestIndPower().power(0.6, 25, 0.05))


def test_the_control_keeps_its_risk_and_the_outcome_stays_binary():
    data = groups((40, 40)).assign(y=np.arange(80) % 40 < 8)
    for options, effect in (({}, 0.25), ({"ratio": True}, 2.25)):
        source, _ = planned(permcov("y ~ g", data, **options), effect)
        tables = [one.units.values for one in source.populations]
        assert [one.mean() for one in tables] == pytest.approx([0.2, 0.45], abs=0.001)
        assert set(np.concatenate(tables).ravel()) == {0, 1}


def test_an_ordered_outcome_keeps_its_categories():
    data = groups((30, 30)).assign(y=np.arange(60) % 5)
    source, _ = planned(permcov("y ~ g", data, estimand="mann-whitney"), 0.15)
    a, b = (one.units.values[:, 0] for one in source.populations)
    assert set(b) == set(range(5))
    share = stats.mannwhitneyu(b, a).statistic / len(a) / len(b)
    assert share == pytest.approx(0.65, abs=0.001)


def test_median_survival_is_moved_by_the_effect():
    from lifelines import KaplanMeierFitter

    source, _ = planned(pilots.model("median survival"), [-1, 2])
    curves = [KaplanMeierFitter().fit(*one.units.values.T) for one in source.populations]
    medians = np.array([curve.median_survival_time_ for curve in curves])
    assert medians[1:] - medians[0] == pytest.approx([-1, 2], abs=0.01)


def test_hazard_ratios_need_the_events_of_schoenfelds_formula():
    model = permcov("Surv(t, e) ~ arm", pilots.rows(), subset="arm != 'c'", estimand="hazard")
    found = sample_size(model, effect=0.5, **FAST | {"n_simulations": 200, "n_resamples": 99})
    # The search's own error is 4.5% here.
    assert found.events.sum() == pytest.approx(4 * (2.8016 / np.log(0.5)) ** 2, rel=0.15)
    assert (found.events < found.n).all()


def test_the_events_are_those_up_to_tau_and_before_dropout():
    arms = {(a, b): Censored(stats.expon(scale=10 * a + b)) for b in (0, 5) for a in (1, 2)}
    trial = Trial(arms, {"estimand": "hazard", "tau": 8, "factors": ["a", "b"]}, None, 0.3)
    trial.at(sizes := np.array([100, 200, 300, 400]))
    hazards, leaving = 1 / np.array([10, 20, 15, 25]), -np.log(0.7) / 8
    shares = hazards / (hazards + leaving) * (1 - np.exp(-8 * (hazards + leaving)))
    assert trial.events(sizes)["events"] == pytest.approx(sizes * shares, rel=0.03)


def test_no_effect_makes_a_hypothesis_true_and_the_others_follow():
    _, target = planned(permcov("cured ~ arm", pilots.rows()), {"b - a": 0, "c - b": 0.1})
    assert target.theta == pytest.approx([0, 0.1, 0.1])
    assert list(target.true) == [True, False, False]


def test_a_contrast_that_is_left_open_stays_the_pilots_and_is_named():
    model = pilots.model("means")
    with pytest.warns(PermCovWarning, match="leaves 'b - a' at") as caught:
        _, target = planned(model, {"c - a": 0.25})
    means = pilots.rows().groupby("arm").y.mean()
    assert target.theta == pytest.approx([means.b - means.a, 0.25])
    assert planned(model, **cure(caught[0].message, "effect"))[1].theta == pytest.approx([0, 0.25])


def test_effects_that_cannot_be():
    pairs = permcov("y ~ arm", pilots.rows())
    for model, effect, phrases in [
        (pairs, {"b - A": 1}, ["Unknown", "Did you mean 'b - a'"]),
        (pairs, {"b - a": 1, "c - a": 2, "c - b": 3}, ["contradict", "'c - b'", "then 1, not 3"]),
        (pairs, 1, ["contradict"]),
        (pairs, {}, ["names no contrast"]),
        (pairs, [1, 2], ["needs 3"]),
        (pairs, "large", ["finite number"]),
        (pilots.model("ratios"), 0, ["1 is none"]),
        (pilots.model("binary"), [0.1, 10], ["effect of 10 for 'c - a'", "the nearest is 0."]),
        (pilots.model("rmst"), 11, ["cannot be given an effect of 11"]),
        ([stats.norm()] * 2, 1, ["for pilot data"]),
    ]:
        with refused(*phrases):
            power(model, 20, effect=effect)


@pytest.mark.parametrize("dropout", [15, 1, -0.1, "0.1", True, np.nan])
def test_dropout_is_a_share(dropout):
    with refused("the share that is lost") as caught:
        power(pilots.model("means"), 20, dropout=dropout)
    (units, *_) = many(planned(pilots.model("means"), **cure(caught.value, "dropout"))[0], 200)
    assert len(units.values) / (200 * 60) == pytest.approx(0.85, abs=0.012)


@pytest.mark.parametrize("share", [0, 0.36])
def test_dropout_replaces_the_pilots_missed_visits_and_keeps_its_covariance(share):
    source, _ = planned(pilots.model("dropout"), dropout=share)
    expected = pilots.visits().pivot(index="id", columns="week", values="y").to_numpy()[120:]
    values = many(source, 100)[2].values
    seen = [1, np.sqrt(1 - share), 1 - share]
    np.testing.assert_allclose(np.isfinite(values).mean(axis=0), seen, atol=0.02)
    assert (np.diff(np.isnan(values) * 1) >= 0).all()
    np.testing.assert_allclose(pd.DataFrame(values).corr(), np.corrcoef(expected.T), atol=0.08)


def test_the_end_is_the_last_visit_in_time():
    data = pilots.visits().assign(week=lambda d: "Week " + d.week.astype(str))
    with warnings.catch_warnings(action="ignore"):
        model = permcov("y ~ arm * week", data, "dunnett", **pilots.VISITS)
    assert problem_of(model).group_labels[:3] == ("a:Week 12", "a:Week 4", "a:Week 8")
    values = many(planned(model, dropout=0.36)[0], 100)[0].values
    np.testing.assert_allclose(np.isfinite(values).mean(axis=0), [0.64, 1, 0.8], atol=0.02)


def test_dropout_censors_survival_times_at_a_steady_rate():
    arms = [Censored(stats.uniform(50, 1)), Censored(stats.expon(scale=10))]
    source, _ = Trial(arms[::-1], {"tau": 12}, None, 0.36).at(np.array([50, 50]))
    time, status = many(source, 200)[1].values.T
    lost = [np.mean((time < end) & (status == 0)) for end in (6, 12)]
    assert lost == pytest.approx([0.2, 0.36], abs=0.015)
