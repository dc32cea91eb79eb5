import numpy as np
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

from permcov_formula import PermCovWarning, permcov
from permcov_formula.inference import balanced_test
from permcov_formula.inference.marginals import weighted_chi_squared_tail
from tests.datasets import factorial, groups
from tests.helpers import naive_draws, refused

UNEQUAL = groups((10, 14, 20), spreads=(2, 1, 1), means=(0, 1, 1.5))


@pytest.mark.parametrize(("stepdown", "method"), [(False, "bonferroni"), (True, "holm")])
def test_bonferroni_and_holm_equal_statsmodels(stepdown, method):
    model = permcov("y ~ g", UNEQUAL)
    results = model.fit(stepdown=stepdown, rng=1)
    drawn = naive_draws(results)
    marginals = {
        "asymptotic_bonferroni": 2 * stats.norm.sf(results.tvalues.abs()),
        "permutation_bonferroni": (1 + (results.statistics.to_numpy() <= drawn.T).sum(axis=0))
        / 10_000,
    }
    for name, marginal in marginals.items():
        np.testing.assert_allclose(
            results.compare()[name], multipletests(marginal, method=method)[1]
        )


@pytest.mark.parametrize("degrees", [1, 2, 7, 60, 200])
def test_the_weighted_tail_equals_chi_squared_for_equal_weights(degrees):
    tails = np.array([0.999, 0.9, 0.5, 0.05, 1e-3, 1e-5])
    points = stats.chi2.isf(tails, degrees) / degrees
    np.testing.assert_allclose(
        weighted_chi_squared_tail(np.full(degrees, 1 / degrees), points), tails, atol=1e-7
    )


@pytest.mark.parametrize("statistic", ["wald", "anova"])
@pytest.mark.parametrize("stepdown", [False, True])
def test_asymptotic_equals_balanced_normal_draws(statistic, stepdown):
    data = factorial().eval("w = z + 0.15 * y")
    results = permcov("w ~ a * b", data, statistic=statistic).fit(stepdown=stepdown, rng=1)
    sigma = results.cov_params().to_numpy()
    theta = np.random.default_rng(0).multivariate_normal(
        np.zeros(len(sigma)), sigma, 1_000_000, method="eigh"
    )
    drawn = []
    for hypothesis in results.pvalues.index:
        rows = (results.summary_frame().hypothesis == hypothesis).to_numpy()
        block = sigma[np.ix_(rows, rows)]
        middle = np.linalg.inv(block) if statistic == "wald" else np.eye(rows.sum()) / block.trace()
        drawn.append((theta[:, rows] @ middle * theta[:, rows]).sum(axis=1))
    expected = balanced_test(results.statistics, np.transpose(drawn), stepdown=stepdown).pvalues
    np.testing.assert_allclose(results.compare().asymptotic, expected, atol=0.003)


def test_asymptotic_bonferroni_is_not_defined_for_the_anova_type():
    model = permcov("y1 + y2 ~ g", groups(outcomes=2), statistic="anova")
    results = model.fit(rng=1)
    assert "asymptotic_bonferroni" not in results.compare()
    assert any("not defined for the ANOVA" in note for note in results.notes)
    with refused("not defined for the ANOVA"):
        model.fit(compare=["asymptotic_bonferroni"])


def test_a_resample_without_variance_counts_as_infinite():
    # A quarter of these bootstrap samples are constant in both groups; half of those differ.
    data = {"y": [0, 1, 100, 101], "g": list("aabb")}
    with pytest.warns(PermCovWarning, match="only 6 distinct permutations"):
        results = permcov("y ~ g", data).fit(n_resamples=40_000, rng=1)
    assert results.compare().bootstrap.iloc[0] == pytest.approx(1 / 8, abs=0.007)


def test_prepivot_follows_a_plain_double_loop():
    sizes, rng = (10, 14, 20), np.random.default_rng(0)

    def t_squared(samples, centres):
        means = [s.mean(axis=-1) - c for s, c in zip(samples, centres, strict=True)]
        errors = [s.var(axis=-1, ddof=1) / s.shape[-1] for s in samples]
        return np.array([(means[i] - means[0]) ** 2 / (errors[i] + errors[0]) for i in (1, 2)])

    def bootstrap_pvalues(y, count):
        samples = np.split(y, np.cumsum(sizes)[:-1])
        inner = [rng.choice(s, (count, len(s))) for s in samples]
        maxima = t_squared(inner, [s.mean() for s in samples]).max(axis=0)
        return (maxima >= t_squared(samples, [0, 0, 0])[:, None]).mean(axis=1)

    y = UNEQUAL.y.to_numpy()
    permuted = np.array([bootstrap_pvalues(rng.permutation(y), 499).min() for _ in range(2000)])
    expected = (permuted <= bootstrap_pvalues(y, 50_000)[:, None]).mean(axis=1)
    found = permcov("y ~ g", UNEQUAL, "dunnett").fit(compare=["prepivot"], rng=1).compare().prepivot
    error = np.sqrt(expected * (1 - expected) * (1 / 499 + 2 / 2000))
    np.testing.assert_array_less(np.abs(found - expected), 3.5 * error + 0.002)


def test_the_pooled_bootstrap_draws_with_replacement_and_is_corrected():
    data = groups((300, 500, 900), spreads=(0.3, 2, 4))
    options = {"resampling": "pooled-bootstrap", "compare": False, "rng": 1}
    results = permcov("y ~ g", data, alternative="less").fit(**options)
    observed = results.cov_params() / np.outer(results.bse, results.bse)
    np.testing.assert_allclose(results.null_distribution.cov(), observed, atol=0.05)
    small = permcov("y ~ g", groups((4, 4))).fit(**options)
    assert small.null_distribution.round(9).nunique().iloc[0] > 70
