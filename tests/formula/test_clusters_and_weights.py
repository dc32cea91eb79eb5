"""Clusters, weights, exposure and frequencies, against tables that are prepared by hand."""

import re

import numpy as np
import pandas as pd
import pytest

from tests.formula.reading import first_effect, layout, read, said
from tests.helpers import assert_same, cure, found_by, quietly, refused

RNG = np.random.default_rng(8)
CELLS = layout(g=2, mouse=5, cut=2, cell=3).sample(50, random_state=1)
CELLS = CELLS.assign(
    mouse=CELLS.g + CELLS.mouse,
    litter=CELLS.mouse,
    w=RNG.uniform(1, 4, 50),
    events=RNG.poisson(4, 50),
    side=RNG.choice(["l", "r"], 50),
)
ROWS = layout(g=3, site=2, k=6).assign(
    n=RNG.integers(0, 4, 36),
    w=RNG.uniform(1, 4, 36),
    events=RNG.poisson(4, 36),
    dead=[1, 1, 0] * 12,
)


def by_mouse(data):
    return data.groupby(["mouse", "g"], sort=False, as_index=False)


@pytest.mark.parametrize(
    ("units", "options"),
    [
        ("", {"cluster": "mouse"}),
        ("", {"cluster": ["g", "litter"]}),
        ("+ (1 | mouse)", {}),
        ("+ Error(mouse)", {}),
        ("+ (1 | g:litter)", {}),
        ("+ (1 | mouse/cut)", {}),
        ("+ mouse", {"cluster": "mouse"}),
    ],
)
def test_a_cluster_is_one_row(units, options):
    rows = read(f"y + x ~ g {units}", CELLS, **options)
    np.testing.assert_allclose(rows.values, by_mouse(CELLS)[["y", "x"]].mean()[["y", "x"]])
    np.testing.assert_array_equal(rows.clusters.values, CELLS[["y", "x"]])
    assert list(rows.clusters.averaged_into) == list(pd.factorize(CELLS.mouse)[0])
    assert list(rows.row_labels) == list(CELLS.drop_duplicates("mouse").index)
    assert (list(rows.groups.sizes), rows.clusters.count, rows.weights) == ([5, 5], 10, None)


def test_covariates_and_factors_are_averaged_too():
    means = by_mouse(CELLS.assign(r=CELLS.side == "r"))[["y", "x", "r"]].mean()
    results = quietly("y ~ g + side + x", CELLS, cluster="mouse")
    expected = first_effect("y ~ g + r + x", means, "g")
    assert (results.params.iloc[0], results.bse.iloc[0]) == pytest.approx(expected)


def test_a_factor_within_clusters_makes_them_subjects():
    data = layout(worker=5, machine=3, turn=2)
    means = data.groupby(["worker", "machine"], as_index=False).y.mean()
    expected = quietly("y ~ machine", means, subject="worker")
    with refused("has 2 rows") as caught:
        read("y ~ machine", data, subject="worker")
    assert_same(quietly("y ~ machine", data, **cure(caught.value, "cluster")), expected)
    nested = quietly("y ~ machine + (1 | worker/machine)", data)
    np.testing.assert_allclose(nested.bse, expected.bse)


def test_clusters_with_strata_and_subjects():
    for right, options in [("strata(litter)", {"cluster": "mouse"}), ("(1 | litter/mouse)", {})]:
        rows = read(f"y ~ g + {right}", CELLS, **options)
        assert (len(rows.codes), rows.strata.name, rows.strata.blocks) == (10, "litter", True)
    data = layout(g=2, school=3, pupil=4, visit=2, reading=2)
    data = data.assign(school=data.g + data.school, pupil=data.g + data.school + data.pupil)
    rows = read("y ~ g * visit", data, subject="pupil", cluster="school")
    assert (rows.subjects.name, len(rows.codes)) == ("school", 12)
    rows = read("y ~ g * visit", data, subject="pupil", cluster="pupil:visit")
    assert (rows.subjects.name, len(rows.codes)) == ("pupil", 48)


def test_weights_and_exposure_add_up_within_clusters():
    sums = by_mouse(CELLS.assign(wy=CELLS.w * CELLS.y))[["w", "wy", "events"]].sum()
    weighted = read("y ~ g", CELLS, cluster="mouse", weights="w")
    rates = read("events ~ g", CELLS, cluster="mouse", exposure="w")
    np.testing.assert_allclose(weighted.values[:, 0], sums.wy / sums.w)
    np.testing.assert_allclose(rates.values[:, 0], sums.events / sums.w)
    np.testing.assert_allclose([weighted.weights.values, rates.weights.values], [sums.w] * 2)


