"""Paired data, repeated measures and the mixed model."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from permcov_formula import permcov
from permcov_formula.resampling.kernels import reml
from permcov_formula.storage.holders import problem_of
from tests.datasets import DATA
from tests.helpers import assert_same, flowing, quick, refused

TRIAL, VISITS = (pd.read_csv(DATA / f"{name}.csv") for name in ("trial", "visits"))
COMPLETE = TRIAL.melt(
    ["id", "arm", "baseline"], ["week4", "week8", "week12"], "week", "score"
).assign(week=lambda d: d.week.str[4:].astype(int))
SPLIT_PLOT = "score ~ arm * C(week)"
BY_VISIT = {"subject": "id", "factor": "arm", "by": "week"}


def paired(before, after):
    count = len(before)
    return {"y": [*before, *after], "time": [0] * count + [1] * count, "id": [*range(count)] * 2}


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize("tied", [False, True])
def test_two_visits_of_one_group_give_the_sign_flip_test(alternative, tied):
    rng = np.random.default_rng(0)
    before = rng.normal(50, 10, 9)
    after = before + rng.normal(1, 2, 9)
    if tied:
        before, after = before.round(), after.round()
    flipped = np.array(list(product([1, -1], repeat=9))) * (after - before)
    t = stats.ttest_1samp(flipped, 0, axis=1).statistic
    extreme = {"two-sided": t**2, "greater": t, "less": -t}[alternative].round(9)
    model = permcov("y ~ C(time)", paired(before, after), subject="id", alternative=alternative)
    results = model.fit(0.2, rng=1)
    assert results.tvalues.item() == pytest.approx(stats.ttest_rel(after, before).statistic)
    for method in ("corrected", "guarded", "permutation_bonferroni"):
        assert results.compare()[method].item() == pytest.approx((extreme >= extreme[0]).mean())


@pytest.mark.parametrize(("long", "wide"), [("", ""), (" + baseline * C(week)", " + baseline")])
def test_long_and_wide_forms_give_the_same_contrasts_between_groups(long, wide):
    options = {"n_resamples": 4999, "compare": False, "rng": 1}
    first = permcov(SPLIT_PLOT + long, COMPLETE, control="placebo", **BY_VISIT).fit(**options)
    model = permcov(
        f"week4 + week8 + week12 ~ arm{wide}", TRIAL, control="placebo", statistic="each"
    )
    second = model.fit(**options)
    rows = [label.replace(" [week", " | week=").rstrip("]") for label in second.params.index]
    np.testing.assert_allclose(first.params[rows], second.params, rtol=1e-6)
    np.testing.assert_allclose(first.cov_params().loc[rows, rows], second.cov_params(), rtol=1e-6)
    np.testing.assert_allclose(first.pvalues[rows], second.pvalues, atol=0.02)


@pytest.mark.parametrize("data", [COMPLETE, VISITS], ids=["complete", "dropouts"])
@pytest.mark.parametrize("covariate", ["", " + baseline"])
def test_row_order_subject_names_and_the_order_of_terms_do_not_matter(data, covariate):
    renamed = data.assign(id=data.id.str[::-1]).sample(frac=1, random_state=0)
    expected = quick(SPLIT_PLOT + covariate, data, **BY_VISIT)
    assert_same(quick(SPLIT_PLOT + covariate, renamed, **BY_VISIT), expected)
    assert_same(quick("score ~ C(week) * arm" + covariate, data, **BY_VISIT), expected)


def designs_by_subject(sample, rows):
    """Cell means, and one slope of the centred covariate; a missed visit is left out."""
    x = sample.covariates[rows, 0] - sample.covariates[rows, 0].mean()
    for row, group, value in zip(rows, np.repeat(range(3), sample.sizes), x, strict=True):
        seen = ~np.isnan(sample.pooled[row])
        design = np.hstack([np.kron(np.eye(3)[group], np.eye(3)), np.full((3, 1), value)])
        yield design[seen], sample.pooled[row, seen], np.ix_(seen, seen)


def gls(subjects, covariance):
    weights = [np.linalg.inv(covariance[seen]) for _, _, seen in subjects]
    pairs = list(zip(subjects, weights, strict=True))
    inverse = np.linalg.inv(sum(x.T @ w @ x for (x, _, _), w in pairs))
    return inverse @ sum(x.T @ w @ y for (x, y, _), w in pairs), inverse, pairs


def test_the_mixed_model_follows_a_slow_transcription_in_every_resample():
    problem = problem_of(permcov(SPLIT_PLOT + " + baseline", VISITS, **BY_VISIT))
    sample, experiment = problem.sample, problem.experiment()
    observed = list(designs_by_subject(sample, sample.rows))

    def covariance_of(parameters):
        root = np.zeros((3, 3))
        root[np.tril_indices(3)] = parameters
        return root @ root.T

    def restricted_deviance(parameters):
        beta, inverse, pairs = gls(observed, covariance_of(parameters))
        squares = sum((y - x @ beta) @ w @ (y - x @ beta) for (x, y, _), w in pairs)
        return (
            squares
            - np.log([np.linalg.det(w) for _, w in pairs]).sum()
            - np.linalg.slogdet(inverse)[1]
        )

    covariance = covariance_of(optimize.minimize(restricted_deviance, [3, 2, 3, 2, 2, 3]).x)
    rng, shuffler = np.random.default_rng(0), experiment.shuffler
    for kernel, drawn in (
        (experiment.kernel, np.vstack([sample.rows, shuffler.permute(rng, 3)])),
        (experiment.bootstrap_kernel, shuffler.bootstrap_groups(rng, 3)),
    ):
        found = kernel(drawn, sample.sizes)
        for rows, values, gamma in zip(drawn, found.values, found.covariance[:, 0], strict=True):
            beta, inverse, pairs = gls(list(designs_by_subject(sample, rows)), covariance)
            scores = np.array(
                [
                    x.T @ w @ (y - x @ beta) / np.sqrt(1 - np.trace(x @ inverse @ x.T @ w) / len(y))
                    for (x, y, _), w in pairs
                ]
            )
            np.testing.assert_allclose(values + experiment.offset, beta[:9], atol=1e-4)
            np.testing.assert_allclose(
                gamma, (inverse @ scores.T @ scores @ inverse)[:9, :9], atol=1e-4
            )


@pytest.mark.parametrize("data", [COMPLETE, VISITS], ids=["complete", "dropouts"])
def test_comparisons_of_visits_are_drawn_about_zero_whatever_the_trend(data):
    # The spread of the draws is 1 in the limit, so each subject comes four times.
    steep = pd.concat([data.assign(id=data.id + copy) for copy in "abcd"])
    steep["score"] += 5 * steep.week
    model = permcov(SPLIT_PLOT, steep, subject="id", factor="week", by="arm", alternative="less")
    draws = model.fit(n_resamples=1999, compare=False, rng=1).null_distribution
    np.testing.assert_allclose(draws.mean(), 0, atol=0.1)
    np.testing.assert_allclose(draws.std(), 1, atol=0.15)


def test_a_ratio_of_visits_is_the_delta_method():
    wide = TRIAL.query("arm == 'high'")[["week4", "week12"]]
    data = COMPLETE.query("arm == 'high' and week != 8")
    results = quick("score ~ C(week)", data, subject="id", ratio=True)
    gradient = np.array([-1, 1]) / wide.mean()
    assert results.params.item() == pytest.approx(wide.week12.mean() / wide.week4.mean())
    assert results.bse.item() == pytest.approx(
        np.sqrt(gradient @ wide.cov() @ gradient / len(wide))
    )


def test_no_subject_with_a_visit_is_dropped():
    results = quick(SPLIT_PLOT, VISITS, subject="id")
    seen = VISITS.dropna().groupby(["arm", "week"]).score
    assert list(results.groups.n) == list(seen.size())
    np.testing.assert_allclose(results.groups.unadjusted, seen.mean())
    assert list(results.pvalues.index) == ["arm", "week", "arm:week"]
    assert any("missing at random" in note for note in results.notes)
    assert "48 missed visits, in a mixed model" in flowing(results.summary(short=True))


def test_with_covariates_only_groups_are_compared():
    formula = SPLIT_PLOT + " + baseline"
    assert list(quick(formula, VISITS, subject="id").pvalues.index) == ["arm", "arm:week"]
    with refused("'8 - 4 | arm=high' compares visits", "factor="):
        permcov(formula, VISITS, subject="id", factor="week", by="arm")


def test_what_cannot_be_fitted_is_refused_with_the_reason(monkeypatch):
    with refused("by their means, not by the median"):
        permcov(SPLIT_PLOT, VISITS, subject="id", estimand="median")
    with refused("Repeated measures of several outcomes"):
        permcov("score + baseline ~ arm * C(week)", VISITS, subject="id")
    at_baseline = VISITS.assign(score=VISITS.score.where(VISITS.week > 4, 0.0))
    with refused("singular", "a visit is constant"):
        permcov(SPLIT_PLOT, at_baseline, **BY_VISIT)
    monkeypatch.setattr(reml, "_MOST_STEPS", 2)
    with refused("did not converge"):
        permcov(SPLIT_PLOT, VISITS, subject="id")
