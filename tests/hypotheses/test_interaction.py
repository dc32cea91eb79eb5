import itertools

import numpy as np
import patsy
import pytest

from tests.datasets import factorial
from tests.helpers import refused
from tests.hypotheses.layouts import ARM, SEX, SORTED_ARM, WEEK, ask, factor, layout

DUNNETT = {"arm": "dunnett", "week": "dunnett"}

# emmeans 1.8.4, with m <- lm(y ~ a * b * c, d) and vcov. = sandwich::vcovHC(m, "HC2")
EMMEANS = [
    (  # contrast(emmeans(m, ~ a * c), interaction = c("trt.vs.ctrl", "revpairwise"))
        {"interaction": {"a": "dunnett", "c": "tukey"}},
        {
            "(mid - lo) x (1 - 0)": (-0.4657418374, 0.5136476485),
            "(mid - lo) x (2 - 0)": (-0.6237316663, 0.4512998138),
            "(mid - lo) x (2 - 1)": (-0.1579898289, 0.4208313152),
            "(hi - lo) x (1 - 0)": (-0.4999069269, 0.6290586183),
            "(hi - lo) x (2 - 0)": (0.1590892377, 0.5614990273),
            "(hi - lo) x (2 - 1)": (0.6589961645, 0.5515549155),
        },
    ),
    (  # contrast(emmeans(m, ~ a * c | b), interaction = list(list(q = c(1, -2, 1)), "consec"))
        {"interaction": {"C(c)": "sequen", "a": {"q": [1, -2, 1]}}, "by": "b"},
        {
            "(1 - 0) x (q) | b=F": (0.5471355008, 1.500974435),
            "(2 - 1) x (q) | b=F": (1.6973499909, 1.390672366),
            "(1 - 0) x (q) | b=M": (0.3160179952, 1.096296704),
            "(2 - 1) x (q) | b=M": (0.2526016536, 0.798103333),
        },
    ),
    (  # contrast(emmeans(m, ~ a * b * c), interaction = c("consec", "consec", "trt.vs.ctrlk"))
        {"interaction": {"a": "sequen", "b": "sequen", "c": "dunnett"}, "control": {"c": 2}},
        {
            "(mid - lo) x (M - F) x (0 - 2)": (-0.9375889088, 0.9025996275),
            "(mid - lo) x (M - F) x (1 - 2)": (-1.2324662249, 0.8416626305),
            "(hi - mid) x (M - F) x (0 - 2)": (0.7382769340, 1.0030996575),
            "(hi - mid) x (M - F) x (1 - 2)": (0.2122821124, 1.0888062025),
        },
    ),
]


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize(("arguments", "expected"), EMMEANS)
def test_products_equal_emmeans_in_any_order_of_the_cells(arguments, expected, shuffled):
    data = factorial(8).assign(c=lambda d: np.arange(len(d)) % 3)
    summary = data.groupby(["a", "b", "c"], observed=True).y.agg(["mean", "sem", "size"])
    order = np.random.default_rng(0).permutation(18) if shuffled else np.arange(18)
    summary, cells = summary.iloc[order], np.array(list(np.ndindex(3, 2, 3)))[order]
    factors = factor("a", "lo", "mid", "hi"), factor("b", "F", "M"), factor("c", 0, 1, 2)
    found = ask(layout(*factors, cells=cells, sizes=summary["size"]), **arguments)
    matrix = found.family.matrix
    assert list(found.labels) == list(expected)
    np.testing.assert_allclose(
        np.c_[matrix @ summary["mean"], np.sqrt(matrix**2 @ summary["sem"] ** 2)],
        list(expected.values()),
    )


def test_every_way_to_name_the_control():
    plain = layout(SORTED_ARM, WEEK)
    coded = layout(SORTED_ARM, WEEK, codings=[patsy.Treatment("placebo"), None])
    for found in (
        ask(plain, interaction=DUNNETT, control={"arm": "placebo"}),
        ask(plain, interaction=DUNNETT, control="placebo"),
        ask(coded, interaction=DUNNETT),
        ask(coded, interaction=DUNNETT, control={"arm": "placebo", "week": "4"}),
    ):
        assert found.labels[1] == "(high - placebo) x (12 - 4)"
        assert found.family.matrix[1].tolist() == [-1, 0, 1, 0, 0, 0, 1, 0, -1]
        assert found.remarks == found.cautions == found.weights == ()
    with refused("conflicts with Treatment('placebo')"):
        ask(coded, interaction=DUNNETT, control={"arm": "low"})


def test_a_control_by_factor_for_margins_and_cells():
    design = layout(ARM, SEX)
    assert ask(design, factor="arm", control={"arm": "low"}).labels[0] == "placebo - low"
    assert ask(design, control={"sex": "M", "arm": "low"}).labels[0] == "placebo:F - low:M"
    assert ask(ARM, control={"arm": "high"}).labels[0] == "placebo - high"
    with refused("no level of sex", "factor="):
        ask(design, control={"arm": "low"})
    with refused("'sex', whose levels are not compared"):
        ask(design, factor="arm", control={"arm": "low", "sex": "M"})


