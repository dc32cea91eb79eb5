"""One sample for each group, without a formula."""

import re

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from permcov_formula import PermCov, PermCovWarning, permcov, read_table
from permcov_formula.formula.from_arrays import as_formula
from tests.datasets import groups, trial
from tests.formula.reading import read
from tests.helpers import assert_same, quick, refused

LONG = groups(sizes=(5, 9, 12))
SAMPLES = {name: LONG.y[LONG.g == name].to_numpy() for name in "cab"}
WIDE = pd.DataFrame({name: pd.Series(sample) for name, sample in SAMPLES.items()})


def fitted(samples, **options):
    return PermCov(samples, None, **options).fit(n_resamples=399, rng=1, compare=False)


@pytest.mark.parametrize(
    ("samples", "labels"),
    [
        (SAMPLES, "cab"),
        ({name: list(sample) for name, sample in SAMPLES.items()}, "cab"),
        (list(SAMPLES.values()), "123"),
        ([WIDE.c, WIDE.a, WIDE.b], "cab"),
        (WIDE, "cab"),
        (WIDE.convert_dtypes(), "cab"),
        (pl.from_pandas(WIDE), "cab"),
        (pa.table(WIDE), "cab"),
        (LONG.groupby("g").y.apply(list)[list("cab")], "cab"),
    ],
)
def test_samples_in_the_order_given(samples, labels):
    results = fitted(samples)
    assert list(results.model.exog) == list(labels)
    assert_same(results, quick("y ~ C(g, levels=['c', 'a', 'b'])", LONG))
    assert not re.search(r"[1-9] dropped", str(results.summary()))
    assert f"{len(LONG)} used" in str(results.summary())


def test_a_gap_inside_a_sample_is_a_missing_value():
    with pytest.warns(PermCovWarning, match="1 of 5 in 'a'"):
        assert fitted(WIDE.assign(a=WIDE.a.drop(1))).nobs == len(LONG) - 1


def test_a_wide_file_keeps_its_name_and_its_codes(tmp_path):
    scores = pd.DataFrame({"a": [1, 2, 2, 3], "b": [3, 3, 2, 1]})
    scale = {1: "poor", 2: "fair", 3: "good"}
    scores.to_stata(tmp_path / "wide.dta", write_index=False, value_labels={"a": scale, "b": scale})
    formula, data = as_formula(read_table(tmp_path / "wide.dta"), None, survival=False)
    rows = read(formula, data)
    assert list(rows.values[:, 0]) == [1, 2, 2, 3, 3, 3, 2, 1]
    assert "wide.dta" in rows.source


def test_samples_with_several_columns():
    data = trial()
    frames = {name: rows[["t", "e"]] for name, rows in data.groupby("g")}
    expected = quick("Surv(t, e) ~ g", data, tau=5)
    assert_same(fitted(frames, tau=5), expected)
    assert_same(fitted([frame.to_numpy() for frame in frames.values()], tau=5), expected)


@pytest.mark.parametrize(
    ("samples", "phrase"),
    [
        (LONG.y, "two or more samples"),
        ([1.0, 2.0, 3.0], "two or more samples"),
        (np.ones((4, 3)), "two or more samples"),
        ({"a": [1, 2]}, "two or more samples"),
        ({"a": [1, 2], "b": []}, "'b' has no values"),
        ({"a": [1, 2], "b": np.ones((3, 2))}, "the same outcomes"),
        ({"a": [1, 2], "b": [3, "<5"]}, "row b[1] ('<5')"),
        (LONG, "'g' holds text"),
        (WIDE.assign(ID=WIDE.index), "'ID' looks like the subjects' names"),
    ],
)
def test_what_is_no_set_of_samples(samples, phrase):
    with refused(phrase):
        PermCov(samples, None)


@pytest.mark.parametrize("formula", ["y ~ group", "a ~ b", "a + b + c", "a + b ~ 1", "a ~ b + c"])
def test_a_formula_on_wide_data_says_so(formula):
    with refused("a column for each group", "PermCov("):
        permcov(formula, WIDE)


def test_a_misspelt_column_of_long_data_does_not():
    with refused("Unknown column") as caught:
        permcov("y ~ group", LONG)
    assert "for each group" not in str(caught.value)