def test_a_cluster_alone_in_its_stratum_is_left_out_whole():
    data = CELLS.assign(litter=CELLS.litter.mask(CELLS.mouse == "g0m0", "alone"))
    rows = read("y ~ g + strata(litter)", data, cluster="mouse")
    assert (rows.n_uninformative, rows.clusters.count) == ((CELLS.litter == "m0").sum(), 8)


def test_a_factor_that_is_nested_in_the_groups_names_cluster():
    for right in ("mouse", "strata(mouse)"):
        with refused("determines g") as caught:
            read(f"y ~ g + {right}", CELLS)
        assert read("y ~ g", CELLS, **cure(caught.value, "cluster")).clusters.count == 10
    (warning,) = read("y ~ g", CELLS.rename(columns={"mouse": "id"})).cautions
    assert cure(warning, "cluster") == {"cluster": "id"}


def test_different_parameters_are_not_averaged_in_silence():
    data = pd.concat([CELLS.assign(PARAMCD="A"), CELLS.assign(PARAMCD="B", y=100.0)])
    message = found_by(quietly("y ~ g + (1 | mouse)", data), "averaged-parameters")
    cured = quietly("y ~ g + (1 | mouse)", data, **cure(message, "subset"))
    assert_same(cured, quietly("y ~ g + (1 | mouse)", CELLS))


def test_weights_are_those_of_weighted_least_squares():
    results = quietly("y ~ g + x", ROWS, weights="1 / w**2")
    expected = first_effect("y ~ g + x", ROWS, "g", weights=1 / ROWS.w**2)
    assert (results.params.iloc[0], results.bse.iloc[0]) == pytest.approx(expected)
    assert read("y ~ g", ROWS.assign(w=3), weights="w").weights is None


@pytest.mark.parametrize(
    ("offset", "options"),
    [
        ("", {"exposure": "w"}),
        ("+ offset(log(w))", {}),
        ("+ offset(np.log(half * two))", {}),
        ("+ offset(log(kilo / 1000))", {}),
        ("+ offset(logyears)", {}),
        ("+ offset(log(half) + log(two))", {}),
    ],
)
def test_every_way_to_give_the_exposure(offset, options):
    data = ROWS.assign(half=ROWS.w / 2, two=2, kilo=1000 * ROWS.w, logyears=np.log(ROWS.w))
    rows = read(f"events ~ g {offset}", data, **options)
    np.testing.assert_allclose(rows.values[:, 0], ROWS.events / ROWS.w)
    np.testing.assert_allclose(rows.weights.values, ROWS.w)
    assert rows.weights.exposure


def test_an_offset_names_the_call_for_poissons_rate_ratios():
    formula, sums = "events ~ site + offset(log(w))", ROWS.groupby("site")[["events", "w"]].sum()
    options = cure(found_by(quietly(formula, ROWS), "rate-differences"), "ratio")
    rates = sums.events / sums.w
    assert quietly(formula, ROWS, **options).params.iloc[0] == pytest.approx(rates.s1 / rates.s0)


def test_an_offset_that_may_be_no_logarithm_names_each_meaning():
    with refused("unclear whether w is a logarithm") as caught:
        read("events ~ g + offset(w)", ROWS)
    time, logged, left = re.findall(r"(offset\(log\S*\)|I\(.*?\))", str(caught.value))[:3]
    np.testing.assert_allclose(read(f"events ~ g + {time}", ROWS).weights.values, ROWS.w)
    np.testing.assert_allclose(read(f"events ~ g + {logged}", ROWS).weights.values, np.exp(ROWS.w))
    np.testing.assert_allclose(read(f"{left} ~ g", ROWS).values[:, 0], ROWS.events - ROWS.w)


