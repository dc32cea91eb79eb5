import numpy as np
import pandas as pd
import pytest

from permcov_formula import permcov
from tests.helpers import cure, quietly, refused
from tests.hypotheses.layouts import ARM, WEEK, ask, layout


@pytest.mark.parametrize(
    ("given", "ratio", "lower", "upper"),
    [
        (2, False, [-2, -2], [2, 2]),
        (np.float32(0.5), False, [-0.5, -0.5], [0.5, 0.5]),
        ((-1, 3), False, [-1, -1], [3, 3]),
        (np.array([-1, 3]), False, [-1, -1], [3, 3]),
        ({"high - placebo": [-1, 3], "low - placebo": 2}, False, [-2, -1], [2, 3]),
        (pd.Series({"high - placebo": 1, "low - placebo": 2}), False, [-2, -1], [2, 1]),
        (pd.Series({"high - placebo": (-1, 3), "low - placebo": 2}), False, [-2, -1], [2, 3]),
        (1.25, True, [0.8, 0.8], [1.25, 1.25]),
        (0.8, True, [0.8, 0.8], [1.25, 1.25]),
        ({"low / placebo": (0.9, 1.5), "high / placebo": 2}, True, [0.9, 0.5], [1.5, 2]),
    ],
)
def test_every_form_of_margins(given, ratio, lower, upper):
    found = ask(ARM, "dunnett", equivalence=given, ratio=ratio)
    family = found.family
    np.testing.assert_allclose(np.exp(family.margins) if ratio else family.margins, [lower, upper])
    assert (family.alternative, family.null.tolist()) == ("two-sided", [0, 0])
    assert found.cautions == found.remarks == ()


def test_every_outcome_is_a_hypothesis_and_its_own_margin_wins():
    margins = {"high - placebo [z]": 3, "high - placebo": 2, "low - placebo": 1}
    found = ask(ARM, "dunnett", ("y", "z"), equivalence=margins)
    each = ask(ARM, "dunnett", ("y", "z"), statistic="each")
    assert found.labels == each.labels == found.rows
    assert found.family.row_counts.tolist() == [1, 1, 1, 1]
    assert found.family.margins[1].tolist() == [1, 1, 2, 3]
    assert each.family.margins is None


@pytest.mark.parametrize(
    ("arguments", "phrases"),
    [
        ({"null": 0}, ["conflicts with null="]),
        ({"contrasts": "high - low = 1"}, ["'high - low' is written with the null value 1"]),
        ({"alternative": "larger"}, ["alternative='larger'", "non-inferiority"]),
        ({"statistic": "anova"}, ["statistic='anova'"]),
        ({"contrasts": "global"}, ["'global'", "'tukey'"]),
        ({"contrasts": "factorial"}, ["'factorial' tests", "factor='arm'"]),
        ({"equivalence": 0}, ["positive"]),
        ({"equivalence": -2}, ["positive"]),
        ({"equivalence": np.nan}, ["finite"]),
        ({"equivalence": True}, ["a pair (lower, upper)"]),
        ({"equivalence": "2"}, ["a pair (lower, upper)"]),
        ({"equivalence": [1, 2, 3]}, ["a dict of these by label"]),
        ({"equivalence": [(-1, 1), (-2, 2)]}, ["a dict of these by label"]),
        ({"equivalence": (2, -2)}, ["must lie below"]),
        ({"equivalence": (2, 2)}, ["must lie below"]),
        ({"equivalence": (-2, np.inf)}, ["finite", "non-inferiority"]),
        ({"equivalence": (-0.2, 0.2), "ratio": True}, ["must be positive"]),
        ({"equivalence": 1, "ratio": True}, ["no room"]),
        ({"equivalence": {"low - placebo": 1}}, ["no margins for 'high - placebo', 'high - low'"]),
        ({"equivalence": {"low-placebo": 1}}, ["equivalence=", "Did you mean 'low - placebo'"]),
    ],
    ids=str,
)
def test_refusals(arguments, phrases):
    with refused(*phrases):
        ask(ARM, **{"equivalence": 2, **arguments})


