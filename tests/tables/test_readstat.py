"""SAS, SPSS and Stata."""

import struct

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from permcov_formula import permcov, read_table
from tests.helpers import cure, found_by, quick, quietly, refused
from tests.tables.sas7bdat import write_sas7bdat
from tests.tables.told import facts

# The last row decides: without it, Placebo has a mean of 5.
NARROW = pd.DataFrame(
    {
        "ARM": ["Active, 10 mg by day"] * 10 + ["Placebo"] * 10,
        "Y": [*range(11, 21), *range(1, 10), 100.0],
    }
)
SITES = pd.DataFrame(
    {
        "arm": [2, 1] * 12,
        "site": np.repeat([1, 2, 3, 4], 6),
        "y": np.arange(24.0) ** 2,
        "e": [1, 1, 0] * 8,
    }
)
LABELS = {
    "arm": {1: "placebo", 2: "drug"},
    "site": {1: "north", 2: "south", 3: "east", 4: "west"},
    "e": {0: "alive", 1: "dead"},
}


def xpt(path, frame, version=5, **options):
    pyreadstat.write_xport(frame, str(path), file_format_version=version, **options)
    return path.read_bytes()


@pytest.fixture(params=[".dta", ".sav", ".zsav"])
def labelled(request, tmp_path):
    def labelled(frame=SITES, labels=LABELS, **options):
        path = tmp_path / f"trial{request.param}"
        write = pyreadstat.write_dta if request.param == ".dta" else pyreadstat.write_sav
        if request.param == ".zsav":
            options["compress"] = True
        write(frame, str(path), variable_value_labels=labels, **options)
        return read_table(path)

    return labelled


@pytest.mark.parametrize("version", [5, 8])
def test_a_narrow_transport_file_keeps_its_last_row(tmp_path, version):
    xpt(tmp_path / "narrow.xpt", NARROW, version, column_labels={"Y": "Change from baseline"})
    frame = read_table(tmp_path / "narrow.xpt")
    assert (len(frame), facts(frame).labels) == (20, {"Y": "Change from baseline"})
    assert quick("Y ~ ARM", frame).params.iloc[0] == pytest.approx(-1.0)


@pytest.mark.parametrize("version", [5, 8])
def test_two_data_sets_in_one_transport_file(tmp_path, version):
    path = tmp_path / "two.xpt"
    first = xpt(path, NARROW, version, table_name="ADSL")
    path.write_bytes(first + xpt(path, SITES, version, table_name="ADTTE")[240:])
    assert read_table(path).to_numpy().tolist() == NARROW.to_numpy().tolist()
    assert "'ADSL' was read, and not 'ADTTE'" in facts(read_table(path)).remarks[0]
    assert list(read_table(path, sheet="adtte").y) == list(SITES.y)
    with refused("Unknown data set 'ADAE'"):
        read_table(path, sheet="ADAE")


@pytest.mark.parametrize("version", [5, 8])
@pytest.mark.parametrize("lost", [1, 28, 80, 160, 333, 700, 1500])
def test_a_transport_file_cut_short(tmp_path, version, lost):
    path = tmp_path / "cut.xpt"
    path.write_bytes(xpt(path, NARROW, version)[:-lost])
    with refused("cannot be read as SAS transport"):
        read_table(path)


def test_version_8_shows_a_cut_between_rows_by_its_count(tmp_path):
    path = tmp_path / "cut.xpt"
    content = xpt(path, pd.DataFrame({"a": np.arange(20.0), "b": 1.0}), 8)
    count = content.index(b"OBSV8   HEADER RECORD!!!!!!!") + 28
    path.write_bytes(content[:count] + b"20".rjust(15) + content[count + 15 : -80])
    with refused("cut short"):
        read_table(path)


