import pandas as pd
import patsy
import pytest

from tests.hypotheses.layouts import ARM, SEX, WEEK, ask, factor, layout

TOP = "placebo -1, low 0, high 1"


@pytest.mark.parametrize(
    ("contrasts", "expected"),
    [
        ([-1, 0, 1], {"C1": TOP}),
        ({"high": 1, "placebo": -1}, {"C1": TOP}),
        ({"top": "high - placebo"}, {"top": TOP}),
        (pd.DataFrame({"high": [1], "placebo": [-1]}, index=["top"]), {"top": TOP}),
        (["high - low", [-1, 0, 1]], {"C2": TOP}),
        (
            {"any": [[-1, 0, 1], [1, -2, 1]]},
            {"any: C1": TOP, "any: C2": "placebo 1, low -2, high 1"},
        ),
        (
            patsy.Poly,
            {
                "Linear": "placebo -0.7071, low 0, high 0.7071",
                "Quadratic": "placebo 0.4082, low -0.8165, high 0.4082",
            },
        ),
        ("williams", {"mean(low, high) - placebo": "placebo -1, low 0.25, high 0.75"}),
        ({"high - placebo": [1, 0, -1]}, {"high - placebo": "placebo 1, low 0, high -1"}),
        ({"high - placebo": [-1, 0, 1]}, {}),
        ({"any": ["high - low", "low - placebo"]}, {}),
        ("(low + high)/2 - placebo", {}),
        (("high", "low"), {}),
        ("tukey", {}),
        ("grandmean", {}),
        ("global", {}),
    ],
)
def test_weights_are_told_only_where_the_label_does_not(contrasts, expected):
    assert dict(ask(layout(ARM, sizes=[4, 5, 15]), contrasts).weights) == expected


def test_a_mean_of_equal_groups_is_told_only_where_its_label_is_shortened():
    found = ask(factor("g", *"abcde"), "williams")
    assert found.weights == (("mean(b, ..., e) - a", "a -1, b 0.25, c 0.25, d 0.25, e 0.25"),)


def test_weights_are_over_the_compared_levels_in_each_stratum():
    design = layout(SEX, ARM, sizes=[4, 5, 15, 4, 8, 2])
    assert ask(design, "williams", by="sex").weights == (
        ("mean(low, high) - placebo | sex=F", "placebo -1, low 0.25, high 0.75"),
        ("mean(low, high) - placebo | sex=M", "placebo -1, low 0.8, high 0.2"),
    )
    assert ask(design).weights == ()


def test_numbers_as_levels_and_several_outcomes():
    assert ask(WEEK, [-1, 0, 1], ("y", "z")).weights == (("C1", "4: -1, 8: 0, 12: 1"),)
    (pair,) = ask(SEX, [1, -1, -1, 1], ("y", "z")).weights
    assert pair == ("C1", "F [y] 1, F [z] -1, M [y] -1, M [z] 1")


def test_a_huge_family_stays_short():
    found = ask(factor("dose", *range(60)), "marcus")
    assert len(found.rows) == 1770
    assert len(found.weights) == 24
    assert max(len(text) for _, text in found.weights) < 200
    assert found.weights[0][1].endswith("and 48 more")
    assert "contrast_matrix" in found.remarks[0]