def test_a_factorial_design_needs_single_contrasts():
    design = layout(ARM, WEEK)
    with refused("the default for this formula", "factor='arm'"):
        ask(design, equivalence=2)
    with refused("'global'"):
        ask(design, equivalence=2, interaction={"arm": "tukey", "week": "global"})
    assert ask(design, equivalence=2, factor="arm", by="week").family.margins.shape == (2, 9)
    assert ask(design, equivalence=2, interaction=["arm", "week"]).family.margins.shape == (2, 9)


@pytest.mark.parametrize(
    ("margins", "ratio"), [((1, 2), False), ((-2, 0), False), ((1.1, 2), True), ((0.5, 1), True)]
)
def test_margins_to_one_side_get_a_caution(margins, ratio):
    (caution,) = ask(ARM, equivalence=margins, ratio=ratio).cautions
    assert f"do not enclose {int(ratio)}" in caution


def test_a_pair_of_null_values_keeps_its_meaning_and_names_equivalence():
    found = ask(ARM, "dunnett", null=(-2, 2))
    assert (found.family.null.tolist(), found.family.margins) == ([-2, 2], None)
    assert "equivalence=(-2, 2)" in found.cautions[0]
    ratios = ask(ARM, "dunnett", null=np.array([0.8, 1.25]), ratio=True)
    assert "equivalence=(0.8, 1.25)" in ratios.cautions[0]
    for contrasts in ("tukey", "high - low"):
        with refused("null has 2 values", "equivalence="):
            ask(ARM, contrasts, null=(-2, 2))
    with refused("equivalence="):
        ask(ARM, null={"high - low": (-2, 2)})


@pytest.mark.parametrize(
    ("null", "ratio"),
    [
        ((1, 2), False),
        ((0, -2), False),
        ((0.8, 0.9), True),
        ({"low - placebo": -2, "high - placebo": 2}, False),
    ],
)
def test_other_null_values_get_no_caution(null, ratio):
    assert ask(ARM, "dunnett", null=null, ratio=ratio).cautions == ()


CURED = pd.DataFrame(
    {"arm": np.repeat([*"abc"], 40), "y": np.arange(120) % 10 < np.repeat([8, 5, 7], 40)}
).assign(time=np.arange(120) % 17 + 1.0)


@pytest.mark.parametrize(
    ("formula", "options", "name", "given", "mended"),
    [
        ("y ~ arm", {"alternative": "greater"}, "null", -10, -0.1),
        ("y ~ arm", {}, "null", [-1, -15], (-0.01, -0.15)),
        ("y ~ arm", {}, "null", {"c - a": 5}, {"b - a": 0, "c - a": 0.05}),
        ("y ~ arm", {}, "equivalence", 10, 0.1),
        ("time ~ arm", {"estimand": "mann-whitney"}, "equivalence", 10, 0.1),
        ("y ~ arm", {}, "equivalence", (-7, 12.5), (-0.07, 0.125)),
        ("Surv(time, y) ~ arm", {"estimand": "survival", "tau": 9}, "equivalence", 10, 0.1),
        (
            "y + time ~ arm",
            {"contrasts": "b - a", "control": None},
            "equivalence",
            10,
            {"b - a [y]": (-0.1, 0.1), "b - a [time]": (-10, 10)},
        ),
    ],
)
def test_points_of_a_proportion_are_refused(formula, options, name, given, mended):
    options = {"control": "a"} | options
    with refused("not in percent") as caught:
        permcov(formula, CURED, **options, **{name: given})
    assert cure(caught.value, name) == {name: mended}
    assert not quietly(formula, CURED, **options, **{name: mended}).pvalues.isna().any()


def test_what_a_contrast_can_reach_depends_on_its_weights():
    design = layout(ARM, WEEK, probabilities=[True])
    assert ask(design, interaction=["arm", "week"], null=1.5).family.null[0] == 1.5
    assert ask(design, factor="arm", null=10, ratio=True).family.at_margin
    with refused("between -2 and 2"):
        ask(design, interaction=["arm", "week"], null=2)
    with refused("10 points are 0.1", "Write = -0.1 after"):
        ask(design, "high - low = -10", factor="arm")
    for options in ({"estimand": "variance"}, {"estimand": "rmst", "tau": 9}):
        formula = "Surv(time, y) ~ arm" if "tau" in options else "time ~ arm"
        assert quietly(formula, CURED, equivalence=50, **options).reject.all()
