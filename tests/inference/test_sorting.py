"""The quicker order, against NumPy's."""

import numpy as np
import pytest

from permcov_formula.inference.sorting import sort_with_order

ROWS = {
    "smooth": lambda rng, n: rng.normal(size=n),
    "tied": lambda rng, n: rng.integers(-3, 4, n).astype(float),
    "tied but for rounding": lambda rng, n: rng.integers(-3, 4, n) + 1e-15 * rng.normal(size=n),
    "extreme": lambda rng, n: rng.choice([0.0, -0.0, 5e-324, 1.79e308, np.inf, -np.inf], n),
    "with NaN": lambda rng, n: rng.choice([1.0, 2.0, np.nan], n),
}


@pytest.mark.parametrize("length", [5, 2048, 4095, 9999])
@pytest.mark.parametrize("kind", ROWS)
def test_it_sorts_as_numpy_does(kind, length):
    row = ROWS[kind](np.random.default_rng(length), length)
    order, ordered = sort_with_order(row)
    np.testing.assert_array_equal(np.sort(order), np.arange(length))
    np.testing.assert_array_equal(ordered, np.sort(row))
    np.testing.assert_array_equal(ordered, row[order])
