import numpy as np
import pandas as pd
import pytest
from scipy import stats

from permcov_formula import Estimand, PermCovWarning, Quantile, permcov
from permcov_formula.analysis.plan import experiment_of
from permcov_formula.estimands.dispersion import Correlation, Covariance, Variance
from permcov_formula.estimands.mann_whitney import MannWhitney
from permcov_formula.estimands.mean import Mean
from permcov_formula.estimands.survival.rmst import RMST
from permcov_formula.estimands.survival.rmtl import RMTL
from permcov_formula.resampling.designs.independent import Independent
from permcov_formula.resampling.sample import Sample
from tests.datasets import groups
from tests.helpers import assert_same, quick, quietly, refused

SIZES = np.array([300, 400])
TRIMMED = Estimand(lambda x: stats.trim_mean(x, 0.2, axis=1), vectorized=True)


def skewed(rng, outcomes=2):
    errors = rng.gamma(4, size=(SIZES.sum(), outcomes))
    return (errors + 0.7 * errors[:, :1]) * np.repeat([[1], [1.5]], SIZES, axis=0)


def tied_times(rng, causes):
    clocks = np.ceil(rng.exponential([15, 8, 12][: causes + 1], (SIZES.sum(), causes + 1)))
    # The last clock wins a tie, so that events come before censorings.
    return np.column_stack([clocks.min(axis=1), causes - clocks[:, ::-1].argmin(axis=1)])


@pytest.mark.parametrize(
    ("estimand", "draw", "ratio"),
    [
        (Mean(), skewed, False),
        (Mean(), skewed, True),
        (RMST(9), lambda rng: tied_times(rng, 1), False),
        (RMTL(9, (1, 2)), lambda rng: tied_times(rng, 2), False),
        (MannWhitney(), lambda rng: (skewed(rng) / 3).round(), False),
        (Quantile([0.25, 0.5, 0.8]), lambda rng: skewed(rng, 1), False),
        (Quantile([0.3, 0.5]), skewed, False),
        (Variance(), skewed, False),
        (Covariance(), skewed, False),
        (Correlation(), lambda rng: skewed(rng, 3), False),
        (TRIMMED, lambda rng: skewed(rng, 1), False),
    ],
    ids=lambda value: getattr(value, "title", ""),
)
def test_the_covariance_estimate_matches_the_monte_carlo_covariance(estimand, draw, ratio):
    rng, estimates, covariances = np.random.default_rng(0), [], []
    for batch in range(100):
        # 100 data sets go through the kernel at once, as if they were resamples of their union.
        values = np.concatenate([draw(rng) for _ in range(100)])
        if estimand is TRIMMED and batch > 0:  # The jackknife is slow, and varies little.
            samples = np.split(values.reshape(100, -1), SIZES[:1], axis=1)
            estimates.append(np.transpose([stats.trim_mean(x, 0.2, axis=1) for x in samples]))
            continue
        order = np.lexsort((-values[:, -1], values[:, 0]))
        rows = np.argsort(order).reshape(100, -1)
        pooled = values[order]
        kernel = estimand.kernel(pooled)
        if ratio:
            kernel = experiment_of(
                Independent(), estimand, Sample(pooled, rows[0], SIZES), True
            ).kernel
        found = kernel(rows, SIZES)
        offset = 0 if ratio else estimand.offset(pooled)
        estimates.append((found.values.reshape(100, 2, -1) + offset).reshape(100, -1))
        covariances.append(found.project(np.eye(found.values.shape[1])).mean(axis=0))
    true = np.cov(np.concatenate(estimates).T)
    scale = np.sqrt(np.outer(true.diagonal(), true.diagonal()))
    # Four standard errors of a variance from 10,000 values are 6%. The exact bootstrap of a
    # quantile is too large by a share of the order n^(-1/2), which is 7% at these sizes.
    tolerance = 0.06 + 0.07 * isinstance(estimand, Quantile)
    np.testing.assert_allclose(np.mean(covariances, axis=0) / scale, true / scale, atol=tolerance)


