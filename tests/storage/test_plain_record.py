"""A pickle holds a versioned record of plain values."""

import copy
import io
import pickle
from dataclasses import dataclass

import joblib
import numpy as np
import pandas as pd
import pytest

from permcov_formula import Estimand, PermCov, Quantile
from permcov_formula.estimands.mean import Mean
from permcov_formula.estimands.registry import ESTIMANDS
from permcov_formula.resampling.designs.independent import Independent
from permcov_formula.resampling.designs.registry import DESIGNS
from permcov_formula.storage.holders import record_of
from tests.datasets import groups, trial
from tests.helpers import assert_same, quick, refused


def classes_named(value):
    named = set()

    class Listing(pickle.Unpickler):
        def find_class(self, module, name):
            if not module.startswith("numpy"):
                named.add(name)
            return super().find_class(module, name)

    Listing(io.BytesIO(pickle.dumps(value))).load()
    return named


def model_from(state):
    model = PermCov.__new__(PermCov)
    model.__setstate__(state)
    return model


@pytest.mark.parametrize(
    ("formula", "data", "estimand"),
    [
        ("Surv(t, e) ~ C(g)", trial(), None),
        ("y ~ g", groups((20, 20)), Quantile(0.4)),
        ("y ~ g", groups(), Estimand(lambda x: x.mean(axis=1), vectorized=True)),
    ],
)
def test_results_survive_and_name_only_the_public_classes(formula, data, estimand):
    results = quick(formula, data, estimand=estimand)
    results.summary(), results.model.exog
    assert classes_named(results) == {"PermCov", "PermCovResults"}
    for twin in (pickle.loads(pickle.dumps(results)), copy.deepcopy(results)):
        assert str(twin.summary()) == str(results.summary())
        assert_same(twin.model.fit(n_resamples=399, rng=1, compare=False), results)


def test_the_users_labels_and_attributes_stay_what_they_are():
    days = pd.date_range("2024-01-01", periods=3)
    index = pd.MultiIndex.from_product([["x", "y"], range(15)])
    results = quick("y ~ C(day)", groups().assign(day=days.repeat([8, 10, 12])).set_axis(index))
    results.study = {"kind": "pilot"}
    twin, model = pickle.loads(pickle.dumps([results, results.model]))
    assert twin.model is model
    assert twin.study == {"kind": "pilot"}
    assert list(model.endog.index) == list(index)
    assert record_of(twin).problem.observations.groups.levels.values == tuple(days)


def test_the_draws_are_stored_once_also_by_joblib(tmp_path):
    results = quick("y ~ g", groups())
    joblib.dump(results, tmp_path / "results")
    draws = record_of(results).findings.draws
    assert (tmp_path / "results").read_bytes().count(draws.tobytes("A")) == 1
    findings = record_of(joblib.load(tmp_path / "results")).findings
    assert findings.draws is findings.thresholds.marginals.draws


def test_a_missing_field_takes_its_default_and_an_unknown_one_is_refused():
    results = quick("y ~ g", groups())
    state = results.model.__getstate__()
    observations = state["content"]["fields"]["observations"]["fields"]
    del observations["strata"], observations["missing"]
    assert_same(model_from(state).fit(n_resamples=399, rng=1, compare=False), results)
    observations["colour"] = 1
    with refused("the field 'colour' of Observations", "Upgrade"):
        model_from(state)


def test_a_newer_format_is_refused():
    with refused("permcov_formula 9.0 in format 99", "Upgrade"):
        model_from({"format": 99, "version": "9.0"})


def test_an_estimand_and_a_design_survive_through_their_registries_alone():
    @dataclass(frozen=True)
    class ToyMean(Mean):
        level: int = 0
        name = "toy mean"

    @dataclass(frozen=True)
    class ToyDesign(Independent):
        name = "toy design"

    ESTIMANDS.append(ToyMean())
    DESIGNS.insert(0, ToyDesign)
    try:
        stored = pickle.dumps(quick("y ~ g", groups(), estimand=ToyMean(level=3)))
        problem = record_of(pickle.loads(stored)).problem
    finally:
        ESTIMANDS.pop(), DESIGNS.pop(0)
    assert (problem.estimand, problem.design) == (ToyMean(level=3), ToyDesign())
    np.testing.assert_allclose(problem.estimates[:, 0], groups().groupby("g").y.mean())
    with refused("the estimand 'toy mean'"):
        pickle.loads(stored)
