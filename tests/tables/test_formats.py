"""One table gives one result, whatever the format of its file."""

import importlib.util
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from permcov_formula import PermCovWarning, permcov, read_table
from permcov_formula.tables.reading import open_data
from tests.datasets import trial
from tests.helpers import assert_same, quick, refused
from tests.tables.writers import WRITERS, written


def table(rows, extra, width, dtype, seed):
    """The numbers of rows and columns, and the width of a text, shift the ends of SAS's records."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        {
            "ARM": np.resize(["Placebo", "für " + "x" * width], rows),
            "H": rng.integers(60, 100, rows).astype(dtype),
            "Y": rng.normal(size=rows).round(3),
            "EVFL": rng.choice(["Y", ""], rows),
            "DTYPE": rng.choice(["LOCF", "", ""], rows),
        }
    )
    frame.loc[:7, "H"] = np.array([60, 61, 62, 63, 96, 97, 98, 99], dtype)
    frame.loc[:7, "EVFL"], frame.loc[:7, "DTYPE"] = ["Y", "Y", "", ""] * 2, ""
    frame.loc[8:, "Y"] = frame.Y[8:].mask(rng.random(rows - 8) < 0.1)
    for i in range(extra):
        frame[f"X{i}"] = [rng.normal(size=rows), rng.choice(["", "a, b", "c"], rows), np.nan][i % 3]
    return frame[rng.permutation(list(frame))]


@settings(max_examples=15)
@given(
    st.integers(8, 60),
    st.integers(0, 12),
    st.integers(1, 30),
    st.sampled_from(["int8", "int16", "int32"]),
    st.integers(0, 2**32),
)
@example(8, 0, 1, "int8", 0)
@example(300, 30, 15, "int16", 0)
def test_every_format_gives_the_same_result(tmp_path_factory, rows, extra, width, dtype, seed):
    frame, folder = table(rows, extra, width, dtype, seed), tmp_path_factory.mktemp("formats")
    # The same analyses, worked out here on plain numbers.
    plain = frame.assign(EVENT=frame.EVFL.eq("Y") * 1.0, TALL=frame.H.astype(float) ** 3 > 80**3)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PermCovWarning)
        expected = [
            quick("Y ~ TALL", plain[plain.DTYPE != "LOCF"]),
            quick("Surv(H, EVENT) ~ ARM", plain, tau=90),
        ]
        for name in WRITERS:
            read = read_table(written(frame, folder, name))
            assert (list(read), len(read)) == (list(frame), rows), name
            results = [
                quick("Y ~ C(H**3 > 80**3)", read, subset="DTYPE != 'LOCF'"),
                quick("Surv(H, EVFL == 'Y') ~ ARM", read, tau=90),
            ]
            for actual, wanted in zip(results, expected, strict=True):
                assert_same(actual, wanted)
                assert actual.groups.n.to_dict() == wanted.groups.n.to_dict(), name


@pytest.mark.parametrize("name", [name for name in WRITERS if name != "d.csv"])
def test_names_that_look_missing_and_a_damaged_file(tmp_path, name):
    frame = trial().replace({"a": "None", "b": "für", "c": "nil"})
    path = written(frame, tmp_path, name)
    results = quick("Surv(t, e) ~ g", read_table(path), tau=5)
    assert list(results.groups.index) == ["None", "für", "nil"]
    assert_same(results, quick("Surv(t, e) ~ g", frame, tau=5))
    content = path.read_bytes()
    for size in (300, len(content) - 333):
        path.write_bytes(content[:size])
        with refused("cannot be read as"):
            read_table(path)


@pytest.mark.parametrize("name", WRITERS)
def test_a_decomposed_accent_and_a_header_in_another_case(tmp_path, name):
    groups = ["für", "fu\N{COMBINING DIAERESIS}r", "für", "b", "b", "b"]
    frame = read_table(written(pd.DataFrame({"Y": np.arange(6.0), "G": groups}), tmp_path, name))
    assert frame.G.value_counts().to_dict() == {"b": 3, "für": 3}
    assert list(permcov("y ~ g", frame).endog.iloc[:, 0]) == list(range(6))


def test_a_parquet_index_with_a_name_is_a_column_and_lists_do_no_harm(tmp_path):
    trial().assign(tags=[[1]] * 75).set_index("g").to_parquet(tmp_path / "d.parquet")
    assert list(read_table(tmp_path / "d.parquet").g) == list(trial().g)


@pytest.mark.parametrize(("name", "extra"), [("d.xlsx", "excel"), ("d.parquet", "parquet")])
def test_a_missing_reader_names_the_extra(tmp_path, monkeypatch, name, extra):
    path = written(trial(), tmp_path, name)
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with refused(f"permcov_formula[{extra}]"):
        read_table(path)


def test_only_a_path_is_opened(tmp_path):
    frame = trial()
    path = written(frame, tmp_path, "d.csv")
    assert open_data(frame, "t ~ g") is frame
    for given_path in (path, str(path)):
        pd.testing.assert_frame_equal(open_data(given_path, "t ~ g"), read_table(path))
        assert_same(quick("t ~ g", given_path), quick("t ~ g", frame))


@pytest.mark.parametrize(
    ("name", "options", "phrase"),
    [
        ("d.csv", {"sheet": 0}, "sheet= in read_table) takes text"),
        ("d.csv", {"sheet": "A"}, "does not apply"),
        ("d.csv", {"decimal": ";"}, "takes '.' or ','"),
        ("d.csv", {"delimiter": ";;"}, "takes one character"),
        ("d.sav", {"decimal": ","}, "does not apply to a .sav file"),
        ("d.sav", {"encoding": "klingon"}, "Unknown --encoding"),
    ],
)
def test_bad_options(tmp_path, name, options, phrase):
    with refused(phrase):
        read_table(written(trial(), tmp_path, name), **options)
