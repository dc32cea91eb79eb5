"""Values from R and from a separate implementation; tests/data/README.md names the sources."""

import numpy as np
import pandas as pd
import pytest
from lifelines.datasets import load_gbsg2, load_waltons
from scipy import stats

from permcov_formula import permcov
from tests.datasets import DATA, REFERENCE, anes96, groups, larynx

B = 49_999


def assert_exact(actual, expected):
    assert list(actual.index) == list(expected)
    np.testing.assert_allclose(actual, list(expected.values()), rtol=1e-6, atol=1e-8)


def assert_pvalues(actual, expected, tolerance):
    expected = pd.Series(expected)
    assert list(actual.index) == list(expected.index)
    np.testing.assert_array_less((actual - expected).abs(), tolerance(expected))


def assert_methods(model, reference):
    """Every p-value that the reference has for this model."""
    methods = [key.removeprefix("p_") for key in reference if key.startswith("p_")]
    found = model.fit(n_resamples=B, compare=methods, rng=1).compare()
    count = len(found)

    def both_resampled(p):
        # 3.5 standard errors of the difference from R's 19,999 resamples. An adjusted p-value is
        # at most L times a marginal one, and so is its error; R also leaves out one count.
        marginal = p / count
        variance = count**2 * marginal * (1 - marginal) * (1 / B + 1 / 19_999)
        return 3.5 * np.sqrt(variance) + count / B

    for method in methods:
        if method == "asymptotic":
            assert_pvalues(found[method], reference[f"p_{method}"], lambda p: 0.004)
        elif method.startswith("case"):
            assert_pvalues(found[method], reference[f"p_{method}"], lambda p: 0.004 + 0.04 * p**0.5)
        else:
            assert_pvalues(found[method], reference[f"p_{method}"], both_resampled)


@pytest.mark.parametrize(
    ("key", "formula", "options"),
    [
        ("anes96_age_by_educ_dunnett", "age ~ C(educ)", {"contrasts": "dunnett"}),
        ("anes96_age_by_PID_tukey", "age ~ C(PID)", {}),
        (
            "anes96_age_by_PID_dunnett_less",
            "age ~ C(PID)",
            {"contrasts": "dunnett", "alternative": "less"},
        ),
    ],
)
def test_means(key, formula, options):
    model = permcov(formula, anes96(), **options)
    results = model.fit(compare=False, rng=1)
    assert_exact(results.params, REFERENCE[key]["estimate"])
    assert_exact(results.bse, REFERENCE[key]["std_err"])
    assert_methods(model, REFERENCE[key])


@pytest.mark.parametrize("family", ["dunnett", "tukey"])
def test_rmst(family):
    reference = REFERENCE[f"larynx_{family}"]
    model = permcov("Surv(time, death) ~ C(stage)", larynx(), family, tau=4)
    results = model.fit(compare=False, rng=1)
    assert_exact(results.groups.estimate, reference["rmst"])
    assert_exact(results.groups.std_err, reference["rmst_std_err"])
    assert_exact(results.statistics, reference["wald"])
    assert_methods(model, reference)


@pytest.mark.parametrize("statistic", ["wald", "anova"])
def test_three_outcomes(statistic):
    reference = REFERENCE[f"anes96_three_outcomes_{statistic}"]
    formula = "selfLR + ClinLR + DoleLR ~ C(educ)"
    # The column PID, the party that a voter feels close to, would be taken for a patient's id.
    model = permcov(formula, anes96().drop(columns="PID"), subset="educ >= 4", statistic=statistic)
    assert_exact(model.fit(compare=False, rng=1).statistics, reference["statistics"])
    assert_methods(model, reference)


def test_factorial_survival():
    reference = REFERENCE["gbsg2_factorial"]
    model = permcov("Surv(time, cens) ~ C(horTh) * C(tgrade)", load_gbsg2(), tau=1825)
    results = model.fit(n_resamples=999, rng=1)
    assert_exact(results.statistics, reference["wald"])
    assert_pvalues(results.compare().asymptotic, reference["p_asymptotic"], lambda p: 0.004)


@pytest.mark.parametrize(
    ("ratio", "label"), [(False, "miR-137 - control"), (True, "miR-137 / control")]
)
def test_two_arms(ratio, label):
    reference = REFERENCE["waltons_two_arms"][label]
    model = permcov("Surv(T, E) ~ C(group)", load_waltons(), control="control", tau=40, ratio=ratio)
    results = model.fit(rng=1)
    reach = stats.norm.ppf([0.025, 0.975]) * results.bse[label]
    interval = results.params[label] * np.exp(reach) if ratio else results.params[label] + reach
    assert results.params[label] == pytest.approx(reference["estimate"], rel=1e-6)
    assert interval == pytest.approx([reference["ci_low"], reference["ci_high"]], rel=1e-6)
    assert results.compare().asymptotic[label] == pytest.approx(
        reference["p_asymptotic"], rel=1e-6, abs=0
    )


@pytest.mark.parametrize(
    "name", [key for key in REFERENCE["contrast_families"] if key != "group_sizes"]
)
def test_multcomp_families(name):
    reference = REFERENCE["contrast_families"]
    data = groups(list(reference["group_sizes"].values()))
    data["g"] = data.g.astype("category").cat.as_ordered()
    model = permcov("y ~ C(g)", data, "grandmean-weighted" if name == "GrandMean" else name)
    np.testing.assert_allclose(model.contrast_matrix, reference[name], atol=1e-6)


def test_mann_whitney():
    reference = REFERENCE["anes96_TVnews_by_educ_mann_whitney_dunnett"]
    model = permcov("TVnews ~ C(educ)", anes96(), "dunnett", estimand="mann-whitney")
    results = model.fit(n_resamples=499, rng=1)
    assert_exact(results.groups.estimate, reference["effects"])
    assert_exact(results.params, reference["estimate"])
    assert_exact(results.tvalues, reference["t"])
    assert_pvalues(results.compare().asymptotic, reference["p_asymptotic"], lambda p: 0.004)


@pytest.mark.filterwarnings("ignore:.*degenerate")
def test_competing_risks():
    reference = REFERENCE["competing_risks"]
    data = pd.read_csv(DATA / "competing_risks.csv")
    results = permcov("Surv(time, cause) ~ C(arm)", data, estimand="rmtl", tau=8).fit(rng=1)
    covariances = {arm: np.array(reference[arm]["cov"]) for arm in "ABC"}
    for arm in "ABC":
        np.testing.assert_allclose(results.groups.estimate[arm], reference[arm]["rmtl"], atol=1e-6)
    for later, earlier in ("BA", "CA", "CB"):
        rows = [f"{later} - {earlier} [cause {cause}]" for cause in (1, 2)]
        expected = covariances[later] + covariances[earlier]
        np.testing.assert_allclose(results.cov_params().loc[rows, rows], expected, atol=1e-6)
