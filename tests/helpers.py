"""Shorthands that many tests share."""

import ast
import re
import warnings
from contextlib import contextmanager
from types import SimpleNamespace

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


def with_messages(built, found):
    """Its fields, with the texts of the warnings (`cautions`) and the notes (`remarks`)."""
    cautions, remarks = (
        tuple(one.message for one in found if one.severity == kind) for kind in ("warning", "note")
    )
    return SimpleNamespace(**vars(built), cautions=cautions, remarks=remarks)


def quietly(formula, data, *args, fit=None, **options):
    """A quick fit whose warnings are read from `diagnostics`."""
    with warnings.catch_warnings(action="ignore"):
        model = permcov(formula, data, *args, **options)
        return model.fit(**{"n_resamples": 399, "rng": 1, "compare": False} | (fit or {}))


def found_by(results, code):
    """The message of this check, or an empty text."""
    frame = results.diagnostics
    return " ".join(frame.message[frame.code == code])


def cure(message, *names):
    """These keyword arguments, with the values that the message gives them."""
    value = r"""'[^']*'|"[^"]*"|\([^()]*\)|\[[^][]*\]|\{[^{}]*\}|True|False|-?\d+(?:\.\d+)?"""
    found = {name: re.search(rf"\b{name}=({value})", str(message)) for name in names}
    assert all(found.values()), message
    return {name: ast.literal_eval(match[1]) for name, match in found.items()}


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
