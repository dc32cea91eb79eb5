"""How a formula with covariates and strata is read. patsy's own design is the yardstick."""

from decimal import Decimal

import numpy as np
import pandas as pd
import patsy
import polars as pl
import pytest

from permcov_formula.formula.roles import linear_model
from tests.formula.reading import TRIAL, factor_names, read, read_with_terms, said
from tests.helpers import refused

RNG = np.random.default_rng(4)
DATA = TRIAL.assign(
    y=TRIAL.week12,
    x=TRIAL.baseline,
    age=RNG.uniform(20, 80, len(TRIAL)),
    sex=RNG.choice(["F", "M"], len(TRIAL)),
    dose=TRIAL.arm.map({"placebo": 0, "low": 10, "high": 20}),
)
N = len(DATA)


def full_design(rows):
    columns = [np.eye(len(rows.groups.sizes))[rows.codes]]
    if rows.strata is not None:
        columns.append(np.eye(rows.strata.codes.max() + 1)[rows.strata.codes, 1:])
    if rows.covariates is not None:
        for values, slopes in zip(rows.covariates.values.T, rows.covariates.slopes, strict=True):
            columns.append(values[:, None] * np.eye(slopes.max() + 1)[slopes[rows.codes]])
    return np.hstack(columns)


def hat(design):
    return design @ np.linalg.pinv(design, rcond=1e-11)


@pytest.mark.parametrize(
    ("right", "options", "groups", "linear"),
    [
        ("arm + x", {}, "arm", None),
        ("x + arm", {}, "arm", None),
        ("arm * x", {}, "arm", None),
        ("arm + arm:x", {}, "arm", None),
        ("arm * x + age + site", {}, "arm", None),
        ("site + sex + x", {}, "site", None),
        ("site + arm + x", {"factor": "arm"}, "arm", None),
        ("arm * sex + x", {}, "arm sex", None),
        ("arm * sex + x", {"factor": "arm"}, "arm", None),
        ("arm * sex + x", {"by": "sex"}, "arm sex", None),
        ("arm * sex + arm * x", {}, "arm sex", None),
        ("arm * sex + sex * site + x", {}, "arm sex", None),
        ("arm / sex + x", {"factor": "arm"}, "arm", None),
        ("arm + site:x", {}, "arm", None),
        ("arm + site * x", {}, "arm", None),
        ("arm + x + arm:sex:x", {}, "arm", None),
        ("arm + x:age + np.log(x) + I(age**2) + center(age)", {}, "arm", None),
        ("arm * bs(age, 3)", {}, "arm", None),
        ("arm + I(age > 50) + x", {}, "arm", None),
        ("arm + poly(age, 2)", {}, "arm", "arm + age + I(age**2)"),
        ("arm + ns(age, 2)", {}, "arm", "arm + cr(age, knots=[np.median(age)])"),
        ("dose + x", {"factor": "dose"}, "dose", "arm + x"),
        ("dose + strata(site)", {}, "dose", "arm + site"),
        ("dose", {"covariates": "x"}, "dose", "arm + x"),
        ("arm", {"covariates": "site"}, "arm", "arm + site"),
        ("arm", {"covariates": ["site", "np.log(x)"]}, "arm", "arm + site + np.log(x)"),
        ("arm", {"covariates": "~ arm * x + strata(site)"}, "arm", "arm * x + site"),
        ("arm + x", {"covariates": "x"}, "arm", None),
        ("arm + sex", {"covariates": "x"}, "arm sex", "arm * sex + x"),
        ("arm + sex + strata(site)", {}, "arm sex", "arm * sex + site"),
        ("arm + x + strata(site, sex)", {}, "arm", "arm + x + site * sex"),
        ("arm + strata(site) + strata(sex)", {}, "arm", "arm + site * sex"),
    ],
)
def test_the_columns_span_the_linear_model(right, options, groups, linear):
    rows = read(f"y ~ {right}", DATA, **options)
    assert factor_names(rows) == groups.split()
    design = full_design(rows)
    assert np.linalg.matrix_rank(design) == design.shape[1]
    expected = np.asarray(patsy.dmatrix(linear or right, DATA))
    np.testing.assert_allclose(hat(design), hat(expected), atol=1e-7)
    assert not rows.cautions
    assert not said(rows.remarks, "redundant")


