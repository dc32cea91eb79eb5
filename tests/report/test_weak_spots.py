import pytest

from permcov_formula import permcov
from tests.datasets import groups
from tests.helpers import quick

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
