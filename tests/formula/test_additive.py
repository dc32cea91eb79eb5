"""Factors joined by +, and other formulas from R, against least squares."""

import re

import numpy as np
import pytest
import statsmodels.formula.api as smf
from statsmodels.stats.anova import anova_lm

from permcov_formula import permcov
from tests.formula.reading import TRIAL, factor_names, first_effect, layout, read, said
from tests.helpers import cure, found_by, quietly, refused

BLOCKS = layout(block=5, variety=4)
SQUARE = layout(row=5, col=5).assign(trt=lambda d: [f"t{(i + i // 5) % 5}" for i in d.index])
FULL = layout(a=3, b=2, k=6)
EMPTY = FULL.query("a != 'a2' or b != 'b1'")
UNEQUAL = FULL.drop([0, 1, 2, 3, 18, 19, 20])


@pytest.mark.parametrize(
    ("right", "data", "options", "groups", "blocks"),
    [
        ("variety + block", BLOCKS, {}, "variety", "block"),
        ("block + variety", BLOCKS.drop([0, 5, 10]), {}, "variety", "block"),
        ("variety + block", BLOCKS, {"factor": "block"}, "block", "variety"),
        ("row + col + trt", SQUARE, {}, "trt", "row"),
        ("a + b", EMPTY, {}, "a", None),
        ("a + b", EMPTY, {"control": "a0"}, "a", None),
        ("a + b", EMPTY, {"factor": "b"}, "b", None),
        ("a + b", FULL[5:], {"contrasts": "tukey"}, "a", None),
    ],
)
def test_without_cells_the_estimates_are_lms(right, data, options, groups, blocks):
    rows, results = read(f"y ~ {right}", data, **options), quietly(f"y ~ {right}", data, **options)
    assert (factor_names(rows), rows.strata and rows.strata.name) == ([groups], blocks)
    expected = first_effect(f"y ~ {right}", data, groups)
    assert (results.params.iloc[0], results.bse.iloc[0]) == pytest.approx(expected)
    assert f"groups are those of {groups}" in found_by(results, "additive-terms")


def test_blocks_that_confound_an_interaction_leave_the_other_terms():
    data = layout(k=3, a=2, b=2, c=2)
    odd = (data[[*"abc"]].map(lambda level: int(level[1])).sum(axis=1) % 2).astype(str)
    data["block"] = data.k + odd
    results = quietly("y ~ block + a * b * c", data, variance="pooled")
    linear = smf.ols("y ~ block + (a + b + c)**2", data).fit()
    expected = anova_lm(linear).F.drop(["block", "Residual"])
    assert list(results.pvalues.index) == list(expected.index)
    np.testing.assert_allclose(results.anova().F[expected.index], expected)
    assert any("a:b:c is left out" in note for note in results.notes)
    with refused("share no stratum"):
        permcov("y ~ a * b * c + strata(block)", data, "tukey")


def test_crossed_factors_stay_cells_beside_an_added_one():
    rows = read("y ~ block + a * b", layout(block=3, a=2, b=3))
    assert (factor_names(rows), rows.strata.blocks, rows.covariates) == (["a", "b"], True, None)
    assert read("y ~ a * b + block", layout(block=3, a=2, b=3), factor="b").strata.blocks
    with refused("only one observation"):
        permcov("y ~ variety * block", BLOCKS)


def test_what_needs_no_empty_cell_keeps_the_cells():
    for options in [
        {"contrasts": "tukey"},
        {"control": "a0:b0"},
        {"contrasts": "a1:b0 - a0:b0"},
        {"contrasts": "a1 - a0", "factor": "a"},
    ]:
        assert factor_names(read("y ~ a + b", EMPTY, **options)) == ["a", "b"]
    assert factor_names(read("y ~ a + b", EMPTY, contrasts="a2 - a0", factor="a")) == ["a"]


@pytest.mark.parametrize("options", [{}, {"factor": "a"}, {"factor": "a", "covariates": "x"}])
def test_two_readings_that_differ_are_both_given(options):
    results = quietly("y ~ a + b", UNEQUAL.query("a != 'a2'"), **options)
    message = found_by(results, "two-readings")
    linear = "y ~ a + b + " + options.get("covariates", "1")
    expected, _ = first_effect(linear, UNEQUAL.query("a != 'a2'"), "a")
    stated = [float(number) for number in re.findall(r"gives (-?\d+\.\d+)", message)]
    assert stated == pytest.approx([results.params.iloc[0], expected], abs=0.006)
    cured = quietly(
        "y ~ a + b", UNEQUAL.query("a != 'a2'"), **options | cure(message, "covariates")
    )
    assert cured.params.iloc[0] == pytest.approx(expected)


