"""Whole analyses with clusters, weights, exposure and frequencies."""

import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from permcov_formula.cli.main import main
from permcov_formula.inference.methods.registry import METHODS
from tests.formula.unit_data import cells, patients
from tests.helpers import assert_same, flowing, found_by, quietly, refused

PATIENTS, CELLS = patients(), cells()
POOLED = {"variance": "pooled"}
FOUR = {
    "cluster": "id",
    "weights": "years",
    "exposure": "years",
    "frequencies": "n",
}
# Among tied outcomes, rounding would decide the order, and so which permutations are drawn.
UNTIED = PATIENTS.assign(events=PATIENTS.events + np.arange(60) / 128)
# Each patient is read n times, and the readings average to the patient's own values.
READINGS = UNTIED.loc[UNTIED.index.repeat(UNTIED.n)].rename_axis("id").reset_index()
_TURN = READINGS.groupby("id").cumcount() - (READINGS.n - 1) / 2
SCATTERED = READINGS.assign(events=READINGS.events + _TURN / 4, x=READINGS.x - _TURN / 8)


@pytest.mark.parametrize(
    ("formula", "options", "estimates", "errors"),
    [
        # lm(weights = years), with sandwich::vcovHC(type = "HC2") and then with its own errors.
        ("y ~ g", {}, [0.79354277875, 1.072537157], [0.47326109818, 0.47282387614]),
        ("y ~ g + x + strata(site)", {}, [0.98627334, 1.78979244], [0.29614011, 0.27001667]),
        ("y ~ g + x", POOLED, [1.0251302154, 1.7105890277], [0.29882096137, 0.28356581009]),
    ],
)
def test_weights_against_r(formula, options, estimates, errors):
    results = quietly(formula, PATIENTS, "dunnett", weights="years", **options)
    np.testing.assert_allclose([results.params, results.bse], [estimates, errors], rtol=1e-7)


def test_rate_ratios_against_r():
    """glm(events ~ g + offset(log(years)), poisson), with HC2 errors of the logarithms."""
    results = quietly("events ~ g + offset(log(years))", PATIENTS, "dunnett", ratio=True)
    np.testing.assert_allclose(results.params, [1.0991130009, 1.4724098159])
    np.testing.assert_allclose(results.bse, [0.2011557979, 0.22289339295])
    sums = PATIENTS.groupby("g")[["events", "years"]].sum()
    np.testing.assert_allclose(results.groups[["events", "exposure"]], sums)


@pytest.mark.parametrize(
    ("units", "litters", "error"),
    [("mouse/cut", 0, 0.6095427), ("mouse", 0, 0.6095430), ("litter/mouse", 2, 0.7156306)],
)
def test_balanced_clusters_against_lmer(units, litters, error):
    data = CELLS.assign(y=CELLS.y + litters * CELLS.litter.str[1].astype(int))
    results = quietly(f"y ~ g + (1 | {units})", data, "dunnett", **POOLED)
    np.testing.assert_allclose(results.params, [1.0611111111, 3.1202777778])
    np.testing.assert_allclose(results.bse, error, rtol=1e-5)


def test_a_factor_within_clusters_against_lmer():
    results = quietly("y ~ cut + (1 | mouse/cut)", CELLS)
    assert [results.params.item(), results.bse.item()] == pytest.approx([0.187222, 0.218189], 1e-5)


def test_a_weight_moves_with_its_row():
    """All 70 ways to split eight rows, each with the weighted means' own HC2 errors."""
    data = PATIENTS.iloc[[0, 1, 2, 3, 40, 41, 42, 43]]
    y, w = data.y.to_numpy(), data.years.to_numpy()

    def mean_and_variance(rows):
        shares = w[rows] / w[rows].sum()
        mean = shares @ y[rows]
        return mean, (shares**2 * (y[rows] - mean) ** 2 / (1 - shares)).sum()

    def t(first):
        inside = np.isin(np.arange(8), first)
        (a, u), (b, v) = mean_and_variance(inside), mean_and_variance(~inside)
        return (b - a) / np.sqrt(u + v)

    every = np.array([t(first) for first in combinations(range(8), 4)])
    fit = {"method": "guarded", "resampling": "permutation"}
    results = quietly("y ~ g", data, weights="years", alternative="greater", fit=fit)
    assert results.pvalues.item() == pytest.approx((every >= every[0]).mean())


