"""The forest plot, the null distribution and the methods show the numbers of the tests."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from permcov_formula import PermCovWarning, permcov
from tests.datasets import factorial, groups
from tests.helpers import quick, quietly
from tests.report.pictures import TRIAL, legend, notes, parts, row_labels, texts, xs, ys

WEEK12 = TRIAL.groupby("arm", observed=True).week12
DIFFERENCES = (WEEK12.mean() - WEEK12.mean().placebo).to_numpy()[1:]
ERRORS = np.hypot(WEEK12.sem(), WEEK12.sem().placebo).to_numpy()[1:]


def by_bonferroni(**options):
    """Its numbers can be worked out by hand."""
    model = permcov("week12 ~ arm", TRIAL, "dunnett", **options)
    return model.fit(method="asymptotic_bonferroni", compare=False, rng=1)


def from_the_top(ax, gid):
    return xs(ax, gid)[np.argsort(ys(ax, gid)[:, 0])]


@pytest.fixture(scope="module")
def separated():
    data = pd.DataFrame({"y": [0] * 40 + [1] * 20 + [0, 1] * 10, "g": np.repeat(list("abcd"), 20)})
    with pytest.warns(PermCovWarning):
        return permcov("y ~ g", data, "dunnett").fit(n_resamples=999, rng=1, method="corrected")


def test_the_forest_shows_the_intervals_and_their_numbers():
    ax = by_bonferroni().plot()
    ends = DIFFERENCES[:, None] + np.outer(ERRORS, norm.ppf([0.0125, 0.9875]))
    pvalues = np.minimum(4 * norm.sf(np.abs(DIFFERENCES / ERRORS)), 1)
    assert row_labels(ax) == ["low - placebo", "high - placebo"]
    np.testing.assert_allclose(from_the_top(ax, "interval"), ends)
    np.testing.assert_allclose(from_the_top(ax, "estimate")[:, 0], DIFFERENCES)
    assert texts(ax, "Estimate") == [f"{one:.2f}" for one in DIFFERENCES]
    assert texts(ax, "95% CI") == [f"({low:.2f}, {high:.2f})" for low, high in ends]
    assert texts(ax, "Adj. p") == [f"{one:.4f}" for one in pvalues]
    assert notes(ax).startswith("Asymptotic")


@pytest.mark.parametrize(("ratio", "heading"), [(False, "Estimate"), (True, "Ratio")])
def test_the_digits_are_those_of_the_summary(ratio, heading):
    results = quick("I(week4 / 100) + I(week8 * 100) ~ arm", TRIAL, ratio=ratio, statistic="each")
    ax, words = results.plot(), str(results.summary())
    for mark in "(),?":
        words = words.replace(mark, " ")
    shown = " ".join(text for gid in (heading, "95% CI", "Adj. p") for text in texts(ax, gid))
    numbers = [number.strip("(),?") for number in shown.split()]
    assert len(numbers) == 24
    assert set(numbers) <= set(words.split())


@pytest.mark.parametrize("factor", [1.3, 4, 1e5])
def test_a_ratio_axis_has_a_tick_at_one(factor):
    ax = quick("y ~ g", groups((9, 9), [0.02, 0.02], [1, factor]), ratio=True).plot()
    assert ax.get_xscale() == "log"
    assert 1 in ax.get_xticks()
    assert len(ax.get_xticks()) > 2


def test_each_contrast_has_its_own_equivalence_margins():
    margins = {"low - placebo": (-4, 5), "high - placebo": (-1, 2)}
    ax = by_bonferroni(equivalence=margins).plot()
    drawn = zip(ys(ax, "reference").mean(axis=1), xs(ax, "reference")[:, 0], strict=True)
    assert sorted(drawn) == [(0, -4), (0, 5), (1, -1), (1, 2)]
    ends = DIFFERENCES[:, None] + np.outer(ERRORS, norm.ppf([0.025, 0.975]))
    np.testing.assert_allclose(from_the_top(ax, "interval"), ends)
    assert ax.get_title("left") == "90% simultaneous confidence intervals"
    assert legend(ax) == ["equivalent", "not shown equivalent", "equivalence margins"]


@pytest.mark.parametrize(
    ("null", "name"), [(2, "non-inferiority margin"), (-2, "superiority margin"), (0, "null value")]
)
def test_a_one_sided_test_names_its_margin(null, name):
    ax = by_bonferroni(alternative="less", null=null).plot()
    assert legend(ax)[-1] == name
    assert xs(ax, "reference").tolist() == [[null, null]]
    upper = DIFFERENCES + norm.ppf(0.975) * ERRORS
    np.testing.assert_allclose(from_the_top(ax, "interval").T, [[ax.get_xlim()[0]] * 2, upper])
    assert texts(ax, "95% CI") == [f"(-\N{INFINITY}, {one:.2f})" for one in upper]


def test_a_joint_hypothesis_has_one_pvalue():
    results = quietly("y ~ a + b", factorial())
    ax = results.plot()
    assert row_labels(ax)[:3] == ["a", "mid - lo", "hi - lo"]
    first, second = (f"{one:.4f}" for one in results.pvalues)
    assert [text.strip("?") for text in texts(ax, "Adj. p")] == [first, "", "", second]
    assert sorted(ys(ax, "estimate")[:, 0]) == [1, 2, 3]


def test_separated_groups_differ_from_those_that_are_not_testable(separated):
    ax = separated.plot()
    assert texts(ax, "95% CI")[:2] == ["none", "none"]
    assert texts(ax, "Adj. p")[:2] == ["not testable", f"{separated.pvalues.iloc[1]:.4f}"]
    assert {"not testable", "rejected, groups separated"} < set(legend(ax))
    assert len({line.get_marker() for line in parts(ax, "estimate")}) == 3
    assert ys(ax, "interval").tolist() == [[2, 2]]
    assert ax.get_xlabel() == "Difference in proportion of y"


def test_a_large_family_says_that_it_is_cut():
    results = permcov("y ~ g", groups([5] * 13, means=np.arange(13))).fit(
        method="asymptotic_bonferroni", compare=False
    )
    ax = results.plot("null")
    assert "the 21 of 78 with the smallest p-values" in notes(ax)
    assert set(row_labels(ax.child_axes[1])) == set(results.pvalues.nsmallest(21).index)


@pytest.mark.parametrize(
    ("options", "observed", "critical"),
    [
        ({}, np.abs(DIFFERENCES) / ERRORS, norm.ppf(0.9875)),
        ({"alternative": "less"}, DIFFERENCES / ERRORS, norm.ppf(0.025)),
        ({"alternative": "greater", "null": -3}, (DIFFERENCES + 3) / ERRORS, norm.ppf(0.975)),
        ({"equivalence": 4}, (4 - np.abs(DIFFERENCES)) / ERRORS, norm.ppf(0.975)),
    ],
)
def test_the_null_plot_has_the_statistics_and_critical_values(options, observed, critical):
    ax = by_bonferroni(**options).plot("null")
    np.testing.assert_allclose(from_the_top(ax, "observed")[:, 0], observed)
    np.testing.assert_allclose(xs(ax, "critical"), [[critical] * 2])
    assert "Uncorrected" not in legend(ax)


def test_the_null_density_is_that_of_the_statistic():
    model = permcov("y ~ g", groups((9, 9)))
    ax = model.fit(method="asymptotic", compare=False, n_resamples=20_000, rng=1).plot("null")
    density, edges, _ = parts(ax, "Asymptotic")[0].get_data()
    below = np.cumsum(density * np.diff(edges))
    np.testing.assert_allclose(below, np.maximum(2 * norm.cdf(edges[1:]) - 1, 0), atol=0.012)


def test_the_critical_values_are_those_behind_the_intervals(separated):
    ax, frame = separated.plot("null"), separated.summary_frame().iloc[2]
    half_width = (frame.ci_high - frame.ci_low) / 2
    assert xs(ax, "critical")[0, 2] == pytest.approx(half_width / np.sqrt(0.25 / 19))
    assert texts(ax, "Observed")[:2] == ["not testable", "\N{INFINITY}"]
    assert legend(ax)[:2] == ["Corrected", "Uncorrected"]
    assert "guarded" in notes(ax)


def test_the_leading_method_comes_first():
    results = permcov("y ~ g", groups(means=(0, 0, 2.5))).fit(method="guarded", rng=1)
    ax, pvalues = results.plot("methods"), results.compare()
    assert legend(ax)[0] == "Guarded (leads)"
    assert len(legend(ax)) == 7
    for method in pvalues:
        np.testing.assert_allclose(xs(ax, method)[0], pvalues[method].clip(lower=1e-4))
    assert ax.get_xticklabels()[0].get_text() == "\N{LESS-THAN OR EQUAL TO} 0.0001"


def test_a_method_has_no_mark_where_it_has_no_pvalue(separated):
    ax = separated.plot("methods")
    assert ys(ax, "corrected").round().tolist() == [[1, 2]]
    assert ys(ax, "asymptotic").round().tolist() == [[2]]
