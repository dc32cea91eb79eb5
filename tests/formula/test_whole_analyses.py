"""From a formula to estimates, against least squares and against the same data made clean."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

from tests.formula.reading import TRIAL, VISITS
from tests.helpers import assert_same, quick

DATA = TRIAL.assign(FL=np.where(TRIAL.event == 1, "Y", ""))


@pytest.mark.parametrize(
    ("right", "options", "linear"),
    [
        ("baseline + arm + site", {}, "baseline + site"),
        ("site + arm + np.log(baseline)", {"factor": "arm"}, "site + np.log(baseline)"),
        ("arm + poly(baseline, 2) + strata(site)", {}, "baseline + I(baseline**2) + site"),
        ("arm", {"covariates": "site:baseline + FL"}, "site:baseline + event"),
        ("arm + week4 + week8 + I(week8 - week4)", {}, "week4 + week8"),
    ],
)
def test_differences_are_those_of_least_squares(right, options, linear):
    results = quick(f"week12 ~ {right}", DATA, control="placebo", **options)
    fit = smf.ols(f"week12 ~ C(arm, Treatment('placebo')) + {linear}", DATA).fit(cov_type="HC2")
    np.testing.assert_allclose(results.params, fit.params.filter(like="arm"))
    np.testing.assert_allclose(results.bse, fit.bse.filter(like="arm"))


def test_a_row_alone_in_its_site_changes_nothing():
    alone = pd.concat([DATA, DATA[:1].assign(id="new", site="Z", week12=1e3)])
    formula = "week12 ~ arm + baseline + strata(site)"
    assert_same(quick(formula, alone), quick(formula, DATA))


def test_blocks_of_two_are_the_paired_test():
    pairs = TRIAL.melt("id", ["week4", "week8"], "visit", "y")
    results = quick("y ~ visit + strata(id)", pairs)
    expected = stats.ttest_rel(TRIAL.week8, TRIAL.week4).statistic
    assert results.params.iloc[0] / results.bse.iloc[0] == pytest.approx(expected)


def test_the_order_of_the_terms_does_not_matter_with_subjects():
    options = {"factor": "arm", "by": "week", "control": "placebo"}
    assert_same(
        quick("score ~ C(week) * (baseline + arm) + (1 | id)", VISITS, **options),
        quick("score ~ arm * C(week) + baseline * C(week)", VISITS, subject="id", **options),
    )


def test_a_flag_gives_the_analysis_of_its_status():
    flagged = quick("Surv(months, FL == 'Y') ~ arm", DATA, tau=20)
    assert_same(flagged, quick("Surv(months, event) ~ arm", DATA, tau=20))
