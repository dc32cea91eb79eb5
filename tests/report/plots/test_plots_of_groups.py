"""The groups, their profiles and their survival curves show the numbers of the data."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.duration.survfunc import CumIncidenceRight, SurvfuncRight

from permcov_formula import Estimand, permcov
from tests.datasets import DATA, factorial, groups, trial
from tests.helpers import quick, quietly, refused
from tests.report.pictures import TRIAL, VISITS, assert_legible, notes, parts, texts, xs, ys

FROM_R = json.loads((DATA / "designs.json").read_text())
SURVIVAL = "Surv(months, event) ~ arm"
ARMS = [rows for _, rows in TRIAL.groupby("arm", observed=True)]


def t_interval(values):
    return stats.ttest_1samp(values, 0).confidence_interval()


def areas(ax):
    corners = [shading.get_paths()[0].vertices.T for shading in parts(ax, "area")]
    return [abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2 for x, y in corners]


def in_order(by_arm):
    return [by_arm[arm] for arm in ("placebo", "low", "high")]


def test_the_groups_have_their_intervals_data_and_letters():
    data = groups(means=(0, 0, 2.5))
    results = quick("y ~ g", data)
    ax = results.plot("groups")
    samples = [values for _, values in data.groupby("g").y]
    np.testing.assert_allclose(xs(ax, "interval"), [t_interval(one) for one in samples])
    for points, values in zip(parts(ax, "points"), samples, strict=True):
        np.testing.assert_allclose(np.sort(points.get_xdata()), np.sort(values))
    assert texts(ax, "n") == ["8", "10", "12"]
    assert texts(ax, "Letters") == list(results.letters())


def test_covariate_adjusted_groups_are_named_so():
    ax = quick("week12 ~ arm + baseline", TRIAL).plot("groups", points=False)
    np.testing.assert_allclose(xs(ax, "estimate")[0], in_order(FROM_R["ancova"]["adjusted"]))
    assert ax.get_xlabel() == "Covariate-adjusted mean of week12"
    assert not parts(ax, "points")


def test_an_outcome_can_be_chosen():
    data = groups((12, 12), outcomes=6)
    results = quick("y1 + y2 + y3 + y4 + y5 + y6 ~ g", data)
    assert "the first 5 of 6 outcomes" in notes(results.plot("groups"))
    ax = results.plot("groups", outcome="y6")
    np.testing.assert_allclose(xs(ax, "estimate")[0], data.groupby("g").y6.mean())


def test_profiles_have_their_visits_at_the_true_spacing():
    data = TRIAL.melt(["id", "arm"], ["week4", "week8", "week12"], "week", "score")
    data["week"] = data.week.map({"week4": 1, "week8": 4, "week12": 26})
    ax = quick("score ~ arm * C(week)", data, subject="id").plot("profiles")
    cells = data.groupby(["arm", "week"], observed=True).score
    np.testing.assert_allclose(xs(ax, "estimate").mean(axis=0), [1, 4, 26])
    np.testing.assert_allclose(ys(ax, "estimate").ravel(), cells.mean())
    bars = np.concatenate([one.get_segments() for one in parts(ax, "interval")])
    np.testing.assert_allclose(bars[:, :, 1], [t_interval(values) for _, values in cells])


def test_profiles_with_dropouts_show_the_mixed_model_and_count_the_observed():
    options = {"subject": "id", "factor": "arm", "by": "week"}
    ax = quick("score ~ arm * C(week)", VISITS, "dunnett", **options).plot("profiles")
    means = ys(ax, "estimate")
    expected = list(FROM_R["mmrm"]["estimate"].values())
    np.testing.assert_allclose((means[1:] - means[0]).ravel(), expected, atol=1e-4)
    counts = VISITS.groupby(["arm", "week"], observed=True).score.count()
    assert texts(ax, "Observed") == [str(count) for count in counts]
    assert ax.get_ylabel() == "Mixed-model mean of score"


def test_one_group_with_two_within_factors():
    index = pd.MultiIndex.from_product([range(12), ["left", "right"], [0, 1, 2, 365]])
    data = index.to_frame(False, ["id", "eye", "day"])
    data["y"] = np.random.default_rng(0).normal(size=len(data))
    results = quick("y ~ eye * C(day)", data, subject="id")
    means = data.pivot_table("y", "eye", "day")
    ax = results.plot("profiles")
    np.testing.assert_allclose(ys(ax, "estimate"), means)
    assert "not all are labelled" in notes(ax)
    assert_legible(ax.figure)
    np.testing.assert_allclose(ys(results.plot("profiles", x="eye"), "estimate"), means.T)
    with refused("Unknown factor 'days'"):
        results.plot("profiles", x="days")


def test_the_interaction_plot_leaves_a_gap_for_an_empty_cell():
    data = factorial().query("not (a == 'mid' and b == 'M')")
    ax = quick("y ~ a:b", data, "tukey").plot("profiles")
    means = data.pivot_table("y", "b", "a", observed=True)
    np.testing.assert_allclose(ys(ax, "estimate"), means)
    assert texts(ax, "Observed") == ["6", "8", "10", "7", "0", "11"]


def test_the_labels_of_a_file_name_the_axes(tmp_path):
    import pyreadstat

    labels = {"months": "Months since $1$", "week12": "ADAS-Cog", "arm": "Treatment"}
    path = tmp_path / "trial.sav"
    pyreadstat.write_sav(TRIAL.astype({"arm": str}), str(path), column_labels=labels)
    assert quick(SURVIVAL, path, tau=12).plot("survival").get_xlabel() == r"Months since \$1\$"
    results = quick("week12 ~ arm", path)
    assert results.plot().get_xlabel() == "Difference in mean of ADAS-Cog"
    assert results.plot("groups").get_ylabel() == "Treatment"


def test_the_survival_plot_shades_the_rmst_and_counts_those_at_risk():
    results = quick(SURVIVAL, TRIAL, tau=[10, 20])
    ax = results.plot("survival", times=[0, 6, 12, 18])
    np.testing.assert_allclose(areas(ax), results.groups.estimate.iloc[1::2])
    assert xs(ax, "tau")[:, 0].tolist() == [10, 20]
    assert ax.get_xlim()[1] > 20
    at_risk = [(rows.months >= time).sum() for rows in ARMS for time in (0, 6, 12, 18)]
    assert texts(ax, "At risk") == [str(count) for count in at_risk]
    for marks, rows in zip(parts(ax, "censored"), ARMS, strict=True):
        assert set(marks.get_xdata()) == set(rows.months[rows.event == 0])


def test_rates_and_medians_are_marked_and_not_shaded():
    rates = quick(SURVIVAL, TRIAL, estimand="survival", tau=12).plot("survival")
    expected = in_order(FROM_R["survival_at_12"]["survival"])
    np.testing.assert_allclose(ys(rates, "estimate")[:, 0], expected, atol=1e-6)
    results = quietly(SURVIVAL, TRIAL, estimand="median")
    medians = results.plot("survival")
    assert xs(medians, "estimate")[:, 0].tolist() == in_order(FROM_R["median_survival"])
    assert areas(rates) == areas(medians) == parts(medians, "tau") == []
    with refused("shade=True needs an area"):
        results.plot("survival", shade=True)


def test_an_own_estimand_gets_plain_curves():
    rate = Estimand(lambda time, event: event.sum(-1) / time.sum(-1), vectorized=True)
    ax = quick(SURVIVAL, TRIAL, estimand=rate).plot("survival")
    assert len(parts(ax, "curve")) == 3
    assert parts(ax, "area") == parts(ax, "tau") == parts(ax, "estimate") == []


def test_bands_have_the_level_of_the_fit():
    model = permcov(f"{SURVIVAL} + baseline", TRIAL, tau=20)
    results = model.fit(alpha=0.1, method="asymptotic_bonferroni", compare=False)
    ax = results.plot("survival", ci_show=True)
    curve = SurvfuncRight(ARMS[0].months, ARMS[0].event)
    time, rate, error = curve.surv_times[5], curve.surv_prob[5], curve.surv_prob_se[5]
    ends = rate ** np.exp(stats.norm.ppf([0.05, 0.95]) * error / (rate * np.log(rate)))
    corners = ax.collections[0].get_paths()[0].vertices
    assert np.isclose(corners[corners[:, 0] == time, 1:], ends).any(axis=0).all()
    assert "90% confidence bands are pointwise" in notes(ax)
    assert "covariate-adjusted, and these curves are not" in notes(ax)
    assert areas(ax) == []


def test_censoring_marks_do_not_vanish_unannounced():
    data = trial((1200, 1200))
    model = permcov("Surv(t, e) ~ g", data, tau=5)
    results = model.fit(method="asymptotic_bonferroni", compare=False)
    ax = results.plot("survival")
    assert parts(ax, "censored") == []
    assert f"The {(data.e == 0).sum():,} censoring times are not marked" in notes(ax)
    ax = results.plot("survival", show_censors=True, censor_styles={"marker": "+"})
    assert [marks.get_marker() for marks in parts(ax, "censored")] == ["+", "+"]


def test_one_cause_has_its_cumulative_incidence():
    data = trial((40, 40), rounded=True)
    data["e"] *= 1 + np.arange(80) % 2
    results = quick("Surv(t, e) ~ g", data, estimand="rmtl", tau=6)
    lost = results.groups.estimate.to_numpy().reshape(2, 2)
    np.testing.assert_allclose(areas(results.plot("survival")), lost.sum(axis=1))
    ax = results.plot("survival", cause=2)
    np.testing.assert_allclose(areas(ax), lost[:, 1])
    expected = CumIncidenceRight(data.t[:40], data.e[:40])
    drawn = pd.Series(*parts(ax, "curve")[0].get_data()[::-1])
    np.testing.assert_allclose(drawn.loc[expected.times], expected.cinc[1])
    with refused("cause must be one of 1, 2"):
        results.plot("survival", cause=3)


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        ({"times": [-1, 4]}, "times must be a list"),
        ({"times": 6}, "times must be a list"),
        ({"cause": 1}, "needs competing risks"),
        ({"censor_styles": "+"}, "censor_styles must be a dict"),
        ({"ci": True}, "It takes 'ci_show'"),
    ],
)
def test_bad_options_of_the_survival_plot(options, phrase):
    with refused(phrase):
        quick(SURVIVAL, TRIAL, tau=12).plot("survival", **options)
