import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from permcov_formula import permcov
from permcov_formula.inference.methods.registry import METHODS
from permcov_formula.resampling.shuffler import Shuffler
from tests.datasets import factorial, groups
from tests.helpers import refused

LEADERS = [name for name, method in METHODS.items() if method.leads and name != "auto"]
DATA = groups((10, 14, 20), spreads=(2, 1, 1), means=(0, 1, 1.5))


@pytest.mark.parametrize("stepdown", [False, True])
def test_a_method_gives_the_same_pvalues_whether_it_leads_or_competes(stepdown):
    model, options = permcov("y ~ g", DATA), {"n_resamples": 999, "stepdown": stepdown, "rng": 1}
    competing = model.fit(**options).compare()
    assert list(competing) == LEADERS
    for name in LEADERS:
        results = model.fit(method=name, compare=["corrected"], **options)
        assert (results.method, results.compare().columns[0]) == (name, name)
        np.testing.assert_array_equal(results.pvalues, competing[name])


@pytest.mark.filterwarnings("ignore::permcov_formula.PermCovWarning")
@given(
    method=st.sampled_from(LEADERS),
    seed=st.integers(0, 1000),
    alternative=st.sampled_from(["two-sided", "greater", "less"]),
    binary=st.booleans(),
)
def test_pvalues_critical_values_and_intervals_agree_at_any_alpha(
    method, seed, alternative, binary
):
    data = groups((9, 12, 15), spreads=(2, 1, 1), means=(0, 0.5, 1), seed=seed)
    model = permcov("I(y > 1.3) ~ g" if binary else "y ~ g", data, alternative=alternative)
    results = model.fit(0.2, 499, method=method, compare=False, rng=seed)
    frame = results.summary_frame().query("std_err > 0")
    assert list(frame.statistic > frame.critical_value) == list(frame.reject)
    for adjust, pvalues in (True, frame.pvalue), (False, frame.pvalue_unadjusted):
        for alpha in np.outer(pvalues[pvalues < 0.45], [1 - 1e-6, 1 + 1e-6]).ravel():
            low, high = results.conf_int(alpha, adjust=adjust).loc[frame.index].T.to_numpy()
            assert list((low > 0) | (high < 0)) == list(pvalues <= alpha)


@pytest.mark.parametrize("statistic", ["wald", "anova"])
@pytest.mark.parametrize("method", ["guarded", "asymptotic"])
def test_joint_hypotheses_are_rejected_above_their_critical_values(statistic, method):
    model = permcov("z ~ a * b", factorial(), statistic=statistic)
    for p in model.fit(n_resamples=999, method=method, compare=False, rng=1).pvalues:
        for alpha in p * 0.999, min(p * 1.001, 0.9999):
            results = model.fit(alpha, 999, method=method, compare=False, rng=1)
            assert list(results.statistics > results.critical_values) == list(results.reject)


def test_asymptotic_intervals_have_the_known_critical_values():
    data = groups([40] * 4)
    data["y"] /= data.groupby("g").y.transform("std")
    expected = {
        "asymptotic": stats.studentized_range.ppf(0.95, 4, np.inf) / np.sqrt(2),
        "asymptotic_bonferroni": stats.norm.isf(0.025 / 6),
    }
    for method, critical in expected.items():
        results = permcov("y ~ g", data).fit(method=method, compare=False, rng=1)
        for adjust, value in (True, critical), (False, stats.norm.isf(0.025)):
            reach = (results.conf_int(adjust=adjust)[1] - results.params) / results.bse
            np.testing.assert_allclose(reach, value, atol=0.01)


def test_the_asymptotic_method_alone_permutes_nothing(monkeypatch):
    for name in ("permute", "numbered", "bootstrap_groups"):
        monkeypatch.delattr(Shuffler, name)
    results = permcov("y ~ g", DATA).fit(method="asymptotic", compare=False, rng=1)
    assert list(results.compare()) == ["asymptotic"]
    assert len(results.letters()) == 3


def test_a_method_that_cannot_lead_is_refused():
    with refused("'naive' cannot lead", "compare="):
        permcov("y ~ g", DATA).fit(method="naive")
    with refused("Did you mean 'guarded'"):
        permcov("y ~ g", DATA).fit(method="guard")
    with refused("not defined for the ANOVA", "Choose another method"):
        permcov("y ~ g", DATA, "global", statistic="anova").fit(method="asymptotic_bonferroni")
