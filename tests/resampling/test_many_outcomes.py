"""Over 100 contrasts are resampled without the covariances between the outcomes."""

import numpy as np
import pytest

from permcov_formula import permcov
from permcov_formula.inference.statistics import _quadratic_forms
from permcov_formula.storage.holders import problem_of
from tests.datasets import groups
from tests.helpers import cure, found_by, quietly, refused


def outcomes(count, sizes=(20, 20, 24)):
    data = groups(sizes, outcomes=count).assign(x=np.cos(np.arange(sum(sizes))))
    return " + ".join(data.columns[:count]), data


@pytest.mark.parametrize(
    ("right", "options"), [("g", {}), ("g + x", {}), ("g", {"variance": "pooled"})]
)
def test_the_variances_are_those_of_the_whole_covariance(right, options):
    left, data = outcomes(5)
    problem = problem_of(permcov(f"{left} ~ {right}", data, statistic="each", **options))
    whole, matrix = problem.experiment(), problem.hypotheses.family.matrix
    for draw in (
        lambda e, rng: e.resample("permutation", rng, 7),
        lambda e, rng: e.bootstrap(rng, 7),
    ):
        full, light = (draw(one, np.random.default_rng(0)) for one in (whole, whole.one_by_one()))
        np.testing.assert_allclose(light.values, full.values, atol=1e-9)
        np.testing.assert_allclose(light.variances(matrix), full.variances(matrix))


def test_a_large_family_finds_its_one_effect_and_leaves_the_correction_out():
    left, data = outcomes(110, (40, 40, 44))
    data["y7"] += 2.2 * (data.g == "b")
    with refused("dimension of 220") as caught:
        permcov(f"{left} ~ g", data)
    options = cure(caught.value, "statistic") | {"control": "a"}
    fit = {"n_resamples": 9999, "compare": ["permutation_bonferroni"]}
    results = quietly(f"{left} ~ g", data, **options, fit=fit)
    assert list(results.reject[results.reject].index) == ["b - a [y7]"]
    assert results.compare().corrected.isna().all()
    assert "not computed" in found_by(results, "method-left-out")


@pytest.mark.parametrize("rank", [30, 22])
def test_a_large_wald_statistic_takes_the_pseudo_inverse(rank):
    rng = np.random.default_rng(0)
    roots, vectors = rng.normal(size=(4, 30, rank)), rng.normal(size=(4, 30))
    vectors[:2] = (roots @ rng.normal(size=(4, rank, 1)))[:2, :, 0]
    inverses = np.linalg.pinv(roots @ roots.mT, 1e-10, hermitian=True)
    expected = np.einsum("bi,bij,bj->b", vectors, inverses, vectors)
    np.testing.assert_allclose(_quadratic_forms(vectors, roots @ roots.mT), expected, rtol=1e-6)
