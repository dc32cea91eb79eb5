"""The first release's pickles of the other public classes."""

import pickle

import pytest

from permcov_formula import Estimand, Quantile
from permcov_formula.simulation import simulate
from tests.datasets import DATA, groups
from tests.helpers import assert_same, quick

STORED = pickle.loads((DATA / "objects_v1.pickle").read_bytes())


def test_a_summary_is_written_anew():
    summary = pickle.loads(STORED["summary"])
    expected = pickle.loads(STORED["results"]).summary()
    assert summary.as_csv() == expected.as_csv()
    assert str(pickle.loads(pickle.dumps(summary))) == str(expected)


@pytest.mark.parametrize(("name", "like"), [("quantile", Quantile(0.25)), ("estimand", "mean")])
def test_an_estimand_works(name, like):
    data, stored = groups((20, 20)), pickle.loads(STORED[name])
    assert isinstance(stored, Quantile | Estimand)
    assert_same(quick("y ~ g", data, estimand=stored), quick("y ~ g", data, estimand=like), 1e-6)


@pytest.mark.parametrize("name", ["survival", "multivariate", "quantile scenario"])
def test_a_scenario_runs(name):
    small = {"n_simulations": 5, "n_resamples": 99, "rng": 1, "n_jobs": 1, "compare": False}
    assert simulate(pickle.loads(STORED[name]), **small).familywise_power.item() == 1


def test_a_balanced_test_keeps_its_numbers():
    assert pickle.loads(STORED["balanced"]).pvalues.tolist() == [0.01]
