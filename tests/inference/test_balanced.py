from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from permcov_formula import PermCovWarning
from permcov_formula.inference import balanced_test
from permcov_formula.inference.marginals import ResampledMarginals
from tests.helpers import refused
from tests.inference.transcription import balanced_pvalues

quiet = pytest.mark.filterwarnings("ignore:.*too few to reach")


@st.composite
def families(draw):
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    count, total = draw(st.integers(1, 4)), draw(st.integers(20, 200))
    values = rng.normal(size=(total + 1, count)) + rng.normal(size=(total + 1, 1))
    values[0] += 3 * rng.random(count)
    values[1:][rng.random((total, count)) < draw(st.sampled_from([0, 0.02]))] = np.inf
    values = values.round(draw(st.sampled_from([0, 1, 6])))
    return values[0], values[1:]


@quiet
@given(families(), st.sampled_from([0.01, 0.05, 0.1, 0.3]))
def test_pvalues_follow_the_definition_and_agree_with_critical_values(family, alpha):
    observed, drawn = family
    test = balanced_test(observed, drawn, alpha)
    np.testing.assert_array_equal(test.pvalues, balanced_pvalues(observed, drawn))
    np.testing.assert_array_equal(test.reject, observed > test.critical_values)


@quiet
@given(families())
def test_rounding_does_not_break_ties(family):
    observed, drawn = family
    noise = np.random.default_rng(0).uniform(-1e-14, 1e-14, drawn.shape)
    shaken = balanced_test(observed, drawn + noise, 0.2)
    np.testing.assert_array_equal(shaken.pvalues, balanced_test(observed, drawn).pvalues)
    np.testing.assert_array_equal(shaken.reject, observed > shaken.critical_values)


@quiet
@given(families())
def test_step_down_is_closed_testing_and_never_worse_than_a_single_step(family):
    observed, drawn = family
    closed = np.zeros(len(observed))
    for size in range(1, len(observed) + 1):
        for subset in map(list, combinations(range(len(observed)), size)):
            intersection = balanced_pvalues(observed[subset], drawn[:, subset]).min()
            closed[subset] = np.maximum(closed[subset], intersection)
    stepped = balanced_test(observed, drawn, stepdown=True).pvalues
    np.testing.assert_array_equal(stepped, closed)
    assert (stepped <= balanced_test(observed, drawn).pvalues).all()


def test_one_hypothesis_gets_the_usual_pvalue_and_never_0():
    drawn = np.arange(99.0)
    assert balanced_test(95, drawn).pvalues == [5 / 100]
    assert balanced_test(1000, drawn).pvalues == [1 / 100]


def test_too_few_resamples_give_an_infinite_critical_value_and_a_warning():
    with pytest.warns(PermCovWarning, match="too few to reach alpha = 0.05"):
        test = balanced_test(1000, np.arange(9.0))
    assert test.critical_values == [np.inf]
    assert not test.reject.any()


def test_monte_carlo_range_is_the_binomial_interval():
    low, high = ResampledMarginals(np.arange(9999.0)[None]).monte_carlo_range(np.array([0.0501]))
    expected = stats.binomtest(500, 9999).proportion_ci(0.99)
    assert [low[0], high[0]] == pytest.approx(list(expected), abs=2e-4)


def test_bad_arrays_are_refused():
    with refused("(B, L)", "(2,)", "(5, 3)"):
        balanced_test([1, 2], np.ones((5, 3)))
    with refused("draws holds NaN"):
        balanced_test([1], [[np.nan]])
