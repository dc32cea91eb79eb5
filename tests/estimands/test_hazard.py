"""Hazard ratios and the log-rank test, against R's survival 3 and against lifelines."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter
from lifelines.statistics import multivariate_logrank_test
from scipy import stats

from permcov_formula import permcov
from permcov_formula.estimands.survival import cox
from permcov_formula.estimands.survival.hazard import Hazard
from permcov_formula.populations import Censored
from permcov_formula.resampling.sample import Sample
from permcov_formula.resampling.shuffler import Shuffler
from permcov_formula.storage.holders import record_of
from tests.estimands.cox_data import cox_trial, efron
from tests.helpers import assert_same, cure, flowing, found_by, quietly, refused

SMOOTH, TIED = cox_trial(), cox_trial(unit=2)
FULL = "g + x + z + strata(site)"
ASYMPTOTIC = {"method": "asymptotic"}


def hazards(terms, data, fit=ASYMPTOTIC, **options):
    return quietly(f"Surv(t, e) ~ {terms}", data, estimand="hazard", fit=fit, **options)


def logs_and_errors(results, rows=("b / a", "c / a")):
    frame = results.summary_frame().loc[list(rows)]
    return [*np.log(frame.estimate), *frame.std_err]


def log_rank(results):
    problem = record_of(results).problem
    return problem.estimand.usual_test(problem.sample)


@pytest.mark.parametrize(
    ("terms", "data", "tau", "expected"),
    [
        ("g", SMOOTH, None, [-0.0720242, 0.5869112, 0.3016867, 0.2867379]),
        (FULL, SMOOTH, None, [-0.4960637, 1.0079928, 0.3312723, 0.31747]),
        ("g", TIED, None, [-0.0434089, 0.5682509, 0.3016754, 0.2865024]),
        ("g + x + z", TIED, None, [-0.2534055, 0.867765, 0.3062399, 0.2963756]),
        ("g + strata(site)", TIED, None, [-0.1241349, 0.6627046, 0.3101859, 0.2965193]),
        (FULL, TIED, None, [-0.4039875, 0.9260201, 0.3208039, 0.3100492]),
        ("g * x + z", TIED, None, [-0.419597, 0.8548631, 0.3423729, 0.296121]),
        ("g + x", TIED, 8, [-0.3115744, 0.915525, 0.4305416, 0.3743935]),
    ],
)
def test_estimates_and_errors_are_those_of_coxph(terms, data, tau, expected):
    """With slopes by group, coxph got x less its mean."""
    assert logs_and_errors(hazards(terms, data, tau=tau)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ("g * sex + x", [-0.5854236, 0.262583, 0.4249129, 0.4435178]),
        ("g * sex + x + strata(site, sex)", [-0.6240801, -0.0105934, 0.4554612, 0.4965581]),
    ],
)
def test_subgroups_are_those_of_coxph(terms, expected):
    results = hazards(terms, TIED, factor="g", by="sex")
    found = logs_and_errors(results, ["b / a | sex=F", "b / a | sex=M"])
    assert found == pytest.approx(expected, abs=1e-6)


def test_matched_sets_are_strata_as_in_coxph():
    results = hazards("g + strata(set)", TIED.assign(set=np.tile(np.arange(40), 3)))
    expected = [0.0336591, 0.9545864, 0.3819962, 0.3624931]
    assert logs_and_errors(results) == pytest.approx(expected, abs=1e-6)


def test_the_asymptotic_method_is_glht():
    results, expected = hazards(FULL, TIED), np.array([0.4182834, 0.0079362, 0.0000885])
    chance = np.sqrt(expected / record_of(results).findings.settings.normal_draws)
    assert (abs(results.pvalues - expected) < 3 * chance).all()


@pytest.mark.parametrize(
    ("terms", "data", "tau", "expected"),
    [
        ("g", SMOOTH, None, 6.798842614),
        ("g + x", TIED, None, 5.820154047),
        (FULL, TIED, None, 9.260689223),
        ("g", TIED, 8, 8.136247037),
    ],
)
def test_the_log_rank_test_is_that_of_survdiff(terms, data, tau, expected):
    name, *numbers = log_rank(hazards(terms, data, tau=tau))
    assert numbers == pytest.approx([expected, 2, stats.chi2.sf(expected, 2)])
    assert name.startswith("stratified") == ("strata" in terms)


@pytest.mark.parametrize("unit", [None, 5])
def test_lifelines_agrees(unit):
    data = cox_trial(25, unit=unit, seed=1)
    theirs = CoxPHFitter().fit(data, "t", "e", strata="site", formula="g + x + z").summary
    expected = theirs.loc[["g[T.b]", "g[T.c]"], ["coef", "se(coef)"]].to_numpy().T.ravel()
    assert logs_and_errors(hazards(FULL, data)) == pytest.approx(expected, abs=1e-4)
    test = multivariate_logrank_test(data.t, data.g, data.e)
    assert log_rank(hazards("g", data)).pvalue == pytest.approx(test.p_value)


@pytest.mark.parametrize(
    "scheme", [Shuffler.permute, Shuffler.bootstrap_groups, Shuffler.bootstrap_pooled]
)
@pytest.mark.parametrize("slopes", [None, [[0, 0, 0]], [[0, 1, 1]]], ids=str)
def test_each_resample_is_fitted_as_by_a_slow_transcription(scheme, slopes):
    data = cox_trial(16, unit=None if scheme is Shuffler.bootstrap_pooled else 4)
    x = None if slopes is None else data[["x"]].to_numpy() - data.x.mean()
    outcome, codes = data[["t", "e"]].to_numpy(float), pd.factorize(data.g)[0]
    sample = Sample.of(outcome, codes, x, slopes and np.array(slopes), data.z.to_numpy())
    drawn = scheme(Shuffler(sample.rows, sample.sizes, sample.strata), np.random.default_rng(0), 3)
    fitted = Hazard().cox(sample).log_hazards(drawn, sample.sizes)
    against_a = np.array([[-1, 1, 0], [-1, 0, 1]])
    for rows, values, covariance in zip(drawn, *fitted, strict=True):
        # Each row has a weight in each group; a row that is in none is kept for its tie.
        counts = np.array([np.bincount(own, minlength=48) for own in rows.reshape(3, 16)])
        observed = np.repeat(np.arange(3), 16)[sample.rows.argsort()]
        group, row = np.nonzero(counts + (~counts.any(axis=0) & (observed == [[0], [1], [2]])))
        columns = [group == 1, group == 2]
        if slopes:
            own = np.array(slopes[0])[group]
            columns += [sample.covariates[row, 0] * (own == one) for one in set(slopes[0])]
        time, event = sample.pooled[row].T
        if scheme is Shuffler.bootstrap_pooled:
            beta, expected = breslow(time, event, columns, sample.strata[row], counts[group, row])
        else:
            design = np.column_stack(columns).astype(float)
            beta, expected = efron(time, event > 0, design, sample.strata[row], counts[group, row])
        np.testing.assert_allclose(against_a @ values, beta[:2], atol=1e-7)
        found = against_a @ covariance @ against_a.T
        np.testing.assert_allclose(found, expected[:2, :2], rtol=1e-4)


def breslow(time, event, columns, strata, weights):
    """Copies of one row in several groups are no tie, and share one whole risk set."""
    from statsmodels.duration.hazard_regression import PHReg

    rows = np.repeat(np.arange(len(time)), weights)
    design = np.column_stack(columns).astype(float)[rows]
    fit = PHReg(time[rows], design, event[rows], strata=strata[rows], ties="breslow").fit()
    return fit.params, fit.cov_params()


def test_all_permutations_give_the_exact_pvalue():
    from itertools import combinations

    data = cox_trial(4, (1, 3), seed=2).assign(e=1)
    time, ones = data.t.to_numpy(), np.ones(8)

    def statistic(chosen):
        column = np.isin(np.arange(8), chosen)
        if time[column].max() < time[~column].min() or time[column].min() > time[~column].max():
            return np.inf
        beta, variance = efron(time, ones > 0, column[:, None] * 1.0, ones, ones)
        return beta.item() ** 2 / variance.item()

    every = np.array([statistic(one) for one in combinations(range(8), 4)])
    found = hazards("g", data, fit={"method": "guarded"}).pvalues.item()
    assert found == pytest.approx((every >= every[-1] * (1 - 1e-7)).mean())


def test_units_order_and_the_clock_change_nothing():
    fit = {"method": "guarded"}
    other = TIED.sample(frac=1, random_state=0).assign(t=lambda d: d.t**2, x=lambda d: 1e6 * d.x)
    assert_same(hazards(FULL, other, fit), hazards(FULL, TIED, fit), rtol=1e-6)


@pytest.mark.parametrize(
    "fit",
    [
        *(
            {"method": name}
            for name in ("corrected", "guarded", "bootstrap", "permutation_bonferroni")
        ),
        {"method": "corrected", "resampling": "pooled-bootstrap"},
    ],
    ids=str,
)
def test_every_method_is_close_to_the_limit_in_a_large_trial(fit):
    """From 999 resamples, a critical value has a standard error of about 4%."""
    data = cox_trial(60, (1, 0.8, 1.2), unit=1, seed=3)
    found, limit = (
        np.ptp(np.log(hazards("g + x + strata(z)", data, how).conf_int().to_numpy()), axis=1).mean()
        for how in (fit | {"n_resamples": 999}, ASYMPTOTIC)
    )
    assert found == pytest.approx(limit, rel=0.12)


def test_margins_are_hazard_ratios():
    log, _, error, _ = logs_and_errors(hazards("g", TIED))
    one = {"contrasts": "b - a"}
    worse = hazards("g", TIED, null=1.6, alternative="less", **one).pvalues.item()
    assert worse == pytest.approx(stats.norm.cdf((log - np.log(1.6)) / error), abs=1e-4)
    same = hazards("g", TIED, equivalence=1.6, **one).pvalues.item()
    assert same == pytest.approx(stats.norm.sf((log + np.log(1.6)) / error), abs=1e-4)


def test_the_global_test_is_walds():
    fit = efron(
        TIED.t.to_numpy(),
        TIED.e.to_numpy() > 0,
        pd.get_dummies(TIED.g).to_numpy(float)[:, 1:],
        *np.ones((2, 120)),
    )
    wald = fit[0] @ np.linalg.solve(fit[1], fit[0])
    found = hazards("g", TIED, contrasts="global").pvalues.item()
    assert found == pytest.approx(stats.chi2.sf(wald, 2), abs=1e-4)


def test_a_report_shows_events_medians_and_the_log_rank_test_but_no_hazard_of_a_group():
    results = pickle.loads(pickle.dumps(hazards("g", TIED, tau=8)))
    assert "estimate" not in results.groups
    by_tau = (TIED.e * (TIED.t <= 8)).groupby(TIED.g).sum()
    assert list(results.groups.events_by_tau) == list(by_tau)
    text = flowing(results.summary(short=True))
    for words in (
        "hazard ratio",
        "up to tau = 8",
        "Group n survival Events",
        "8.14",
        "proportional",
    ):
        assert words in text
    assert "Efron" in results.describe()


def test_tau_is_one_time_and_may_pass_the_follow_up():
    assert_same(hazards("g", TIED, tau=1e6), hazards("g", TIED))
    with refused("one tau") as caught:
        hazards("g", TIED, tau=[4, 8])
    assert hazards("g", TIED, **cure(caught.value, "tau")).model.tau == 8
    rates = quietly("Surv(t, e) ~ g", TIED, tau=[4, 8], **cure(caught.value, "estimand"))
    assert len(rates.groups) == 6
    with refused("remove extrapolate"):
        hazards("g", TIED, tau=8, extrapolate=True)
    with refused("no events by tau"):
        hazards("g", TIED, tau=1)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (TIED.eval("e = e * (g != 'b')"), "no events in 'b'"),
        (TIED.eval("t = t + 500 * (g == 'b')"), "only when no others are at risk"),
    ],
)
def test_an_infinite_ratio_is_refused_and_the_rmst_runs(data, words):
    with refused(words) as caught:
        hazards("g + x", data)
    advised = cure(caught.value, "estimand", "tau")
    assert quietly("Surv(t, e) ~ g", data, **advised).groups.estimate["b"] == advised["tau"]


def test_a_resampled_group_without_events_leaves_the_other_ratios():
    data = TIED.eval("e = e * (g != 'b')")
    sample = Sample.of(data[["t", "e"]].to_numpy(float), pd.factorize(data.g)[0])
    (values,), _ = Hazard().cox(sample).log_hazards(sample.rows[None], sample.sizes)
    others = hazards("g", data, subset="g != 'b'").params.item()
    assert np.isnan(values[1])
    assert np.exp(values[2] - values[0]) == pytest.approx(others)


def test_a_resample_that_does_not_converge_counts_as_extreme(monkeypatch):
    fit, whole = {"method": "guarded"}, cox.Cox.fit
    usual = hazards("g", TIED, fit, contrasts="c - a").pvalues.item()

    def impatient(self, counts, start=0.0):
        with monkeypatch.context() as patch:
            patch.setattr(cox, "_MOST_STEPS", 2 if len(counts) > 1 else 60)
            return whole(self, counts, start)

    monkeypatch.setattr(cox.Cox, "fit", impatient)
    results = hazards("g", TIED, fit, contrasts="c - a")
    assert usual < 0.1
    assert results.pvalues.item() > 0.9
    assert found_by(results, "out-of-reach")


def test_a_level_without_events_gives_the_limit_and_a_warning():
    data = TIED.assign(rare=((TIED.e == 0) & (TIED.index % 3 == 0)) * 1.0)
    results = hazards("g + x + rare", data)
    expected = [-0.0699779, 0.8348186, 0.3039788, 0.2921201]
    assert logs_and_errors(results) == pytest.approx(expected, abs=1e-6)
    assert "leave the covariate out" in found_by(results, "infinite-slope")
    assert not found_by(hazards("g + x", data), "infinite-slope")


def test_a_covariate_that_orders_all_events_is_refused():
    with refused("separate the events", "adjust for fewer"):
        hazards("g + w", SMOOTH.assign(w=SMOOTH.t))


def test_a_huge_ratio_in_a_small_group_converges():
    data = pd.concat([cox_trial(300, (1, 1)), cox_trial(4, (1, 1, 300)).query("g == 'c'")])
    theirs = CoxPHFitter().fit(data, "t", "e", formula="g", fit_options={"step_size": 0.3})
    assert np.log(hazards("g", data).params["c / a"]) == pytest.approx(theirs.params_.iloc[1], 1e-3)


def test_only_proportional_hazards_have_a_true_ratio():
    base, slower, other = (
        Censored(stats.weibull_min(shape, scale=scale)) for shape, scale in [(2, 1), (2, 2), (1, 1)]
    )
    assert Hazard().true_value(slower, [base, slower]) == pytest.approx(0.25)
    assert replace(Hazard(), tau=0.5).true_value(other, [base, other]) is None


def test_the_mover_multiplies_a_pilots_hazard():
    rows = SMOOTH.query("g == 'a'").sort_values("t")[["t", "e"]].to_numpy()
    table = Hazard().pilot_rows(rows, np.repeat(np.arange(40), 100))
    moved = Hazard().mover(rows, True)(table, np.log([0.6]))
    data = pd.DataFrame(np.vstack([table, moved]), columns=["t", "e"])
    model = permcov("Surv(t, e) ~ g", data.assign(g=np.repeat(["a", "b"], 4000)), estimand="hazard")
    assert model.fit(rng=1, compare=False, **ASYMPTOTIC).params.item() == pytest.approx(0.6, 0.03)
