"""Shorthands that many tests share."""

import re
from contextlib import contextmanager

import numpy as np
import pytest

from permcov_formula import PermCovError, permcov
from permcov_formula.analysis.engine import contexts_of, prepare
from permcov_formula.inference.draws import UNCORRECTED
from permcov_formula.resampling.workers import Workers
from permcov_formula.storage.holders import record_of


def quick(formula, data, *args, **options):
    return permcov(formula, data, *args, **options).fit(n_resamples=399, rng=1, compare=False)


def has(results, phrase):
    return any(phrase in note for note in results.notes)


def naive_draws(results):
    """(L, B): the statistics of the fit's own resamples, without the correction."""
    record = record_of(results)
    experiment = record.problem.experiment()
    families = prepare(experiment, [record.problem.hypotheses.family])
    (context,) = contexts_of(experiment, families, record.findings.settings, Workers())
    return context.draws.values(context.statistics, UNCORRECTED)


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
