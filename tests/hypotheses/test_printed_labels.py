import numpy as np
import pandas as pd
import pytest

from permcov_formula import PermCovError, permcov
from permcov_formula.hypotheses.named import FAMILIES
from permcov_formula.hypotheses.printed import shown_label
from tests.helpers import cure, found_by, quietly, refused
from tests.hypotheses.layouts import ARM, SEX, WEEK, ask, factor, layout

AGE = factor("age group", "<65", ">=65")
ODD = factor("g", "a", "b", "a - b", "x, y", "Lev+5FU", "1", "p | q")
SIZES = np.random.default_rng(1).integers(3, 30, 18)
THREE = layout(ARM, WEEK, AGE, sizes=SIZES)
QUESTIONS = [
    *((layout(ODD, sizes=SIZES[:7]), {"contrasts": name}) for name in FAMILIES),
    (layout(ODD, sizes=SIZES[:7]), {"contrasts": "umbrellawilliams", "control": "x, y"}),
    (layout(factor("dose", -1, 0, 0.5, 1, 2), sizes=SIZES[:5]), {"contrasts": "marcus"}),
    (layout(ARM), {"contrasts": "global"}),
    (layout(ARM), {"contrasts": ["(low + high)/2 - placebo", "low = high"]}),
    (layout(ARM, SEX), {"contrasts": "tukey"}),
    (layout(ARM, WEEK, terms=[(0,), (0, 1)]), {}),
    (THREE, {}),
    (THREE, {"statistic": "each"}),
    (THREE, {"statistic": "anova"}),
    (THREE, {"factor": "arm"}),
    (THREE, {"factor": ["week", "arm"], "by": "age group", "contrasts": "dunnett"}),
    (THREE, {"factor": "arm", "by": "week", "contrasts": "williams"}),
    (THREE, {"factor": "arm", "by": ["age group", "week"], "contrasts": "ave"}),
    (THREE, {"factor": "arm", "by": ["age group", "week"], "contrasts": "global"}),
    (THREE, {"factor": "week", "by": "arm", "contrasts": "trend"}),
    (THREE, {"interaction": ["week", "arm"]}),
    (THREE, {"interaction": {"arm": "williams", "week": "trend"}, "by": "age group"}),
    (THREE, {"interaction": {"arm": "global", "week": "sequen", "age group": "tukey"}}),
]


@pytest.mark.parametrize(("ratio", "values"), [(False, ("y",)), (True, ("y", "log(z)"))])
@pytest.mark.parametrize(("design", "arguments"), QUESTIONS)
def test_every_label_gives_its_contrast_back(design, arguments, ratio, values):
    if arguments.get("contrasts") == "grandmean-weighted":
        design = layout(ODD)
    common = {"values": values, "ratio": ratio, "statistic": arguments.get("statistic", "wald")}
    printed = ask(design, **common | arguments)
    shown = [shown_label(row, design.groups.factors, {}) for row in printed.rows]
    for texts in {printed.labels, printed.rows, tuple(shown)}:
        again = ask(design, list(texts), **common)
        assert again.rows == printed.rows
        np.testing.assert_allclose(again.family.matrix, printed.family.matrix, atol=1e-14)
    assert ask(design, list(printed.labels), **common).labels == printed.labels


@pytest.mark.parametrize(
    "arguments", [{}, {"factor": "arm"}, {"by": "week"}, {"factor": "arm", "by": "week"}]
)
@pytest.mark.parametrize("text", ["high - placebo | week=12", "high - placebo|week = 12"])
def test_a_subgroup_is_tested_alone(arguments, text):
    found = ask(layout(ARM, WEEK), text, **arguments)
    assert found.labels == ("high - placebo | week=12",)
    assert found.family.matrix.tolist() == [[0, 0, -1, 0, 0, 0, 0, 0, 1]]
    assert (found.factors, found.by, found.averaged, found.family.null[0]) == ((0,), (1,), (), 0)


