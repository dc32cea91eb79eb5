"""Expressions give the same answer however a column is stored or its name is written."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from permcov_formula import permcov, read_table
from tests.datasets import groups
from tests.formula.reading import factor_names, read, read_with_terms, said
from tests.helpers import refused

DATA = groups(sizes=(10, 10, 10)).assign(site=[4, 10, 701] * 10, dose=[0.05, 0.1, 0.3] * 10)
CONTAINERS = [lambda d: d, lambda d: d.convert_dtypes(), pl.from_pandas, pa.table]


def truth_everywhere(condition, data, **options):
    """A condition's value as an outcome, which it must also have as a factor and as a subset."""
    left = read(f"I({condition}) ~ g", data, **options).values[:, 0] == 1
    assert list(read(f"y ~ C({condition})", data, **options).codes) == list(left)
    kept = read("y ~ g", data, subset=condition, **options).row_labels
    assert list(kept) == list(np.flatnonzero(left))
    return list(left)


@pytest.mark.parametrize("dtype", ["int8", "uint8", "int16", "Int16", "int64"])
def test_small_integers_do_not_overflow(dtype):
    rng = np.random.default_rng(1)
    w, h = rng.integers(20, 60, 30), rng.integers(100, 127, 30)
    data = DATA.assign(w=w, h=h).astype({"w": dtype, "h": dtype})
    assert truth_everywhere("w/h**2 > 0.0025", data) == list(w / h**2 > 0.0025)
    assert truth_everywhere("w - h < -70", data) == list(w - h < -70)
    assert truth_everywhere("h**12 > 5e24", data) == list((h * 1.0) ** 12 > 5e24)
    assert truth_everywhere("h**-1 > 0.009", data) == list(1 / h > 0.009)


@pytest.mark.parametrize("container", CONTAINERS)
def test_float32_compares_as_it_prints(container):
    data = container(DATA.astype({"dose": "float32"}))
    for condition in ("dose <= 0.1", "dose in [0.05, 0.1]", "dose != 0.3", "2 * dose <= 0.2"):
        assert truth_everywhere(condition, data) == list(DATA.dose <= 0.1)
    same = truth_everywhere("dose == cut", data, callers={"cut": np.float32(0.1)})
    assert same == list(DATA.dose == 0.1)


@pytest.mark.parametrize("dtype", [int, float, str, "category", "string"])
def test_text_that_spells_numbers_is_compared_as_numbers(dtype):
    data = DATA.astype({"site": dtype}).assign(five="5")
    for condition in (
        "site == 4",
        "site == '4'",
        "site < 5",
        "5 > site",
        "site < five",
        "site in [4, 5]",
        "site %in% c(4, 5)",
        "site %% 4 == 0",
        "site.isin(wanted)",
        "site + 1 == 5",
        "np.log(site) < 2",
        "site == 4 & g != ''",
    ):
        assert truth_everywhere(condition, data, callers={"wanted": ["4"]}) == list(DATA.site == 4)


@pytest.mark.parametrize("condition", ["g == 1", "g != 1", "g in [1, 2]", "g == site", "g * 2 > 1"])
def test_other_text_is_never_compared_with_a_number(condition):
    for formula, subset in (
        (f"I({condition}) ~ g", None),
        (f"y ~ C({condition})", None),
        ("y ~ g", condition),
    ):
        with refused("g is used as a number", "'a', 'b', 'c'"):
            read(formula, DATA, subset=subset)


def test_text_can_still_be_joined():
    assert "a4" in read("y ~ I(g + site.astype(str))", DATA).groups.levels.labels


@pytest.fixture
def labelled(tmp_path):
    data = DATA.assign(arm=[1, 2, 5] * 10, died=[0, 1] * 15, y=DATA.y.abs())
    labels = {"arm": {1: "placebo", 2: "low", 5: "high"}, "died": {0: "no", 1: "yes"}}
    path = tmp_path / "trial.dta"
    data.to_stata(path, write_index=False, value_labels=labels, variable_labels={"y": "Pain"})
    return read_table(path).reset_index(drop=True)


def test_a_number_is_compared_with_the_code_and_text_with_the_label(labelled):
    for condition in ("arm == 5", "arm == 'high'", "arm > 2", "arm in [5]", "arm * 2 == 10"):
        assert truth_everywhere(condition, labelled) == [False, False, True] * 10


