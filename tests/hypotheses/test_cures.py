"""What a message says to write is taken from it, runs, and answers the question."""

import re

import numpy as np
import pandas as pd
import pytest

from permcov_formula import PermCovError, permcov
from tests.helpers import cure, found_by, quietly, refused

ARMS = ["placebo", "low", "high"]
_GRID = pd.MultiIndex.from_product(
    [ARMS, ["F", "M"], ["low", "none"], range(3)], names=["arm", "sex", "diet", "replicate"]
)
DATA = _GRID.to_frame(index=False).assign(y=np.random.default_rng(1).normal(20, 2, len(_GRID)))
ARM = DATA.groupby("arm").y.mean()
CELL = DATA.groupby(["arm", "sex"]).y.mean()
HIGH = ARM["high"] - ARM["placebo"]
BY_SEX = CELL["high"] - CELL["placebo"]
FAMILIES = {"arm": "dunnett", "sex": "tukey"}


def error_of(formula, data=DATA, **options):
    with pytest.raises(PermCovError) as caught:
        permcov(formula, data, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    ("formula", "options", "label", "value"),
    [
        ("y ~ arm", {"contrasts": "dunnett"}, "high - placebo", HIGH),
        ("y ~ arm * sex", {"contrasts": "dunnett", "factor": "arm"}, "high - placebo", HIGH),
        ("y ~ arm * sex", {"contrasts": "dunnett"}, "high:F - placebo:F", BY_SEX["F"]),
        (
            "y ~ arm * sex",
            {"interaction": FAMILIES},
            "(high - placebo) x (M - F)",
            BY_SEX["M"] - BY_SEX["F"],
        ),
        (
            "y ~ arm * sex",
            {"interaction": dict.fromkeys(FAMILIES, "dunnett"), "control": {"sex": "M"}},
            "(high - placebo) x (F - M)",
            BY_SEX["F"] - BY_SEX["M"],
        ),
    ],
)
def test_naming_the_control(formula, options, label, value):
    message = found_by(quietly(formula, DATA, **options), "unnamed-control")
    cured = quietly(formula, DATA, **options | cure(message, "control"))
    assert cured.params[label] == pytest.approx(value)
    assert not found_by(cured, "unnamed-control")


def test_naming_the_control_in_its_coding():
    message = found_by(quietly("y ~ C(arm, Treatment)", DATA), "unnamed-control")
    coding = re.search(r"Treatment\(.*\)", message)[0]
    assert quietly(f"y ~ C(arm, {coding})", DATA).params["high - placebo"] == pytest.approx(HIGH)


@pytest.mark.parametrize("name", ["arm", "the arm"])
def test_setting_the_order(name):
    data = DATA.rename(columns={"arm": name})
    message = found_by(quietly(f"y ~ `{name}`", data, [-1, 0, 1]), "level-order")
    term = re.search(r"C\(.*\]\)", message)[0].replace("[...]", str(ARMS))
    cured = quietly(f"y ~ {term}", data, [-1, 0, 1])
    assert cured.params["C1"] == pytest.approx(HIGH)
    assert not found_by(cured, "level-order")


def test_setting_the_order_keeps_the_coding():
    message = found_by(quietly("y ~ C(arm, Poly)", DATA), "level-order")
    levels = re.search(r"(\S+) after the coding", message)[1].replace("[...]", str(ARMS))
    cured = quietly(f"y ~ C(arm, Poly, {levels})", DATA)
    assert cured.params["Linear"] == pytest.approx(HIGH / 2**0.5)


def test_choosing_another_reference():
    code, each = "first-level-as-reference", {"statistic": "each"}
    message = found_by(quietly("y ~ arm * sex", DATA, **each), code)
    term = re.search(r"C\(.*\]\)", message)[0].replace("[...]", str(ARMS))
    cured = quietly(f"y ~ {term} * sex", DATA, **each)
    assert cured.params["arm: high - placebo"] == pytest.approx(HIGH)
    message = found_by(quietly("y ~ arm", DATA, "global", **each), code)
    family = re.search(r"use '(\w+)' with control=", message)[1]
    cured = quietly("y ~ arm", DATA, family, control="placebo", **each)
    assert cured.params["high - placebo"] == pytest.approx(HIGH)


@pytest.mark.parametrize(("null", "ratio"), [((9, -9), False), ((0.5, 2), True)])
def test_margins_in_place_of_two_null_values(null, ratio):
    options = {"control": "placebo", "ratio": ratio}
    message = found_by(quietly("y ~ arm", DATA, null=null, **options), "nulls-like-margins")
    assert cure(message, "equivalence") == {"equivalence": tuple(sorted(null))}
    assert quietly("y ~ arm", DATA, **options, **cure(message, "equivalence")).reject.all()


@pytest.mark.parametrize(
    ("formula", "options", "name", "label", "value"),
    [
        ("y ~ arm * sex", {"control": "placebo"}, "factor", "high - placebo", HIGH),
        ("y ~ arm * sex", {"equivalence": 2}, "factor", "placebo - high", -HIGH),
        (
            "y ~ arm",
            {"contrasts": "global", "alternative": "less"},
            "statistic",
            "global: placebo - high",
            -HIGH,
        ),
        (
            "y ~ arm",
            {"contrasts": "high / placebo"},
            "ratio",
            "high / placebo",
            ARM["high"] / ARM["placebo"],
        ),
    ],
)
def test_the_argument_that_an_error_names(formula, options, name, label, value):
    cured = quietly(formula, DATA, **options | cure(error_of(formula, **options), name))
    assert cured.params[label] == pytest.approx(value)