def test_values_are_raw_and_terms_are_described():
    covariates = read("y ~ arm * x + age + site + bs(week4, 3)", DATA).covariates
    np.testing.assert_array_equal(covariates.values[:, :2], DATA[["x", "age"]])
    assert covariates.slopes.tolist() == [[0, 1, 2]] + [[0, 0, 0]] * 7
    assert covariates.terms == (
        "x (a slope for each arm)",
        "age (one slope)",
        "site (a factor with 4 levels)",
        "bs(week4, 3) (3 slopes)",
    )


def test_the_terms_of_the_groups_leave_the_covariates_out():
    _, found = read_with_terms("y ~ x + C(arm, Sum) * sex + site", DATA)
    assert found.terms == [(0,), (1,), (0, 1)]
    assert found.codings == [patsy.Sum, None]


def test_without_a_numeric_term_all_factors_form_cells():
    rows = read("y ~ arm + site", DATA)
    assert (len(rows.groups.sizes), rows.covariates, rows.remarks) == (12, None, ())
    assert factor_names(read("y ~ dose + sex", DATA, factor="dose")) == ["dose", "sex"]


@pytest.mark.parametrize(
    ("right", "options", "phrases"),
    [
        ("arm + site + x", {}, ["groups are those of arm", "factor='site'"]),
        ("sex + dose", {}, ["dose has only 3 values", "C(dose)"]),
        ("arm + site", {"factor": "arm"}, ["equally over site", "covariates=", "strata(site)"]),
    ],
)
def test_a_reading_that_may_surprise_gets_a_remark(right, options, phrases):
    assert said(read(f"y ~ {right}", DATA, **options).remarks, *phrases)


def test_a_plain_reading_gets_none():
    for right, options in [
        ("arm + x + event", {}),
        ("site + arm + x", {"factor": "arm"}),
        ("arm + x", {"covariates": "site"}),
        ("arm * site", {"factor": "arm"}),
        ("arm + strata(site)", {}),
    ]:
        rows = read(f"y ~ {right}", DATA, **options)
        assert rows.remarks == rows.cautions == ()


def test_text_is_a_factor_and_numbers_are_slopes_however_they_are_stored():
    coded = DATA.assign(site=DATA.site.map({"A": "701", "B": "702", "C": "710", "D": "9"}))
    assert read("y ~ arm + site + x", coded).covariates.terms[0] == "site (a factor with 4 levels)"
    for data in (
        DATA.convert_dtypes(),
        DATA.convert_dtypes(dtype_backend="pyarrow"),
        DATA.astype(object),
        DATA.assign(x=DATA.x.astype(str).map(Decimal)),
        pl.from_pandas(DATA),
    ):
        np.testing.assert_array_equal(read("y ~ arm + x", data).covariates.values[:, 0], DATA.x)
    dates = DATA.assign(x=pd.Timestamp("2020-01-01") + pd.to_timedelta(DATA.index, "D"))
    assert list(read("y ~ arm + x", dates).covariates.values[:, 0]) == list(range(N))


def test_measurements_stored_as_text_are_warned_of():
    data = DATA.assign(x=[str(i % 20 / 2) for i in range(N)])
    assert said(read("y ~ arm", data, covariates="x").cautions, "20 levels", "as.numeric(x)")
    assert read("y ~ arm + as.numeric(x)", data).covariates.terms == ("as.numeric(x) (one slope)",)


