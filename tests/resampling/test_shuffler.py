from collections import Counter

import numpy as np
import pytest
from scipy import stats

from permcov_formula.resampling.shuffler import Shuffler

ROWS, SIZES = np.array([5, 0, 3, 1, 4, 2]), np.array([1, 2, 3])
STRATA = np.array([0, 1, 1, 0, 0, 1])


def split(rows, sizes):
    return tuple(frozenset(group.tolist()) for group in np.split(rows, np.cumsum(sizes)[:-1]))


@pytest.mark.parametrize(
    ("shuffler", "count"),
    [
        (Shuffler(ROWS, SIZES), 60),
        (Shuffler(ROWS, SIZES, STRATA), 3 * 3),
        (Shuffler(np.array([2, 0, 1]), np.array([1, 2]), flips=True), 3 * 8),
        (Shuffler(np.arange(4), np.array([4]), flips=True), 16),
    ],
)
def test_enumeration_lists_once_what_random_draws_reach_uniformly(shuffler, count):
    assert (shuffler.count_distinct(count), shuffler.count_distinct(count - 1)) == (count, None)
    listed = [split(rows, shuffler.sizes) for rows in shuffler.numbered(np.arange(count))]
    assert listed[0] == split(shuffler.rows, shuffler.sizes)
    drawn = shuffler.permute(np.random.default_rng(0), 6000)
    seen = Counter(split(rows, shuffler.sizes) for rows in drawn)
    assert sorted(map(listed.count, seen)) == [1] * count
    assert stats.chisquare(list(seen.values())).pvalue > 0.001


def test_every_draw_stays_within_its_stratum():
    shuffler, rng = Shuffler(ROWS, SIZES, STRATA), np.random.default_rng(0)
    groups = np.repeat(range(3), SIZES)[ROWS.argsort()]
    for draw, cells in (
        (shuffler.permute, STRATA),
        (shuffler.bootstrap_pooled, STRATA),
        (shuffler.bootstrap_groups, 3 * STRATA + groups),
    ):
        for own, drawn in zip(ROWS, draw(rng, 200).T, strict=True):
            assert set(drawn) == set(np.flatnonzero(cells == cells[own]))
