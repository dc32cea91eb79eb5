"""Covariates and strata, against statsmodels refitted one resample at a time."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from permcov_formula import Estimand, permcov
from permcov_formula.storage.holders import problem_of
from tests.datasets import DATA
from tests.helpers import assert_same, quick, refused

TRIAL = pd.read_csv(DATA / "trial.csv").assign(
    better=lambda d: d.week12 < d.baseline - 2, cause=lambda d: d.event * (1 + d.index % 2)
)


def refitted(y, groups, common, own):
    """Predictions at the covariates' mean with HC2, and the term for that mean being estimated."""
    indicators, own = np.eye(groups.max() + 1)[groups], own - own.mean(axis=0)
    slopes = (indicators[:, :, None] * own[:, None]).reshape(len(y), -1)
    fit = sm.OLS(y, np.hstack([indicators, slopes, common - common.mean(axis=0)])).fit()
    count = indicators.shape[1]
    covariance = fit.cov_HC2[:count, :count]
    if own.size:
        own_slopes = fit.params[count : count + slopes.shape[1]].reshape(count, -1)
        b = np.hstack([own_slopes, np.tile(fit.params[count + slopes.shape[1] :], (count, 1))])
        covariance = covariance + b @ np.atleast_2d(np.cov(np.hstack([own, common]).T)) @ b.T / len(
            y
        )
    return fit.params[:count], covariance


def resamples(model, kind, count=12):
    """The sample, the positions drawn, and the batched estimates with their covariances."""
    problem = problem_of(model)
    experiment = problem.experiment()
    rows = getattr(experiment.shuffler, kind)(np.random.default_rng(0), count)
    kernel = experiment.kernel if kind == "permute" else experiment.bootstrap_kernel
    found = kernel(rows, experiment.sizes)
    values = found.values.reshape(count, len(experiment.sizes), -1) + experiment.offset
    return problem.sample, rows, values, found.covariance[:, 0]


def columns(sample):
    """The covariates with one slope, the strata's included, and those with one for each group."""
    own = sample.slopes.any(axis=1)
    common = [sample.covariates[:, ~own]]
    if sample.strata is not None:
        common.append(np.eye(sample.strata.max() + 1)[sample.strata][:, 1:])
    return np.hstack(common), sample.covariates[:, own]


@pytest.mark.parametrize("kind", ["permute", "bootstrap_groups", "bootstrap_pooled"])
@pytest.mark.parametrize(
    "formula",
    [
        "week12 ~ arm + baseline",
        "week12 ~ arm + bs(baseline, 3) + site + np.log(week4)",
        "better ~ arm + baseline + strata(site)",
        "week12 ~ arm * baseline",
        "week12 ~ arm * (baseline + week4) + week8 + strata(site)",
    ],
)
def test_each_resample_is_ordinary_least_squares_with_hc2(formula, kind):
    sample, drawn, values, covariances = resamples(permcov(formula, TRIAL), kind)
    groups, (common, own) = np.repeat(np.arange(3), sample.sizes), columns(sample)
    for rows, value, covariance in zip(drawn, values, covariances, strict=True):
        expected = refitted(sample.pooled[rows, 0], groups, common[rows], own[rows])
        np.testing.assert_allclose(value[:, 0], expected[0], rtol=1e-6)
        np.testing.assert_allclose(covariance, expected[1], atol=1e-6 * expected[1].max())


@pytest.mark.parametrize("right", ["arm + baseline", "arm * baseline"])
def test_two_outcomes_covary_as_their_sum_demands(right):
    both = quick(f"week8 + week12 ~ {right}", TRIAL, statistic="each")
    summed = quick(f"I(week8 + week12) ~ {right}", TRIAL)
    adding = np.kron(np.eye(3), [1, 1])
    np.testing.assert_allclose(adding @ both.params, summed.params)
    np.testing.assert_allclose(
        adding @ both.cov_params().to_numpy() @ adding.T, summed.cov_params()
    )


def weighted_values(rows, weights, estimand, taus):
    """Aalen-Johansen with case weights, one distinct time after another."""
    alive, lost = 1.0, np.zeros((len(taus), 2))
    rates = np.ones(len(taus))
    for time in np.unique(rows[:, 0]):
        at_risk = weights[rows[:, 0] >= time].sum()
        hazards = (
            np.array([weights[(rows == [time, c]).all(axis=1)].sum() for c in (1, 2)]) / at_risk
        )
        lost += alive * np.outer(np.maximum(taus - time, 0), hazards)
        alive *= 1 - hazards.sum()
        rates[taus >= time] = alive
    return {"rmst": taus - lost.sum(axis=1), "rmtl": lost.ravel(), "survival": rates}[estimand]