def test_covariates_see_the_caller_and_only_the_rows_in_use():
    data = DATA.assign(y=DATA.y.mask(DATA.index == 0)).rename(columns={"age": "age (y)"})
    rows = read("y ~ arm + center(x)", data, covariates="f(`age (y)`)", callers={"f": np.sqrt})
    np.testing.assert_allclose(rows.covariates.values[:, 0], DATA.x[1:] - DATA.x[1:].mean())
    np.testing.assert_allclose(rows.covariates.values[:, 1], np.sqrt(DATA.age[1:]))
    assert read("y ~ arm", data, covariates=["age (y)"]).covariates.terms == (
        "age (y) (one slope)",
    )


def test_many_covariates():
    data = DATA.assign(**{f"x{i}": RNG.normal(size=N) for i in range(35)})
    rows = read("y ~ arm + " + " + ".join(f"x{i}" for i in range(35)), data)
    assert rows.covariates.values.shape == (N, 35)


def test_a_missing_covariate_or_stratum_drops_the_row():
    data = DATA.assign(x=DATA.x.mask(DATA.index < 2), site=DATA.site.mask(DATA.index % 60 == 1, ""))
    rows = read("y ~ arm + x + strata(site)", data)
    assert (rows.n_missing, dict(rows.missing)) == (3, {"x": 2, "site": 2})
    assert len(rows.strata.codes) == len(rows.covariates.values) == N - 3
    with refused("x is missing in rows 0, 1", "site is missing in rows 1, 61"):
        read("y ~ arm + x + strata(site)", data, drop_missing=False)


@pytest.mark.parametrize(
    ("right", "remark", "columns"),
    [
        ("x + I(2 * x - 1e6)", "I(2 * x - 1e6) is redundant", 1),
        ("x + age + I(x - age)", "I(x - age) is redundant", 2),
        ("x + I(0 * x + 0.1)", "I(0 * x + 0.1) is the same in all", 1),
        ("x + C(x > 0)", "x > 0 is the same in all", 1),
        ("x + site + strata(site)", "site is redundant beside the strata", 1),
        ("x + I(site == 'A') + site", "1 of the 3 columns of site", 4),
        ("I(2 * x) + arm:x", "I(2 * x) is redundant", 1),
    ],
)
def test_redundant_columns_are_dropped(right, remark, columns):
    rows = read(f"y ~ arm + {right}", DATA)
    assert said(rows.remarks, remark)
    assert rows.covariates.values.shape[1] == columns
    design = full_design(rows)
    assert np.linalg.matrix_rank(design) == design.shape[1]


def test_neither_an_offset_nor_a_scale_makes_a_covariate_redundant():
    rows = read("y ~ arm + I(x + 1e9) + I(age * 1e-12)", DATA)
    assert rows.covariates.values.shape[1] == 2


@pytest.mark.parametrize(
    ("right", "options", "phrases"),
    [
        ("arm + dose", {}, ["dose determines arm"]),
        ("arm + x + I(x + dose)", {}, ["I(x + dose) determines arm"]),
        ("arm + strata(dose)", {}, ["strata(dose) determines arm"]),
        ("arm + strata(dose > 0)", {}, ["strata(dose > 0) determines arm"]),
        ("arm", {"covariates": "arm"}, ["arm forms the groups"]),
        ("arm", {"covariates": "id"}, ["id leaves no residual"]),
        ("arm + strata(id)", {}, ["strata(id) leaves no residual"]),
        ("arm + x + I(y - x)", {}, ["y follows exactly from x, I(y - x)"]),
        ("arm + y", {}, ["y is an outcome"]),
        ("arm * I(x * (dose > 0))", {}, ["cannot have a slope of its own in 'placebo'"]),
        ("arm * site + x + strata(site)", {"factor": "arm"}, ["site follows from"]),
        ("arm * sex + arm:x + sex:x", {}, ["Write arm * sex * x"]),
        ("arm:x", {}, ["arm * x", "C(x)"]),
        ("dose + x", {}, ["Every term is numeric", "C(dose)"]),
        ("arm * strata(site)", {}, ["a term of its own"]),
        ("arm + strata()", {}, ["one or more columns"]),
        ("strata(site)", {}, ["names no groups"]),
        ("arm + x", {"factor": "am"}, ["Did you mean 'arm'"]),
        ("arm + np.log(x - x)", {}, ["infinite or undefined in rows 0"]),
        ("arm", {"covariates": "agee"}, ["Did you mean 'age'"]),
        ("arm", {"covariates": "y ~ x"}, ["only the right side"]),
        ("arm", {"covariates": "x +"}, ["covariates= cannot be read"]),
        ("arm", {"covariates": DATA.x}, ["list of column names"]),
        ("arm + C(id) * poly(age, 9)", {}, ["the limit", "strata()"]),
        (" * ".join(f"I(x + {i})" for i in range(12)), {}, ["too many terms"]),
    ],
)
def test_refusals(right, options, phrases):
    with refused(*phrases):
        read(f"y ~ {right}", DATA, **options)


