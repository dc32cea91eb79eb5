import numpy as np
import pytest
from scipy import stats

from permcov_formula.inference import correct
from tests.helpers import refused
from tests.inference import transcription

TUKEY = np.array([[-1.0, 1, 0], [-1, 0, 1], [0, -1, 1]])


def resamples(h, count):
    rng = np.random.default_rng(0)
    variances = np.array([1, 2, 4]) * rng.uniform(0.7, 1.3, (count, 3))
    theta = (rng.normal(size=(count, 3)) * np.sqrt(variances)) @ h.T
    return theta, (h * variances[:, None]) @ h.T, h @ np.diag([9, 0.1, 1]) @ h.T


def test_case_1_equals_the_transcription():
    theta, sigma_pi, sigma = resamples(TUKEY[:2], 50)
    pairs = zip(theta, sigma_pi, strict=True)
    expected = [transcription.corrected(t, sigma, s, 1, None, None) for t, s in pairs]
    np.testing.assert_allclose(correct(theta, sigma_pi, sigma), expected)


@pytest.mark.parametrize("case", ["auto", 2, 3, "reduced"])
def test_an_unknown_rank_is_found(case):
    theta, sigma_pi, sigma = resamples(TUKEY, 40_000)
    corrected = correct(theta, sigma_pi, sigma, case=case, rate=2, rng=1)
    np.testing.assert_allclose(np.cov(corrected.T), sigma, atol=0.3)
    np.testing.assert_allclose(corrected @ [1, -1, 1], 0, atol=1e-9)


def test_the_papers_rule_follows_the_transcription_and_depends_on_the_unit():
    theta, sigma_pi, sigma = resamples(TUKEY, 3000)
    options = {"case": 3, "rate": 0.03, "relative": False, "rng": 1}
    ours = correct(theta, sigma_pi, sigma, **options)
    rng = np.random.default_rng(2)
    pairs = zip(theta, sigma_pi, strict=True)
    theirs = np.array([transcription.corrected(t, sigma, s, 3, 0.03, rng, False) for t, s in pairs])
    assert stats.ks_2samp(ours, theirs).pvalue.min() > 0.001
    small = theta / 100, sigma_pi / 1e4, sigma / 1e4
    assert not correct(*small, **options).any()
    relative = options | {"relative": True}
    np.testing.assert_allclose(
        100 * correct(*small, **relative), correct(theta, sigma_pi, sigma, **relative)
    )


def test_bad_input_is_refused():
    theta, sigma_pi, sigma = resamples(TUKEY, 20)
    with refused("rate is needed", "rank is 2 of 3"):
        correct(theta, sigma_pi, sigma)
    with refused("Case 1 does not apply"):
        correct(theta, sigma_pi, sigma, case=1)
    with refused("rank 2 and cov rank 3"):
        correct(theta, sigma_pi, np.eye(3))
    with refused("positive semi-definite"):
        correct(theta, sigma_pi, -sigma)
    with refused("(20, 3)", "(2, 2)"):
        correct(theta, sigma_pi, np.eye(2))
