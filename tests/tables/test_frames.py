import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyreadstat
import pytest

from permcov_formula import permcov
from tests.helpers import quick

DECOMPOSED = "fu\N{COMBINING DIAERESIS}r"
FRAMES = [lambda frame: frame, pd.DataFrame.convert_dtypes, pl.from_pandas, pa.Table.from_pandas]


@pytest.mark.parametrize("convert", [FRAMES[0], *FRAMES[2:], lambda frame: frame.astype(object)])
def test_the_zero_of_read_sas_is_zero(tmp_path, convert):
    frame = pd.DataFrame(
        {"AVAL": np.arange(20.0), "FLAG": [0.0, 1] * 10, "ARM": ([0.0] * 5 + [1] * 5) * 2}
    )
    pyreadstat.write_xport(frame, str(tmp_path / "d.xpt"), file_format_version=5)
    read = pd.read_sas(tmp_path / "d.xpt").replace(0.0, 5.397605346934028e-79)
    results = quick("I(FLAG <= 0) ~ ARM", convert(read))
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
