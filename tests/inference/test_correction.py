from itertools import combinations

import numpy as np
import pytest
from scipy import stats

from permcov_formula import permcov
from permcov_formula.inference import correct
from permcov_formula.resampling.seeds import Stream, generator
from permcov_formula.resampling.splits import permutations
from permcov_formula.storage.holders import problem_of
from tests.datasets import groups
from tests.helpers import naive_draws, refused
from tests.inference import transcription


def standardized(sizes, outcomes, spreads):
    """With a pooled standard deviation of 1, our departure from the paper does nothing."""
    data = groups(sizes, spreads, outcomes=outcomes, seed=3)
    names = list(data.columns[:-1])
    data[names] /= data[names].std()
    return data, " + ".join(names) + " ~ g"


def parts(model):
    """The values by group, the hypotheses' matrices, and the permutations that seed 1 draws."""
    sample, family = problem_of(model).sample, problem_of(model).hypotheses.family
    drawn = permutations(generator(1, Stream.RESAMPLES, 0), sample.sizes, 300)
    blocks = np.split(family.matrix, family.starts[1:])
    return sample.pooled[sample.rows], sample.sizes, blocks, np.argsort(sample.rows)[drawn]


@pytest.mark.parametrize(("outcomes", "kind"), [(1, "wald"), (3, "wald"), (3, "anova")])
def test_case_1_and_the_naive_draws_equal_the_transcription(outcomes, kind):
    data, formula = standardized((7, 9, 12), outcomes, (3, 1, 0.5))
    model = permcov(formula, data, "dunnett", statistic=kind)
    results = model.fit(n_resamples=300, case=1, compare=False, rng=1)
    expected = transcription.draws(*parts(model), 1, kind)
    np.testing.assert_allclose(results.null_distribution, expected, rtol=1e-7, atol=1e-12)
    np.testing.assert_allclose(
        results.pvalues, transcription.balanced_pvalues(results.statistics.to_numpy(), expected)
    )
    naive = naive_draws(results).T
    np.testing.assert_allclose(
        naive, transcription.draws(*parts(model), "naive", kind), rtol=1e-7, atol=1e-12
    )


@pytest.mark.parametrize(
    ("case", "sizes", "outcomes", "kind"),
    [
        (2, (4, 8, 12, 20), 1, "wald"),
        (3, (5, 5, 5, 5), 1, "wald"),
        (2, (6, 9, 14), 2, "wald"),
        (3, (7, 7, 7), 2, "anova"),
    ],
)
def test_cases_2_and_3_follow_the_transcription_in_distribution(case, sizes, outcomes, kind):
    data, formula = standardized(sizes, outcomes, np.linspace(4, 1, len(sizes)))
    model = permcov(formula, data, statistic=kind)
    ours = model.fit(n_resamples=30_000, case=case, compare=False, rng=1).null_distribution
    rng = np.random.default_rng(2)
    shuffles = [rng.permutation(len(data)) for _ in range(2500)]
    theirs = transcription.draws(*parts(model)[:3], shuffles, case, kind, rng)
    features = [
        np.column_stack([w, w.max(axis=1), w.min(axis=1)]) for w in (ours.to_numpy(), theirs)
    ]
    pvalues = stats.ks_2samp(*features, method="asymp").pvalue
    assert pvalues.min() > 0.001 / len(pvalues)