def test_outcomes_are_codes_and_groups_are_labels(labelled):
    assert list(read("arm ~ g", labelled).values[:3, 0]) == [1, 2, 5]
    rows = read("Surv(y, died) ~ arm", labelled)
    assert rows.groups.levels.labels == ("placebo", "low", "high")
    assert rows.events == "died = 1 'yes' (15 rows); censored: 0 'no' (15 rows)"
    assert (dict(rows.labels), rows.cautions) == ({"y": "Pain"}, ())
    assert "trial.dta" in rows.source
    assert read("y ~ C(arm, levels=[5, 2, 1])", labelled).groups.levels.labels[0] == "high"
    assert permcov("y ~ arm", labelled, control=5).contrast_matrix.index[0] == "placebo - high"
    assert list(read("y ~ g + as.numeric(arm)", labelled).covariates.values[:3, 0]) == [1, 2, 5]


@pytest.mark.parametrize(
    ("formula", "values", "alphabetical"),
    [
        ("g", DATA.g, True),
        ("g", DATA.g.astype("category"), True),
        ("g", pd.Categorical(DATA.g, ordered=True), False),
        ("g", pd.Categorical(DATA.g, ["c", "a", "b"]), False),
        ("C(g, levels=['a', 'b', 'c'])", DATA.g, False),
        ("g", DATA.site, False),
        ("g", DATA.site.astype(str), False),
        ("g", DATA.site.astype(str).astype("category"), True),
        ("g", DATA.site.astype(str) + " mg", True),
    ],
)
def test_whether_anybody_chose_the_order(formula, values, alphabetical):
    found = read(f"y ~ {formula}", DATA.assign(g=values)).groups
    assert found.factors[0].alphabetical is found.levels.alphabetical is alphabetical


@pytest.mark.parametrize("slip", ["SMALLCELL", "smallcell.", "small cell", "smalcell"])
def test_a_lone_level_is_told_which_it_resembles(slip):
    data = DATA.assign(g=DATA.g.replace("a", "smallcell").mask(DATA.index == 0, slip))
    for formula in ("y ~ g", "y ~ g + dose"):
        with refused(f"{slip!r} resembles 'smallcell'"):
            permcov(formula, data)


