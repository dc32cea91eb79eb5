"""Data flow one way, and a new estimand, design or method needs only its registry."""

import ast
from collections import Counter
from dataclasses import dataclass, replace
from graphlib import TopologicalSorter
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import permcov_formula
from permcov_formula import PermCovWarning, permcov
from permcov_formula.checks.base import of_model
from permcov_formula.diagnostics import CHECKS
from permcov_formula.estimands.base import BaseEstimand
from permcov_formula.estimands.groupwise import groupwise
from permcov_formula.estimands.registry import ESTIMANDS
from permcov_formula.inference.bonferroni import Bonferroni
from permcov_formula.inference.draws import UNCORRECTED
from permcov_formula.inference.methods.base import Method
from permcov_formula.inference.methods.registry import METHODS
from permcov_formula.inference.multiple_test import MultipleTest
from permcov_formula.resampling.designs.independent import Independent
from permcov_formula.resampling.designs.registry import DESIGNS
from permcov_formula.resampling.estimates import mean_and_covariance
from permcov_formula.resampling.shuffler import Shuffler
from permcov_formula.simulation import Scenario, simulate
from tests.datasets import groups
from tests.helpers import assert_same, flowing, has, quick

PACKAGE = Path(permcov_formula.__file__).parent
TREES = {
    path.relative_to(PACKAGE).with_suffix("").parts: ast.parse(path.read_text("utf-8"))
    for path in PACKAGE.rglob("*.py")
}


def imported_by(module):
    """Wherever the import stands, in a function or under TYPE_CHECKING too."""
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.ImportFrom) and node.level:
            source = (*module[: -node.level], *filter(None, (node.module or "").split(".")))
            for name in node.names:
                candidates = (*source, name.name), source, (*source, "__init__")
                yield next(one for one in candidates if one in TREES)


@pytest.mark.parametrize("depth", [1, 2, None], ids=["folders", "subfolders", "files"])
def test_no_import_runs_in_a_circle(depth):
    graph = {}
    for module in TREES:
        if depth is None or module[-1] != "__init__":
            own = module[:depth]
            graph.setdefault(own, set()).update(
                {one[:depth] for one in imported_by(module)} - {own}
            )
    assert sum(map(len, graph.values())) > 50
    assert len(list(TopologicalSorter(graph).static_order())) >= len(graph)


def test_every_warning_is_born_in_the_checks():
    born = {m[0] for m, tree in TREES.items() for node in ast.walk(tree) if _warns(node)}
    assert born == {"diagnostics"}
    homes = {check.find.__module__.split(".")[1] for check in CHECKS.values()}
    assert homes == {"checks"}


def _warns(node):
    return isinstance(node, ast.Call) and ast.unparse(node.func) in ("warn", "warnings.warn")


def test_no_folder_is_a_heap():
    counts = Counter(module[:-1] for module in TREES if module[-1] != "__init__")
    assert {folder for folder, count in counts.items() if count > 18} == set()


