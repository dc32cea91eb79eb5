"""Flags, blank text and missing values: which rows stay, and what is said of the others."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from tests.datasets import trial
from tests.formula.reading import read, said
from tests.helpers import refused

BASE = trial(sizes=(20, 20, 20))
DATA = BASE.assign(
    FL=np.where(BASE.e == 1, "Y", None),
    DTYPE=np.array([None, "LOCF", None, "WOCF"] * 15),
    x=np.where(BASE.index % 20 == 0, np.nan, BASE.index % 3),
)
TEXT = ["FL", "DTYPE"]
STORED = {
    "None": lambda d: d,
    "NaN": lambda d: d.where(d.notna(), np.nan),
    "empty": lambda d: d.fillna(dict.fromkeys(TEXT, "")),
    "spaces": lambda d: d.fillna(dict.fromkeys(TEXT, " ")),
    "categorical": lambda d: d.astype(dict.fromkeys(TEXT, "category")),
    "blank category": lambda d: STORED["empty"](d).astype(dict.fromkeys(TEXT, "category")),
    "nullable": lambda d: d.convert_dtypes(),
    "arrow columns": lambda d: d.convert_dtypes(dtype_backend="pyarrow"),
    "arrow": pa.table,
    "polars": pl.from_pandas,
}
BLANK, LOCF, NO_X = DATA.DTYPE.isna(), DATA.DTYPE == "LOCF", DATA.x.isna()


@pytest.mark.parametrize("stored", STORED)
def test_a_blank_flag_means_no(stored):
    data = STORED[stored](DATA)
    for test in ("FL == 'Y'", "FL != ''", "FL.isin(['Y'])", "!is.na(FL)", "FL.eq('Y')"):
        rows = read(f"Surv(t, {test}) ~ g", data)
        np.testing.assert_array_equal(rows.values, BASE[["t", "e"]])
        assert (rows.n_missing, rows.cautions) == (0, ())
        assert said(rows.remarks, "FL is 'Y' or blank", "flag")
    events = BASE.e.sum()
    assert rows.events == f"FL = 'Y' ({events} rows); censored: blank ({60 - events} rows)"
    assert list(read("I(FL != 'Y') ~ g", data).values[:, 0]) == list(1 - BASE.e)


@pytest.mark.parametrize("stored", STORED)
def test_a_flag_on_the_right_has_two_levels(stored):
    data = STORED[stored](DATA)
    rows = read("t ~ FL", data, drop_missing=False)
    assert (rows.groups.levels.labels, list(rows.codes)) == (("not Y", "Y"), list(BASE.e))
    assert list(read("t ~ C(FL == 'Y')", data).codes) == list(BASE.e)
    assert list(read("t ~ g + strata(FL)", data).strata.codes) == list(BASE.e)
    assert list(read("t ~ g", data, covariates="FL").covariates.values[:, 0]) == list(BASE.e)


def test_a_bare_flag_gets_the_comparison_to_write():
    for formula, cure in (("Surv(t, FL) ~ g", "Surv(t, FL == 'Y')"), ("FL ~ g", "I(FL == 'Y')")):
        with refused(cure):
            read(formula, DATA)
    with refused("FL == 'Y'"):
        read("t ~ g", DATA, subset="FL")


def test_text_with_two_values_is_no_flag_even_where_the_subset_has_one():
    rows = read("I(DTYPE == 'LOCF') ~ g", DATA, subset="DTYPE != 'WOCF'")
    assert dict(rows.missing) == {"DTYPE": 30}
    declared = DATA.assign(FL=pd.Categorical(DATA.FL, ["N", "Y"]))
    assert read("I(FL == 'Y') ~ g", declared).n_missing == (BASE.e == 0).sum()


SUBSETS = {
    "FL == 'Y'": BASE.e == 1,
    "FL != 'Y'": BASE.e == 0,
    "DTYPE != 'LOCF'": ~LOCF,
    "DTYPE != skipped": ~LOCF,
    "!(DTYPE == 'LOCF')": ~LOCF,
    "'LOCF' == DTYPE": LOCF,
    "DTYPE == ''": BLANK,
    "DTYPE == ' '": BLANK,
    "DTYPE != ''": ~BLANK,
    "DTYPE %in% c('', 'LOCF')": BLANK | LOCF,
    "~DTYPE.isin(['LOCF'])": ~LOCF,
    "DTYPE.isin([None])": BLANK,
    "~DTYPE.str.startswith('L')": ~LOCF,
    "DTYPE.fillna('none') == 'none'": BLANK,
    "is.na(DTYPE)": BLANK,
    "!is.na(x) && DTYPE.isna()": ~NO_X & BLANK,
    "pd.isna(x) || x > 1": NO_X | (DATA.x > 1),
    "x.notna()": ~NO_X,
    "x.fillna(9) > 1": NO_X | (DATA.x > 1),
    "x %in% c(1, NA)": NO_X | (DATA.x == 1),
    "~x.isin([1])": DATA.x != 1,
    "!e": BASE.e == 0,
}


@pytest.mark.parametrize("stored", ["None", "spaces", "blank category", "nullable", "polars"])
def test_in_a_subset_a_blank_is_a_value(stored):
    data = STORED[stored](DATA)
    for subset, expected in SUBSETS.items():
        rows = read("t ~ g", data, subset=subset, callers={"skipped": "LOCF"})
        assert list(rows.row_labels) == list(DATA.index[expected]), subset
        assert (rows.n_missing, rows.cautions, rows.subset) == (0, (), subset)


def test_a_subset_says_when_it_keeps_blanks():
    assert said(read("t ~ g", DATA, subset="DTYPE != 'LOCF'").remarks, "30 rows", "DTYPE is blank")
    assert not read("t ~ g", DATA, subset="DTYPE == 'LOCF'").remarks


def test_a_column_without_any_value_is_blank_text():
    for subset in ("DTYPE != 'LOCF'", "DTYPE == ''"):
        rows = read("t ~ g", DATA.assign(DTYPE=np.nan), subset=subset)
        assert (len(rows.codes), rows.cautions) == (60, ())


def test_a_missing_number_leaves_a_comparison_open():
    for subset in ("x != 1", "t.fillna(0) > x - 9", "x.fillna(x) != 1"):
        assert dict(read("t ~ g", DATA, subset=subset).missing) == {"x": 3}


@pytest.mark.parametrize(
    ("outcome", "expected"),
    [
        ("x.fillna(0)", DATA.x.fillna(0)),
        ("x.fillna(t)", DATA.x.fillna(DATA.t)),
        ("is.na(x)", NO_X),
        ("ifelse(is.na(x), 5, x)", DATA.x.fillna(5)),
        ("I(DTYPE != '')", ~BLANK),
    ],
)
def test_a_formula_that_asks_about_missing_values_sees_them(outcome, expected):
    for stored in ("None", "nullable", "polars"):
        assert list(read(f"{outcome} ~ g", STORED[stored](DATA)).values[:, 0]) == list(expected)


def test_a_missing_group_can_be_named_and_a_missing_date_be_censoring():
    rows = read("t ~ DTYPE.fillna('none')", STORED["categorical"](DATA))
    assert rows.groups.levels.labels == ("LOCF", "WOCF", "none")
    died = (pd.Timestamp("2020-01-01") + pd.to_timedelta(BASE.index, "D")).where(BASE.e == 1)
    rows = read("Surv(t, died.notna()) ~ g", BASE.assign(died=died))
    assert list(rows.values[:, 1]) == list(BASE.e)
    assert rows.events.startswith(f"(died.notna()) = true ({BASE.e.sum()} rows); censored: false")


def test_dropped_rows_are_counted_by_column_within_the_subset():
    data = DATA.assign(t=DATA.t.drop([0, 30, 59]), g=DATA.g.drop(45))
    rows = read("t + x ~ g", data, subset=data.index < 59)
    assert dict(rows.missing) == {"t": 2, "x": 3, "g": 1}
    assert (rows.n_missing, rows.n_excluded, rows.subset) == (5, 1, "a mask given by the caller")


def test_over_a_tenth_of_a_group_is_a_warning():
    assert not read("t ~ g", BASE.assign(t=BASE.t.drop([20, 21]))).cautions
    data = BASE.assign(x=BASE.t.drop([20, 21, 22]) ** 2)
    for formula in ("x ~ g", "t ~ g + x"):
        assert said(read(formula, data).cautions, "values in x", "3 of 20 in 'b'")
    cells = read("x ~ g * h", data.assign(h=["u", "v"] * 30))
    assert said(cells.cautions, "2 of 10 in 'b:u'.")
    assert not read("t ~ g", BASE.assign(g=BASE.g[6:])).cautions
    assert said(read("t ~ g", BASE.assign(g=BASE.g[7:])).cautions, "in g cost 7 of 60 rows")


def test_rows_that_a_subset_cannot_place_are_no_risk_of_bias():
    rows = read("t ~ g", BASE.assign(visit=[20, 20, np.nan] * 20), subset="visit == 20")
    assert (len(rows.codes), rows.cautions) == (40, ())


def test_an_empty_subset_names_the_value_that_is_not_there():
    with refused("leaves no rows", "Did you mean 'LOCF'"):
        read("t ~ g", DATA, subset="DTYPE == 'locf'")
