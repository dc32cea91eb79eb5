import numpy as np
import pandas as pd
import pytest

from permcov_formula import PermCovWarning, permcov
from tests.datasets import groups
from tests.helpers import quick
from tests.validation import note_rates

PLAIN = groups([40] * 3)
TWO = groups((20, 20, 10), outcomes=2)


def has(results, phrase):
    return any(phrase in note for note in results.notes)


@pytest.mark.parametrize(
    ("formula", "data", "options", "phrase"),
    [
        (
            "y ~ g",
            groups((12, 24, 24), spreads=(4, 1, 1)),
            {},
            "small group 'a' (n = 12) has the largest spread",
        ),
        ("y ~ g", groups((4, 24, 24), spreads=(0.5, 1, 1)), {}, "too small to show its spread"),
        ("np.exp(y) ~ g", groups([14] * 6), {}, "np.exp(y) is skewed"),
        (
            "y1 + y2 ~ g",
            TWO,
            {"statistic": "anova", "contrasts": "dunnett"},
            "case 1 was very conservative",
        ),
        ("y1 + y2 ~ g", TWO, {"statistic": "anova"}, "The Wald statistic held its level"),
        ("y ~ g", PLAIN, {"estimand": "variance"}, "need large groups"),
        (
            "y ~ g",
            groups([40] * 3, spreads=(5, 1, 1)),
            {"estimand": "median"},
            "standard error is imprecise",
        ),
    ],
)
def test_a_weak_spot_is_noted(formula, data, options, phrase):
    assert has(quick(formula, data, **options), phrase)


def test_step_down_beside_a_far_group_is_noted():
    model = permcov("y ~ g", groups([40] * 3, means=(0, 0, 5)))
    for stepdown in (False, True):
        assert has(model.fit(stepdown=stepdown, compare=False, rng=1), "one group far") == stepdown


def visits(sizes, count, change=lambda values: values):
    wide = groups(sizes, outcomes=count).reset_index(names="id")
    long = wide.melt(["id", "g"], var_name="visit", value_name="y")
    return long.assign(y=change(long.y))


def test_skewed_visits_of_few_subjects_are_noted():
    phrase = "every permutation test of the visits"
    assert has(quick("y ~ visit", visits([15], 4, np.exp), subject="id"), phrase)
    assert not has(quick("y ~ visit", visits([15], 4), subject="id"), phrase)
    assert not has(quick("y ~ visit", visits([80], 4, np.exp), subject="id"), phrase)


def test_few_subjects_for_many_contrasts_are_noted_for_the_corrected_test_only():
    phrase, few = "15 subjects are few for 8 independent contrasts", visits([5] * 3, 3)
    model = permcov("y ~ g * visit", few, subject="id")
    assert has(model.fit(n_resamples=399, compare=False, rng=1), phrase)
    assert not has(model.fit(n_resamples=399, compare=False, rng=1, method="guarded"), "are few")
    assert not has(quick("y ~ g * visit", few, subject="id", factor="g"), "are few")
    assert not has(quick("y ~ g * visit", visits([15] * 3, 3), subject="id"), "are few")


def test_a_note_follows_the_leading_method():
    model = permcov("y ~ g", groups((12, 24, 24), spreads=(4, 1, 1)))
    found = {
        method: model.fit(n_resamples=399, compare=False, rng=1, method=method)
        for method in ("corrected", "guarded", "asymptotic")
    }
    assert [has(one, "largest spread") for one in found.values()] == [True, False, False]
    assert [has(one, "asymptotic tests often") for one in found.values()] == [False, False, True]


def test_ordinary_data_rarely_get_a_note_and_a_clear_weak_spot_mostly_does():
    for build in note_rates.ORDINARY.values():
        assert note_rates.share_noted(build, 20) <= 0.1
    assert note_rates.share_noted(note_rates.WEAK["medians, 3 x 20, spreads 3, 1, 1"], 20) >= 0.7


def events(*counts):
    """For each group, the rows with an event and all its rows."""
    parts = [
        pd.DataFrame({"g": name, "y": np.arange(size) < count, "x": np.cos(np.arange(size))})
        for name, (count, size) in zip("abcd", counts, strict=False)
    ]
    data = pd.concat(parts, ignore_index=True)
    return data.assign(t=np.where(data.y, 5 + data.x, 12))


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ g", {}),
        ("y ~ g + x", {}),
        ("I(~y) ~ g", {"ratio": True}),
        ("Surv(t, y) ~ g", {"tau": 10}),
        ("Surv(t, y) ~ g + x", {"tau": 10, "estimand": "survival"}),
    ],
)
def test_a_rejection_that_rests_on_a_group_without_events_is_warned_of(formula, options):
    """Fisher's exact test gives 0/15 against 16/120 a p-value of 0.21."""
    data = events((0, 15), (16, 120), (60, 120), (60, 120))
    results = quick(formula, data, control="a", **options)
    assert results.reject.all()
    phrase = f"rejection of '{results.reject.index[0]}' rests on the lack of any spread in 'a'"
    assert phrase in " ".join(str(results.summary(short=True)).split())


def test_the_two_groups_alone_do_not_give_that_rejection():
    data = events((0, 15), (16, 120), (60, 120))
    with pytest.warns(PermCovWarning, match="No permutation of these data is rare enough"):
        results = quick("y ~ g", data, subset="g != 'c'")
    assert not results.reject.any()


@pytest.mark.parametrize(
    ("responders", "options", "noted"),
    [
        (48, {"null": -0.1, "alternative": "greater"}, True),
        (2, {"equivalence": 0.3}, True),
        (40, {"null": -0.1, "alternative": "greater"}, False),
        (48, {}, False),
    ],
)
def test_few_events_are_noted_at_a_margin(responders, options, noted):
    results = quick("y ~ g", events((responders, 50), (25, 50)), **options)
    assert has(results, "group 'a' has fewer than 5 events, or non-events") == noted


def test_few_events_at_one_visit_are_noted_at_a_margin():
    data = visits([40, 40], 2, lambda y: y > np.repeat([0, 1.6], 80)).drop(index=[1, 2, 50])
    results = quick("y ~ g * visit", data, subject="id", factor="g", by="visit", equivalence=0.3)
    assert has(results, "y2' has fewer than 5 events")


def test_a_clear_difference_from_a_group_without_events_is_not_warned_of():
    results = quick("y ~ g", events((0, 30), (10, 30), (15, 30)), control="a")
    assert results.reject.all()
    assert not has(results, "rests on")