def test_what_a_label_leaves_out_is_averaged_and_said_to_be():
    found = ask(THREE, "high - placebo | week=12")
    assert (found.averaged, found.description) == (
        (2,),
        "as stated, averaged equally over age group",
    )
    mixed = ask(layout(ARM, WEEK), ["high - placebo | week=12", "high - placebo"])
    assert mixed.description.endswith("over week where a label names no level")
    assert ask(THREE, "high - low | week=4", by="age group").labels == (
        "high - low | week=4, age group=<65",
        "high - low | week=4, age group=>=65",
    )


def test_labels_take_null_values_names_and_the_words_of_a_report():
    design = layout(ARM, SEX, words={"sex": "Sex at birth"})
    found = ask(design, ["high - low | sex=F [z] = -2", "high - low | Sex at birth=M"], ("y", "z"))
    assert found.labels == ("high - low | sex=F [z]", "high - low | sex=M")
    assert found.family.null.tolist() == [-2, 0, 0]
    joint = ask(design, {"any": ["high - low | sex=F [z]", "high - low | sex=M"]}, ("y", "z"))
    assert joint.labels == ("any",)
    np.testing.assert_array_equal(joint.family.matrix, found.family.matrix)
    assert ask(design, pd.Index(found.labels), ("y", "z")).rows == found.rows


@pytest.mark.parametrize(
    ("text", "phrases"),
    [
        ("high - placebo | week=13", ["is no subgroup", "'week=12'"]),
        ("hihg - placebo | week=12", ["'hihg' is not a level of arm", "'high'"]),
        ("high - placebo | week=4, week=8", ["is no subgroup"]),
        ("high - placebo | arm=low", ["not a level of week"]),
        ("high - placebo [z]", ["not a level"]),
        ("slope per arm", ["not a level"]),
    ],
)
def test_what_is_no_label_is_refused(text, phrases):
    with refused(*phrases):
        ask(layout(ARM, WEEK), text)


@pytest.mark.parametrize(
    ("text", "weights"), [("1 - 0", [-0.5, -0.5, 0.5, 0.5]), ("(1 - 0) x (1 - 0)", [1, -1, -1, 1])]
)
def test_factors_with_the_same_levels_must_be_named(text, weights):
    design = layout(factor("N", 0, 1), factor("P", 0, 1))
    with pytest.raises(PermCovError, match="may compare the levels of N") as caught:
        ask(design, text)
    assert ask(design, text, **cure(caught.value, "factor")).family.matrix.tolist() == [weights]


def test_a_bare_mean_is_unweighted_and_says_so():
    data = pd.DataFrame({"g": [*"aabbbcccc"], "y": [1, 2, 4, 5, 7, 8, 9, 9, 12]})
    results = quietly("y ~ g", data, "a - mean")
    assert results.params.item() == pytest.approx(1.5 - data.groupby("g").y.mean().mean())
    weighted = quietly("y ~ g", data, **cure(found_by(results, "unweighted-mean"), "contrasts"))
    assert weighted.params["a - mean"] == pytest.approx(1.5 - data.y.mean())


def test_a_subgroup_of_a_factor_that_is_only_adjusted_for():
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"arm": [*"ab"] * 20, "sex": [*"FFMM"] * 10, "x": rng.normal(size=40)})
    data["y"] = rng.normal(size=40)
    with pytest.raises(PermCovError) as caught:
        permcov("y ~ arm + sex + x", data, "b - a | sex=M")
    alone = quietly("y ~ arm + sex + x", data, "b - a | sex=M", **cure(caught.value, "by"))
    both = quietly("y ~ arm + sex + x", data, by="sex")
    assert alone.params.item() == pytest.approx(both.params["b - a | sex=M"])


def test_a_subgroup_is_shown_without_a_second_sign():
    labels = ask(layout(SEX, AGE), by="age group").labels
    assert labels == ("M - F | age group=<65", "M - F | age group=>=65")
    assert [shown_label(label, [SEX, AGE], {"age group": "Age"}) for label in labels] == [
        "M - F | Age <65",
        "M - F | Age >=65",
    ]
    assert shown_label("12 - 4 | sex=F [y]", [SEX, AGE], {}) == "12 - 4 | sex=F [y]"
