import numpy as np
import pandas as pd
import patsy
import pytest

from permcov_formula import permcov
from permcov_formula.hypotheses.named import FAMILIES
from tests.datasets import factorial
from tests.helpers import refused
from tests.hypotheses.layouts import ARM, SEX, SORTED_ARM, WEEK, ask, factor, layout

BY_POSITION = [
    [-1, 0, 1],
    np.array([[-1, 0, 1]]),
    {"trend": [-1, 0, 1]},
    ["high - low", [1, -2, 1]],
    {"any": ["high - low", [1, -2, 1]]},
    patsy.Poly,
    patsy.Poly(scores=[0, 1, 4]),
    patsy.Helmert,
    patsy.Diff(),
    "sequen",
]
BY_NAME = ["high - low", ("high", "low"), {"high": 1, "low": -1}, patsy.Sum, "tukey", "global"]


@pytest.mark.parametrize("contrasts", BY_POSITION)
def test_an_alphabetical_order_is_shown_where_it_matters(contrasts):
    for found in (
        ask(SORTED_ARM, contrasts),
        ask(layout(WEEK, SORTED_ARM), contrasts, factor="arm", by="week"),
        ask(layout(WEEK, SORTED_ARM), interaction={"week": "sequen", "arm": contrasts}),
    ):
        (caution,) = found.cautions
        for phrase in ("'high', 'low', 'placebo'", "alphabetical", "C(arm, levels=[...])"):
            assert phrase in caution
    assert ask(ARM, contrasts).cautions == ()
    assert ask(layout(ARM, SEX), contrasts, factor="arm", by="sex").cautions == ()


@pytest.mark.parametrize("contrasts", BY_NAME)
def test_contrasts_by_name_get_no_caution(contrasts):
    assert ask(SORTED_ARM, contrasts).cautions == ()


@pytest.mark.parametrize("family", FAMILIES)
def test_a_family_gets_the_caution_exactly_if_another_order_changes_it(family):
    control = "a" if FAMILIES[family].has_control else None

    def tested(order):
        found = ask(factor("g", *order, alphabetical=True), family, control=control)
        rows = found.family.matrix[:, np.argsort(list(order))].round(9)
        return {max(tuple(row), tuple(-row)) for row in rows}, found.cautions

    (rows, cautions), (other_rows, _) = tested("abcd"), tested("cadb")
    assert bool(cautions) == (rows != other_rows)


def test_the_order_is_shown_as_it_is_used():
    (caution,) = ask(SORTED_ARM, "williams", control="placebo").cautions
    assert "'placebo', 'high', 'low'. After the control" in caution
    (caution,) = ask(layout(SORTED_ARM, codings=[patsy.Poly])).cautions
    assert "alphabetical" in caution


def test_cells_inherit_an_alphabetical_order():
    design = layout(ARM, SEX)
    for arguments in ({}, {"factor": ["arm", "sex"]}):
        (caution,) = ask(design, [1, -1, 0, 0, -1, 1], **arguments).cautions
        assert "'placebo:F', 'placebo:M', 'low:F'" in caution
        assert "order of sex is alphabetical" in caution
    assert ask(layout(ARM, WEEK), "sequen").cautions == ()


def test_positions_among_cells_that_are_not_in_the_formulas_order():
    design = layout(WEEK, ARM, cells=[(week, arm) for arm in range(3) for week in range(3)])
    (caution,) = ask(design, [1, -1, 0, 0, 0, 0, 0, 0, 0]).cautions
    assert "'4:placebo', '8:placebo'" in caution
    assert ask(design, [-1, 0, 1], factor="week").cautions == ()


def test_two_levels_need_only_their_weights_shown():
    found = ask(SEX, [1, -1])
    assert (found.cautions, found.weights) == ((), (("C1", "F 1, M -1"),))


@pytest.mark.parametrize(
    "name", ["control", "CTRL", "Placebo group", "vehicle_1", "ctrl2", "PlaceboArm", "Controls"]
)
@pytest.mark.parametrize("family", ["dunnett", "williams", "umbrellawilliams", patsy.Treatment])
def test_a_likely_control_that_is_not_first(name, family):
    found = ask(factor("g", "a", "b", name), family)
    neutral = ask(factor("g", "a", "b", "c"), family)
    np.testing.assert_array_equal(found.family.matrix, neutral.family.matrix)
    (caution,) = found.cautions
    assert f"'a', is the control, and not {name!r}" in caution