def test_a_list_means_all_pairs_and_ratios_give_ratios_of_ratios():
    found = ask(layout(ARM, SEX, WEEK), interaction=["sex", "arm"], ratio=True)
    pairs = ["low / placebo", "high / placebo", "high / low"]
    assert found.labels == tuple(f"(M / F) x ({pair})" for pair in pairs)
    assert found.compared == (0, 1)
    assert "ratios of ratios" in found.description
    assert found.description.endswith("averaged equally over week")


def test_global_by_global_is_the_interaction_term():
    design = layout(ARM, WEEK)
    product = ask(design, interaction={"arm": "global", "week": "global"})
    assert product.family.row_counts.tolist() == [4]
    np.testing.assert_array_equal(product.family.matrix, ask(design).family.matrix[-4:])


def test_weighted_means_take_the_sizes_of_their_own_factor():
    design = layout(SEX, ARM, sizes=[9, 2, 4, 9, 3, 11])
    found = ask(design, interaction={"arm": "williams", "sex": "tukey"})
    np.testing.assert_allclose(found.family.matrix[1], [1, -0.25, -0.75, -1, 0.25, 0.75])
    assert found.weights == ((found.rows[1], "(placebo -1, low 0.25, high 0.75) x (M - F)"),)


def test_several_outcomes():
    found = ask(layout(ARM, SEX), values=("y", "z"), interaction=["arm", "sex"])
    assert found.rows[1] == "(low - placebo) x (M - F) [z]"
    assert found.family.matrix[1].tolist() == [0, 1, 0, -1, 0, -1, 0, 1, 0, 0, 0, 0]


def test_an_empty_cell_is_named_where_a_product_needs_it():
    cells = [cell for cell in itertools.product(range(3), repeat=2) if cell != (1, 1)]
    design = layout(ARM, WEEK, cells=cells)
    assert len(ask(design, interaction={"arm": "dunnett", "week": "12 - 4"}).rows) == 2
    with refused("arm=low, week=8 is empty", "(low - placebo) x (8 - 4)"):
        ask(design, interaction=DUNNETT)


@pytest.mark.parametrize(
    ("arguments", "phrases"),
    [
        ({"contrasts": "tukey"}, ["conflicts with contrasts="]),
        ({"factor": "arm"}, ["conflicts with factor="]),
        ({"by": "week"}, ["both name 'week'"]),
        ({"interaction": True}, ["{'arm': 'dunnett', 'week': 'dunnett'}"]),
        ({"interaction": "arm:week"}, ["a list of factors"]),
        ({"interaction": ["arm"]}, ["two or more", "factor="]),
        ({"interaction": ["arm", "C(arm)"]}, ["twice"]),
        ({"interaction": ["arm", "weak"]}, ["Did you mean 'week'"]),
        ({"interaction": {"arm": "dunett", "week": "tukey"}}, ["Did you mean 'dunnett'"]),
        ({"interaction": {"arm": "factorial", "week": "tukey"}}, ["use 'global'"]),
        ({"interaction": {"arm": "high - low = 1", "week": "tukey"}}, ["null="]),
        ({"interaction": {"arm": [1, -1], "week": "tukey"}}, ["2 weights, not 3"]),
        ({"interaction": ["arm", "week"], "control": "low"}, ["no part in the contrasts of arm"]),
        ({"control": {"sex": "F"}}, ["'sex', but interaction= does not"]),
        ({"control": {"arm": "Low"}}, ["Did you mean 'low'"]),
        ({"control": "none"}, ["Unknown control 'none'", "'placebo'", "'4'"]),
    ],
    ids=str,
)
def test_refusals(arguments, phrases):
    with refused(*phrases):
        ask(layout(ARM, WEEK, SEX), **{"interaction": DUNNETT, **arguments})


def test_a_control_of_two_factors_and_a_single_factor_are_refused():
    design = layout(factor("dose", 0, 4), WEEK)
    with refused("exactly one factor"):
        ask(design, interaction={"dose": "dunnett", "week": "dunnett"}, control=4)
    found = ask(design, interaction={"dose": "dunnett", "week": "sequen"}, control=4)
    assert found.labels[0] == "(0 - 4) x (8 - 4)"
    with refused("only week"):
        ask(WEEK, interaction=DUNNETT)


def test_a_factor_without_a_family_takes_its_coding_or_its_control():
    design = layout(ARM, WEEK, codings=[None, patsy.Poly])
    found = ask(design, interaction={"arm": None, "week": None}, control={"arm": "low"})
    assert found.labels[:2] == ("(placebo - low) x (Linear)", "(placebo - low) x (Quadratic)")
    assert found.remarks == ()