@pytest.mark.parametrize(
    ("estimand", "status"), [("rmst", "event"), ("survival", "event"), ("rmtl", "cause")]
)
@pytest.mark.parametrize("kind", ["permute", "bootstrap_groups"])
def test_survival_is_fitted_on_derivatives_by_each_rows_weight(estimand, status, kind):
    taus = np.array([9.0, 16.0])
    formula = f"Surv(months, {status}) ~ arm + baseline"
    model = permcov(formula, TRIAL.iloc[::3], estimand=estimand, tau=taus, extrapolate=True)
    sample, drawn, values, covariances = resamples(model, kind, 2)
    groups, (common, own) = np.repeat(np.arange(3), sample.sizes), columns(sample)
    for rows, value, covariance in zip(drawn, values, covariances, strict=True):
        pseudo = []
        for group in np.split(sample.pooled[rows], np.cumsum(sample.sizes)[:-1]):
            ones = np.ones(len(group))
            for step in 1e-5 * np.eye(len(group)):
                up, down = (weighted_values(group, ones + s, estimand, taus) for s in (step, -step))
                pseudo.append((up + down) / 2 + len(group) * (up - down) / 2e-5)
        count = value.shape[1]
        for j, y in enumerate(np.transpose(pseudo)):
            expected = refitted(y, groups, common[rows], own[rows])
            np.testing.assert_allclose(value[:, j], expected[0], atol=1e-6)
            np.testing.assert_allclose(covariance[j::count, j::count], expected[1], atol=1e-6)


@pytest.mark.parametrize("left", ["week12", "better", "Surv(months, event)"])
@pytest.mark.parametrize(
    "right", ["arm + baseline + site", "arm * baseline", "arm + baseline + strata(site)"]
)
def test_no_shift_scale_recoding_or_row_order_changes_a_result(left, right):
    recoded = TRIAL.assign(
        baseline=2e6 - 1000 * TRIAL.baseline,
        site=TRIAL.site.map(dict(zip(sorted(set(TRIAL.site)), "zyxwvu", strict=False))),
    ).sample(frac=1, random_state=0)
    first, second = (
        permcov(f"{left} ~ {right}", data).fit(n_resamples=399, rng=1) for data in (TRIAL, recoded)
    )
    assert_same(first, second, rtol=1e-6)
    np.testing.assert_allclose(first.compare(), second.compare(), atol=1e-6)


def test_a_ratio_is_the_delta_method_on_the_adjusted_means():
    groups = pd.factorize(TRIAL.arm, sort=True)[0]
    none = np.empty((len(TRIAL), 0))
    means, covariance = refitted(
        TRIAL.week12.to_numpy(), groups, TRIAL[["baseline"]].to_numpy(), none
    )
    # The baseline's mean is an estimate too. That cancels from differences, but not from ratios.
    slope = sm.OLS(TRIAL.week12, np.column_stack([np.eye(3)[groups], TRIAL.baseline])).fit().params
    covariance += slope.iloc[-1] ** 2 * TRIAL.baseline.var() / len(TRIAL)
    results = quick("week12 ~ arm + baseline", TRIAL, "low / high", ratio=True)
    gradient = np.array([-1, 1, 0]) / means
    assert results.params.item() == pytest.approx(means[1] / means[0])
    assert results.bse.item() == pytest.approx(np.sqrt(gradient @ covariance @ gradient))


@pytest.mark.parametrize(("family", "case"), [("dunnett", 1), ("tukey", 3), ("tukey", "reduced")])
def test_corrected_draws_have_the_observed_covariance(family, case):
    rng = np.random.default_rng(0)
    site = rng.integers(3, size=1200)
    group = np.where(rng.random(1200) < 0.5, site, rng.integers(4, size=1200))
    x = rng.normal(group / 2)
    y = x + site + rng.normal(size=1200) * np.array([0.3, 2, 4, 1])[group]
    data = {"y": y, "x": x, "g": group, "site": site}
    model = permcov("y ~ C(g) + x + strata(site)", data, family, alternative="less")
    results = model.fit(case=case, compare=False, rng=1)
    observed = results.cov_params() / np.outer(results.bse, results.bse)
    np.testing.assert_allclose(results.null_distribution.cov(), observed, atol=0.05)
    np.testing.assert_allclose(results.null_distribution.mean(), 0, atol=0.04)


def test_auto_takes_case_1_or_else_case_3():
    data = TRIAL.drop(TRIAL.index[TRIAL.arm == "low"][:14])
    assert quick("week12 ~ arm", data).case == 2
    assert quick("week12 ~ arm + baseline", data).case == 3
    assert quick("week12 ~ arm + baseline", data, control="placebo").case == 1


def test_every_method_and_case_works():
    others = ["naive", "prepivot", "case2", "reduced", "guarded", "bootstrap", "asymptotic"]
    model = permcov("week12 ~ arm + baseline + strata(site)", TRIAL)
    found = model.fit(n_resamples=199, compare=others, stepdown=True, rng=1).compare()
    assert (found.loc["placebo - high"] < 0.08).all()
    assert (found.loc["placebo - low"] > 0.3).all()


@pytest.mark.parametrize("estimand", ["median", "variance", "mann-whitney", Estimand(np.mean)])
def test_other_estimands_are_refused(estimand):
    with refused("cannot be adjusted for covariates"):
        permcov("week12 ~ arm + baseline", TRIAL, estimand=estimand)


def test_a_covariate_that_is_the_outcome_is_refused():
    with refused("no residual"):
        permcov("week12 ~ arm + copy", TRIAL.assign(copy=2 * TRIAL.week12))