@pytest.mark.parametrize(
    ("extension", "display", "per_day"),
    [
        (".xpt", "DATETIME20.", 86400),
        (".xpt", "E8601DT19.", 86400),
        (".xpt", "DATE9.", 1),
        (".xpt", "YYMMDDN8.", 1),
        (".xpt", "YEAR4.", 1),
        (".xpt", "QTR.", 1),
        (".xpt", "MONTH2.", 1),
        (".xpt", "DTDATE9.", 86400),
        (".sas7bdat", "DATETIME", 86400),
        (".sav", "DATETIME20", 86400),
        (".sav", "EDATE10", 86400),
        (".dta", "%tcDDmonCCYY_HH:MM", 86_400_000),
        (".dta", "%tdDD/NN/CCYY", 1),
    ],
)
def test_the_time_between_dates_is_in_days(tmp_path, extension, display, per_day):
    path, days = tmp_path / f"dates{extension}", np.arange(1.0, 11)
    origin = "1582-10-14" if extension == ".sav" else "1960-01-01"
    start = (np.datetime64("2020-01-01") - np.datetime64(origin)).astype(float)
    frame = pd.DataFrame({"start": start, "end": start + days, "wild": 1e30}) * per_day
    formats, frame = dict.fromkeys(frame, display), frame.assign(g=list("ab" * 5), ev=1.0)
    if extension == ".sas7bdat":
        write_sas7bdat(path, frame, formats=formats)
    else:
        write = getattr(pyreadstat, f"write_{extension[1:].replace('xpt', 'xport')}")
        write(frame, str(path), variable_format=formats)
    assert read_table(path).start[1] == pd.Timestamp("2020-01-01")
    model = permcov("Surv(end - start, ev) ~ g", read_table(path), tau=5)
    assert list(model.endog.iloc[:, 0]) == list(days)


@pytest.mark.parametrize("period", ["tw", "tm", "tq", "th"])
def test_statas_periods_are_the_dates_that_pandas_gives(tmp_path, period):
    frame = pd.DataFrame({"d": pd.to_datetime(["1955-08-20", None, "2021-12-30"])})
    frame.to_stata(tmp_path / "d.dta", convert_dates={"d": period})
    expected = pd.read_stata(tmp_path / "d.dta").d
    assert list(map(str, read_table(tmp_path / "d.dta").d)) == list(map(str, expected))


def test_deleted_rows_stay_deleted(tmp_path):
    write_sas7bdat(tmp_path / "d.sas7bdat", NARROW, deleted=[0, 7, 19])
    assert list(read_table(tmp_path / "d.sas7bdat").Y) == list(NARROW.Y.drop([0, 7, 19]))


@pytest.mark.parametrize(
    ("encoding", "name"), [("utf-8", "größe"), ("shift_jis", "用量"), ("cp1251", "доза")]
)
def test_a_sas7bdat_is_read_in_the_encoding_of_its_header(tmp_path, encoding, name):
    frame = pd.DataFrame({name: [f"{name} 1", f"{name} 2"], "y": [1.0, 2.0]})
    write_sas7bdat(tmp_path / "d.sas7bdat", frame, encoding, labels={"y": name})
    for options in ({}, {"encoding": encoding}):
        read = read_table(tmp_path / "d.sas7bdat", **options)
        assert read.to_dict("list") == frame.to_dict("list")
        assert (facts(read).labels, facts(read).cautions) == ({"y": name}, ())


@pytest.mark.parametrize(
    ("encoding", "name", "guessed"),
    [("utf-8", "für", False), ("cp1252", "für", True), ("shift_jis", "低用量群", False)],
)
def test_a_transport_file_states_no_encoding(tmp_path, encoding, name, guessed):
    path = tmp_path / "d.xpt"
    content = xpt(path, NARROW).replace(b"Placebo ", name.encode(encoding).ljust(8))
    path.write_bytes(content)
    assert read_table(path).ARM.iloc[-1] == read_table(path, encoding=encoding).ARM.iloc[-1] == name
    assert bool(facts(read_table(path)).cautions) == guessed


def test_a_character_cut_at_the_end_of_its_field_spoils_no_other(tmp_path):
    path = tmp_path / "d.xpt"
    path.write_bytes(xpt(path, NARROW.replace("Placebo", "für")).replace(b"by day", b"by da\xc3"))
    assert list(read_table(path).ARM.unique()) == [r"Active, 10 mg by da\xc3", "für"]


def test_an_old_stata_file_in_its_code_page(tmp_path):
    NARROW.replace("Placebo", "für").to_stata(tmp_path / "d.dta", version=114)
    assert read_table(tmp_path / "d.dta").ARM.iloc[-1] == "für"


def test_value_labels_name_the_groups_in_the_order_of_their_codes(labelled):
    frame = labelled(column_labels={"y": "Weight (kg)"})
    assert facts(frame).codes["arm"] == {"placebo": 1, "drug": 2}
    assert facts(frame).labels == {"y": "Weight (kg)"}
    groups = quick("y ~ site", frame).groups
    assert list(groups.index) == ["north", "south", "east", "west"]
    np.testing.assert_allclose(groups.estimate, SITES.groupby("site").y.mean())


@pytest.mark.parametrize("subset", ["site != 4", "site != 'west'", "site < 4"])
def test_a_number_is_compared_with_the_code_and_text_with_the_label(labelled, subset):
    assert list(permcov("y ~ arm", labelled(), subset=subset).endog.y) == list(SITES.y[:18])


