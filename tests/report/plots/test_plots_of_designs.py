"""Clusters, rates, geometric means, trends, hazards and many outcomes are drawn as analysed."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.datasets import groups
from tests.helpers import quietly, refused
from tests.report.pictures import (
    TRIAL,
    assert_legible,
    legend,
    notes,
    parts,
    row_labels,
    texts,
    xs,
    ys,
)


def fitted(*arguments, **options):
    return quietly(*arguments, fit={"method": "asymptotic_bonferroni"}, **options)


def test_the_means_of_clusters_lie_over_their_rows():
    data = groups((12, 12)).assign(mouse=np.repeat(range(6), [2, 4, 6] * 2))
    ax = fitted("y ~ g", data, cluster="mouse", labels={"mouse": "animal"}).plot("groups")
    means = data.groupby(["g", "mouse"]).y.mean().to_numpy().reshape(2, 3)
    np.testing.assert_allclose(xs(ax, "points"), np.sort(means))
    np.testing.assert_allclose(xs(ax, "estimate")[0], means.mean(axis=1))
    np.testing.assert_allclose(xs(ax, "rows"), np.sort(data.y.to_numpy().reshape(2, 12)))
    assert parts(ax, "points")[0].get_zorder() > parts(ax, "rows")[0].get_zorder()
    assert (texts(ax, "n"), legend(ax)[0]) == (["3", "3"], "mean of each animal")


def test_rates_are_events_over_time():
    data = pd.DataFrame(
        {"g": list("aaaabbbb"), "k": [0, 2, 3, 9, 1, 1, 0, 4], "t": [1, 2, 2, 3] * 2}
    )
    ax = fitted("k ~ g", data, exposure="t", labels={"k": "falls", "t": "years"}).plot("groups")
    np.testing.assert_allclose(xs(ax, "estimate")[0], [14 / 8, 6 / 8])
    np.testing.assert_allclose(xs(ax, "points")[0], [0, 1, 1.5, 3])
    assert ax.get_xlabel() == "Rate of falls per unit of years"


def test_geometric_means_and_their_points_are_on_the_outcomes_scale():
    data = groups((9, 9)).eval("auc = 100 * exp(y)")
    results = fitted("log10(auc) ~ g", data, ratio=True)
    ax, samples = results.plot("groups", vertical=True), data.auc.to_numpy().reshape(2, 9)
    np.testing.assert_allclose(ys(ax, "estimate")[0], stats.gmean(samples, axis=1))
    np.testing.assert_allclose(ys(ax, "points"), np.sort(samples))
    ends = [np.exp(stats.ttest_1samp(np.log(one), 0).confidence_interval()) for one in samples]
    np.testing.assert_allclose(ys(ax, "interval"), ends)
    assert (ax.get_yscale(), ax.get_ylabel()) == ("log", "Geometric mean of auc")
    assert results.plot("groups", bars=True).get_xscale() == "linear"


def test_visits_are_in_their_natural_order():
    weeks = {"week4": "Week 8", "week8": "Week 16", "week12": "Week 24"}
    data = TRIAL.rename(columns=weeks).melt(["id", "arm"], [*weeks.values()], "visit", "y")
    results = fitted("y ~ arm * visit", data, "dunnett", subject="id", by="visit")
    means = data.pivot_table("y", "arm", "visit", observed=True)[[*weeks.values()]]
    ax = results.plot("profiles")
    np.testing.assert_allclose(ys(ax, "estimate"), means)
    assert [one.get_text() for one in ax.get_xticklabels()] == list(means)
    ax = results.plot("groups", points=False)
    assert row_labels(ax) == list(means)
    for line, expected in zip(parts(ax, "estimate"), means.to_numpy(), strict=True):
        np.testing.assert_allclose(line.get_xdata()[line.get_ydata().argsort()], expected)
    assert [one.split("=")[1] for one in row_labels(results.plot())[::2]] == list(means)


def test_a_trend_has_its_slope_and_its_line():
    data = groups(means=(0, 1, 5)).assign(dose=np.repeat([0, 10, 50], [8, 10, 12]))
    results, line = fitted("y ~ C(dose)", data, "trend"), stats.linregress(data.dose, data.y)
    expected = line.intercept + line.slope * np.array([0, 10, 50])
    np.testing.assert_allclose(ys(results.plot("groups", vertical=True), "trend")[0], expected)
    ax = results.plot(decimals=3)
    assert texts(ax, "Slope") == [f"{line.slope:.3f}"]
    assert ax.get_xlabel() == "Slope of mean of y, per unit of dose"


def test_the_survival_plot_carries_the_hazard_ratios():
    results = fitted("Surv(months, event) ~ arm", TRIAL, "dunnett", estimand="hazard", tau=18)
    ax = results.plot("survival", decimals=2, figsize=(85 / 25.4, 4.2), title="")
    assert texts(ax, "HR")[::-1] == [f"{one:.2f}" for one in results.params]
    assert texts(ax, "contrast")[::-1] == list(results.params.index)
    assert parts(ax, "area") == []
    assert_legible(ax.figure)
    assert parts(results.plot("survival", ratios=False), "contrast") == []
    assert results.plot().get_xlabel() == "Hazard ratio up to tau = 18"
    for kind in "groups", "profiles":
        with refused("only hazard ratios", "plot('survival')"):
            results.plot(kind)
    with refused("ratios=True needs a fit of ratios"):
        fitted("Surv(months, event) ~ arm", TRIAL, tau=12).plot("survival", ratios=True)


def test_many_adverse_events_have_a_line_each_and_fit_a_page():
    rng, names = np.random.default_rng(0), [f"Disorder of kind {i}" for i in range(100)]
    arm = np.arange(255) % 3
    risks = np.full((255, 100), 0.08)
    risks[arm == 2, 70] = 0.6
    data = pd.DataFrame((rng.random(risks.shape) < risks) * 1, columns=names)
    formula = " + ".join(f"`{name}`" for name in names) + " ~ arm"
    data["arm"] = np.array(["placebo", "low", "high"])[arm]
    results = fitted(formula, data, control="placebo", statistic="each")
    ax = results.plot()
    assert (row_labels(ax)[0], len(row_labels(ax))) == (names[70], 18)
    assert legend(ax)[:2] == ["high - placebo", "low - placebo"]
    first = xs(ax, "estimate")[np.argsort(ys(ax, "estimate")[:, 0])[:2], 0]
    shares = data.groupby("arm")[names[70]].mean()
    np.testing.assert_allclose(first, shares[["high", "low"]] - shares["placebo"])
    assert "the 18 of 100 outcomes with the smallest p-values" in notes(ax)
    assert ax.figure.get_figheight() < 10
    assert_legible(ax.figure)
    assert names[70] in results.plot("groups").child_axes[0].get_xlabel()


def test_many_outcomes_in_different_units_share_an_axis_of_standard_deviations():
    data = groups((12, 12), outcomes=6).eval("y1 = 1000 * y1")
    ax = fitted("y1 + y2 + y3 + y4 + y5 + y6 ~ g", data, statistic="each").plot()
    line, difference = row_labels(ax).index("y1"), data.groupby("g").y1.mean().diff().iloc[1]
    drawn = xs(ax, "estimate")[ys(ax, "estimate") == line]
    assert drawn == pytest.approx(difference / data.y1.std())
    assert float(texts(ax, "Estimate")[line]) == pytest.approx(difference, abs=1)
    assert "standard deviations" in " ".join(ax.get_xlabel().split())


def test_unequal_tails_give_lopsided_intervals_and_their_own_critical_values():
    y = np.random.default_rng(1).lognormal(size=165) * np.repeat([1, 3], [150, 15])
    data = pd.DataFrame({"y": y, "g": np.repeat(["a", "b"], [150, 15])})
    results = quietly("y ~ g", data, fit={"method": "guarded"})
    row = results.summary_frame().iloc[0]
    assert row.ci_high - row.estimate > 1.2 * (row.estimate - row.ci_low)
    np.testing.assert_allclose(xs(results.plot(), "interval"), [[row.ci_low, row.ci_high]])
    ax = results.plot("null")
    assert xs(ax, "critical")[0, 0] == pytest.approx((row.estimate - row.ci_low) / row.std_err)
    assert "The two tails differ" in notes(ax)


def test_the_null_plot_says_that_residuals_were_permuted():
    fit = {"method": "guarded", "resampling": "residuals"}
    results = quietly("y ~ g", groups([4] * 3, means=(0, 0, 20)), fit=fit)
    ax = results.plot("null")
    beyond = xs(ax, "observed")[np.argsort(ys(ax, "observed")[:, 0]), 0] > xs(ax, "critical")[0]
    assert list(beyond) == list(results.reject) == [False, True, True]
    assert "permutations of the residuals" in notes(ax)


def test_a_medians_interval_without_an_end_gets_an_arrow():
    times = np.r_[np.arange(1.0, 21), np.arange(1.0, 21)]
    events = np.r_[np.ones(20), np.arange(20) < 11]
    data = pd.DataFrame({"t": times, "e": events, "g": np.repeat(["a", "b"], 20)})
    ax = fitted("Surv(t, e) ~ g", data, estimand="median").plot("groups")
    ends = xs(ax, "interval")
    assert ends[1, 0] < 11 < ends[0, 1] < ends[1, 1] < ax.get_xlim()[1]
    np.testing.assert_equal(xs(ax, "open"), [[np.nan, ends[1, 1]]])
    assert "An arrow marks" in notes(ax)
    assert "standard error of 0" not in notes(ax)


def test_complete_blocks_leave_the_groups_their_own_means():
    data = groups([4] * 3).assign(block=[*range(4)] * 3)
    ax = fitted("y ~ g + strata(block)", data, variance="pooled").plot("groups")
    assert (ax.get_xlabel(), parts(ax, "unadjusted")) == ("Mean of y", [])
    ax = fitted("y ~ g + strata(block)", data.iloc[1:], variance="pooled").plot("groups")
    assert ax.get_xlabel() == "Model-based mean of y"
    np.testing.assert_allclose(xs(ax, "unadjusted")[0], data.iloc[1:].groupby("g").y.mean())