def test_another_number_is_no_resemblance():
    with refused("Merge groups"):
        permcov("y ~ g", DATA.assign(g=["dose 10"] + ["dose 100"] * 14 + ["none"] * 15))
    with refused("For a regression"):
        permcov("y ~ x", DATA.assign(x=np.r_[np.arange(28) // 2, 20, 21]))


@pytest.mark.parametrize(
    ("formula", "subset", "phrase"),
    [
        ("y ~ g + cluster(site)", None, "cluster="),
        ("y ~ relevel(g, ref='b')", None, "control="),
        ("y ~ C(relevel(factor(g), 'b'))", None, "control="),
        ("y ~ g + offset(dose)", None, "I(y - dose)"),
        ("y ~ g + weights(dose)", None, "weights="),
        ("y ~ g + rcs(dose, 3)", None, "ns(x, 3)"),
        ("y ~ g | site", None, "g + strata(site)"),
        ("y ~ g + site %in% g", None, "write g / site"),
        ("y ~ g", "site = 4", "Write == to compare"),
        ("y ~ g", "site %in% 4:10", "c(1, 2, 3) for R's 1:3"),
        ("y ~ g", "site == c(4, 10)", "write %in%"),
        ("y ~ factor(site, levels=1:3)", None, "c(1, 2, 3)"),
        ("d$y ~ d$g", None, "write y alone"),
        ("d[, 1] ~ g", None, "Name the columns"),
        ("y ~ .", None, "Name the columns"),
        ("y ~ .^2", None, "Name the columns"),
        ("y ~ g, data=d", None, "the formula alone"),
        ("y ~ g + splines::ns(dose, 2)", None, "without its package"),
        ("yield ~ g", None, "Unknown column 'yield'"),
        ("y ~ as.character(site)", None, "Write C(x)"),
        ("y ~ g + is.finite(dose)", None, "Unknown function 'is.finite'"),
        ("rank(y) ~ g", None, "estimand='mann-whitney'"),
        ("y ~ g + sin(dose)", None, "write np.sin"),
        ("y ~ C(g, contr.sum)", None, "Leave R's coding out"),
        ("y ~ C(g, base=2)", None, "base= is not supported"),
        ("y + 1 ~ g", None, "Write I(y + 1)"),
        ("Surv(dose) ~ g", None, "Surv(time, time >= 0)"),
        ("dose ~ y + I(y^2)", None, "For a regression"),
        ("y ~ factor(site, labels=c('a', 'b'))", None, "2 names for 3 levels"),
        ("y ~ factor(site, c(4, 10), c('a', 'b'))", None, "leaves out '701'"),
    ],
)
def test_what_to_write_instead(formula, subset, phrase):
    with refused(phrase):
        read(formula, DATA, subset=subset, callers={"weights": [1, 2]})


@pytest.mark.parametrize(
    ("arguments", "subset", "sites"),
    [
        ("labels=c('s', 'm', 'l'), ordered=TRUE", None, {"s": [4], "m": [10], "l": [701]}),
        ("labels=c('s', 'm', 'l')", "site > 4", {"m": [10], "l": [701]}),
        ("c(701, 4, 10), c('x', 'y', 'x')", None, {"x": [10, 701], "y": [4]}),
    ],
)
def test_a_factor_takes_labels_as_in_r(arguments, subset, sites):
    rows = read(f"site ~ factor(site + 0, {arguments})", DATA, subset=subset)
    found = [(label, sorted(set(rows.values[rows.codes == i, 0]))) for i, label in enumerate(sites)]
    assert (rows.groups.levels.labels, dict(found)) == (tuple(sites), sites)


def test_the_usual_transformations_of_shares_and_counts():
    rows = read("cbind(asin(sqrt(dose)), log1p(site)) ~ g", DATA)
    np.testing.assert_allclose(np.sin(rows.values[:, 0]) ** 2, DATA.dose)
    np.testing.assert_allclose(np.exp(rows.values[:, 1]), DATA.site + 1)


DAYS = pd.Series(pd.date_range("2024-01-20", periods=30))


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%d.%m.%y", "%d %b %Y", "%b %d, %Y", "%Y/%m/%d"])
def test_dates_in_text_are_not_compared_by_their_letters(form):
    data = DATA.assign(day=DAYS.dt.strftime(form), y=np.arange(30) % 7)
    with refused("letter by letter", "pd.to_datetime"):
        read("y ~ g", data, subset="day > '2024-01-24'")
    for days in (pd.to_datetime(data.day, format=form), DAYS.dt.strftime("%Y-%m-%d")):
        assert len(read("y ~ g", data.assign(day=days), subset="day > '2024-01-24'").codes) == 25


def test_a_date_that_can_be_two_is_refused():
    with refused("can be two dates"):
        read("y ~ g", DATA.assign(day=DAYS), subset="day > '01/02/2024'")
    assert len(read("y ~ g", DATA.assign(day=DAYS), subset="day > '01/24/2024'").codes) == 25


@pytest.mark.parametrize("form", ["({})", "{}-", "<{}", "{} kg"])
def test_measurements_with_signs_around_them_are_no_silent_factor(form):
    texts = [(form if i % 2 else "{}").format(i + 0.5) for i in range(16)]
    rows = read("y ~ g + z + x", groups((32, 32)).assign(z=np.arange(64) ** 2, x=texts * 4))
    assert said(rows.cautions, "x is stored as text", form.format(1.5))


def test_an_exclamation_mark_is_not_as_in_r():
    assert truth_everywhere("!site == 4", DATA) == list(DATA.site != 4)
    assert list(read("y ~ !x", DATA.assign(x=DATA.site == 4)).codes) == list(DATA.site != 4)


def test_a_column_in_another_letter_case():
    upper = DATA.rename(columns=str.upper).assign(TYPE=DATA.site)
    rows = read("np.abs(y) ~ C(g)", upper, subset="type > 4", covariates=["dose"], factor="g")
    assert (rows.outcomes, factor_names(rows), len(rows.codes)) == (("np.abs(Y)",), ["G"], 20)
    for name in ("y", "g", "type", "dose"):
        assert said(rows.remarks, f"no column {name}, so {name.upper()} is used")
    assert list(read("y ~ g", DATA.assign(Y=0)).values[:, 0]) == list(DATA.y)
    assert read("yield ~ g", DATA.assign(Yield=DATA.y)).outcomes == ("Yield",)
    with refused("Unknown column 'ab'"):
        read("ab ~ g", DATA.assign(AB=1, Ab=2))


def test_no_other_letter_case_hides_a_variable_or_a_function():
    data = DATA.assign(K=np.nan, SUM=np.nan, ABS=np.nan, OR=np.nan, V=np.nan, NP=np.nan)
    formula = "I(y.map(abs).map(lambda v: v) - k * np.e) ~ C(g, Sum)"
    rows, terms = read_with_terms(formula, data, {"k": 2}, subset="site > k or site < 0")
    np.testing.assert_allclose(rows.values[:, 0], DATA.y.abs() - 2 * np.e)
    assert (terms.codings[0].__name__, rows.remarks) == ("Sum", ())