def with_keyword(keyword, formula, **options):
    data = SCATTERED if keyword == "cluster" else UNTIED
    return quietly(formula, data, **{keyword: FOUR[keyword]}, **options)


def by_hand(keyword, formula, **options):
    """The same analysis without the keyword. Weights and exposure stand in for each other."""
    data, other = {
        "cluster": (UNTIED, {}),
        "weights": (UNTIED.eval("events = events * years"), {"exposure": "years"}),
        "exposure": (UNTIED.eval("events = events / years"), {"weights": "years"}),
        "frequencies": (READINGS, {}),
    }[keyword]
    return quietly(formula, data, **other, **options)


ANALYSES = [
    ("g", {"contrasts": "grandmean"}),
    ("g + x", {"contrasts": "dunnett", "ratio": True, "null": 0.8, "alternative": "greater"}),
    ("g * x + strata(site)", {"contrasts": "sequen", "ratio": True, "equivalence": 3}),
    ("g * site", POOLED),
    ("g * site", {"factor": "g", "by": "site", "contrasts": "williams", "variance": "moderated"}),
    ("C(dose) + x", {"contrasts": "trend"}),
]


@pytest.mark.parametrize("keyword", FOUR)
@pytest.mark.parametrize(("right", "options"), ANALYSES)
def test_each_keyword_with_each_kind_of_question(keyword, right, options):
    formula, fit = f"events ~ {right}", {"n_resamples": 199}
    actual, expected = (
        one(keyword, formula, fit=fit, **options) for one in (with_keyword, by_hand)
    )
    assert np.isfinite(actual.summary_frame()[["estimate", "std_err", "pvalue"]]).all(axis=None)
    assert_same(actual, expected)


@pytest.mark.parametrize("keyword", FOUR)
def test_each_keyword_with_every_method(keyword):
    names = [name for name in METHODS if name not in ("auto", "case1", "case2")]
    fit = {"method": "corrected", "compare": names, "n_resamples": 199}
    actual, expected = (
        one(keyword, "events ~ g + x", ratio=True, null=0.5, fit=fit).compare()
        for one in (with_keyword, by_hand)
    )
    assert actual.notna().all(axis=None)
    assert (actual.loc["g2 / g0"] < 0.05).all()
    pd.testing.assert_frame_equal(actual, expected)


@pytest.mark.parametrize(("right", "options"), ANALYSES[1:4])
def test_weights_of_one_are_no_weights(right, options):
    fit = {"n_resamples": 199, "compare": True}
    ones = quietly(f"y ~ {right}", PATIENTS.assign(w=1), weights="w", fit=fit, **options)
    none = quietly(f"y ~ {right}", PATIENTS, fit=fit, **options)
    pd.testing.assert_frame_equal(ones.summary_frame(), none.summary_frame(), check_exact=True)
    pd.testing.assert_frame_equal(ones.compare(), none.compare(), check_exact=True)


@pytest.mark.parametrize("right", ["g + x", "g * x + strata(site)"])
def test_adjusted_rates_do_not_depend_on_how_the_time_is_split_into_rows(right):
    whole = quietly(f"events ~ {right}", UNTIED, exposure="years", ratio=True)
    pieces = READINGS.assign(events=READINGS.events / READINGS.n, years=READINGS.years / READINGS.n)
    split = quietly(f"events ~ {right}", pieces, exposure="years", ratio=True)
    np.testing.assert_allclose(split.groups.estimate, whole.groups.estimate)
    np.testing.assert_allclose(split.params, whole.params)


