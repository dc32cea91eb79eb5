"""Rare events, groups that do not overlap, undefined values and tiny samples."""

from itertools import product
from math import comb, prod

import numpy as np
import pytest
from scipy import stats

from permcov_formula import PermCovWarning, permcov
from tests.datasets import groups
from tests.helpers import refused


def table(events, sizes):
    sizes = np.broadcast_to(sizes, len(events))
    y = np.concatenate([np.arange(n) < count for count, n in zip(events, sizes, strict=True)])
    return {"y": y, "g": np.repeat(list("abcdef"[: len(events)]), sizes)}


@pytest.mark.filterwarnings("ignore::permcov_formula.PermCovWarning")
@pytest.mark.parametrize("family", ["dunnett", "tukey"])
@pytest.mark.parametrize(("total", "arms", "size"), [(2, 5, 20), (2, 6, 50), (3, 3, 50)])
def test_the_default_holds_its_level_over_all_tables_of_rare_events(total, arms, size, family):
    chances, smallest = [], []
    for events in product(range(total + 1), repeat=arms):
        if sum(events) == total:
            chances.append(prod(comb(size, count) for count in events) / comb(arms * size, total))
            model = permcov("y ~ g", table(events, size), family)
            smallest.append(model.fit(n_resamples=1999, compare=False, rng=1).global_pvalue)
    chances, smallest = np.array(chances), np.array(smallest)
    assert chances.sum() == pytest.approx(1)
    assert chances[smallest <= 0.05].sum() <= 0.05
    # The most extreme tables, with all events in one arm, get about their exact chance.
    extreme = arms * comb(size, total) / comb(arms * size, total)
    assert 0.8 * extreme < smallest.min() < 2.2 * extreme


@pytest.mark.filterwarnings("ignore:No permutation of these data")
def test_degenerate_resamples_bound_the_pvalues_and_intervals_by_the_guarded_test():
    model = permcov("y ~ g", table((3, 0, 0), 50), "dunnett")
    corrected, guarded = (model.fit(method=name, rng=1) for name in ("corrected", "guarded"))
    assert (corrected.pvalues >= guarded.pvalues).all()
    assert guarded.pvalues.min() == pytest.approx(3 * comb(50, 3) / comb(150, 3), abs=0.011)
    assert (corrected.conf_int()[1] >= guarded.conf_int()[1]).all()
    assert any("at least that of the guarded test" in note for note in corrected.notes)
    assert corrected.pvalues.equals(model.fit(compare=False, rng=1).pvalues)


def test_many_events_are_still_found():
    results = permcov("y ~ g", table((1, 2, 14), 50), "dunnett").fit(rng=1)
    assert list(results.reject) == [False, True]


@pytest.mark.parametrize(
    ("data", "options"),
    [
        (table((0, 30), 30), {}),
        (table((0, 30, 15), 30), {}),
        (groups((12, 12), means=(0, 50)), {"estimand": "mann-whitney"}),
        (table((0, 30), 30) | {"x": np.sin(np.arange(60))}, {"covariates": "x"}),
    ],
)
def test_separated_groups_get_the_guarded_pvalue_and_no_interval(data, options):
    with pytest.warns(PermCovWarning, match="differ with a standard error of 0"):
        results = permcov("y ~ g", data, **options).fit(rng=1)
    found = results.summary_frame().loc["b - a"]
    assert (found.statistic, found.t, found.reject) == (np.inf, np.inf, True)
    assert found.pvalue == results.compare().guarded["b - a"] < 0.001
    assert np.isnan([found.ci_low, found.ci_high, results.compare().asymptotic["b - a"]]).all()


@pytest.mark.filterwarnings("ignore::permcov_formula.PermCovWarning")
def test_separation_on_the_wrong_side_or_against_a_margin_is_not_rejected():
    data = table((0, 30, 15, 0), 30)
    assert permcov("y ~ g", data, "dunnett", alternative="less").fit(rng=1).pvalues["b - a"] == 1
    for options in ({"null": 0.001, "alternative": "less"}, {"equivalence": 0.001}):
        assert np.isnan(permcov("y ~ g", data, "dunnett", **options).fit(rng=1).pvalues["d - a"])
    with refused("needs a standard error", "guarded"):
        permcov("y ~ g", table((0, 30), 30)).fit(method="asymptotic")


