"""The observations of a formula, without a model around them."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

from permcov_formula.checks.base import Model
from permcov_formula.diagnostics import CHECKS, collecting
from permcov_formula.formula.language.syntax import parse_formula
from permcov_formula.formula.observations import Reading, read_observations
from permcov_formula.tables.frames import column_names
from tests.datasets import DATA
from tests.helpers import with_messages

TRIAL = pd.read_csv(DATA / "trial.csv")
VISITS = pd.read_csv(DATA / "visits.csv")
# These checks need only the reading, and so can run where no model could be built.
OF_THE_READING = [
    check
    for check in CHECKS.values()
    if check.occasion == "model" and check.code != "two-readings"
    if check.find.__module__.rpartition(".")[2] in ("rows", "terms", "grouping")
]


def read_with_terms(formula, data, callers=None, **options):
    parsed = parse_formula(formula, column_names(data))
    reading = Reading(callers or {}, **options)
    with collecting() as found:
        rows, as_read = read_observations(parsed, data, reading)
    model = Model(SimpleNamespace(observations=rows, ratio=False), None, as_read)
    found += [one for check in OF_THE_READING for one in check.run(model)]
    return with_messages(rows, found), as_read


def read(formula, data, **options):
    return read_with_terms(formula, data, **options)[0]


def factor_names(observations):
    return [factor.name for factor in observations.groups.factors]


def said(notes, *phrases):
    """Whether one of the notes has all the phrases."""
    return any(all(phrase in note for phrase in phrases) for note in notes)


def layout(seed=0, **sizes):
    """Every combination of the levels, as in a0, a1, with a normal outcome y and covariate x."""
    levels = [[f"{name[0]}{i}" for i in range(size)] for name, size in sizes.items()]
    data = pd.MultiIndex.from_product(levels, names=list(sizes)).to_frame(index=False)
    y, x = np.random.default_rng(seed).normal(size=(2, len(data)))
    return data.assign(y=y, x=x)


def first_effect(formula, data, factor, **options):
    """statsmodels' estimate and HC2 standard error of a factor's second level against its first."""
    import statsmodels.formula.api as smf

    fit = (smf.wls if options else smf.ols)(formula, data, **options).fit(cov_type="HC2")
    return fit.params.filter(regex=f"^{factor}").iloc[0], fit.bse.filter(regex=f"^{factor}").iloc[0]
