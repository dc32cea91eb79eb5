"""Pooled and moderated variances, blocks, split plots and crossovers.

The stated F values are R's, for these same simulated data.
"""

import itertools
from collections import Counter

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

from permcov_formula import permcov
from permcov_formula.resampling.visit_shuffler import VisitShuffler
from permcov_formula.storage.holders import problem_of
from tests.formula.reading import layout
from tests.helpers import cure, flowing, found_by, quietly, refused

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FIELD = layout(block=4, a=3, b=2, c=2).assign(plot=lambda d: d.block + d.a)
FIELD["y"] += np.sin(pd.factorize(FIELD["plot"])[0])
OATS = FIELD.query("c == 'c0'")
UNEQUAL = FIELD.drop([0, 1, 2, 13, 22, 47])
BLOCKS = layout(block=4, t=5)
SQUARE = layout(row=5, col=5).assign(t=[f"t{(i + i // 5) % 5}" for i in range(25)])
SMALL_SQUARE = layout(row=4, col=4).assign(t=[f"t{(i + i // 4) % 4}" for i in range(16)])
INCOMPLETE = layout(block=10, t=5)[
    [t in chosen for chosen in itertools.combinations(range(5), 3) for t in range(5)]
]


def crossover(sequences):
    orders = sequences.split()
    data = layout(id=len(orders), period=len(orders[0])).assign(t=list("".join(orders)))
    number, period = (pd.factorize(data[name])[0] for name in ("id", "period"))
    return data.assign(y=data.y + period + 3 * np.sin(number), sex=np.where(number % 2, "f", "m"))


TWO = crossover("AB AB AB AB BA BA BA BA BA BA BA")
THREE = crossover("ABC ABC BCA BCA CAB CAB ACB CBA BAC")
CROSSOVER = "y ~ t + period + (1 | id)"


def pairs_of(fit, levels):
    """Each later level less each earlier one, from statsmodels' treatment coding."""
    coding = np.array([fit.params.index == f"t[T.{level}]" for level in levels], float)
    return fit.t_test(np.array([b - a for a, b in itertools.combinations(coding, 2)]))


@pytest.mark.parametrize(
    ("data", "ours", "theirs"),
    [
        (BLOCKS[2:], "t", "t"),
        (BLOCKS[2:], "t + x", "t + x"),
        (BLOCKS, "t + strata(block)", "t + block"),
        (BLOCKS, "block + t", "t + block"),
        (BLOCKS, "t + Error(block)", "t + block"),
        (BLOCKS[1:], "t + (1 | block)", "t + block"),
        (SQUARE, "row + col + t", "t + row + col"),
        (INCOMPLETE, "t + strata(block) + x", "t + block + x"),
        (INCOMPLETE, "t + Error(block)", "t + block"),
        (TWO, "t + period + (1 | id)", "t + period + id"),
        (THREE, "t + period + Error(id)", "t + period + id"),
        (THREE.drop([2, 10]), "t + period + x + (1 | id)", "t + period + x + id"),
        (crossover("ABAB BABA ABAB BABA ABBA"), "t + period + (1 | id)", "t + period + id"),
    ],
)
def test_pooled_standard_errors_and_f_are_those_of_lm(data, ours, theirs):
    results = quietly(f"y ~ {ours}", data, "tukey", variance="pooled", fit={"n_resamples": 99})
    fit = smf.ols(f"y ~ {theirs}", data).fit()
    pairs, table = pairs_of(fit, sorted(set(data.t))), results.anova()
    np.testing.assert_allclose(results.params, pairs.effect)
    np.testing.assert_allclose(results.bse, pairs.sd.ravel())
    f = fit.f_test(np.eye(len(fit.params))[fit.params.index.str.startswith("t[")])
    assert table.loc["t", ["df", "F"]].tolist() == pytest.approx([f.df_num, f.fvalue])


