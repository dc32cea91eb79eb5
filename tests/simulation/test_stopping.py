"""Both stopping rules spare most resamples, and change under 0.1% of the decisions."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import stats

from permcov_formula.resampling.experiment import Experiment
from permcov_formula.simulation import Scenario, simulate
from permcov_formula.simulation.scenario import compile_scenario
from permcov_formula.simulation.stopping import screening
from permcov_formula.simulation.stopping.rule import STOPPING_RISK, Look, looks
from tests.simulation.changed_decisions import SETTINGS, by_screening, by_stages, in_full


@pytest.mark.parametrize("tails", [1, 2])
@pytest.mark.parametrize(("total", "count"), [(999, 1), (1999, 3), (399, 1), (9999, 15)])
def test_the_closest_calls_are_changed_with_a_chance_under_the_risk(total, count, tails):
    """Exactly, by following the chances of each number of hits from look to look."""
    most_rejected = int(0.05 * (total + 1) / count / tails + 1e-9) - 1
    risks = []
    for hits, rejected in ((most_rejected, True), (most_rejected + 1, False)):
        so_far = np.arange(hits + 1)
        chances, before, wrong = 1.0 * (so_far == 0), 0, 0.0
        for drawn in looks(total):
            more = so_far[:, None] - so_far
            chances = (
                stats.hypergeom.pmf(more, total - before, hits - so_far, drawn - before) @ chances
            )
            look, before = Look(drawn, total, 0.05, STOPPING_RISK), drawn
            rule = partial(look.kept, factor=count) if rejected else look.rejected
            stops = np.array([rule(np.full(count, n), np.full(count, tails))[0] for n in so_far])
            wrong += chances[stops].sum()
            chances[stops] = 0.0
        risks.append(wrong)
    assert 0 < max(risks) < STOPPING_RISK


@pytest.mark.parametrize(
    "name", ["step-down", "rare events", "equivalence", "two outcomes", "equal tails", "far group"]
)
def test_stopping_in_stages_counts_what_all_resamples_would(name):
    assert by_stages(name, 15, ["guarded", "bootstrap"], 399) == (0, 45)


def test_most_resamples_are_spared_unless_they_are_enumerated(monkeypatch):
    drawn, resample = [], Experiment.resample
    monkeypatch.setattr(
        Experiment, "resample", lambda *given: drawn.append(given[3]) or resample(*given)
    )
    options = {"compare": False, "rng": 1, "n_jobs": 1}
    simulate(Scenario([stats.norm()] * 4, 10), 40, 1999, **options)
    assert 0.07 <= sum(drawn) / (40 * 1999) < 0.3
    drawn.clear()
    # Of the 70 splits, the two most extreme give p = 0.029.
    far = simulate(Scenario([stats.norm(), stats.norm(50)], 4), 10, 999, **options)
    assert (drawn, far.global_power.item()) == ([], 1)


@pytest.mark.parametrize(
    "name",
    ["step-down", "skewed, 10 a group", "equivalence", "two outcomes", "equal tails", "far group"],
)
def test_screening_counts_what_all_resamples_would(name):
    ((changed, spared, _),) = by_screening(name, 160, False, 399).values()
    assert changed < 0.001
    assert spared > 0.05


def test_the_band_follows_the_standard_errors(monkeypatch):
    def spared():
        changed, share, _ = by_screening("unequal spreads, six groups", 120, False, 999)[
            "corrected"
        ]
        assert changed < 0.001
        return share

    with_line = spared()
    monkeypatch.setattr(screening, "_LEAST_SCATTER", np.inf)
    assert with_line > spared() + 0.05


def test_a_data_set_with_an_outlier_is_resampled():
    """Its critical values lie far below the band, so that a small t is rejected."""
    counter, _, experiments, _, lessons = in_full("unequal spreads, six groups", 120, False, 999)
    screen = screening.Screen(lessons[:40], counter, False, screening.SAME_DECISIONS)
    source, _ = compile_scenario(SETTINGS["unequal spreads, six groups"][0])
    sample = next(
        e.sample for e, tally in zip(experiments, screen.settle(experiments), strict=True) if tally
    )
    values = sample.pooled.copy()
    values[-1] += 100
    assert screen.settle([source.experiment(replace(sample, pooled=values))]) == [{}]


def test_the_search_keeps_the_power_and_resamples_little():
    changed, spared, moved = by_screening("normal", 300, False, 399, screening.SAME_POWER)[
        "corrected"
    ]
    assert abs(moved) < 3.5 * np.sqrt(changed / 300)
    assert changed < 0.04
    assert spared > 0.75


@pytest.mark.parametrize("name", ["rare events", "normal, 5 a group"])
def test_nothing_is_screened_where_the_resamples_are_irregular(name):
    assert list(by_screening(name, 80, False, 399)["corrected"]) == [0, 0, 0]