@pytest.mark.parametrize("right", ["site + x", "x + strata(site)"])
def test_a_row_alone_in_its_site_is_left_out(right):
    data = DATA.assign(site=DATA.site.mask(DATA.index.isin([3, 40]), DATA.id))
    rows, expected = (read(f"y ~ arm + {right}", d) for d in (data, DATA.drop([3, 40])))
    assert (rows.n_uninformative, rows.n_missing, rows.cautions) == (2, 0, ())
    assert said(rows.remarks, "leaves out rows 3, 40")
    assert rows.covariates.terms == expected.covariates.terms
    np.testing.assert_array_equal(rows.row_labels, expected.row_labels)
    np.testing.assert_array_equal(full_design(rows), full_design(expected))


def test_many_rows_left_out_are_warned_of_and_a_group_is_never_lost():
    data = DATA.assign(site=DATA.site.mask(DATA.index % 4 == 0, DATA.id))
    assert said(read("y ~ arm + strata(site)", data).cautions, "leaves out rows 0, 4")
    two = DATA.drop(DATA.index[DATA.arm == "low"][2:])
    with refused("no residual in 'low'"):
        read("y ~ arm * x", two)
    with refused("only one observation in 'low'"):
        read("y ~ arm + x", DATA.drop(DATA.index[DATA.arm == "low"][1:]))


@pytest.mark.parametrize("seed", range(5))
def test_leverages_are_those_of_the_hat_matrix(seed, monkeypatch):
    monkeypatch.setattr(linear_model, "_BLOCK_ENTRIES", 1)
    rng = np.random.default_rng(seed)
    groups, strata = rng.integers(3, size=90), rng.permutation(90) % 25
    values, slopes = rng.normal(size=(90, 2)), np.array([[0, 0, 0], [0, 1, 1]])
    split = values[:, 1:] * np.eye(2)[slopes[1, groups]]
    design = np.hstack([np.eye(3)[groups], np.eye(25)[strata], values[:, :1], split])
    found = linear_model.LinearModel(groups, strata, values, slopes).leverages()
    np.testing.assert_allclose(found, np.diag(hat(design)), atol=1e-10)


def test_what_is_said_of_strata():
    data = DATA.assign(site=DATA.site.mask(DATA.index < 4, "Z"))
    assert said(read("y ~ arm + strata(site)", data).remarks, "one group only", "4 rows")
    small = read("y ~ arm + strata(s)", DATA.assign(s=np.arange(N) % (N // 4)))
    assert said(small.cautions, "under two rows a group")
    single = read("y ~ arm + strata(site)", DATA, subset="site == 'A'")
    assert single.strata is None
    assert said(single.remarks, "one stratum")


def test_randomized_blocks_are_strata_complete_or_not():
    data = DATA.assign(block=DATA.groupby("arm").cumcount()).query("block < 10")
    for rows in (read("y ~ arm + x + strata(block)", d) for d in (data, data[1:])):
        assert (rows.strata.blocks, rows.subjects, rows.cautions) == (True, None, ())
        assert rows.covariates.terms == ("x (one slope)",)
    assert not read("y ~ arm + strata(block // 2)", data).strata.blocks