@pytest.mark.parametrize(
    ("data", "right", "expected"),
    [
        # car::Anova(lm(...), type = 3) with sum contrasts
        (UNEQUAL, "a * b", [0.957, 2.7575, 0.1993]),
        (UNEQUAL, "a * b + x", [0.9305, 2.6282, 0.1934]),
        # aov(...)
        (OATS, "a * b + Error(block/a)", [0.1393, 3.1628, 0.7635]),
        (OATS, "a * b + Error(block/plot)", [0.1393, 3.1628, 0.7635]),
        (OATS, "a * b + (1 | block/a)", [0.1393, 3.1628, 0.7635]),
        (OATS, "a * b + (1 | plot) + strata(block)", [0.1393, 3.1628, 0.7635]),
        (OATS, "a * b + Error(plot)", [0.0556, 3.1628, 0.7635]),
        (OATS, "a * b + Error(block)", [0.1417, 3.1263, 0.7546]),
        (OATS, "a * b + Error(block/(a * b))", [0.1393, 1.5904, 1.5098]),
        (
            FIELD,
            "a * b * c + Error(block/a/b)",
            [0.3818, 2.3348, 5.7329, 0.2292, 0.3537, 0.7656, 1.1084],
        ),
        (
            FIELD,
            "a * b * c + Error(plot/(b * c))",
            [0.247, 2.3348, 5.658, 0.2292, 0.3491, 0.7759, 1.1233],
        ),
    ],
)
def test_pooled_f_is_that_of_aov_or_of_type_three(data, right, expected):
    table = quietly(f"y ~ {right}", data, variance="pooled", fit={"n_resamples": 99}).anova()
    np.testing.assert_allclose(table.F, expected, atol=6e-5)
    assert list(table.df[["a", "b", "a:b"]]) == [2, 1, 2]


def test_a_split_plots_simple_effects_mix_both_errors():
    """As in emmeans: sqrt(2 (whole-plot mean square + subplot mean square) / (2 · 4))."""
    whole = smf.ols("y ~ a + block", OATS.groupby(["a", "block"]).y.mean().reset_index()).fit()
    part = smf.ols("y ~ a * b + plot", OATS).fit()
    model = permcov("y ~ a * b + Error(block/a)", OATS, factor="a", by="b")
    expected = np.sqrt((2 * whole.scale + part.scale) / 4)
    np.testing.assert_allclose(model.fit(n_resamples=99, compare=False).bse, expected)


@pytest.mark.parametrize(
    ("right", "blocks", "expected"),
    [
        ("Error(block/a)", 19, "pooled"),
        ("Error(block/a/b)", 4, "pooled"),
        ("(1 | block/plot)", 19, "pooled"),
        ("Error(block/a)", 20, "separate"),
        ("(1 | block/plot)", 20, "separate"),
        ("Error(block/(a * b))", 4, "separate"),
        ("Error(block)", 4, "separate"),
        ("Error(plot)", 4, "separate"),
    ],
)
def test_only_a_small_split_plot_is_pooled_by_default(right, blocks, expected):
    data, formula = layout(block=blocks, a=2, b=2).eval("plot = block + a"), f"y ~ a * b + {right}"
    assert problem_of(permcov(formula, data)).design.variance == expected
    assert problem_of(permcov(formula, data, variance="separate")).design.variance == "separate"


def test_two_periods_give_welchs_test_of_the_period_differences():
    wide = TWO.pivot(index="id", columns="period", values=["y", "t"])
    changes, last = (wide.y.p1 - wide.y.p0).astype(float), wide.t.p1 == "B"
    results = quietly(CROSSOVER, TWO)
    exact = stats.permutation_test(
        (changes[last], changes[~last]),
        lambda *samples, axis: stats.ttest_ind(*samples, axis=axis, equal_var=False).statistic ** 2,
        alternative="greater",
    )
    assert results.tvalues.item() ** 2 == pytest.approx(exact.statistic)
    assert results.pvalues.item() == pytest.approx(exact.pvalue)
    assert "missed" not in flowing(results.summary())


