import numpy as np
import pytest

from permcov_formula import permcov
from tests.datasets import groups
from tests.helpers import has, quick
from tests.validation import note_rates

PLAIN = groups([40] * 3)
TWO = groups((20, 20, 10), outcomes=2)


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
    corrected = {"n_resamples": 399, "compare": False, "rng": 1, "method": "corrected"}
    assert has(model.fit(**corrected), phrase)
    assert not has(model.fit(**corrected | {"method": "auto"}), "are few")
    for data, options in (few, {"factor": "g"}), (visits([15] * 3, 3), {}):
        other = permcov("y ~ g * visit", data, subject="id", **options)
        assert not has(other.fit(**corrected), "are few")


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


@pytest.mark.filterwarnings("ignore:.*median-barely-reached")
def test_median_survival_is_noted_unless_many_events_show_one_shape():
    rng = np.random.default_rng(1)
    for shapes, size, phrase in [
        ((1, 1, 1), 20, "too few events to show whether"),
        ((0.7, 1, 3), 80, "The curves differ in shape"),
    ]:
        model = note_rates.median_survival(shapes, size, rng)
        assert has(model.fit(n_resamples=399, compare=False, rng=1), phrase)
