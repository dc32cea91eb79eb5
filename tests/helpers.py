"""Shorthands that many tests share."""

import re
from contextlib import contextmanager

import numpy as np
import pytest

from permcov_formula import PermCovError, permcov


def quick(formula, data, *args, **options):
    return permcov(formula, data, *args, **options).fit(n_resamples=399, rng=1, compare=False)


def assert_same(actual, expected, rtol=1e-9):
    """The same numbers, whatever the labels."""
    first, second = (r.summary_frame().select_dtypes("number") for r in (actual, expected))
    np.testing.assert_allclose(first, second, rtol=rtol)


@contextmanager
def refused(*phrases):
    with pytest.raises(PermCovError) as caught:
        yield caught
    for phrase in phrases:
        assert phrase in str(caught.value)


def underlined(error):
    """The text above an error's carets."""
    *_, text, carets = str(error).split("\n")
    return text[slice(*re.search(r"\^+", carets).span())]


def flowing(text):
    return " ".join(str(text).split())
