import numpy as np
import pandas as pd
import pytest
from scipy import stats

from permcov_formula import PermCovWarning
from tests.report.analyses import TRIAL, fitted

REGIONS = TRIAL.assign(north=TRIAL.site.isin(["A", "B"]))


# R: emmeans(m, ~ arm, vcov. = sandwich::vcovHC(m, "HC2")); for ratios, after regrid(..., "log").
@pytest.mark.parametrize(
    ("covariate", "ratio", "estimates", "errors"),
    [
        (None, False, [22.8852679, 22.5422619, 20.4190972], [0.8884711, 1.3200174, 1.416347]),
        (None, True, [22.8494989, 22.5413694, 20.4165051], [0.8714124, 1.3234797, 1.4220894]),
        (
            "baseline",
            False,
            [23.6325108, 22.6837612, 19.6575508],
            [0.6723232, 1.0790453, 1.1431318],
        ),
    ],
)
def test_marginals_equal_those_of_emmeans(covariate, ratio, estimates, errors):
    results = fitted(
        "week12 ~ arm * north", REGIONS, factor="arm", ratio=ratio, covariates=covariate
    )
    assert results.marginals.n.to_dict() == {"placebo": 30, "low": 26, "high": 34}
    np.testing.assert_allclose(results.marginals.estimate, estimates, atol=1e-6)
    np.testing.assert_allclose(results.marginals.std_err, errors, atol=1e-6)
    part = results.summary().as_text().split("Compared averages")[1]
    assert f"{estimates[0]:.3f}  {errors[0]:.3f}" in part


def test_a_confidence_level_in_place_of_alpha_is_warned_of():
    results = fitted("week12 ~ arm")
    with pytest.warns(
        PermCovWarning, match=r"5% intervals. For 95% intervals, write conf_int\(0.05\)"
    ):
        narrow = results.conf_int(0.95)
    assert (narrow[0] > results.conf_int(0.05)[0]).all()


def test_an_unadjusted_interval_is_that_of_the_hypothesis_alone():
    results = fitted("week12 ~ arm")
    expected = stats.norm.interval(0.9, results.params, results.bse)
    np.testing.assert_allclose(results.conf_int(0.1, adjust=False).T, expected)
    permuted = {"method": "permutation_bonferroni"}
    alone = fitted("week12 ~ arm", contrasts="high - placebo", fit=permuted).conf_int()
    family = fitted("week12 ~ arm", fit=permuted)
    np.testing.assert_allclose(family.conf_int(adjust=False).loc[alone.index], alone)
    assert (family.conf_int()[0] < family.conf_int(adjust=False)[0]).all()


def test_the_properties_are_the_columns_of_the_summary_frame():
    results = fitted("week12 ~ arm", ratio=True, equivalence=1.25)
    frame = results.summary_frame()
    for series in (results.params, results.bse, results.tvalues):
        pd.testing.assert_series_equal(series, frame[series.name])