@pytest.mark.parametrize(
    ("estimand", "expected"),
    [
        ("median", lambda x: np.median(x, axis=0)),
        (Quantile([0.2, 0.75]), lambda x: np.quantile(x, [0.2, 0.75], axis=0).T.ravel()),
        ("variance", lambda x: x.var(axis=0, ddof=1)),
        ("covariance", lambda x: np.cov(x.T)[np.triu_indices(3)]),
        ("correlation", lambda x: np.corrcoef(x.T)[np.triu_indices(3, 1)]),
    ],
)
def test_estimates_equal_numpys(estimand, expected):
    data = groups((30, 35), means=1e6, outcomes=3)
    results = quietly("y1 + y2 + y3 ~ g", data, estimand=estimand)
    a, b = (expected(rows.drop(columns="g").to_numpy()) for _, rows in data.groupby("g"))
    np.testing.assert_allclose(results.groups.estimate, np.concatenate([a, b]), rtol=1e-8)
    np.testing.assert_allclose(results.params, b - a, atol=1e-8)


def test_the_medians_variance_is_that_of_all_bootstrap_samples():
    data = groups((5, 5))
    every = np.indices([5] * 5).reshape(5, -1)
    expected = [np.median(y.to_numpy()[every], axis=0).std() for _, y in data.groupby("g").y]
    np.testing.assert_allclose(quick("y ~ g", data, estimand="median").groups.std_err, expected)


def test_heavy_ties_at_a_quantile_are_warned_of():
    with pytest.warns(PermCovWarning, match="heavy ties at the median in 'a', 'b'"):
        permcov("y ~ g", groups((40, 40)).round(), estimand="median")
    with refused("q must be a number between 0 and 1"):
        Quantile(50)


def test_two_relative_effects_give_brunner_and_munzels_statistic():
    data = groups((12, 17), spreads=(1, 3), means=(0, 1)).round()
    a, b = (y for _, y in data.groupby("g").y)
    found = quick("y ~ g", data, estimand="mann-whitney").tvalues.iloc[0]
    assert found == pytest.approx(stats.brunnermunzel(a, b).statistic)


def test_an_ordered_categorical_is_ranked_in_its_own_order():
    data = groups().assign(score=lambda d: np.digitize(d.y, [-0.5, 0.5]))
    words = pd.Categorical.from_codes(data.score, ["none", "mild", "bad"], ordered=True)
    options = {"estimand": "mann-whitney"}
    assert_same(
        quick("w ~ g", data.assign(w=words), **options), quick("score ~ g", data, **options)
    )
    with refused("ordered Categorical"):
        permcov("w ~ g", data.assign(w=words.as_unordered()), **options)


def test_dispersion_needs_enough_outcomes_and_rows():
    with refused("two or more outcomes"):
        permcov("y ~ g", groups(), estimand="correlation")
    with refused("fewer than 3 observations in 'a'"):
        permcov("y ~ g", groups((2, 9)), estimand="variance")
    with refused("undefined in 'a'"):
        permcov("y1 + y2 ~ g", groups(spreads=(0, 1, 1), outcomes=2), estimand="correlation")


@pytest.mark.parametrize(
    "own",
    [
        Estimand(np.mean),
        Estimand(np.mean, lambda x: x.var(ddof=1) / len(x)),
        Estimand(lambda x: x.mean(axis=1), vectorized=True),
        Estimand(lambda x: x.sort() or x.mean()),
    ],
)
def test_ones_own_mean_is_the_mean(own):
    assert_same(quick("y ~ g", groups(), estimand=own), quick("y ~ g", groups()))


def test_ones_own_estimand_with_several_values():
    data, own = groups(outcomes=2), Estimand(lambda x: x.mean(axis=0), labels=["u", "v"])
    results = quick("y1 + y2 ~ g", data, estimand=own)
    assert_same(results, quick("y1 + y2 ~ g", data), rtol=1e-7)
    assert list(results.params.index[:2]) == ["b - a [u]", "b - a [v]"]


@pytest.mark.parametrize(
    ("own", "phrase"),
    [
        (Estimand(lambda x: x[:, 5], name="fifth"), "fifth failed on a sample of shape (8,)"),
        (Estimand(np.mean, vectorized=True), "a result for each sample"),
        (Estimand(np.mean, lambda x: [1, 2]), "1 by 1 matrix"),
        (Estimand(np.mean, labels=["u", "v"]), "gives 1 values"),
        (Estimand(lambda x: np.nan), "undefined"),
    ],
)
def test_a_faulty_estimand_is_named(own, phrase):
    with refused(phrase):
        permcov("y ~ g", groups(), estimand=own)
