"""What must hold for any data."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from permcov_formula import permcov
from tests.datasets import groups, trial
from tests.helpers import assert_same, quick

pytestmark = pytest.mark.filterwarnings("ignore::permcov_formula.PermCovWarning")

SEEDS = st.integers(0, 10**6)
FAMILIES = st.sampled_from(["dunnett", "tukey", "grandmean", "williams"])


@st.composite
def samples(draw, outcomes=1):
    sizes = draw(st.lists(st.integers(4, 12), min_size=2, max_size=4))
    spreads = np.linspace(1, draw(st.sampled_from([1, 4])), len(sizes))
    data = groups(sizes, spreads, np.arange(len(sizes)), outcomes, draw(SEEDS))
    data = data.round(draw(st.sampled_from([0, 8])))
    assume((data.groupby("g").std() > 0).all(axis=None))
    return data


@given(
    samples(),
    FAMILIES,
    st.sampled_from(["two-sided", "greater", "less"]),
    st.sampled_from([0, 0.5]),
    st.floats(0.01, 0.6),
)
def test_pvalues_critical_values_and_intervals_agree(data, family, alternative, null, alpha):
    model = permcov("y ~ g", data, family, alternative=alternative, null=null)
    results = model.fit(alpha, 299, compare=False, rng=1)
    assert results.reject.equals(results.statistics > results.critical_values)
    # At a level that equals a p-value, the decision is on the very edge.
    for level in (alpha, *results.pvalues[results.pvalues < 1]):
        low, high = results.conf_int(level).to_numpy().T
        np.testing.assert_array_equal((low > null) | (high < null), results.pvalues <= level)
    # The correction has draws of its own, so its p-value can lie below the unadjusted one.
    if results.method == "guarded" and alternative != "two-sided":
        assert (results.pvalues >= results.pvalues_unadjusted).all()


@given(samples(outcomes=2), st.sampled_from(["wald", "anova", "each"]))
def test_an_interval_of_several_outcomes_excludes_0_only_if_rejected(data, statistic):
    frame = quick("y1 + y2 ~ g", data, statistic=statistic).summary_frame()
    excludes = (frame.ci_low > 0) | (frame.ci_high < 0)
    assert (
        (excludes == frame.reject).all()
        if statistic == "each"
        else (excludes <= frame.reject).all()
    )
    assert frame.reject.equals(frame.statistic > frame.critical_value)


@given(samples(), FAMILIES, SEEDS)
def test_row_order_and_level_names_do_not_matter(data, family, seed):
    other = data.sample(frac=1, random_state=seed)
    other["g"] = pd.Categorical(other.g, list("abcd")).rename_categories(["z", "10", "é b", "A"])
    first, second = (permcov("y ~ g", d, family).fit(n_resamples=299, rng=1) for d in (data, other))
    np.testing.assert_array_equal(first.compare(), second.compare())
    assert_same(first, second)


@given(samples(), FAMILIES, st.sampled_from([1e-12, 0.01, 7.0, 1e12]))
def test_units_do_not_matter(data, family, unit):
    first, second = (
        quick("y ~ g", data, family),
        quick("y ~ g", data.assign(y=(data.y + 3) * unit), family),
    )
    np.testing.assert_array_equal(first.pvalues, second.pvalues)
    np.testing.assert_allclose(first.conf_int(), second.conf_int() / unit, rtol=1e-6, atol=1e-8)


@given(SEEDS, st.sampled_from(["dunnett", "tukey"]), st.sampled_from(["wald", "each"]))
def test_each_outcome_may_have_its_own_unit(seed, family, statistic):
    data = groups(outcomes=3, seed=seed)
    rescaled = data.assign(y1=data.y1 * 1e-9, y3=data.y3 * 1e9)
    first, second = (
        quick("y1 + y2 + y3 ~ g", d, family, statistic=statistic) for d in (data, rescaled)
    )
    np.testing.assert_array_equal(first.pvalues, second.pvalues)
    np.testing.assert_allclose(first.statistics, second.statistics)


@given(SEEDS, st.booleans())
def test_the_unit_of_time_and_row_order_do_not_matter(seed, tied):
    data = trial(seed=seed, rounded=tied)
    hours = data.sample(frac=1, random_state=seed).eval("t = 24 * t")
    first = quick("Surv(t, e) ~ g", data, tau=6, extrapolate=True)
    second = quick("Surv(t, e) ~ g", hours, tau=144, extrapolate=True)
    np.testing.assert_array_equal(first.pvalues, second.pvalues)
    np.testing.assert_allclose(24 * first.conf_int(), second.conf_int())
