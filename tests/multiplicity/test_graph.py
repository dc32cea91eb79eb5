from itertools import combinations

import numpy as np
import pytest

from permcov_formula.multiplicity.graph import Graph, walk


def final(weights, transitions, families):
    families = [np.atleast_1d(np.array(one, float)) for one in families]
    walked = walk(Graph(np.array(weights, float), np.array(transitions, float)), families)
    return np.concatenate([walked.final_pvalues(*one) for one in enumerate(families)])


def absorbed(weights, transitions, kept):
    """Where the level ends up if it wanders along the edges until it meets a node that is kept."""
    chain = transitions.copy()
    chain[kept] = np.eye(len(weights))[kept]
    return weights @ np.linalg.matrix_power(chain, 2**14)


def closed_test(weights, transitions, families):
    """Every intersection of the single hypotheses gets a weighted Bonferroni test."""
    owners = np.repeat(np.arange(len(families)), [len(one) for one in families])
    pvalues = np.concatenate(families)
    adjusted = np.zeros(len(pvalues))
    for size in range(1, len(pvalues) + 1):
        for members in map(list, combinations(range(len(pvalues)), size)):
            held = absorbed(weights, transitions, np.unique(owners[members]))[owners[members]]
            ratios = [
                p / w for p, w in zip(pvalues[members], held, strict=True) if w > 0 and p >= 0
            ]
            adjusted[members] = np.maximum(adjusted[members], min([1, *ratios]))
    return np.where(np.isnan(pvalues), np.nan, adjusted)


def test_it_is_the_closed_test_over_all_intersections():
    rng, decided = np.random.default_rng(1), []
    for _ in range(80):
        count = rng.integers(2, 5)
        shares = rng.integers(0, 3, (count + 1, count)).astype(float)
        np.fill_diagonal(shares[1:], 0)
        shares[0, 0] += 1
        shares /= np.maximum(
            shares.sum(axis=1, keepdims=True) + rng.integers(0, 2, (count + 1, 1)), 1
        )
        families = [rng.integers(1, 60, rng.integers(1, 3)) / 1000 for _ in range(count)]
        if rng.random() < 0.2:
            families[rng.integers(count)][0] = np.nan
        found = final(shares[0], shares[1:], families)
        np.testing.assert_allclose(found, closed_test(shares[0], shares[1:], families), rtol=1e-9)
        decided.extend(found <= 0.05)
    assert 0.1 < np.mean(decided) < 0.9


def test_a_pvalue_that_meets_its_level_exactly_is_rejected():
    assert 0.035 / 0.7 > 0.05
    assert final([0.7, 0.3], np.zeros((2, 2)), [0.035, 0.0151]).tolist()[0] == 0.05
    assert final([0.7, 0.3], np.zeros((2, 2)), [0.035, 0.0151])[1] > 0.05


def test_a_pvalue_of_0_needs_some_level():
    assert final([1, 0], np.zeros((2, 2)), [0.0, 0.0]).tolist() == [0, 1]


@pytest.mark.parametrize("tiny", [1e-3, 1e-11])
def test_a_tiny_edge_passes_everything_once_the_others_are_gone(tiny):
    edges = [[0, 1 - tiny, tiny], [1, 0, 0], [0, 0, 0]]
    assert final([0.5, 0.5, 0], edges, [0.001, 0.002, 0.04])[2] == pytest.approx(0.04, rel=1e-12)
