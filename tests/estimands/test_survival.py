import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter
from lifelines.datasets import load_waltons

from permcov_formula import permcov
from permcov_formula.estimands.survival.curves import survival_curves
from permcov_formula.estimands.survival.rmst import RMST
from permcov_formula.estimands.survival.rmtl import RMTL
from permcov_formula.resampling.designs.independent import Independent
from permcov_formula.resampling.sample import Sample
from permcov_formula.resampling.shuffler import Shuffler
from tests.datasets import trial
from tests.helpers import quick, refused


def from_lifelines(rows, tau):
    """The area under lifelines' curve, and the variance from its event table."""
    fitter = KaplanMeierFitter().fit(rows[:, 0], rows[:, 1])
    table = fitter.event_table[fitter.event_table.index <= tau]
    areas = (
        np.diff(table.index, append=tau)
        * fitter.survival_function_.loc[table.index].iloc[:, 0].to_numpy()
    )
    remaining, d, y = (
        np.cumsum(areas[::-1])[::-1],
        table.observed.to_numpy(),
        table.at_risk.to_numpy(),
    )
    return areas.sum(), (remaining**2 * d / y / np.where(y > d, y - d, np.inf)).sum()


@pytest.mark.parametrize("scheme", [Shuffler.permute, Shuffler.bootstrap_groups])
@pytest.mark.parametrize(
    ("sizes", "tied", "tau"),
    [((5, 9), True, 6), ((8, 20), False, 7), ((4, 6), True, 90), ((700, 30), True, 8)],
)
def test_resampled_rmst_equals_lifelines(scheme, sizes, tied, tau):
    data = trial(sizes, rounded=tied).eval("t = t - 1 * @tied")
    sample = Sample.of(data[["t", "e"]].to_numpy(float), pd.factorize(data.g)[0])
    drawn = scheme(Shuffler(sample.rows, sample.sizes), np.random.default_rng(0), 8)
    estimates = RMST(tau).kernel(sample.pooled)(drawn, sample.sizes)
    expected = np.array(
        [
            [from_lifelines(sample.pooled[part], tau) for part in np.split(rows, sizes[:1])]
            for rows in drawn
        ]
    )
    np.testing.assert_allclose(estimates.values, expected[..., 0], atol=1e-10)
    np.testing.assert_allclose(estimates.diagonal(), expected[..., 1], atol=1e-10)


def test_curves_equal_lifelines_with_ties():
    data = trial(rounded=True)
    curves = quick("Surv(t, e) ~ g", data, tau=5).kaplan_meier
    for label, rows in data.sort_values(["t", "e"], ascending=[True, False]).groupby("g"):
        ours = (
            pd.Series(survival_curves(rows.e.to_numpy(float)[None])[0], rows.t)
            .groupby(level=0)
            .last()
        )
        np.testing.assert_allclose(ours, curves[label].survival_function_at_times(ours.index))


def test_the_variance_is_that_of_the_estimate():
    data = load_waltons().query("group == 'miR-137'")
    sample = Sample.of(data[["T", "E"]].to_numpy(float), np.zeros(len(data), int))
    assert Independent().experiment(RMST(10), sample).observed.diagonal().item() == pytest.approx(
        0.01519, abs=1e-5
    )


def test_without_censoring_and_past_the_last_event_rmst_is_the_mean():
    data = trial(rounded=True).assign(e=1)
    found = quick("Surv(t, e) ~ g", data, tau=1000).groups
    np.testing.assert_allclose(found.estimate, data.groupby("g").t.mean())
    np.testing.assert_allclose(found.std_err**2, data.groupby("g").t.var(ddof=0) / found.n)


def test_events_at_0_and_at_tau_by_hand():
    data = {"t": [0, 2, 2, 4, 1, 3, 4, 5], "e": [1, 1, 0, 1, 1, 0, 1, 0], "g": list("aaaabbbb")}
    found = permcov("Surv(t, e) ~ g", data, tau=4).fit(0.2, rng=1).groups
    assert list(found.estimate) == pytest.approx([2 * 3 / 4 + 2 * 2 / 4, 1 + 3 * 3 / 4])
    assert list(found.std_err**2) == pytest.approx([2.5**2 / 12 + 1 / 6, 2.25**2 / 12])
    assert found[["events", "events_by_tau", "at_risk", "follow_up"]].to_numpy().tolist() == [
        [3, 3, 1, 4],
        [2, 2, 2, 5],
    ]


@pytest.mark.parametrize("tied", [False, True])
def test_rmtl_with_one_cause_is_tau_minus_rmst(tied):
    data = trial(rounded=tied)
    lost, lived = (
        quick("Surv(t, e) ~ g", data, "dunnett", tau=9, estimand=name) for name in ("rmtl", "rmst")
    )
    np.testing.assert_allclose(lost.groups.estimate, 9 - lived.groups.estimate)
    np.testing.assert_allclose(lost.groups.std_err, lived.groups.std_err)
    np.testing.assert_array_equal(lost.pvalues, lived.pvalues)


@pytest.mark.parametrize("estimand", [RMST(0.7), RMTL(0.7, (1,))])
def test_a_group_that_dies_at_one_time_has_no_variance(estimand):
    sample = Sample.of(np.tile([0.1, 1.0], (7, 1)), np.zeros(7, int))
    assert Independent().experiment(estimand, sample).observed.covariance.item() == 0


def test_causes_are_tested_one_by_one():
    data = trial([40] * 2).assign(cause=lambda d: d.e * np.resize([1, 3], len(d)))
    results = quick("Surv(t, cause) ~ g", data, tau=8, estimand="rmtl", statistic="each")
    assert list(results.pvalues.index) == ["b - a [cause 1]", "b - a [cause 3]"]
    assert results.groups.events.sum() == data.e.sum()


def test_the_default_tau_ends_with_the_first_censored_follow_up():
    data = {
        "t": [1, 2, 3, 1, 4, 6, 2, 5, 9],
        "e": [1, 1, 1, 1, 1, 0, 1, 1, 0],
        "g": list("aaabbbccc"),
    }
    assert permcov("Surv(t, e) ~ g", data).tau == 6
    assert permcov("Surv(t, e) ~ g", data | {"e": [1] * 9}).tau == 9
    with refused("group 'b'", "largest tau allowed is 6", "extrapolate=True"):
        permcov("Surv(t, e) ~ g", data, tau=7)
    with refused("would ignore the censoring"):
        permcov("Surv(t, e) ~ g", data, estimand="variance")


def test_the_mover_changes_the_time_lost_to_each_cause():
    data = trial([60]).eval("e = e * (1 + index % 2)").sort_values("t")
    estimand, rows = RMTL(8, (1, 2)), data[["t", "e"]].to_numpy().repeat(400, axis=0)
    before, after = (
        Independent().experiment(estimand, Sample.of(one, np.zeros(len(one), int))).observed
        for one in (rows, estimand.mover(rows, False)(rows, np.array([0.5, -0.4])))
    )
    excess = after.values - before.values - [0.5, -0.4]
    assert (abs(excess) < 2 * np.sqrt(after.diagonal())).all()
