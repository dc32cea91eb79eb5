import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest

from permcov_formula import permcov, read_table
from tests.formula.reading import read
from tests.helpers import quick

DECOMPOSED = "fu\N{COMBINING DIAERESIS}r"
FRAMES = [lambda frame: frame, pd.DataFrame.convert_dtypes, pl.from_pandas, pa.Table.from_pandas]


@pytest.mark.parametrize("convert", [FRAMES[0], *FRAMES[2:], lambda frame: frame.astype(object)])
def test_the_zero_of_read_sas_is_zero(tmp_path, convert):
    frame = pd.DataFrame(
        {"AVAL": np.arange(20.0), "FLAG": [0.0, 1] * 10, "ARM": ([0.0] * 5 + [1] * 5) * 2}
    )
    pyreadstat.write_xport(frame, str(tmp_path / "d.xpt"), file_format_version=5)
    stored = pd.read_sas(tmp_path / "d.xpt").replace(0.0, 5.397605346934028e-79)
    results = quick("I(FLAG <= 0) ~ ARM", convert(stored))
    assert results.groups.estimate.to_dict() == pytest.approx({"0": 0.6, "1": 0.4})


@pytest.mark.parametrize("convert", [*FRAMES, lambda frame: frame.astype({"g": "category"})])
def test_an_accent_stored_in_two_ways_is_one_group(convert):
    frame = pd.DataFrame({"y": np.arange(20.0), "g": ["für", DECOMPOSED, "b", "b"] * 5})
    assert quick("y ~ g", convert(frame)).groups.n.to_dict() == {"b": 10, "für": 10}


def test_a_value_taken_from_the_frame_names_its_group():
    frame = pd.DataFrame({"y": np.arange(20.0), "g": ["b", DECOMPOSED] * 10})
    assert quick("y ~ g", frame, control=frame.g[1]).params.iloc[0] == pytest.approx(-1)


@pytest.mark.parametrize("convert", FRAMES)
@pytest.mark.parametrize("dtype", ["int8", "uint8", "int16", "uint64"])
def test_small_integers_do_not_overflow(convert, dtype):
    frame = pd.DataFrame({"h": np.arange(100, 120).astype(dtype), "y": np.arange(20.0)})
    for factor in ("h * h * h >= 105**3", "h - h.max() > -15"):
        model = permcov(f"y ~ C({factor})", convert(frame))
        assert list(model.fit(n_resamples=99, rng=1, compare=False).groups.n) == [5, 15]


def test_blank_text_is_missing_in_the_string_type_of_pandas_3():
    with pd.option_context("future.infer_string", True):
        frame = pd.DataFrame({"y": np.arange(18.0), "g": ["a", "b", " "] * 6, "F": ["Y", ""] * 9})
        assert frame.g.dtype != object
        rows = read("I(F == 'Y') ~ g", frame)
    assert (rows.groups.levels.labels, rows.n_missing, rows.values.sum()) == (("a", "b"), 6, 6)


def arrow_forms(table, folder):
    pq.write_table(table, folder / "d.parquet")
    return table, read_table(folder / "d.parquet"), table.to_pandas(types_mapper=pd.ArrowDtype)


@pytest.mark.parametrize("names", [["mid", "low", "top"], ["top", "mid", "low"]])
def test_nobody_chose_the_order_of_an_unordered_dictionary(tmp_path, names):
    table = pa.table({"y": np.arange(12.0), "g": pa.array(names * 4).dictionary_encode()})
    for data in arrow_forms(table, tmp_path):
        levels = read("y ~ g", data).groups.levels
        assert (levels.labels, levels.alphabetical) == (("low", "mid", "top"), True)


def test_an_order_that_was_chosen_is_kept(tmp_path):
    order = ["top", "low", "mid"]
    ranked = pa.DictionaryArray.from_arrays([0, 1, 2] * 4, order, ordered=True)
    chosen = pd.DataFrame({"y": np.arange(12.0), "g": pd.Categorical(order[::-1] * 4, order)})
    for table in (pa.table({"y": np.arange(12.0), "g": ranked}), pa.table(chosen)):
        for data in arrow_forms(table, tmp_path):
            assert read("y ~ g", data).groups.levels.labels == tuple(order)


def test_long_codes_beside_a_null_stay_apart(tmp_path):
    columns = {"y": list(range(13)), "g": [2**60 + 1, 2**60 + 2, 2**60 + 3] * 4 + [None]}
    for data in (columns, pl.DataFrame(columns), *arrow_forms(pa.table(columns), tmp_path)):
        assert list(read("y ~ g", data).groups.sizes) == [4, 4, 4]
        for subset in (f"g != {2**60 + 1}", f"g in [{2**60 + 2}, {2**60 + 3}]"):
            assert read("y ~ g", data, subset=subset).values.sum() == 48


@pytest.mark.parametrize("convert", [*FRAMES, lambda frame: frame.astype(object)])
def test_a_time_zone_is_kept(convert):
    times = pd.date_range("2024-03-01", periods=24, freq="h", tz="Asia/Tokyo")
    frame = convert(pd.DataFrame({"y": np.arange(24.0), "g": ["a", "b"] * 12, "at": times}))
    for subset in ("at.dt.hour < 6", "at < '2024-03-01 06:00'"):
        assert list(read("y ~ g", frame, subset=subset).values[:, 0]) == list(range(6))