def test_readings_that_agree_or_were_chosen_get_no_warning():
    for formula, data in [("y ~ a + b", FULL), ("y ~ a * b", UNEQUAL), ("y ~ a:b", UNEQUAL)]:
        assert not found_by(quietly(formula, data), "two-readings")


def test_the_cure_keeps_codes_and_odd_names_and_the_visits():
    data = layout(sex=2, arm=2, id=7, visit=2).drop(range(8))
    data = data.assign(
        id=data.sex + data.arm + data.id, **{"at birth": data.sex.str[1].astype(int)}
    )
    formula = "y ~ C(`at birth`) + arm * visit + (1 | id)"
    options = cure(found_by(quietly(formula, data), "two-readings"), "covariates")
    assert factor_names(read(formula, data, **options)) == ["arm", "visit"]


def test_a_treatment_that_is_only_adjusted_for_is_warned_of():
    (warning,) = read("week12 ~ site + arm + baseline", TRIAL).cautions
    rows = read("week12 ~ site + arm + baseline", TRIAL, **cure(warning, "factor"))
    assert (factor_names(rows), rows.cautions) == (["arm"], ())


def test_numbered_blocks_are_warned_of():
    data = BLOCKS.assign(block=BLOCKS.block.str[1].astype(int))
    assert said(read("y ~ variety + block", data).cautions, "fitted as a slope", "C(block)")
    assert read("y ~ variety + C(block)", data).strata.blocks


@pytest.mark.parametrize("right", ["a * b + strata(site, b)", "a + strata(site, b)"])
def test_subgroups_may_be_among_the_strata(right):
    data = UNEQUAL.assign(site=UNEQUAL.k > "k2")
    expected, _ = first_effect("y ~ a + site", data.query("b == 'b1'"), "a")
    assert quietly(f"y ~ {right}", data, by="b").params["a1 - a0 | b=b1"] == pytest.approx(expected)


def test_a_caret_crosses_terms():
    data = layout(a=2, b=2, c=2, k=3)
    tested = quietly("y ~ (a + b + c)^2", data).params.index
    assert [label.partition(": ")[0] for label in tested] == ["a", "b", "c", "a:b", "a:c", "b:c"]


DOSES = FULL.assign(dose=FULL.a.map({"a0": 0.5, "a1": 1, "a2": 2}))


def test_a_numeric_dose_in_a_product_or_a_curve():
    assert said(read("y ~ b * dose", DOSES).remarks, "interaction b:dose is tested", "C(dose)")
    assert said(read("y ~ b * log(dose)", DOSES).remarks, "interaction b:log(dose) is tested")
    assert factor_names(read("y ~ b * C(dose)", DOSES)) == ["b", "dose"]
    with refused("Every term is numeric", "C(dose)"):
        read("y ~ x + dose", DOSES)
    with refused("is a curve") as caught:
        read("y ~ poly(dose, 2)", DOSES)
    polynomial, plain = re.findall(r"C\(.*?\)", str(caught.value))
    assert list(quietly(f"y ~ {polynomial}", DOSES).params.index) == ["Linear", "Quadratic"]
    trend = quietly(f"y ~ {plain}", DOSES, **cure(caught.value, "contrasts"))
    assert trend.params.iloc[0] == pytest.approx(np.polyfit(DOSES.dose, DOSES.y, 1)[0])


def test_a_difference_against_zero_names_the_paired_test():
    with refused("For a paired test") as caught:
        read("I(y - x) ~ 1", FULL)
    stack, call = re.search(r"long = (.*), and then (.*)\.", str(caught.value)).groups()
    results = eval(call, {"permcov": permcov, "long": eval(stack, {"data": FULL})}).fit(rng=1)
    change = FULL.y - FULL.x
    assert (results.params.iloc[0], results.bse.iloc[0]) == pytest.approx(
        (change.mean(), change.sem())
    )


def test_a_row_of_units_is_named_and_not_fitted_as_a_factor():
    data = FULL.assign(x=["kg", *FULL.x[1:].astype(str)], y=FULL.y[1:])
    with refused("row 0 ('kg')", "as.numeric(x)"):
        read("y ~ a + x", data)
    expected, _ = first_effect("y ~ a + x", FULL[1:], "a")
    assert quietly("y ~ a + as.numeric(x)", data[1:]).params.iloc[0] == pytest.approx(expected)
