import numpy as np
import pandas as pd
from lifelines import KaplanMeierFitter
from scipy import stats
from statsmodels.stats.proportion import proportion_confint

from permcov_formula import permcov
from permcov_formula.analysis.tabulation import group_interval_frame
from permcov_formula.storage.holders import record_of
from tests.datasets import groups, trial


def fitted(formula, data, **options):
    model = permcov(formula, data, **options)
    results = model.fit(0.1, method="asymptotic_bonferroni", compare=False)
    return results, group_interval_frame(record_of(results))


def test_a_mean_gets_the_t_interval_and_a_proportion_wilsons():
    data = groups((20, 25, 30)).assign(event=lambda d: (d.y > 0) & (d.g != "a"))
    found = fitted("y + event ~ g", data, statistic="each")[1]
    for name, rows in data.groupby("g"):
        mean = stats.ttest_1samp(rows.y, 0).confidence_interval(0.9)
        share = proportion_confint(rows.event.sum(), len(rows), 0.1, "wilson")
        np.testing.assert_allclose(found.loc[name], [mean, share], atol=1e-12)


def test_a_survival_rate_gets_lifelines_interval():
    data = trial()
    found = fitted("Surv(t, e) ~ g", data, estimand="survival", tau=5)[1]
    for name, rows in data.groupby("g"):
        band = KaplanMeierFitter(alpha=0.1).fit(rows.t, rows.e).confidence_interval_
        np.testing.assert_allclose(found.loc[name], band.loc[:5].iloc[-1])


def test_covariate_adjusted_values_get_t_intervals_and_proportions_stay_within_0_and_1():
    data = groups((20, 25, 30), outcomes=2).assign(event=lambda d: d.y1 > 1.2)
    results, found = fitted("y1 ~ g + y2", data)
    # Each group has its own variance, and gives up its share of the slope's degree of freedom.
    freedom = np.array([19, 24, 29]) * 71 / 72
    expected = stats.t.interval(0.9, freedom, results.groups.estimate, results.groups.std_err)
    np.testing.assert_allclose(found.T, expected)
    results, found = fitted("event ~ g + y2", data)
    ordered = pd.concat([found[0], results.groups.estimate, found[1]], axis=1).to_numpy()
    assert (np.diff(ordered, prepend=0, append=1) > 0).all()