def test_the_cell_that_is_offered_as_the_control_holds_the_level():
    cell = re.search(r"such as '(.*)'", error_of("y ~ arm * sex", control="placebo"))[1]
    cured = quietly("y ~ arm * sex", DATA, control=cell)
    assert cured.params["high:F - placebo:F"] == pytest.approx(BY_SEX["F"])


def test_a_control_that_two_factors_have():
    options = {"interaction": {"arm": "dunnett", "diet": "dunnett", "sex": "tukey"}}
    message = error_of("y ~ arm * diet * sex", control="low", **options)
    named = cure(message.partition("as in")[2], "control")
    cured = quietly("y ~ arm * diet * sex", DATA, **options, **named)
    assert cured.params.index[0] == "(high - low) x (none - low) x (M - F)"


def test_the_example_of_an_interaction():
    example = re.search(r"\{.*\}", error_of("y ~ arm * sex", interaction="arm:sex"))[0]
    cured = quietly("y ~ arm * sex", DATA, **cure(f"interaction={example}", "interaction"))
    assert cured.params["(placebo - high) x (M - F)"] == pytest.approx(BY_SEX["F"] - BY_SEX["M"])
    term = re.search(r"as in (.*)\.", error_of("y ~ arm", interaction=FAMILIES))[1]
    crossed = quietly(f"y ~ {term.replace('other', 'sex')}", DATA, interaction=FAMILIES)
    assert crossed.params.equals(cured.params)


@pytest.mark.parametrize(
    ("wrong", "pattern", "right", "labels"),
    [
        (
            {"contrasts": "factorial", "factor": "arm"},
            r"use '(\w+)'",
            lambda family: {"contrasts": family, "factor": "arm"},
            ["global"],
        ),
        (
            {"interaction": {"arm": "factorial", "sex": "tukey"}},
            r"use '(\w+)'",
            lambda family: {"interaction": {"arm": family, "sex": "tukey"}},
            ["(global) x (M - F)"],
        ),
        (
            {"contrasts": "tukey", "factor": "sex", "control": "M"},
            r"family '(\w+)'",
            lambda family: {"contrasts": family, "factor": "sex", "control": "M"},
            ["F - M"],
        ),
        (
            {"contrasts": "global", "factor": "sex", "equivalence": 2},
            r"such as '(\w+)'",
            lambda family: {"contrasts": family, "factor": "sex", "equivalence": 2},
            ["M - F"],
        ),
        ({"interaction": ["sex"]}, r"use (\w+)=", lambda name: {name: "sex"}, ["M - F"]),
        (
            {"factor": "sex", "null": (-2, 2)},
            r"use (\w+)=",
            lambda name: {"factor": "sex", name: (-2, 2)},
            ["M - F"],
        ),
        (
            {"factor": "sex", "equivalence": (-2, np.inf)},
            r"use (\w+)= with (\w+)=",
            lambda null, side: {"factor": "sex", null: -2, side: "greater"},
            ["M - F"],
        ),
        (
            {"factor": "sex", "contrasts": "M - F > 0"},
            r"Write (.) here, and choose the side with (\w+)=",
            lambda sign, side: {"factor": "sex", "contrasts": f"M - F {sign} 0", side: "greater"},
            ["M - F"],
        ),
    ],
)
def test_the_family_or_keyword_that_an_error_names(wrong, pattern, right, labels):
    words = re.search(pattern, error_of("y ~ arm * sex", **wrong)).groups()
    assert list(quietly("y ~ arm * sex", DATA, **right(*words)).pvalues.index) == labels


@pytest.mark.parametrize("options", [{}, {"factor": "arm"}, {"interaction": FAMILIES}])
def test_comparing_the_observed_cells(options):
    data = DATA[(DATA.arm != "low") | (DATA.sex != "M")]
    message = error_of("y ~ arm * sex", data, **options)
    assert all(f"{name}=" in message.partition("leave out")[2] for name in options)
    cured = quietly(f"y ~ {re.search(r'write (.*) in the', message)[1]}", data)
    assert cured.params["placebo:F - high:F"] == pytest.approx(-BY_SEX["F"])


def test_an_average_in_a_ratio():
    message = error_of("y ~ arm", contrasts="(low + high)/2 / placebo", ratio=True)
    text = re.search(r"as in (.*A)", message)[1]
    for letter, arm in zip("ABC", ARMS, strict=True):
        text = text.replace(letter, arm)
    (ratio,) = quietly("y ~ arm", DATA, text, ratio=True).params
    assert ratio == pytest.approx((ARM["low"] * ARM["high"]) ** 0.5 / ARM["placebo"])


def test_a_term_without_its_lower_terms():
    with refused("arm:sex lacks", "with *"):
        permcov("y ~ diet + arm:sex", DATA)
    assert "arm:sex" in quietly("y ~ diet + arm*sex", DATA).pvalues
