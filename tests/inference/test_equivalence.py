import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.stats.weightstats import CompareMeans

from permcov_formula import permcov
from permcov_formula.analysis.tabulation import confidence_level
from permcov_formula.storage.holders import record_of
from tests.datasets import groups, trial
from tests.helpers import refused
from tests.inference.test_leading_methods import LEADERS

TWO = groups((25, 40), spreads=(2, 1), means=(10, 10.3))


@pytest.mark.parametrize("margins", [(-1, 1), (-0.2, 2), (-3, 0.1)])
def test_one_contrast_is_statsmodels_two_one_sided_z_tests(margins):
    a, b = (y for _, y in TWO.groupby("g").y)
    means = CompareMeans.from_data(b, a)
    for method in ("asymptotic", "asymptotic_bonferroni"):
        results = permcov("y ~ g", TWO, equivalence=margins).fit(method=method, compare=False)
        assert results.pvalues.item() == pytest.approx(means.ztost_ind(*margins, "unequal")[0])
        assert list(results.conf_int().iloc[0]) == pytest.approx(
            means.zconfint_diff(0.1, usevar="unequal")
        )
        assert confidence_level(record_of(results)) == pytest.approx(0.9)


@pytest.mark.parametrize(("ratio", "margins"), [(False, (-1, 1.2)), (True, (0.9, 1.1))])
def test_one_contrast_has_the_larger_of_its_one_sided_pvalues(ratio, margins):
    def compared(**options):
        return permcov("y ~ g", TWO, ratio=ratio, **options).fit(n_resamples=999, rng=1).compare()

    above, below = (
        compared(null=m, alternative=s) for m, s in zip(margins, ("greater", "less"), strict=True)
    )
    np.testing.assert_allclose(compared(equivalence=margins), np.maximum(above, below))


def test_several_contrasts_get_the_smaller_of_two_adjustments():
    """A wide control correlates the contrasts so much that the two-sided adjustment wins."""
    for spreads, two_sided_wins in ((9, 1, 1, 1, 1), True), ((0.1, 9, 9, 9, 9), False):
        data = groups([60] * 5, spreads=spreads)
        options = {"method": "asymptotic", "compare": False, "rng": 1}
        results = permcov("y ~ g", data, "dunnett", equivalence=4).fit(**options)
        nearer = results.summary_frame().null.to_list()
        two_sided = permcov("y ~ g", data, "dunnett", null=nearer).fit(**options)
        bonferroni = 4 * two_sided.pvalues_unadjusted / 2
        np.testing.assert_allclose(
            results.pvalues, np.minimum(bonferroni, two_sided.pvalues), rtol=1e-3
        )
        assert confidence_level(record_of(results)) == pytest.approx(
            0.95 if two_sided_wins else 0.9
        )


@pytest.mark.filterwarnings("ignore::permcov_formula.PermCovWarning")
@given(
    method=st.sampled_from(LEADERS),
    seed=st.integers(0, 1000),
    kind=st.sampled_from(["difference", "ratio", "covariate", "visits", "survival"]),
    width=st.floats(0.8, 1.25),
)
def test_equivalence_is_shown_exactly_if_the_interval_lies_within_the_margins(
    method, seed, kind, width
):
    data = groups([16] * 3, spreads=(2, 1, 1), means=10, outcomes=2, seed=seed)
    data["id"] = np.arange(48) % 16
    formula, options, margins = {
        "difference": ("y1 + y2 ~ g", {}, (-1.2, 1.5)),
        "ratio": ("y1 ~ g", {"ratio": True}, (0.87, 1.15)),
        "covariate": ("y1 ~ g + y2", {}, (-1.5, 1.2)),
        "visits": ("y1 ~ g", {"subject": "id"}, (-1.4, 1.4)),
        "survival": ("Surv(t, e) ~ g", {"estimand": "survival", "tau": [2, 4]}, (-0.4, 0.4)),
    }[kind]
    margins = np.power(margins, width) if kind == "ratio" else np.multiply(margins, width)
    data = trial(seed=seed) if kind == "survival" else data
    model = permcov(formula, data, equivalence=tuple(margins), **options)
    single, stepped = (
        model.fit(n_resamples=599, method=method, stepdown=flag, compare=False, rng=seed)
        for flag in (False, True)
    )
    frame = single.summary_frame()
    assert list(frame.reject) == list((frame.ci_low > margins[0]) & (frame.ci_high < margins[1]))
    assert list(frame.reject) == list(frame.statistic > frame.critical_value)
    assert not (stepped.pvalues > single.pvalues).any()


def test_wide_margins_are_shown_and_narrow_ones_are_not():
    for margin, shown in (5, True), (0.05, False):
        found = permcov("y ~ g", groups([30] * 3), equivalence=margin).fit(rng=1).compare()
        assert ((found <= 0.05) == shown).all(axis=None)


def test_what_has_no_meaning_for_equivalence_is_refused():
    model = permcov("y ~ g", TWO, equivalence=1)
    with refused("prepivot is not defined for equivalence"):
        model.fit(compare=["prepivot"])
    with refused("without margins"):
        model.fit(rng=1).letters()
