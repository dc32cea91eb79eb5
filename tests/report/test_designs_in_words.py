"""What the report says of the method's choice, of designed experiments, and of units and rates."""

import re

import numpy as np
import pandas as pd
import pytest

from tests.datasets import factorial, groups
from tests.helpers import flowing, quietly
from tests.report.analyses import SURVIVAL, TRIAL, conclusion, fitted

RNG = np.random.default_rng(1)


def grid(**sizes):
    levels = {name: [f"{name[0]}{i}" for i in range(size)] for name, size in sizes.items()}
    data = pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)
    return data.assign(y=np.random.default_rng(1).normal(10, 1, len(data)))


def crossover():
    data = grid(id=10, period=2)
    return data.assign(trt=np.where((data.index // 10 + data.index) % 2, "test", "ref"))


def says(results, *phrases):
    """In the short summary, the full one and the methods paragraph alike."""
    for text in (results.summary(short=True), results.summary(), results.describe()):
        assert [one for one in phrases if one not in flowing(text)] == []
    return flowing(f"{results.summary(short=True)} {results.summary()} {results.describe()}")


def test_the_default_names_its_method_and_the_reason():
    says(quietly("event ~ arm", TRIAL), "uarded permutation test", "because the outcome is binary")
    text = says(quietly("week12 ~ arm", TRIAL), "ovariance-corrected", "because nothing in")
    assert "The rule that chose the test is an extension" in text
    chosen = quietly("week12 ~ arm", TRIAL, fit={"method": "corrected"})
    assert "because" not in chosen.describe()


def test_residual_permutations_are_named_as_ours():
    results = quietly("y ~ g", groups([4] * 4, means=(0, 0, 0, 40)))
    assert "the permutation of residuals" in says(results, "because small groups may lie far apart")


@pytest.mark.parametrize("variance", ["pooled", "moderated"])
def test_blocks_are_called_blocks(variance):
    results = quietly("y ~ variety + strata(field)", grid(field=4, variety=5), variance=variance)
    text = says(results, "within field (4 blocks)", f"{variance} variances")
    assert not re.search("covariate-adjusted|strata\\)|stratification", text)


def test_a_complete_crossover_misses_nothing():
    formula = "y ~ trt + period + (1 | id)"
    text = says(quietly(formula, crossover(), factor="trt"), "crossover of 10 subjects (id) in 2")
    assert not re.search("missed|visit|covariate-adjusted", text)


def test_a_split_plot_has_no_visits():
    formula = "y ~ variety * dose + Error(field/variety)"
    results = quietly(formula, grid(field=4, variety=3, dose=2), variance="pooled")
    assert "visit" not in says(results, "a split plot with variety on the whole plots")


def test_a_factorial_design_shows_its_terms_and_says_which_pvalues_are_adjusted():
    results = quietly("y ~ a * b", factorial())
    for summary in (results.summary(), results.summary(short=True)):
        text = flowing(summary)
        assert "Adj. p is adjusted across the 3 terms" in text
        for term, row in results.anova().iterrows():
            assert (
                f"{term} {row.df:.0f} {row.F:.2f} {row.pvalue:.4f} {results.pvalues[term]:.4f}"
                in text
            )
    pairs = quietly("y ~ a * b", factorial(), factor="a")
    assert "The decisions do not rest on this table" in flowing(pairs.summary())
    assert "Analysis of variance" not in str(pairs.summary(short=True))
    one_way = quietly("y ~ g", groups())
    assert "Analysis of variance" not in str(one_way.summary())
    assert "Analysis of variance" in str(one_way.summary(sections=["anova"]))


def test_clusters_and_their_rows_are_both_counted():
    data = grid(arm=2, mouse=4, cell=5).assign(mouse=lambda d: d.arm + d.mouse)
    results = quietly("y ~ arm", data, cluster="mouse")
    says(results, "40 rows", "averaged within 8 clusters (mouse)")
    assert results.summary().tables[1][["n", "Rows"]].to_numpy().tolist() == [["4", "20"]] * 2
    assert "with the rows of each mouse averaged" in conclusion(results)


def test_rates_show_events_and_exposure():
    data = grid(arm=2, id=20).assign(relapses=RNG.poisson(2, 40), years=np.tile([1.0, 2.5], 20))
    results = quietly("relapses ~ arm", data, exposure="years", ratio=True)
    says(results, "rate of relapses per unit of years")
    table, totals = results.summary().tables[1], data.groupby("arm")[["relapses", "years"]].sum()
    np.testing.assert_allclose(table[["Events", "Exposure"]].astype(float), totals)
    np.testing.assert_allclose(table.Rate.astype(float), totals.relapses / totals.years, atol=0.001)


def test_weights_and_frequencies_are_named():
    data = grid(arm=2, id=10).assign(w=np.arange(20) % 4)
    weighted = quietly("y ~ arm", data, weights="w")
    assert "5 left out for a weight" in says(weighted, "weighted mean of y", "weighted by w")
    says(quietly("y ~ arm", data, frequencies="w"), "as often as w says")


def test_a_logged_outcome_gives_geometric_means():
    results = quietly("log(y) ~ arm", data := grid(arm=2, id=10), ratio=True)
    says(results, "geometric mean of y")
    shown = results.summary().tables[1]["Geometric mean"].astype(float)
    np.testing.assert_allclose(shown, np.exp(np.log(data.y).groupby(data.arm).mean()), atol=0.001)


def test_a_trend_has_a_direction_and_a_slope():
    data = TRIAL.assign(dose=TRIAL.arm.cat.codes * 50)
    results = fitted("week12 ~ C(dose) + baseline", data, "trend", labels={"dose": "Dose (mg)"})
    assert "the mean falls with Dose (mg) (slope -0.0" in conclusion(results)
    assert list(results.summary().tables[3].index) == ["slope per Dose (mg)"]


def test_hazard_ratios_come_with_events_medians_and_the_log_rank_test():
    from lifelines.statistics import multivariate_logrank_test

    results = fitted(SURVIVAL, estimand="hazard")
    usual = multivariate_logrank_test(TRIAL.months, TRIAL.arm, TRIAL.event)
    says(results, f"chi-squared = {usual.test_statistic:.2f}, df = 2", "proportional")
    assert "hazard ratio" in conclusion(results)
    assert list(results.summary().tables[1].columns[:3]) == ["n", "Median survival", "Events"]
    assert "Median" in str(results.summary(short=True))