def test_three_periods_have_the_sandwich_of_bell_and_mccaffrey():
    data = THREE.drop([2, 10])
    fit = smf.ols("y ~ t + period + id", data).fit()
    design, scores = fit.model.exog, []
    solver = np.linalg.pinv(design)
    for rows in data.groupby("id").indices.values():
        room, vectors = np.linalg.eigh(np.eye(len(rows)) - design[rows] @ solver[:, rows])
        root = vectors[:, 1:] / np.sqrt(room[1:]) @ vectors[:, 1:].T
        scores.append(solver[1:3, rows] @ root @ fit.resid.to_numpy()[rows])
    expected = np.linalg.norm(scores, axis=0)
    np.testing.assert_allclose(quietly(CROSSOVER, data, control="A").bse, expected)


def test_a_crossovers_interaction_with_a_between_factor_is_that_of_lm():
    table = quietly("y ~ t * sex + period + (1 | id)", THREE, variance="pooled").anova()
    data = THREE.assign(male=(THREE.sex == "m") - 0.5)
    products = "I((t == 'B') * male) + I((t == 'C') * male)"
    fit = smf.ols(f"y ~ t + {products} + period + id", data).fit()
    for term, start in (("t", "t["), ("t:sex", "I(")):
        rows = np.eye(len(fit.params))[fit.params.index.str.startswith(start)]
        assert table.F[term] == pytest.approx(fit.f_test(rows).fvalue)
    assert table.loc["sex", ["F", "pvalue"]].isna().all()


def moderated_errors(data, right):
    """Of each level against the first."""
    fit = smf.ols(f"y ~ {right}", data).fit()
    room, design = 1 - fit.get_influence().hat_matrix_diag, fit.model.exog
    squares = fit.resid.to_numpy() ** 2 / room
    for rows in data.groupby("t").indices.values():
        own, freedom = squares[rows].mean(), room[rows].sum()
        squares[rows] += max(own, (4 * fit.scale + freedom * own) / (4 + freedom)) - own
    solver = np.linalg.pinv(design)[fit.params.index.str.startswith("t[")]
    return np.sqrt(np.square(solver) @ squares)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [("t", "t"), ("t + x", "t + x"), ("t + strata(block)", "t + block")],
)
def test_moderated_variances_follow_a_slow_transcription_in_every_resample(ours, theirs):
    problem = problem_of(permcov(f"y ~ {ours}", BLOCKS[1:], control="t0", variance="moderated"))
    sample, experiment = problem.sample, problem.experiment()
    drawn = np.vstack([sample.rows, experiment.shuffler.permute(np.random.default_rng(0), 2)])
    variances = experiment.kernel(drawn, sample.sizes).variances(problem.hypotheses.family.matrix)
    for rows, found in zip(drawn, variances, strict=True):
        data = BLOCKS[1:].sort_values("y").iloc[rows].assign(t=np.sort(BLOCKS.t[1:]))
        np.testing.assert_allclose(np.sqrt(found), moderated_errors(data, theirs))


@pytest.mark.parametrize("right", ["strata(block)", "Error(block)"])
def test_the_f_test_of_blocks_enumerates_the_orders_within_each(right):
    data = layout(block=3, t=3)
    rows = data.y.to_numpy().reshape(3, 3)
    every = np.array(list(itertools.product(*map(itertools.permutations, rows))))
    # The total within the blocks is fixed, so F rises with the treatments' sum of squares.
    squares = every.mean(axis=1).var(axis=1).round(12)
    exact = {"resampling": "permutation"}
    table = quietly(f"y ~ t + {right}", data, variance="pooled", fit=exact).anova()
    assert table.pvalue.item() == pytest.approx((squares >= squares[0]).mean())


@pytest.mark.parametrize(
    ("data", "right", "variance"),
    [
        (layout(block=3, t=4), "strata(block)", "moderated"),
        (layout(block=3, t=4), "Error(block)", "pooled"),
        (SMALL_SQUARE, "row + col", "pooled"),
    ],
)
def test_the_smallest_designs_show_a_large_effect(data, right, variance):
    data = data.assign(y=data.y + 10 * (data.t == "t1"))
    results = quietly(f"y ~ t + {right}", data, control="t0", variance=variance)
    assert results.pvalues["t1 - t0"] < 0.02
    assert found_by(results, "residuals-alone")


