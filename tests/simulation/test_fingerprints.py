"""A scenario is known by what it is, and its numbers depend on no other scenario."""

import json
import pickle
import shutil
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from permcov_formula.populations import digest
from permcov_formula.resampling.designs.independent import Independent
from permcov_formula.simulation import Censored, Multivariate, Scenario, read_study, simulate
from permcov_formula.simulation.scenario import compile_scenario
from tests.datasets import DATA
from tests.helpers import refused
from tests.simulation.test_simulate import SMALL, scenarios


class Coin:
    def __init__(self, chance):
        frozen = stats.bernoulli(chance)
        self.rvs, self.ppf, self.cdf, self.mean = frozen.rvs, frozen.ppf, frozen.cdf, frozen.mean


def fingerprint(group, **options):
    source, target = compile_scenario(Scenario([group] * 2, 20, **options))
    return digest([source.fingerprint, target.fingerprint])


def histogram(*counts):
    return stats.rv_histogram((np.array(counts), np.arange(len(counts) + 1.0)), density=False)


def scores(*chances):
    return stats.rv_discrete(values=(range(len(chances)), chances))


def test_different_distributions_have_different_fingerprints():
    plain = [
        *(stats.bernoulli(p) for p in (0.31, 0.49)),
        *(Coin(p) for p in (0.31, 0.3101)),
        scores(0.2, 0.4, 0.4),
        scores(0.21, 0.39, 0.4),
        scores(0.2, 0.4, 0.4)(loc=1),
        histogram(31, 9, 9, 51),
        histogram(31, 8, 10, 51),
        *(stats.norm(mean) for mean in (1e8, 1e8 + 1)),
    ]
    if hasattr(stats, "Binomial"):
        plain += [stats.Binomial(n=1, p=0.32), stats.Binomial(n=1, p=0.48), stats.Normal(mu=1)]
    found = [fingerprint(one) for one in plain]
    found += [fingerprint(Multivariate([0, 0], np.eye(2), errors)) for errors in plain[:2]]
    for coin in plain[:2]:
        found.append(fingerprint(Censored(stats.expon(), coin), tau=0.5))
    found += [fingerprint(stats.norm(), equivalence=margin) for margin in (None, 1, 2)]
    assert len(set(found)) == len(found)


def test_a_fingerprint_is_the_same_however_and_wherever_it_is_written():
    ways = stats.gamma(2, 0, 3), stats.gamma(a=2, scale=3.0), stats.gamma(2.0, scale=3, loc=0)
    assert {fingerprint(one) for one in ways} == {"7bcf56a67a023ca3"}


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
def test_new_style_distributions_are_drawn_from():
    arms = [stats.Normal(mu=0, sigma=1), stats.Normal(mu=5, sigma=2)]
    assert compile_scenario(Scenario(arms, 10))[1].theta == [5]
    assert simulate(Scenario(arms, 10), compare=False, **SMALL).global_power.item() == 1


def coins(*chances, **options):
    return Scenario([stats.bernoulli(p) for p in chances], 200, **options)


FEW = [stats.bernoulli(0.05), stats.bernoulli(0.05), stats.bernoulli(0.5)]


@pytest.mark.parametrize(
    ("other", "own", "count"),
    [
        (coins(0.31, 0.31), coins(0.31, 0.49), 30),
        (
            Scenario([stats.norm(1e12)] * 2, 9),
            Scenario([stats.norm(1e12 + i) for i in (0, 2)], 9),
            30,
        ),
        (Scenario(FEW, 8, "2 - 1"), Scenario(FEW, 8, "3 - 1"), 30),
    ],
    ids=["same quantiles", "same digits", "refused"],
)
def test_a_scenario_has_the_same_numbers_alone_and_beside_another(other, own, count):
    options = SMALL | {"n_simulations": count, "alpha": 0.3, "compare": ["bootstrap"]}
    own = replace(own, name="own")
    alone = simulate(own, **options)
    for listed in ([other, own], [own, other]):
        beside = simulate(listed, **options).query("scenario == 'own'").reset_index(drop=True)
        pd.testing.assert_frame_equal(beside, alone)


def test_a_study_with_other_chances_is_not_resumed(tmp_path):
    options = SMALL | {"n_simulations": 2, "output": tmp_path / "study.json"}
    simulate(coins(0.31, 0.4), **options)
    with refused("'scenario 1' is different"):
        simulate(coins(0.31, 0.49), **options)


def test_a_study_of_the_first_format_takes_a_further_scenario_and_resumes_again(tmp_path):
    path = Path(shutil.copy(DATA / "study_v1.json", tmp_path))
    before, listed = read_study(path), [*scenarios(), Scenario([stats.norm()] * 2, 9)]
    rates = simulate(listed, output=path, **SMALL)
    pd.testing.assert_frame_equal(rates[:15], before)
    assert list(rates.method[15:]) == list(before.method[:5])
    stored = json.loads(path.read_text())
    assert (stored["version"], stored["settings"]["stopping_risk"]) == (2, 0)
    pd.testing.assert_frame_equal(simulate(listed, output=path, **SMALL), rates)


def test_discrete_scenarios_of_the_first_format_are_not_trusted(tmp_path):
    """That release gave the second scenario the first one's data, and so a power of 0."""
    path = Path(shutil.copy(DATA / "study_v1_discrete.json", tmp_path))
    stored = path.read_text()
    with refused("'scenario 2'", "cannot be trusted", "left as it is"):
        simulate([coins(0.31, 0.31), coins(0.31, 0.49)], output=path, compare=False, **SMALL)
    assert path.read_text() == stored
    assert len(read_study(path)) == 2


def stored_scenarios():
    stored = pickle.loads((DATA / "objects_v2.pickle").read_bytes())
    names = "means", "survival", "multivariate", "quantile scenario", "binary"
    return [pickle.loads(stored[name]) for name in names]


def test_a_study_of_the_second_format_opens_and_is_not_run_again(tmp_path, monkeypatch):
    path = shutil.copy(DATA / "study_v2.json", tmp_path)
    monkeypatch.delattr("permcov_formula.simulation.runner.Runner.run")
    rates = simulate(stored_scenarios(), 20, 199, output=path)
    pd.testing.assert_frame_equal(rates, read_study(DATA / "study_v2.json"))
    assert rates.set_index(["scenario", "method"]).coverage["binary", "corrected"] == 15 / 20


def test_stored_scenarios_resume_to_the_counts_that_the_papers_methods_had(tmp_path):
    stored, path = json.loads((DATA / "study_v2.json").read_text()), tmp_path / "study.json"
    path.write_text(json.dumps(stored | {"scenarios": {"means": stored["scenarios"]["means"]}}))
    rates = simulate(stored_scenarios(), 20, 199, output=path, n_jobs=1)
    expected = read_study(DATA / "study_v2.json")
    pd.testing.assert_frame_equal(*(one.query("method != 'guarded'") for one in (rates, expected)))
    assert json.loads(path.read_text())["settings"] == stored["settings"]


def test_a_further_field_of_a_design_counts_only_off_its_default():
    @dataclass(frozen=True)
    class Later(Independent):
        further: int = 0

    source, _ = compile_scenario(Scenario([stats.norm()] * 2, 5))
    same, other = (replace(source, design=Later(further=one)).fingerprint for one in (0, 1))
    assert same == source.fingerprint != other
