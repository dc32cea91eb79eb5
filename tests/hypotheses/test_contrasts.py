import numpy as np
import pandas as pd
import patsy
import pytest

from permcov_formula import PermCovWarning, permcov
from tests.datasets import factorial, groups
from tests.helpers import assert_same, quick, quietly, refused, underlined

DOSES = groups().assign(
    g=lambda d: pd.Categorical(d.g).rename_categories(["placebo", "low", "high"])
)


def matrix(contrasts, levels=("placebo", "low", "high"), **options):
    data = pd.DataFrame(
        {
            "y": np.arange(1.0, 1 + 2 * len(levels)),
            "g": pd.Categorical(np.repeat(np.array(levels, object), 2), levels),
        }
    )
    return permcov("y ~ g", data, contrasts, **options).contrast_matrix


@pytest.mark.parametrize(
    "contrasts",
    [
        "high - placebo",
        ["-placebo + high = 0"],
        ["high = placebo"],
        [("high", "placebo")],
        ("high", "placebo"),
        [-1, 0, 1],
        np.array([[-1, 0, 1]]),
        pd.DataFrame({"high": [1], "placebo": [-1]}),
        pd.Series({"high": 1, "placebo": -1}),
        {"high": 1, "placebo": -1},
        {"top": "high - placebo"},
        {"top": {"high": 1, "placebo": -1}},
        {"top": [-1, 0, 1]},
        {"top": ("high", "placebo")},
    ],
    ids=str,
)
def test_every_form_ends_as_the_same_matrix(contrasts):
    assert matrix(contrasts).to_numpy().tolist() == [[-1, 0, 1]]


@pytest.mark.parametrize(
    ("levels", "text", "weights"),
    [
        (["placebo", "low", "high"], "(low + high)/2 - placebo", [-1, 0.5, 0.5]),
        (
            ["placebo", "low", "high"],
            "2*(low \N{MINUS SIGN} placebo) - 1e0*(high - low)",
            [-2, 3, -1],
        ),
        (["Obs", "Lev", "Lev+5FU"], "Lev+5FU - Lev", [0, -1, 1]),
        (["Obs", "Lev", "Lev+5FU"], "(Lev + Lev+5FU)/2 - Obs", [-1, 0.5, 0.5]),
        (["low dose", "low", "miR-137"], "miR-137-low dose", [-1, 0, 1]),
        (["é", "b (new)", "<5 = few"], "b (new) - <5 = few", [0, 1, -1]),
        ([0, 10, 20], "10 - 0", [-1, 1, 0]),
        ([0, 1, 2], "(1 + 2)/2 - 0 = 1", [-1, 0.5, 0.5]),
        ([0, 1, 2], "2*1 - 0 - 2", [-1, 2, -1]),
        ([0, 1, 2], "2 - 1 = 0", [0, -1, 1]),
        ([0.5, 1, 2], "1.0 - .5", [-1, 1, 0]),
        ([-1, 0, 1], "`1` - `-1`", [-1, 0, 1]),
        (["a", "b", "a-b", "b-a"], "`a-b` - `b-a`", [0, 0, 1, -1]),
    ],
)
def test_written_contrasts_take_levels_as_users_have_them(levels, text, weights):
    assert matrix(text, levels).to_numpy().tolist() == [weights]


@pytest.mark.parametrize(
    ("text", "phrase", "marked"),
    [
        ("hihg - placebo", "Did you mean 'high'", "hihg"),
        ("high - `plasebo`", "Did you mean 'placebo'", "plasebo"),
        ("high - placebo - 0.5", "A null value goes after =", "0.5"),
        ("high - placebo >= 0", "alternative=", ">"),
        ("high * low", "only be scaled by numbers", "*"),
        ("high / low", "ratio=True", "/"),
        ("(high - low)/0", "divides by zero", "/0"),
        ("high + low - placebo", "sum to 1", "high + low - placebo"),
        ("high - high", "all zero", "high - high"),
        ("high - low)", "Expected +", ")"),
    ],
)
def test_a_faulty_contrast_gets_a_caret(text, phrase, marked):
    with refused(phrase) as caught:
        matrix([text])
    assert underlined(caught.value) == marked


def test_a_doubt_is_never_guessed():
    with refused("two ways", "backticks"):
        matrix("2*1 - 1*2 + 1*2 - 2*3", [1, 2, 3])
    with refused("two levels or two weights"):
        matrix([(1, -1)], [-1, 1])


