"""A user's function never stops results from being stored, or from opening."""

import copy
import pickle
import subprocess
import sys
import threading

import numpy as np
import pytest

from permcov_formula import Estimand
from permcov_formula.estimands import packed_function
from tests.datasets import DATA, groups
from tests.helpers import assert_same, quick, refused

WRITER = """
import pickle, numpy as np
from permcov_formula import Estimand, permcov
from soon_gone import from_module

def from_script(x):
    return 2 * x.mean(axis=1)

def scaled(by):
    return lambda x: by * x.mean(axis=1)

data = {"y": [*range(10), *range(3, 13)], "g": ["a"] * 10 + ["b"] * 10}
own = [Estimand(one, vectorized=True) for one in (from_script, scaled(3), from_module)]
fits = [permcov("y ~ g", data, estimand=one).fit(n_resamples=99, compare=False) for one in own]
with open("results.pickle", "wb") as file:
    pickle.dump(fits, file)
"""


def run(code, folder):
    start = f"import sys; sys.path[:0] = ['.', {str(DATA.parents[1])!r}]\n"
    done = subprocess.run(
        [sys.executable, "-B", "-c", start + code], cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def refit(results):
    return results.model.fit(n_resamples=399, rng=1, compare=False)


def own(function):
    return quick("y ~ g", groups(), estimand=Estimand(function, vectorized=True, name="mine"))


def test_functions_of_a_script_and_of_a_module_that_is_gone(tmp_path):
    (tmp_path / "soon_gone.py").write_text("def from_module(x): return x.mean(axis=1)")
    run(WRITER, tmp_path)
    script, closure, module = pickle.loads((tmp_path / "results.pickle").read_bytes())
    assert [refit(one).params.item() for one in (script, closure)] == pytest.approx([6, 9])
    assert module.params.item() == pytest.approx(3)
    assert "from_module" in str(module.summary())
    with refused("estimand 'from_module'", "No module named 'soon_gone'"):
        refit(module)


def test_an_old_lambda_opens_in_a_process_that_has_imported_nothing(tmp_path):
    entry = pickle.loads((DATA / "lambda_v1.pickle").read_bytes()).popitem()[1]
    (tmp_path / "old").write_bytes(entry["results"])
    shown = run("import pickle; print(*pickle.load(open('old', 'rb')).pvalues)", tmp_path)
    assert list(map(float, shown.split())) == entry["summary_frame"]["pvalue"]


@pytest.mark.parametrize("held", ["lock", "file"])
def test_a_function_that_cannot_be_stored_is_left_out(held, tmp_path):
    with (tmp_path / "log").open("w") as file:
        resource = file if held == "file" else threading.Lock()
        results = own(lambda x: resource and x.mean(axis=1))
        twin = pickle.loads(pickle.dumps(results))
        assert_same(refit(copy.deepcopy(results)), results)
    assert str(twin.summary()) == str(results.summary())
    assert twin.marginals.equals(results.marginals)
    assert twin.plot("null").get_title("left") == results.plot("null").get_title("left") != ""
    with refused("estimand 'mine'", "could not be stored"):
        refit(twin)
    with refused("estimand 'mine'", "could not be stored"):
        twin.check_calibration(5, 99, n_jobs=1)


def test_a_method_of_an_object_that_holds_the_estimand():
    class Analysis:
        def __init__(self):
            self.estimand = Estimand(self.mean, vectorized=True)

        def mean(self, x):
            return x.mean(axis=1)

    results = quick("y ~ g", groups(), estimand=Analysis().estimand)
    assert_same(refit(pickle.loads(pickle.dumps(results))), results)


def test_another_pythons_code_is_never_run_but_kept(monkeypatch):
    results = own(lambda x: x.mean(axis=1))
    by_name = quick("y ~ g", groups(), estimand=Estimand(np.mean))
    stored = pickle.dumps([results, by_name])
    monkeypatch.setattr(packed_function, "_PYTHON", "cpython 3.99")
    abroad, still_by_name = pickle.loads(stored)
    assert_same(abroad, results)
    assert_same(refit(still_by_name), by_name)
    with refused("this is cpython 3.99"):
        refit(abroad)
    stored = pickle.dumps(abroad)
    monkeypatch.undo()
    assert_same(refit(pickle.loads(stored)), results)