def test_zero_leaves_a_row_out_and_missing_is_missing():
    data = ROWS.assign(w=[0, 0, np.nan, *ROWS.w[3:]], events=[0, np.nan, *ROWS.events[2:]])
    for keyword in ("weights", "exposure"):
        rows = read("events ~ g", data, subset="k != 'k5'", **{keyword: "w"})
        assert (len(rows.codes), rows.n_weightless, rows.n_excluded) == (27, 2, 6)
        assert (rows.n_missing, dict(rows.missing)) == (1, {"w": 1})
        assert said(rows.remarks, "rows 0, 1, where w is 0")


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ g + x + strata(site)", {"subset": "k != 'k1'"}),
        ("y ~ g * site", {"estimand": "mann-whitney"}),
        ("Surv(w, dead) ~ g", {"tau": 2}),
        ("events ~ g", {"exposure": "w", "ratio": True}),
        ("y ~ g + (1 | g:k)", {}),
    ],
)
def test_frequencies_give_the_expanded_table(formula, options):
    data = ROWS.assign(y=ROWS.y.mask(ROWS.index % 9 == 0))
    data = pd.concat([data, data[:1].assign(g="empty", n=0)], ignore_index=True)
    expanded = data.loc[data.index.repeat(data.n)].drop(columns="n")
    counted, long = (
        quietly(formula, data, frequencies="n", **options),
        quietly(formula, expanded, **options),
    )
    pd.testing.assert_frame_equal(counted.summary_frame(), long.summary_frame())
    pd.testing.assert_frame_equal(counted.diagnostics, long.diagnostics)


def test_the_counts_are_those_of_the_expanded_table():
    data = ROWS.assign(y=ROWS.y.mask(ROWS.k == "k0"), n=ROWS.n.mask(ROWS.k == "k1", 10**9))
    rows = read("y ~ g", data, frequencies="n", subset="k != 'k1'")
    assert (rows.n_missing, rows.n_excluded) == (ROWS.n[ROWS.k == "k0"].sum(), 6 * 10**9)
    assert rows.frequencies == "n"


def test_with_subject_a_frequency_repeats_the_whole_subject():
    table = pd.DataFrame(
        {"pair": [*"aabbccdd"], "when": [*"12"] * 4, "y": [0, 0, 0, 1, 1, 0, 1, 1]}
    )
    table["n"] = np.repeat([9, 7, 2, 5], 2)
    results = quietly("y ~ when", table, subject="pair", frequencies="n")
    changes = np.repeat([0, 1, -1, 0], [9, 7, 2, 5])
    expected = changes.mean(), changes.std(ddof=1) / np.sqrt(23)
    assert (results.params.iloc[0], results.bse.iloc[0]) == pytest.approx(expected)
    with refused("frequencies change within 1 subject"):
        read("y ~ when", table.assign(n=[1, *table.n[1:]]), subject="pair", frequencies="n")


@pytest.mark.parametrize(
    ("formula", "value", "options", "phrases"),
    [
        ("y ~ g", -1, {"weights": "v"}, ["v is negative in row 4"]),
        ("y ~ g", np.inf, {"weights": "v"}, ["v is infinite", "row 4"]),
        ("y ~ g", "two", {"weights": "v"}, ["v must hold numbers", "row 4"]),
        ("y ~ g", 1.5, {"frequencies": "v"}, ["not a whole number in row 4", "weights='v'"]),
        ("y ~ g", 1e9, {"frequencies": "v"}, ["1,000,000,035 units", "limit"]),
        ("dead ~ g", 0, {"exposure": "v"}, ["dead has events in row 4", "exposure v is 0"]),
        ("v ~ g", -1, {"exposure": "w"}, ["v is negative in row 4", "counts events"]),
        ("y ~ g", 1, {"weights": "0 * v"}, ["0 in every row"]),
        ("y ~ g", 1, {"weights": "vv"}, ["Unknown column in weights="]),
        ("y ~ g", 1, {"weights": ROWS.w}, ["name of one column"]),
        ("y ~ g", 1, {"weights": "v", "frequencies": "v"}, ["count twice"]),
        ("events ~ g", 1, {"weights": "v", "exposure": "w"}, ["already weighted"]),
        ("events ~ g + offset(log(v))", 1, {"exposure": "w"}, ["given twice"]),
        ("log(w) ~ g + offset(log(v))", 1, {}, ["not their logarithm"]),
        ("I(events / w) ~ g", 1, {"exposure": "w"}, ["divided by w twice", "weights='w'"]),
        ("Surv(w, dead) ~ g", 1, {"exposure": "v"}, ["its own time at risk"]),
        ("Surv(w, dead) ~ g + (1 | site)", 1, {}, ["cannot be averaged", "strata(site)"]),
        ("y ~ g + (1 | g:v)", 1, {}, ["only one g:v in 'g0', 'g1', 'g2'"]),
        ("y ~ g + strata(site)", 1, {"cluster": "g:k"}, ["site changes within"]),
    ],
)
def test_refusals(formula, value, options, phrases):
    with refused(*phrases):
        read(formula, ROWS.assign(v=[1] * 4 + [value] + [1] * 31), **options)