@pytest.mark.parametrize(
    ("contrasts", "options", "phrases"),
    [
        ("dunett", {}, ["Did you mean 'dunnett'"]),
        (None, {"control": "Placebo"}, ["Did you mean 'placebo'"]),
        ("tukey", {"control": "low"}, ["has no part"]),
        ([("high", "plac")], {}, ["Did you mean 'placebo'"]),
        ([[-1, 0, 1], [1, 1, -1]], {}, ["'C2' sum to 1", "'placebo', 'low', 'high'"]),
        ([[0, 0, 0]], {}, ["'C1' are all zero", "'placebo', 'low', 'high'"]),
        ([[-1, 1]], {}, ["2 weights, not 3", "'placebo', 'low', 'high'"]),
        ([[-1, np.nan, 1]], {}, ["finite"]),
        (pd.DataFrame([[-1, 0, 1]]), {}, ["Unknown level 0"]),
        ([], {}, ["empty"]),
        (7, {}, ["not a contrast"]),
        (["high - low"] * 2, {}, ["stated twice"]),
        ("global", {"alternative": "less"}, ["conflicts with 'global'", "statistic='each'"]),
        ("dunnett", {"null": [1, 2, 3]}, ["3 values", "needs 2"]),
        ("dunnett", {"null": {"high-placebo": 1}}, ["Did you mean 'high - placebo'"]),
        ("dunnett", {"null": np.nan}, ["finite"]),
        ("dunnett", {"null": 0, "ratio": True}, ["must be positive"]),
        ("high - low = 1", {"null": 2}, ["Keep one"]),
        (None, {"factor": "h"}, ["Unknown factor"]),
    ],
)
def test_bad_contrasts(contrasts, options, phrases):
    with refused(*phrases):
        matrix(contrasts, **options)


def test_labels_read_later_minus_earlier():
    assert list(matrix("TUKEY").index) == ["low - placebo", "high - placebo", "high - low"]
    assert list(matrix("Williams", control="high").index) == [
        "low - high",
        "mean(placebo, low) - high",
    ]
    assert list(matrix("sequen", ratio=True).index) == ["low / placebo", "high / low"]
    assert list(matrix(["high / low = 0.8", "low - placebo"], ratio=True).index) == [
        "high / low",
        "low / placebo",
    ]
    assert list(matrix("sequen", ["1 - 5", "6 - 9"]).index) == ["(6 - 9) - (1 - 5)"]
    np.testing.assert_allclose(matrix("center"), np.eye(3) - 1 / 3)


def test_margins_in_every_form():
    expected = quick("y ~ g", DOSES, "dunnett", null=[0, -0.5])
    assert list(expected.summary_frame().null) == [0, -0.5]
    assert_same(quick("y ~ g", DOSES, "dunnett", null={"high - placebo": -0.5}), expected)
    assert_same(quick("y ~ g", DOSES, ["low - placebo", "high - placebo = -1/2"]), expected)
    two = quick("y ~ g", DOSES, ["high - low = 0", "high - low = 1"])
    assert list(two.params.index) == ["high - low = 0", "high - low = 1"]


def test_margins_by_hypothesis_and_by_row():
    null = {"c - a [y2]": 3, "c - a": 1}
    results = quick("y1 + y2 ~ g", groups(outcomes=2), "dunnett", null=null)
    assert list(results.summary_frame().null) == [0, 0, 1, 3]


def test_a_hypothesis_of_several_rows():
    stated = {"any": ["low - placebo", "high - placebo", "high - low"], "top": [[0, -1, 1]]}
    results = quick("y ~ g", DOSES, stated)
    assert list(results.summary_frame().hypothesis) == ["any"] * 3 + ["top"]
    assert results.statistics["any"] == pytest.approx(
        quick("y ~ g", DOSES, "global").statistics.iloc[0]
    )
    with refused("'any' contradict each other"):
        quick("y ~ g", DOSES, stated, null=1)


def test_weights_for_each_outcome():
    data = groups((9, 12), outcomes=2).eval("change = y2 - y1")
    results = quick("y1 + y2 ~ g", data, [[1, -1, -1, 1]])
    assert results.tvalues.iloc[0] == pytest.approx(quick("change ~ g", data).tvalues.iloc[0])
    with refused("within each outcome"):
        permcov("y1 + y2 ~ g", data, [[1, -1, 0, 0]])


def test_rounded_weights_do_not_add_a_dimension():
    results = quick("y ~ g", DOSES, (np.eye(3) - 1 / 3).round(7))
    assert "rank 2, not 3" in results.cases.reason[1]