def test_no_file_reads_the_private_attributes_of_anothers_class():
    found = []
    for module, tree in TREES.items():
        nodes = list(ast.walk(tree))
        own = {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        own |= {
            n.target.id for n in nodes if isinstance(n, ast.AnnAssign) and hasattr(n.target, "id")
        }
        attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
        own |= {node.attr for node in attributes if ast.unparse(node.value) == "self"}
        found += [
            (module, ast.unparse(node))
            for node in attributes
            if node.attr[0] == "_" != node.attr[1]
            and node.attr not in own
            and ast.unparse(node.value) != "sys"
        ]
    assert found == []


def test_no_code_asks_which_estimand_it_holds():
    classes = {type(estimand).__name__ for estimand in ESTIMANDS} | {"Estimand"}
    asked = [
        (module, ast.unparse(node))
        for module, tree in TREES.items()
        for node in ast.walk(tree)
        if module[0] != "storage" and isinstance(node, ast.Call)
        if ast.unparse(node.func) == "isinstance"
        if classes & {getattr(part, "id", "") for part in ast.walk(node.args[1])}
    ]
    assert asked == []


def test_no_two_files_share_a_name_that_could_be_swapped():
    stems = [module[-1].removesuffix("s") for module in TREES if "plots" not in module]
    shared = {stem for stem in stems if stems.count(stem) > 1}
    assert shared <= {"__init__", "base", "registry"}


@dataclass(frozen=True)
class MeanSquare(BaseEstimand):
    name = "mean square"
    title = "mean square"

    def kernel(self, pooled):
        return groupwise(lambda rows: mean_and_covariance(pooled[rows].swapaxes(1, 2) ** 2))

    def true_value(self, population, everyone):
        return population.distribution.moment(2)


class WithReplacement(Shuffler):
    permute = Shuffler.bootstrap_pooled


@dataclass(frozen=True)
class Redrawn(Independent):
    name = "redrawn"

    def experiment(self, estimand, sample):
        shuffler = WithReplacement(sample.rows, sample.sizes)
        return replace(super().experiment(estimand, sample), shuffler=shuffler)

    def resampled(self, sample):
        return "rows that are drawn with replacement"


def twice_bonferroni(context):
    marginals = context.draws.marginals(context.statistics, UNCORRECTED)
    return MultipleTest(marginals, Bonferroni(2 * len(marginals.draws)))


FAR = Scenario([stats.norm(0, 1), stats.norm(0, 1), stats.norm(3, 1)], 25)
SMALL = {"n_simulations": 40, "n_resamples": 399, "rng": 1, "n_jobs": 1}


@pytest.fixture
def registries():
    estimands, designs, methods = list(ESTIMANDS), list(DESIGNS), dict(METHODS)
    yield
    ESTIMANDS[:], DESIGNS[:] = estimands, designs
    METHODS.clear()
    METHODS.update(methods)


def test_a_new_check(monkeypatch):
    monkeypatch.setitem(CHECKS, "tiny-groups", None)
    del CHECKS["tiny-groups"]

    @of_model("tiny-groups", "warning")
    def tiny_groups(model):
        if model.problem.sample.sizes.min() < 9:
            yield "A group is tiny."

    with pytest.warns(PermCovWarning, match=r"^A group is tiny\. \[tiny-groups\]$"):
        results = quick("y ~ g", groups())
    assert results.diagnostics.iloc[1].tolist() == ["tiny-groups", "warning", "A group is tiny."]
    assert "A group is tiny." in results.notes
    assert "A group is tiny." in str(results.summary(short=True))
    assert not has(quick("y ~ g", groups((9, 9))), "tiny")


def test_a_new_estimand(registries):
    ESTIMANDS.append(MeanSquare())
    data = groups().assign(y=lambda d: d.y.abs())
    results = quick("y ~ g", data, estimand="mean square")
    assert_same(results, quick("I(y**2) ~ g", data))
    assert "mean square" in str(results.summary())
    rates = simulate(replace(FAR, estimand="mean square"), **SMALL, compare=False).iloc[0]
    assert (rates.familywise_power, rates.fwer < 0.2) == (1, True)


def test_a_new_design(registries):
    options = {"n_resamples": 399, "compare": False, "rng": 1}
    expected = permcov("y ~ g", groups()).fit(resampling="pooled-bootstrap", **options)
    rates = simulate(FAR, **SMALL, alpha=0.5, compare=False, resampling="pooled-bootstrap")
    DESIGNS.insert(0, Redrawn)
    results = permcov("y ~ g", groups()).fit(**options)
    assert_same(results, expected)
    assert "rows that are drawn with replacement" in flowing(results.summary())
    found = simulate(FAR, **SMALL, alpha=0.5, compare=False)
    assert found.familywise_power.item() == 1
    assert found.fwer.item() == pytest.approx(rates.fwer.item(), abs=0.35)


def test_a_new_method(registries):
    METHODS["timid"] = Method(
        "timid", "Timid", "a timid test", twice_bonferroni, lambda context: [UNCORRECTED]
    )
    model = permcov("y ~ g", groups(means=(0, 1, 3)))
    results = model.fit(method="timid", compare=["permutation_bonferroni"], rng=1)
    np.testing.assert_allclose(results.pvalues, np.minimum(1, 2 * results.compare().iloc[:, 1]))
    assert list(results.conf_int()[0] > 0) == list(results.reject)
    assert "Timid" in str(results.summary())
    rates = simulate(FAR, **SMALL, alpha=0.5, compare=["timid", "permutation_bonferroni"])
    timid, bonferroni = rates.iloc[1], rates.iloc[2]
    assert (timid.method, timid.familywise_power) == ("timid", 1)
    assert timid.coverage > bonferroni.coverage