@pytest.mark.parametrize(
    ("family", "case"), [("dunnett", 1), ("tukey", 2), ("tukey", 3), ("tukey", "reduced")]
)
def test_corrected_draws_have_the_observed_covariance_and_naive_ones_do_not(family, case):
    data = groups((300, 500, 900, 1400), spreads=(0.3, 2, 4, 1))
    model = permcov("y ~ g", data, family, alternative="greater")
    results = model.fit(case=case, compare=False, rng=1)
    observed = results.cov_params() / np.outer(results.bse, results.bse)
    naive = np.cov(naive_draws(results))
    # A covariance from 9,999 draws has a standard error of at most 0.014.
    np.testing.assert_allclose(results.null_distribution.cov(), observed, atol=0.05)
    assert np.abs(naive - observed).to_numpy().max() > 0.4


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize("tied", [False, True])
def test_two_groups_give_the_studentized_permutation_test(alternative, tied):
    data = groups((4, 6), spreads=(1, 3), means=(0, 1.5))
    y = data.y.round().to_numpy() if tied else data.y.to_numpy()
    splits = [np.isin(range(10), first) for first in combinations(range(10), 4)]
    t = np.array([stats.ttest_ind(y[~s], y[s], equal_var=False).statistic for s in splits])
    exact = {"two-sided": t**2, "greater": t, "less": -t}[alternative].round(9)
    model = permcov("y ~ g", data.assign(y=y), alternative=alternative)
    results = model.fit(n_resamples=99_999, compare=["permutation_bonferroni"], rng=1)
    drawn = np.unique(results.null_distribution)
    assert np.abs(drawn[:, None] - exact).min(axis=1).max() < 1e-8
    p = (exact >= exact[0]).mean()
    assert results.pvalues.iloc[0] == pytest.approx(p, abs=4 * np.sqrt(p * (1 - p) / 99_999) + 1e-5)
    assert results.compare().iloc[0].nunique() == 1


@pytest.mark.parametrize("case", [1, 2, "reduced"])
def test_example_5_one_wald_hypothesis_is_the_naive_permuted_statistic(case):
    data, formula = standardized((7, 9, 12), 2, (3, 1, 0.5))
    model = permcov(formula, data, "global")
    results = model.fit(n_resamples=300, case=case, compare=False, rng=1)
    expected = transcription.draws(*parts(model), "naive", "wald")
    np.testing.assert_allclose(results.null_distribution, expected, rtol=1e-8)


def test_example_6_one_anova_type_hypothesis():
    data, formula = standardized((7, 9, 12), 2, (3, 1, 0.5))
    model = permcov(formula, data, "global", statistic="anova")
    values, sizes, (h,), shuffles = parts(model)
    sigma = h @ transcription.moments(values, sizes)[1] @ h.T
    d, _ = transcription.falling(sigma)
    expected = []
    for shuffle in shuffles:
        mu, gamma = transcription.moments(values[shuffle], sizes)
        d_pi, u_pi = transcription.falling(h @ gamma @ h.T)
        middle = u_pi @ np.diag(d) @ np.linalg.pinv(np.diag(d_pi)) @ u_pi.T
        expected.append(len(values) * (h @ mu) @ middle @ (h @ mu) / np.trace(sigma))
    results = model.fit(n_resamples=300, case=2, compare=False, rng=1)
    np.testing.assert_allclose(results.null_distribution["global"], expected, rtol=1e-8)


def test_appendix_a_one_wald_hypothesis_has_an_exact_level_under_exchangeability():
    """Each split of one skewed sample is equally likely, so its p-values must be uniform."""
    y = np.exp(np.random.default_rng(0).normal(size=7) * 1.5)
    pvalues = []
    for first in combinations(range(7), 2):
        for second in combinations(sorted(set(range(7)) - set(first)), 2):
            g = np.isin(range(7), first) + 2 * np.isin(range(7), second)
            model = permcov("y ~ g", {"y": y, "g": g}, "global")
            pvalues.append(model.fit(compare=False, rng=1).pvalues.item())
    # The two groups of two can change places, so each statistic occurs twice.
    np.testing.assert_allclose(np.sort(pvalues), np.repeat(np.arange(2, 211, 2), 2) / 210)


@pytest.mark.parametrize(
    ("sizes", "family", "applies", "automatic"),
    [
        ([14] * 6, "dunnett", [True, False, True], 1),
        ([14] * 6, "tukey", [False, False, True], 3),
        ([14] * 6, "grandmean", [False, False, True], 3),
        ([4, 8, 12, 16, 20, 24], "tukey", [False, True, True], 2),
        ([4, 8, 12, 16, 20, 24], "grandmean", [False, True, True], 2),
        ([50, 51, 52], "tukey", [False, True, True], 3),
    ],
)
def test_which_case_applies(sizes, family, applies, automatic):
    results = permcov("y ~ g", groups(sizes), family).fit(n_resamples=999, compare=False, rng=1)
    assert list(results.cases.applies) == applies
    assert results.case == automatic


