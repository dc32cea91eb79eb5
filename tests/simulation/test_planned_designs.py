"""Blocks, clusters, rates and the like: planned as the textbook and a plain loop would."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from permcov_formula import permcov
from permcov_formula.analysis.engine import prepare
from permcov_formula.analysis.plan import experiment_of
from permcov_formula.simulation import power, sample_size
from permcov_formula.simulation.calibration import null_data
from permcov_formula.storage.holders import problem_of
from tests.helpers import refused
from tests.simulation import pilots
from tests.simulation.experiments import DESIGNS, rates, survival, tanks
from tests.simulation.test_stated_effects import many, planned

FEW = {"n_simulations": 40, "n_resamples": 99, "rng": 1, "n_jobs": 1}


def estimates_of(source, target, count):
    """The one contrast in each data set, and its estimated variance."""
    found = [
        source.experiment(one).observed for one in source.draw(np.random.default_rng(0), count)
    ]
    matrix = target.family.matrix
    return np.array([(matrix[0] @ one.values[0], one.variances(matrix).item()) for one in found]).T


@pytest.mark.parametrize("name", DESIGNS)
def test_the_planned_data_have_the_stated_effect_and_the_textbooks_variance(name):
    design, count = DESIGNS[name], 100
    model, unit = design.model(design.pilot()), design.unit()
    source, target = planned(model, design.effect * unit, design.dropout, design.size)
    estimates, variances = estimates_of(source, target, count)
    expected = unit**2 * design.variance / design.size
    assert estimates.mean() == pytest.approx(design.shift * unit, abs=4 * (expected / count) ** 0.5)
    assert np.log(estimates.var() / expected) == pytest.approx(0, abs=4 * (2 / count) ** 0.5)
    assert variances.mean() == pytest.approx(expected, rel=0.15)


@pytest.mark.parametrize("name", ["blocks, pooled", "clusters", "rates"])
def test_the_power_is_the_textbooks_and_that_of_a_loop_over_fit(name):
    design = DESIGNS[name]
    found = design.planned(200, 199).global_power
    assert found == pytest.approx(design.by_formula(), abs=3.5 * np.sqrt(0.24 / 200))
    assert found == pytest.approx(design.by_loop(50, 199), abs=3 * np.sqrt(0.24 / 200 + 0.24 / 50))


@pytest.mark.parametrize("name", ["blocks, pooled", "split plot", "crossover", "weights", "shares"])
def test_the_null_data_of_each_design_have_no_effect(name):
    design = replace(DESIGNS[name], pilot_size=8, pilot_effect=0.3)
    source, target = null_data(problem_of(design.model(design.pilot())))
    estimates, _ = estimates_of(source, target, 100)
    assert target.true.all()
    assert estimates.mean() == pytest.approx(0, abs=0.4 * estimates.std())


def test_blocks_are_counted_as_one_size():
    design = DESIGNS["blocks, pooled"]
    model, effect = design.model(design.pilot()), 2 * design.unit()
    found = sample_size(model, effect=effect, **FEW)
    # The noncentral t gives 69% with 4 blocks, 79% with 5 and 88% with 6.
    assert found.n.to_dict() in ({"blocks": 5}, {"blocks": 6}, {"blocks": 7})
    with refused("one size, the number of blocks", "sizes"):
        power(model, [4, 4, 8])
    with refused("one size, the number of blocks", "allocation"):
        sample_size(model, allocation={"a": 2, "b": 1, "c": 1})
    with refused("600 blocks", "up to 500"):
        power(model, 600)


@pytest.mark.parametrize(
    ("name", "rows_each"),
    [("blocks, pooled", 3), ("plots in blocks", 3), ("split plot", 1), ("clusters", 2)],
)
def test_dropout_takes_rows_of_blocks_and_whole_plots_or_clusters(name, rows_each):
    design = DESIGNS[name]
    source, _ = planned(design.model(design.pilot()), dropout=0.25, size=20)
    samples = source.draw(np.random.default_rng(0), 100)
    assert np.mean([len(one.rows) for one in samples]) == pytest.approx(15 * rows_each, rel=0.045)
    assert not any(np.isnan(one.pooled).any() for one in samples)


def test_visits_are_permuted_as_a_fit_of_the_planned_size_would():
    """The signs of five subjects can never reach 5%, and the orders of their visits can."""
    large, small = (pilots.model("one group's visits", size) for size in (60, 5))
    assert planned(large, size=5)[0].design == problem_of(small).design
    assert planned(small, size=60)[0].design == problem_of(large).design
    assert power(large, 5, effect=6, **FEW).global_power.iloc[0] > 0.9


def test_a_simulated_mixed_model_has_the_t_values_of_a_fit():
    source, target = planned(pilots.model("dropout"), size=60)
    for sample in source.draw(np.random.default_rng(0), 10):
        exact = experiment_of(source.design, source.estimand, sample)
        found = [prepare(one, [target.family])[0] for one in (source.experiment(sample), exact)]
        np.testing.assert_allclose(*(one.estimate / one.std_err for one in found), atol=1e-3)


def test_dropout_takes_the_later_periods_of_a_crossover():
    design = DESIGNS["crossover"]
    source, _ = planned(design.model(design.pilot()), dropout=0.25, size=20)
    counts = [np.bincount(one.periods) for one in source.draw(np.random.default_rng(0), 100)]
    assert np.mean(counts, axis=0) == pytest.approx([20, 15], abs=0.7)


@pytest.mark.parametrize(
    ("draw", "formula", "options", "variance"),
    [
        (rates, "y ~ trt", {"exposure": "years"}, lambda mean: mean),
        (tanks, "I(y / n) ~ trt", {"weights": "n"}, lambda mean: mean * (1 - mean)),
    ],
)
def test_a_small_pilots_counts_vary_with_their_mean(draw, formula, options, variance):
    data = draw(np.random.default_rng(0), 6, 1 if draw is rates else 0.1)
    data["y"] = [0, 1, 2, 1, 3, 2] * 2
    model = permcov(formula, data, "b - a", ratio=True, **options)
    a, b = (one.units for one in planned(model, 3)[0].populations)
    means = [np.average(one.values, weights=one.weights) for one in (a, b)]
    spreads = [
        np.mean(one.weights * (one.values - m) ** 2) for one, m in zip((a, b), means, strict=True)
    ]
    assert means[1] / means[0] == pytest.approx(3, rel=0.01)
    assert spreads[1] / spreads[0] == pytest.approx(variance(means[1]) / variance(means[0]), 0.01)


def test_a_small_group_without_events_gets_poisson_counts():
    data = pd.DataFrame({"trt": list("aaaabbbb"), "y": [1, 3, 0, 2, 0, 0, 0, 0], "years": 1})
    with warnings.catch_warnings(action="ignore"):
        model = permcov("y ~ trt", data, exposure="years")
    counts = many(planned(model, -0.5)[0], 100)[1].values
    assert (counts.mean(), counts.var()) == pytest.approx((1, 1), abs=0.08)


def test_hazard_ratios_are_planned_in_matched_pairs():
    data = survival(np.random.default_rng(0), 20, 0.5).assign(event=True)
    data["y"] = np.ceil(100 * np.random.default_rng(1).exponential(size=40))
    with warnings.catch_warnings(action="ignore"):
        model = permcov("Surv(y, event) ~ trt + strata(unit)", data, estimand="hazard")
    estimates, variances = estimates_of(*planned(model, 0.5, size=80), 40)
    # It is the sign test: one pair in three has its first event in "b".
    expected = 1 / (80 * 2 / 9)
    assert estimates.mean() == pytest.approx(np.log(0.5), abs=4 * np.sqrt(expected / 40))
    assert variances.mean() == pytest.approx(expected, rel=0.1)