@pytest.mark.parametrize("right", ["g + x", "g * x"])
def test_an_adjusted_rate_ratio_allows_for_the_covariates_weighted_mean(right):
    data = PATIENTS[PATIENTS.g != "g1"]
    w, groups = data.years.to_numpy(), pd.get_dummies(data.g).to_numpy(float)
    x = (data.x - np.average(data.x, weights=w)).to_numpy()[:, None]
    design = np.hstack([groups, x * groups if "*" in right else x]) * np.sqrt(w)[:, None]
    reach, y = np.linalg.pinv(design), data.events.to_numpy() / np.sqrt(w)
    fitted = reach @ y
    influence = reach[:2] * (y - design @ fitted) / np.sqrt(1 - np.diag(design @ reach))
    of_mean = np.var(w / w.mean() * x[:, 0], ddof=1) / len(w)
    gradient = np.array([-1, 1]) / fitted[:2]
    variance = np.square(gradient @ influence).sum() + (gradient * fitted[2:]).sum() ** 2 * of_mean
    results = quietly(f"events ~ {right}", data, exposure="years", ratio=True)
    expected = fitted[1] / fitted[0], np.sqrt(variance)
    assert (results.params.item(), results.bse.item()) == pytest.approx(expected)


def test_a_rate_has_an_interval_above_zero():
    data = pd.DataFrame({"g": [*"aaaabbbb"], "t": [1, 2] * 4, "e": [0, 0, 0, 5, 3, 4, 2, 6]})
    results = quietly("e ~ g", data, exposure="t")
    rate, error = results.groups.loc["a", ["estimate", "std_err"]]
    low, high = rate * np.exp(stats.t.ppf([0.025, 0.975], 3) * error / rate)
    text = flowing(results.summary())
    assert f"{low:.3f} {high:.3f} 5 6" in text
    assert "degrees of freedom, on the log scale" in text


@pytest.mark.parametrize(
    ("keyword", "phrases"),
    [
        ("cluster", [f"{len(READINGS)} rows averaged within 60 clusters", "of whole clusters"]),
        ("weights", ["each row weighted by years"]),
        ("exposure", ["events over its total of years", "Events Exposure"]),
        ("frequencies", [f"{len(READINGS)} used", "as often as n says"]),
    ],
)
def test_the_report_says_what_was_done_also_after_pickling(keyword, phrases):
    results = with_keyword(keyword, "events ~ g", fit={"method": "corrected"})
    loaded = pickle.loads(pickle.dumps(results))
    assert str(loaded.summary()) == str(results.summary())
    assert [one for one in phrases if one not in flowing(loaded.summary())] == []
    pd.testing.assert_frame_equal(loaded.anova(), results.anova())


@pytest.mark.filterwarnings("ignore::permcov_formula.PermCovWarning")
@pytest.mark.parametrize("keyword", FOUR)
def test_from_the_command_line(keyword, tmp_path, capsys):
    (SCATTERED if keyword == "cluster" else UNTIED).to_csv(tmp_path / "data.csv", index=False)
    flags = f"--{keyword} {FOUR[keyword]} --seed 1 --n-resamples 399 --compare none"
    main(["events ~ g", str(tmp_path / "data.csv"), *flags.split()])
    expected = str(with_keyword(keyword, "events ~ g").summary())
    start, end = expected.index("\nHypothesis "), expected.index("\nCorrection")
    assert expected[start:end] in capsys.readouterr().out


@pytest.mark.parametrize(
    ("keyword", "reason"),
    [("cluster", "compared by their means"), ("weights", "for means"), ("exposure", "for means")],
)
def test_only_frequencies_go_with_other_estimands(keyword, reason):
    with refused(reason):
        with_keyword(keyword, "events ~ g", estimand="median")


@pytest.mark.parametrize(("factor", "warned"), [(70, False), (80, True)])
def test_one_row_with_most_of_the_weight_is_named(factor, warned):
    data = PATIENTS.assign(w=np.where(PATIENTS.index == 23, factor, 1))
    message = found_by(quietly("y ~ g", data, weights="w"), "dominant-weight")
    assert ("Row 23 has 81% of the total of w in 'g1'" in message) == bool(message) == warned


def test_one_total_for_each_group_is_refused_and_shares_have_a_cure():
    totals = pd.DataFrame({"g": [*"ab"], "dead": [3, 9], "n": [20, 25]})
    for formula, keyword in ("dead ~ g", "exposure"), ("I(dead / n) ~ g", "weights"):
        with refused("one row for each g", "frequencies="):
            quietly(formula, totals, **{keyword: "n"})
    counts = {"g": [*"abab"], "dead": [1, 1, 0, 0], "n": [3, 9, 17, 16]}
    assert quietly("dead ~ g", counts, frequencies="n").params.item() == pytest.approx(0.21)