def test_a_hypothesis_that_is_not_testable_stays_in_the_family():
    with pytest.warns(PermCovWarning, match="Not testable"):
        results = permcov("y ~ g", table((0, 0, 8), 30), "dunnett").fit(rng=1)
    assert np.isnan(results.pvalues["b - a"])
    assert not results.reject["b - a"]
    expected = 2 * 2 * stats.norm.sf(results.tvalues["c - a"])
    assert results.compare().asymptotic_bonferroni["c - a"] == pytest.approx(expected)


def test_an_undefined_value_touches_only_the_hypotheses_that_use_it():
    data = table((10, 32, 1), (100, 100, 12))
    alone = permcov("y ~ g", data, "b / a", ratio=True, subset="g != 'c'").fit(rng=1)
    unused = permcov("y ~ g", data, "b / a", ratio=True).fit(rng=1)
    with pytest.warns(PermCovWarning, match="rare enough to reject 'c / a'"):
        family = permcov("y ~ g", data, "dunnett", ratio=True).fit(rng=1)
    for results in alone, unused, family:
        assert (results.compare().loc["b / a"] < 0.003).all()
        assert np.isfinite(results.null_distribution["b / a"]).all()
    no_events = comb(212 - 43, 12) / comb(212, 12)
    assert np.isinf(family.null_distribution["c / a"]).mean() == pytest.approx(no_events, abs=0.01)


def test_tiny_samples_are_enumerated_so_that_the_seed_does_not_matter():
    data = groups((4, 5), means=(0, 2))
    a, b = (y for _, y in data.groupby("g").y)

    def welch(first, second, axis):
        return stats.ttest_ind(first, second, axis=axis, equal_var=False).statistic

    equal_tails = stats.permutation_test((a, b), welch).pvalue
    squared = stats.permutation_test(
        (a, b), lambda *both, axis: welch(*both, axis) ** 2, alternative="greater"
    ).pvalue
    for seed, (method, exact) in product(
        (1, 2), {"auto": equal_tails, "corrected": squared}.items()
    ):
        results = permcov("y ~ g", data).fit(method=method, rng=seed)
        assert (results.pvalues.item(), results.n_resamples) == (pytest.approx(exact), 125)
        assert not results.summary_frame().unsettled.any()


def test_random_signs_go_through_an_enumeration_many_times():
    model = permcov("y ~ g", groups((2, 3, 3), means=(0, 1, 3)))
    first, second = (model.fit(case=3, n_resamples=50_000, compare=False, rng=s) for s in (1, 2))
    assert first.n_resamples == 89 * 560 - 1
    np.testing.assert_allclose(first.pvalues, second.pvalues, atol=0.012)


def test_three_against_three_can_never_be_rejected_on_two_sides():
    data = groups((3, 3), means=(0, 100))
    with pytest.warns(PermCovWarning, match="only 20 distinct permutations, too few ever"):
        assert permcov("y ~ g", data).fit(rng=1).pvalues.item() == pytest.approx(0.1)
    assert permcov("y ~ g", data, alternative="greater").fit(rng=1).reject.item()


@pytest.mark.filterwarnings("ignore:These data have only")
def test_an_interval_has_no_more_confidence_than_the_permutations_can_give():
    results = permcov("y ~ g", groups((3, 3))).fit(rng=1)
    assert np.isinf(results.conf_int()).all(axis=None)
    assert np.isfinite(results.conf_int(0.1)).all(axis=None)


@pytest.mark.parametrize("options", [{"null": 0.06, "alternative": "less"}, {"equivalence": 0.06}])
def test_two_events_do_not_prove_a_margin(options):
    """t is 2.1 at the margin, and no permutation gets past 1.4."""
    with pytest.warns(PermCovWarning, match="No permutation of these data is rare enough"):
        results = permcov("y ~ g", table((1, 1), 50), **options).fit(rng=1)
    assert results.pvalues.item() == pytest.approx(comb(50, 2) / comb(100, 2), abs=0.02)
    assert permcov("y ~ g", table((10, 10), 500), **options).fit(rng=1).reject.item()


@pytest.mark.filterwarnings("ignore::permcov_formula.PermCovWarning")
def test_beside_groups_without_variance_the_others_are_bounded_by_the_guarded_test():
    """Case 3 alone would reject the other pairs from |t| = 1.7."""
    results = permcov("y ~ g", table((0, 0, 12, 6), 12)).fit(rng=1)
    found = results.compare().dropna(subset="corrected")
    assert (found.corrected >= found.guarded).all()
    assert results.critical_values.min() > stats.norm.isf(0.025 / 3) ** 2