def test_an_unnamed_control_in_every_kind_of_design():
    design = layout(SORTED_ARM, WEEK)
    assert "control='placebo'" in ask(design, "dunnett", factor="arm").cautions[0]
    assert "control={'arm': 'placebo', 'week': '4'}" in ask(design, "dunnett").cautions[0]
    found = ask(design, interaction={"arm": "dunnett", "week": "dunnett"}, control={"week": 8})
    assert "control={'arm': 'placebo', 'week': '8'}" in found.cautions[0]
    for coding in (patsy.Treatment, patsy.Treatment()):
        assert "Treatment('placebo')" in ask(layout(SORTED_ARM, codings=[coding])).cautions[0]
    assert ask(factor("g", "Active control", "Placebo", alphabetical=True), "dunnett").cautions


def test_a_named_or_plain_control_gets_no_caution():
    for found in (
        ask(SORTED_ARM, control="high"),
        ask(layout(SORTED_ARM, codings=[patsy.Treatment("low")])),
        ask(layout(SORTED_ARM, codings=[patsy.Treatment(0)])),
        ask(layout(SORTED_ARM, WEEK), "dunnett", factor="week"),
        ask(ARM, "dunnett"),
        ask(factor("g", "placebo", "drug + placebo"), "dunnett"),
        ask(factor("g", "acute", "controlled", "uncontrolled", alphabetical=True), "dunnett"),
    ):
        assert found.cautions == ()


@pytest.mark.parametrize("position", [0, 1, 2, -1, -3])
def test_treatment_takes_a_position_as_patsy_does(position):
    data = factorial()
    term = f"C(a, Treatment({position}))"
    coefficients = np.linalg.lstsq(patsy.dmatrix(term, data), data.y, rcond=None)[0]
    means = data.groupby("a", observed=True).y.mean()
    np.testing.assert_allclose(
        permcov(f"y ~ {term}", data).contrast_matrix @ means, coefficients[1:]
    )


def test_a_level_goes_before_a_position():
    def first_row(reference, *levels):
        return ask(layout(factor("g", *levels), codings=[patsy.Treatment(reference)])).rows[0]

    assert first_row(1, 1, 2, 3) == first_row(1, "1", "2", "x") == "2 - 1"
    assert first_row(-1, -1, 0, 1) == "0 - -1"
    assert first_row(-1, 2, 3, 4) == "2 - 4"
    for levels in ((2, 3, 4), ("2", "3", "4")):
        with refused("Unknown control 1"):
            first_row(1, *levels)
    with refused("Treatment(3) is out of range", "'a', 'b', 'c'"):
        first_row(3, "a", "b", "c")


def test_each_names_the_reference_of_every_factor():
    found = ask(layout(ARM, WEEK), statistic="each")
    assert found.labels[:3] == ("arm: low - placebo", "arm: high - placebo", "week: 8 - 4")
    (remark,) = found.remarks
    assert "'placebo' for arm, '4' for week" in remark
    assert "C(arm, levels=[...])" in remark
    (nested,) = ask(layout(ARM, WEEK, terms=[(0,), (0, 1)]), statistic="each").remarks
    assert nested == remark
    for statistic in ("wald", "anova"):
        assert ask(layout(ARM, WEEK), statistic=statistic).remarks == ()


def test_the_advice_changes_the_reference_and_treatment_is_said_not_to():
    data = factorial()
    ordered = data.assign(a=pd.Categorical(data.a, ["hi", "lo", "mid"]))
    for formula, frame in (
        ("y ~ C(a, levels=['hi', 'lo', 'mid']) * b", data),
        ("y ~ a*b", ordered),
    ):
        model = permcov(formula, frame, statistic="each")
        assert model.contrast_matrix.index[0] == "a: lo - hi"
        notes = model.fit(n_resamples=199, rng=1, compare=False).notes
        assert any("'hi' for a, 'F' for b" in note for note in notes)
    found = ask(layout(ARM, WEEK, codings=[patsy.Treatment("high"), None]), statistic="each")
    assert "coding of arm in the formula has no part" in found.remarks[0]
    assert "'placebo' for arm" in found.remarks[1]


def test_each_names_the_reference_of_global():
    design = layout(ARM, WEEK)
    for arguments, reference in (
        ({"contrasts": "global"}, "'placebo:4'"),
        ({"contrasts": "global", "factor": "week", "by": "arm"}, "'4'"),
        ({"interaction": {"arm": "global", "week": "tukey"}}, "'placebo'"),
    ):
        (remark,) = ask(design, statistic="each", **arguments).remarks
        assert f"with the first, {reference}" in remark
        assert ask(design, **arguments).remarks == ()