# R 4.2: coef(lm(y ~ a, d, contrasts = list(a = "contr.helmert"))), and so on
@pytest.mark.parametrize(
    ("coding", "expected"),
    [
        ("Helmert", [0.5281124425, 0.7044719092]),
        ("Poly", [1.8678424818, 0.2159953524]),
        ("Sum", [-1.2325843517, -0.1763594668]),
    ],
)
def test_patsy_codings_give_rs_coefficients(coding, expected):
    np.testing.assert_allclose(quick("y ~ a", factorial(), getattr(patsy, coding)).params, expected)
    np.testing.assert_allclose(quick(f"y ~ C(a, {coding}())", factorial()).params, expected)
    unused = quick(f"y ~ C(a, {coding})", factorial(), "tukey")
    assert any("coding of a in the formula has no part" in note for note in unused.notes)


def test_factor_and_by_equal_emmeans():
    # emmeans 1.8.4, with m <- lm(y ~ a * b, d) and vcov. = sandwich::vcovHC(m, "HC2")
    # pairs(emmeans(m, ~ a), reverse = TRUE)
    averaged = quick("y ~ C(a) * C(b)", factorial(), factor="a")
    np.testing.assert_allclose(averaged.params, [1.04038090, 2.62108935, 1.58070845])
    np.testing.assert_allclose(averaged.bse, [0.309498905, 0.314192065, 0.260187542])
    # contrast(emmeans(m, ~ a | b), "trt.vs.ctrl")
    within = quick("y ~ C(a) * C(b)", factorial(), control="lo", factor="a", by="b")
    assert list(within.params.index) == [f"{a} - lo | b={b}" for b in "FM" for a in ("mid", "hi")]
    np.testing.assert_allclose(within.params, [0.689364383, 2.028536667, 1.391397409, 3.213642026])
    np.testing.assert_allclose(within.bse, [0.297583728, 0.281835375, 0.542772709, 0.561636392])
    # joint_tests(emmeans(m, ~ a * b)): F times its first degrees of freedom
    terms = quick("y ~ a * b", factorial()).statistics
    assert terms.to_dict() == pytest.approx({"a": 77.106, "b": 23.089, "a:b": 3.572}, abs=1e-3)


@pytest.mark.parametrize("statistic", ["wald", "anova"])
def test_three_factors_follow_the_kronecker_projections(statistic):
    data = factorial(8).assign(c=lambda d: np.arange(len(d)) % 3)
    results = quietly("y ~ a * b * C(c)", data, statistic=statistic)
    assert list(results.statistics.index) == ["a", "b", "c", "a:b", "a:c", "b:c", "a:b:c"]
    cells = data.groupby(["a", "b", "c"], observed=True).y
    mu, gamma = cells.mean().to_numpy(), np.diag(cells.sem() ** 2)
    for term, found in results.statistics.items():
        a, b, c = (
            np.eye(k) - 1 / k if f in term else np.full((k, k), 1 / k)
            for f, k in zip("abc", (3, 2, 3), strict=True)
        )
        t = np.kron(np.kron(a, b), c)
        middle = (
            np.linalg.pinv(t @ gamma @ t, 1e-10) if statistic == "wald" else t / np.trace(t @ gamma)
        )
        assert found == pytest.approx(mu @ t @ middle @ t @ mu)


def test_what_each_kind_of_formula_tests_by_default():
    def tested(formula, data=factorial(), **options):  # noqa: B008
        return quick(formula, data, **options).statistics

    with pytest.warns(PermCovWarning, match="two-readings"):
        assert list(tested("y ~ a + b").index) == ["a", "b"]
    assert list(tested("y ~ a:b").index[:2]) == ["lo:M - lo:F", "mid:F - lo:F"]
    assert next(iter(tested("y ~ a:b", control=("hi", "M")).index)) == "lo:F - hi:M"
    assert list(tested("y ~ C(a, Treatment('hi')) * b", factor="a").index) == [
        "lo - hi",
        "mid - hi",
    ]
    within = tested("y ~ a * b", contrasts="global", by="b")
    assert tested("y ~ b / a")["b:a"] == pytest.approx(within.sum())
    with refused("level of a, not a cell", "factor='a'"):
        tested("y ~ a * b", control="lo")


def test_an_empty_cell_matters_only_to_a_contrast_that_needs_it():
    data = factorial().query("not (a == 'mid' and b == 'M')")
    assert len(quick("y ~ a:b", data).params) == 10
    assert len(quick("y ~ a * b", data, "hi - lo", factor="a").params) == 1
    with refused("a=mid, b=M is empty", "'mid - lo | b=M'"):
        permcov("y ~ a * b", data, factor="a", by="b")
