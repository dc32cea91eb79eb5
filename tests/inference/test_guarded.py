"""The three claims about the guarded test, and its formula."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats
from statsmodels.stats.multitest import multipletests

from permcov_formula import permcov
from tests.datasets import groups, trial
from tests.helpers import naive_draws

pytestmark = pytest.mark.filterwarnings("ignore::permcov_formula.PermCovWarning")


def splits(total, first, second):
    for a in combinations(range(total), first):
        for b in combinations(sorted(set(range(total)) - set(a)), second):
            yield np.isin(range(total), a) + 2 * np.isin(range(total), b)


@pytest.mark.parametrize(
    ("y", "options"),
    [
        ([0.1, 0.2, 0.5, 0.9, 2.3, 4.0, 19.0], {"contrasts": "tukey"}),
        ([0, 0, 1, 1, 2, 5, 5], {"contrasts": "dunnett", "alternative": "greater"}),
    ],
    ids=["untied", "tied"],
)
def test_the_level_is_exact_over_all_splits_of_one_sample(y, options):
    smallest = np.array(
        [
            permcov("y ~ g", {"y": y, "g": g}, **options)
            .fit(method="guarded", compare=False, rng=1)
            .global_pvalue
            for g in splits(7, 2, 2)
        ]
    )
    for level in np.unique(smallest):
        assert (smallest <= level).mean() <= level + 1e-12
    assert 0.1 < (smallest <= 0.2).mean() <= 0.2


@given(
    sizes=st.lists(st.integers(3, 12), min_size=3, max_size=4),
    seed=st.integers(0, 1000),
    kind=st.sampled_from(["mean", "tied", "mann-whitney", "median", "wald", "anova", "rmst"]),
    family=st.sampled_from(["tukey", "dunnett", "grandmean"]),
    alternative=st.sampled_from(["two-sided", "greater", "less"]),
)
def test_it_never_exceeds_bonferroni_or_holm(sizes, seed, kind, family, alternative):
    spreads = np.linspace(3, 0.5, len(sizes))
    data = groups(sizes, spreads, np.arange(len(sizes)), outcomes=2, seed=seed)
    if kind in ("wald", "anova"):
        model = permcov("y1 + y2 ~ g", data, family, statistic=kind)
    elif kind == "rmst":
        model = permcov(
            "Surv(t, e) ~ g", trial(np.add(sizes, 8), seed=seed), family, alternative=alternative
        )
    else:
        left, estimand = ("np.round(y1)", "mean") if kind == "tied" else ("y1", kind)
        model = permcov(f"{left} ~ g", data, family, estimand=estimand, alternative=alternative)
    options = {"n_resamples": 499, "method": "guarded", "rng": seed}
    options |= {"resampling": "permutation", "compare": False}
    single, stepped = (model.fit(stepdown=flag, **options) for flag in (False, True))
    own = single.pvalues_unadjusted.dropna()
    for results, rule in (single, "bonferroni"), (stepped, "holm"):
        assert (results.pvalues.dropna() <= multipletests(own, method=rule)[1] + 1e-12).all()
    assert (stepped.pvalues.dropna() <= single.pvalues.dropna()).all()


def test_it_follows_its_formula_where_the_naive_test_fails():
    """A precise control makes the comparisons independent, but permutations correlate them."""
    sizes = np.array([30, 300, 300, 300])
    data = groups(sizes, spreads=(0.05, 1, 1, 1))
    data["y"] += data.g.map({"a": 0, "b": 0.06, "c": 0.1, "d": 0.13}) - data.groupby(
        "g"
    ).y.transform("mean")
    model = permcov("y ~ g", data, "dunnett", alternative="greater")
    results = model.fit(method="guarded", compare=["naive"], rng=1)
    samples = np.column_stack([naive_draws(results), results.statistics])
    marginal = stats.rankdata(-samples, "max", axis=1) / samples.shape[1]

    def reached(level, correlation):
        normal = stats.multivariate_normal(cov=correlation, seed=0)
        return 1 - normal.cdf(np.full(3, stats.norm.isf(level)))

    observed = (results.cov_params() / np.outer(results.bse, results.bse)).to_numpy()
    permuted = np.where(np.eye(3), 1, sizes[1] / (sizes[0] + sizes[1]))
    expected = []
    for p in marginal[:, -1]:
        target = reached(p, observed)
        matched = optimize.brentq(
            lambda q, t=target: reached(q, permuted) - t, 1e-6, 0.9, xtol=1e-5
        )
        expected.append(min(3 * p, (marginal.min(axis=0) <= max(p, matched)).mean()))
    # The guard's 40,000 normal draws give a p-value of 0.03 a relative error of 3%.
    np.testing.assert_allclose(results.pvalues, expected, rtol=0.1)
    assert (results.compare().naive < 0.7 * results.pvalues).all()


def test_it_is_the_naive_test_where_the_observed_correlations_are_the_stronger():
    data = groups((300, 30, 30, 30), spreads=(20, 1, 1, 1), means=(0, 1, 2, 3))
    model = permcov("y ~ g", data, "dunnett", alternative="greater")
    results = model.fit(method="guarded", compare=["naive"], rng=1)
    np.testing.assert_allclose(results.pvalues, results.compare().naive, atol=3e-4)