@pytest.mark.parametrize("status", ["e", "e == 1", "e == 'dead'"])
def test_an_outcome_keeps_its_codes(labelled, status):
    model = permcov(f"Surv(y, {status}) ~ arm", labelled(), tau=100)
    assert list(model.endog.iloc[:, 1]) == list(SITES.e)


def test_shared_and_absent_labels(labelled):
    frame = labelled(labels={"site": {1: "north", 3: "other", 4: "other", 9: "unused"}})
    assert facts(frame).codes == {"site": {"north": 1, "2": 2, "other (3)": 3, "other (4)": 4}}
    assert list(frame.site.cat.categories) == list(facts(frame).codes["site"])
    assert "3, 4 of site share the label 'other'" in facts(frame).remarks[0]


def test_a_measurement_with_a_few_labelled_points_stays_numbers(labelled):
    frame = labelled(labels={"y": {0: "no pain"}, "site": {99: "unknown"}})
    assert (list(frame.y), list(frame.site)) == (list(SITES.y), list(SITES.site))
    assert "0 is 'no pain'" in facts(frame).remarks[0]


def test_spss_declares_missing_codes_and_labels_text(tmp_path):
    pyreadstat.write_sav(
        pd.DataFrame({"y": [1, 99, -2, 3], "sex": ["M", "F", "X", ""]}),
        str(tmp_path / "d.sav"),
        missing_ranges={"y": [99, {"lo": -9, "hi": -1}], "sex": ["X"]},
        variable_value_labels={"y": {99: "refused"}, "sex": {"F": "female", "M": "male"}},
    )
    frame = read_table(tmp_path / "d.sav")
    assert (list(frame.y.dropna()), list(frame.sex.dropna())) == ([1, 3], ["male", "female", ""])
    assert facts(frame).remarks[0] == "The file declares -2, 99 in y as missing."


def test_statas_small_types(tmp_path):
    frame = pd.DataFrame({"h": np.int16([190, 200]), "dose": np.float32([0.1, 0.2])})
    frame.to_stata(tmp_path / "d.dta")
    read = read_table(tmp_path / "d.dta")
    assert (list(read.h**2), list(read.dose <= 0.1)) == ([36100, 40000], [True, False])


@pytest.mark.parametrize("display", ["DTHCAUS", "DTYPE3.", "NLDATEX", "MONTHF", "DAYS"])
def test_a_studys_own_format_is_no_date(tmp_path, display):
    xpt(tmp_path / "d.xpt", SITES.astype(float), variable_format={"site": display})
    model = permcov("y ~ arm", tmp_path / "d.xpt", subset="site != 1")
    assert list(model.endog.y) == list(SITES.y[6:])


def test_statas_clock_with_leap_seconds(tmp_path):
    moments = pd.to_datetime(["1971-05-01 12:00:00", "2016-12-31 23:59:59", "2017-01-01 00:00:00"])
    counted = (moments - pd.Timestamp("1960-01-01")).total_seconds() + np.array([0, 26, 27])
    frame = pd.DataFrame({"t": 1000 * counted})
    pyreadstat.write_dta(frame, str(tmp_path / "d.dta"), variable_format={"t": "%tC"})
    assert list(read_table(tmp_path / "d.dta").t) == list(moments)


@pytest.mark.parametrize("version", [117, 118, 119])
def test_statas_long_strings(tmp_path, version):
    NARROW.to_stata(tmp_path / "d.dta", version=version, convert_strl=["ARM"])
    assert list(read_table(tmp_path / "d.dta").ARM) == list(NARROW.ARM)


@pytest.mark.parametrize(("keyword", "step"), [("frequencies", 1), ("weights", 0.25)])
def test_the_weight_in_the_header_of_an_spss_file(tmp_path, keyword, step):
    path = tmp_path / "d.sav"
    data = SITES.assign(note="x" * 20, cases_in_row=1 + step * (np.arange(24) % 5), last=0)
    pyreadstat.write_sav(data, str(path), column_labels={"y": "Pain"}, missing_ranges={"e": [9]})
    assert not found_by(quietly("y ~ arm", path), "file-weight")
    content = bytearray(path.read_bytes())
    struct.pack_into("<i", content, 76, 8)  # After four numbers, and three records of text.
    path.write_bytes(content)
    message = found_by(quietly("y ~ arm", path), "file-weight")
    results = quietly("y ~ arm", path, **cure(message, keyword))
    means = [np.average(one.y, weights=one.cases_in_row) for _, one in data.groupby("arm")]
    assert list(results.groups.estimate) == pytest.approx(means)
    assert not found_by(results, "file-weight")
