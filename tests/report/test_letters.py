from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from permcov_formula import PermCov, PermCovWarning, permcov
from permcov_formula.report.letters import assign_letters
from tests.datasets import factorial, groups
from tests.helpers import quick, quietly, refused


@given(st.integers(0, 10**6), st.integers(2, 40), st.floats(0, 1))
def test_a_letter_is_shared_exactly_by_groups_that_are_alike(seed, count, density):
    rng = np.random.default_rng(seed)
    upper = np.triu(rng.random((count, count)) < density, 1)
    alike = upper | upper.T | np.eye(count, dtype=bool)
    texts = assign_letters(alike, rng.random(count), sort=seed % 2 == 0)
    letters = [set(text.split() if text[-1].isdigit() else text) for text in texts]
    assert [[bool(a & b) for a in letters] for b in letters] == alike.tolist()


@given(st.integers(0, 10**6), st.booleans())
def test_letters_follow_the_decisions(seed, stepdown):
    data = groups([6] * 5, means=np.arange(5), seed=seed)
    results = permcov("y ~ g", data).fit(n_resamples=499, stepdown=stepdown, compare=False, rng=1)
    letters = results.letters()
    for a, b in combinations("abcde", 2):
        assert set(letters[a]).isdisjoint(letters[b]) == results.reject[f"{b} - {a}"]


def test_letters_for_a_factors_levels_and_for_pairs_in_any_form():
    assert quick("y ~ a * b", factorial(30), factor="a").letters().to_dict() == {
        "lo": "a",
        "mid": "b",
        "hi": "c",
    }
    pairs = ["a - b", "2*c - 2*a", ("b", "c")]
    data = {"y": [*range(8), *range(8), *range(50, 58)], "g": np.repeat(list("abc"), 8)}
    assert list(quick("y ~ g", data, pairs).letters()) == ["a", "a", "b"]


def test_sorted_letters_start_at_the_largest_estimate():
    results = quick("y ~ g", groups([12] * 4, means=(4, 0, 9, 4)))
    assert results.letters().to_dict() == {"a": "a", "b": "b", "c": "c", "d": "a"}
    letters = results.letters(sort=True)
    assert list(letters) == ["a", "b", "b", "c"]
    assert list(letters.index) == list(results.groups.estimate.sort_values(ascending=False).index)
    with refused("sort must be True or False"):
        results.letters(sort="yes")


def test_letters_start_again_in_each_subgroup():
    data = groups([12] * 6, means=(0, 0, 5, 20, 14, 14))
    data["arm"], data["sex"] = np.tile(np.repeat(list("xyz"), 12), 2), np.repeat(["F", "M"], 36)
    results = quietly("y ~ arm * sex", data, by="sex")
    letters = results.letters()
    assert list(letters.index) == ["x:F", "y:F", "z:F", "x:M", "y:M", "z:M"]
    assert list(letters) == ["a", "a", "b", "a", "b", "b"]
    assert results.marginals.join(letters).letters.notna().all()
    ordered = results.letters(sort=True)
    assert (list(ordered), list(ordered.index[[0, 3]])) == (list("abbabb"), ["z:F", "x:M"])


def test_letters_need_every_pair_tested_for_equality():
    with refused("'c' against 'b' has none"):
        quick("y ~ g", groups(), "dunnett").letters()
    with refused("has none"):
        quick("y1 + y2 ~ g", groups(outcomes=2), statistic="each").letters()
    with refused("two-sided"):
        quick("y ~ g", groups(), alternative="less").letters()


def test_letters_never_join_groups_without_a_test():
    none, every, half = [0] * 30, [1] * 30, [0, 1] * 15
    model = PermCov({"none": none, "every": every, "half": half})
    with pytest.warns(PermCovWarning, match="standard error of 0"):
        assert list(model.fit(n_resamples=999, compare=False, rng=1).letters()) == ["a", "b", "c"]
    with pytest.warns(PermCovWarning, match="Not testable"):
        unjudged = model.fit(method="asymptotic_bonferroni", compare=False)
    with refused("'every' against 'none' is not testable"):
        unjudged.letters()
    with pytest.warns(PermCovWarning, match="Not testable"):
        zeros = PermCov({"a": none, "b": none, "c": half}).fit(
            n_resamples=999, compare=False, rng=1
        )
    with refused("'b' against 'a' is not testable"):
        zeros.letters()
