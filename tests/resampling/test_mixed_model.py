"""A covariance for each arm, and the kernel that works on each subject's sums."""

import numpy as np
import pandas as pd
import pytest

from permcov_formula import permcov
from permcov_formula.resampling.kernels import subject_sums
from permcov_formula.storage.holders import problem_of
from tests.benchmarks.inputs import with_dropouts
from tests.helpers import cure, flowing, found_by, quietly

BY_WEEK = {"subject": "id", "factor": "arm", "by": "week"}
FEW = {"n_resamples": 99}


def two_visits(correlations, size=600, seed=0):
    """No arm has an effect. Those who start high are the ones who leave."""
    rng = np.random.default_rng(seed)
    correlation = np.repeat(correlations, size)
    first, noise = rng.normal(size=(2, 2 * size))
    second = correlation * first + np.sqrt(1 - correlation**2) * noise
    second[first + 0.5 * rng.normal(size=2 * size) > 0.4] = np.nan
    wide = pd.DataFrame({"id": range(2 * size), "arm": np.repeat(["a", "b"], size)})
    wide = wide.assign(first=first, second=second)
    return wide, wide.melt(["id", "arm"], var_name="week", value_name="y").dropna()


def regression_estimate(arm):
    """With two visits, maximum likelihood predicts the second from the mean of all first ones."""
    stayed = arm.dropna()
    return np.polyval(np.polyfit(stayed["first"], stayed.second, 1), arm["first"].mean())


def test_unequal_covariances_are_found_and_the_cure_removes_the_bias():
    wide, long = two_visits([0.9, 0.1])
    common = quietly("y ~ arm * week", long, fit=FEW, **BY_WEEK)
    named = cure(found_by(common, "unequal-visit-covariances"), "visit_covariance")
    own = quietly("y ~ arm * week", long, fit=FEW, **BY_WEEK, **named)
    expected = regression_estimate(wide[wide.arm == "b"]) - regression_estimate(
        wide[wide.arm == "a"]
    )
    assert own.params.iloc[1] == pytest.approx(expected, abs=1e-6)
    assert abs(own.params.iloc[1]) < 3 * own.bse.iloc[1]
    assert abs(common.params.iloc[1]) > 3 * common.bse.iloc[1]
    assert not found_by(own, "unequal-visit-covariances")
    assert "one unstructured covariance for all groups" in flowing(common.summary())
    assert "an unstructured covariance for each group" in flowing(own.summary())


@pytest.mark.parametrize("seed", range(3))
def test_equal_covariances_get_no_warning(seed):
    results = quietly("y ~ arm * week", two_visits([0.6, 0.6], 150, seed)[1], fit=FEW, **BY_WEEK)
    assert not found_by(results, "unequal-visit-covariances")


@pytest.mark.parametrize("covariates", ["", " + baseline * C(week)", " + baseline * arm"])
@pytest.mark.parametrize("draw", ["permute", "bootstrap_groups"])
def test_the_sums_give_what_the_visits_give(covariates, draw, monkeypatch):
    def resampled():
        model = permcov(f"score ~ arm * C(week){covariates}", with_dropouts(60, 4), **BY_WEEK)
        experiment = problem_of(model).experiment()
        rows = getattr(experiment.shuffler, draw)(np.random.default_rng(0), 5)
        kernel = experiment.kernel if draw == "permute" else experiment.bootstrap_kernel
        return experiment.width, kernel(rows, experiment.sizes)

    narrow, from_sums = resampled()
    monkeypatch.setattr(subject_sums, "_LARGEST_TABLE", 0)
    wide, from_visits = resampled()
    assert narrow < wide
    np.testing.assert_allclose(from_sums.values, from_visits.values, atol=1e-10)
    np.testing.assert_allclose(from_sums.covariance, from_visits.covariance, atol=1e-10)