def test_a_case_that_does_not_apply_is_refused_with_its_reason():
    model = permcov("y ~ g", groups([8] * 4))
    with refused("Case 1 does not apply", "rank 3, not 6", "case 3 or 'reduced'"):
        model.fit(case=1)
    with refused("Case 2 does not apply", "equal eigenvalues"):
        model.fit(compare=["case2"])


def test_collinear_outcomes_add_nothing():
    # The correction depends on how the outcomes are combined, but not in the limit.
    data = groups((900, 1000, 1400), outcomes=2).eval("y3 = 2 * y1 - y2")
    options = {"n_resamples": 20_000, "compare": ["permutation_bonferroni"], "rng": 1}
    full = permcov("y1 + y2 + y3 ~ g", data).fit(**options)
    pair = permcov("y1 + y2 ~ g", data).fit(**options)
    np.testing.assert_allclose(full.statistics, pair.statistics)
    np.testing.assert_array_equal(full.compare().iloc[:, 1], pair.compare().iloc[:, 1])
    np.testing.assert_allclose(full.pvalues, pair.pvalues, atol=0.02)
    assert "rank 4, not 9" in full.cases.reason[1]


def test_margins_that_collinear_outcomes_rule_out_are_refused():
    data = groups().eval("twice = 2 * y")
    with refused("'b - a'", "contradict", "collinear"):
        permcov("y + twice ~ g", data, null=1).fit()


def test_tiny_spreads_beside_a_huge_one_keep_their_draws():
    data = groups((40, 50, 60), spreads=(1e-8, 1e-8, 1))
    results = permcov("y ~ g", data).fit(compare=False, rng=1)
    np.testing.assert_allclose(results.null_distribution.mean(), 1, atol=0.15)


def test_rows_of_very_different_weight_keep_their_draws():
    weights = [[-1, 1, 0], [-1e-7, 0, 1e-7]]
    results = permcov("y ~ C(g, levels=list('abc'))", groups((40, 50, 60)), weights).fit(
        compare=False, rng=1
    )
    np.testing.assert_allclose(results.null_distribution.mean(), 1, atol=0.15)


def test_case_3_rotates_within_a_cluster_where_case_2_only_turns_signs():
    resampled, covariance = np.tile([2.0, 0.0, 1.0], (4000, 1)), np.diag([1.0, 0.999, 0.25])
    signs, rotated = (
        correct(resampled, covariance, covariance, case=case, rate=2, rng=1) for case in (2, 3)
    )
    np.testing.assert_allclose(np.abs(signs), resampled, atol=1e-12)
    np.testing.assert_allclose(np.abs(rotated[:, 2]), 1)
    np.testing.assert_allclose(np.hypot(rotated[:, 0], rotated[:, 1]), 2)
    angles = np.arctan2(rotated[:, 1], rotated[:, 0])
    assert stats.kstest(angles, stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 0.001


@pytest.mark.parametrize(
    ("eps", "rate", "rotates"), [(0.6, 0.5, True), (1e-9, 0.5, False), (0.6, 1e9, False)]
)
def test_eps_and_rate_decide_whether_a_fit_rotates(eps, rate, rotates):
    """No relative gap exceeds 1, so the first setting makes one cluster of all eigenvalues."""
    model = permcov("y ~ g", groups((8, 12, 20), spreads=(3, 1, 1)))
    options = {"n_resamples": 999, "compare": False, "rng": 1}
    signs = model.fit(case=2, **options).null_distribution
    draws = model.fit(case=3, eps=eps, rate=rate, **options).null_distribution
    assert np.isclose(draws, signs).mean() == (0 if rotates else 1)
    assert model.fit(eps=eps, rate=rate, **options).case == (3 if rotates else 2)