def test_no_permutation_confounds_a_latin_squares_treatments_with_its_columns():
    experiment = problem_of(permcov("y ~ t + row + col", SMALL_SQUARE)).experiment()
    assert not experiment.resample("permutation", np.random.default_rng(0), 999).undefined().any()


def test_moderated_variances_always_take_residuals_behind_the_gate():
    results = quietly("y ~ t", BLOCKS, variance="moderated")
    assert (results.resampling, quietly("y ~ t", BLOCKS).resampling) == ("residuals", "permutation")
    raw = quietly("y ~ t", BLOCKS, variance="moderated", fit={"resampling": "permutation"})
    assert results.pvalues.min() >= raw.pvalues.min()


def test_two_treatments_in_blocks_give_the_paired_test():
    data = layout(block=7, t=2)
    blocks, pairs = (quietly(f"y ~ t + {right}(block)", data) for right in ("strata", "Error"))
    assert blocks.tvalues.item() == pytest.approx(stats.ttest_rel(data.y[1::2], data.y[::2])[0])
    assert blocks.pvalues.item() == pytest.approx(pairs.pvalues.item())


@pytest.mark.parametrize(("terms", "count"), [((), 24**2), (((0,),), 8**2), (((0,), (1,)), 4**2)])
def test_shuffles_keep_blocks_and_plots_whole_and_are_uniform(terms, count):
    shuffler = VisitShuffler(np.arange(2), np.array([2]), grid=(2, 2), terms=terms)
    assert shuffler.count_distinct(1000) == count
    every = shuffler.numbered(np.arange(count))
    assert every[0].ravel().tolist() == list(range(8))
    assert (every // 4 == np.arange(2)[:, None]).all()
    for (axis,) in terms:
        levels = np.array(np.unravel_index(every % 4, (2, 2)))[axis].reshape(-1, 2, 2)
        assert not np.ptp(levels, axis=2 - axis).any()
    drawn = Counter(map(bytes, shuffler.permute(np.random.default_rng(0), 50_000)))
    assert len(drawn) == count
    assert set(drawn) == set(map(bytes, every))
    assert stats.chisquare(list(drawn.values())).pvalue > 0.001


def test_whole_plots_stay_in_their_blocks():
    problem = problem_of(permcov("y ~ a * b + Error(block/plot)", OATS))
    sample = problem.sample
    plots = problem.experiment().shuffler.permute(np.random.default_rng(0), 50) // 2
    assert (plots[..., 0] == plots[..., 1]).all()
    assert (sample.strata[plots[..., 0]] == sample.strata[sample.rows]).all()
    assert len(np.unique(plots[:, 0])) == 3


@pytest.mark.parametrize("right", ["Error(block/a)", "Error(block/plot)"])
def test_few_whole_plots_get_about_the_p_of_aov_from_residuals(right):
    data, formula = OATS.query("a != 'a2'"), f"y ~ a * b + {right}"
    data = data.assign(y=data.y + 3 * (data.a == "a1"))
    default = quietly(formula, data, fit={"n_resamples": 4999})
    table = default.anova()
    assert table.pvalue["a"] == pytest.approx(stats.f.sf(table.F["a"], 1, 3), rel=0.3)
    assert table.pvalue["a"] < 0.05
    assert "exactly" not in default.describe()

    options = cure(found_by(default, "residuals-alone"), "resampling")
    exact = quietly(formula, data, fit={"n_resamples": 1999, **options})
    assert exact.anova().pvalue["a"] == pytest.approx(1 / 8, abs=0.03)
    assert cure(found_by(exact, "few-arrangements"), "resampling") == {"resampling": "residuals"}

    enough = layout(block=6, a=3, b=2).eval("plot = block + a")
    assert quietly(formula, enough).resampling == "permutation"
    assert quietly(formula, OATS, factor="b").resampling == "permutation"
    assert quietly(formula, OATS, factor="a").resampling == "residuals"


def test_subplots_that_separate_variances_cannot_test_are_warned_of():
    formula = "y ~ a * b + Error(block/plot)"
    results = quietly(formula, OATS, variance="separate")
    assert list(results.pvalues.index) == ["a", "a:b"]
    cured = quietly(formula, OATS, **cure(found_by(results, "subplots-not-tested"), "variance"))
    assert list(cured.pvalues.index) == ["a", "b", "a:b"]
    message = found_by(quietly(formula, OATS[1:]), "subplots-not-tested")
    cured = quietly(formula, OATS[1:], subset="block != 'b0'", **cure(message, "variance"))
    assert list(cured.pvalues.index) == ["a", "b", "a:b"]


@pytest.mark.parametrize("right", ["strata(block)", "Error(block)", "Error(block/a)"])
def test_blocks_are_not_called_subjects(right):
    text = quietly(f"y ~ a * b + {right}", OATS).describe().replace("blocks or subjects", "")
    assert "blocks" in text
    assert "subject" not in text


def test_few_subjects_are_warned_of_and_pooling_finds_the_effect():
    data, formula = layout(arm=2, n=4, visit=7).eval("id = arm + n"), "y ~ arm * visit + Error(id)"
    data["y"] += 3 * (data.visit == "v1")
    message = found_by(quietly(formula, data), "few-subjects")
    assert quietly(formula, data, **cure(message, "variance")).reject["visit"]
    assert not found_by(quietly(formula, data, factor="visit"), "few-subjects")


def test_small_groups_get_a_note_with_a_variance_that_runs():
    options = cure(found_by(quietly("y ~ t", BLOCKS), "small-groups"), "variance")
    cured = quietly("y ~ t", BLOCKS, control="t0", **options)
    np.testing.assert_allclose(cured.bse, moderated_errors(BLOCKS, "t"))
    assert not found_by(cured, "small-groups") + found_by(cured, "unsafe-variance")
    assert not found_by(quietly("y ~ t", layout(n=7, t=3)), "small-groups")


WIDE = layout(n=8, t=3)


@pytest.mark.parametrize(
    ("data", "right", "phrase"),
    [
        (WIDE.assign(y=WIDE.y * np.where(WIDE.t == "t1", 8, 1)), "t", "'t1' is the widest"),
        (WIDE.assign(y=WIDE.y > 0), "t", "binary"),
        (
            layout(id=30, t=4).assign(y=lambda d: d.y / 4 + d.x.to_numpy()[::2].repeat(2)),
            "t + Error(id)",
            "no sphericity",
        ),
    ],
)
def test_unsafe_variances_are_warned_of(data, right, phrase):
    model = permcov(f"y ~ {right}", data, variance="pooled")
    message = found_by(model.fit(n_resamples=99, compare=False), "unsafe-variance")
    assert phrase in message
    assert not found_by(
        quietly(f"y ~ {right}", data, **cure(message, "variance")), "unsafe-variance"
    )


def test_a_term_that_the_blocks_confound_has_no_test():
    data = layout(n=3, a=2, b=2)
    data["block"] = data.n + (data.a.str[1] == data.b.str[1]).astype(str)
    results = quietly("y ~ a * b + Error(block)", data, variance="pooled")
    table, fit = results.anova(), smf.ols("y ~ a + b + block", data).fit()
    np.testing.assert_allclose(table.F[:2], fit.tvalues[1:3] ** 2)
    assert table.loc["a:b", ["F", "pvalue"]].isna().all()
    assert "strata(block)" in found_by(results, "incomplete-blocks")


@pytest.mark.parametrize(
    ("formula", "data", "options", "phrase"),
    [
        ("y ~ a * b + Error(plot)", OATS[1:], {"variance": "pooled"}, "be complete"),
        ("y ~ a * b + Error(block/a)", OATS[1:], {}, "incomplete, with subset="),
        ("y ~ a * b + Error(plot)", OATS, {"variance": "moderated"}, "not for subjects"),
        (CROSSOVER, TWO, {"variance": "moderated"}, "For a crossover"),
        ("y + x ~ t", BLOCKS, {"variance": "moderated"}, "one outcome"),
        ("y ~ t", BLOCKS, {"variance": "pooled", "estimand": "median"}, "is for means"),
        ("y ~ t", BLOCKS, {"variance": "equal"}, "'pooled'"),
    ],
)
def test_refusals(formula, data, options, phrase):
    with refused(phrase):
        permcov(formula, data, **options)
