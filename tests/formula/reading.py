"""The observations of a formula, without a model around them."""

import pandas as pd

from permcov_formula.diagnostics import collecting
from permcov_formula.formula.language.syntax import parse_formula
from permcov_formula.formula.observations import Reading, read_observations
from permcov_formula.tables.frames import column_names
from tests.datasets import DATA
from tests.helpers import with_messages

TRIAL = pd.read_csv(DATA / "trial.csv")
VISITS = pd.read_csv(DATA / "visits.csv")


def read_with_terms(formula, data, callers=None, **options):
    parsed = parse_formula(formula, column_names(data))
    with collecting() as found:
        rows, as_read = read_observations(parsed, data, Reading(callers or {}, **options))
    return with_messages(rows, found), as_read


def read(formula, data, **options):
    return read_with_terms(formula, data, **options)[0]


def factor_names(observations):
    return [factor.name for factor in observations.groups.factors]


def said(notes, *phrases):
    """Whether one of the notes has all the phrases."""
    return any(all(phrase in note for phrase in phrases) for note in notes)
