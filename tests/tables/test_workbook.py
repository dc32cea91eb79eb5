import datetime
import re
import zipfile

import openpyxl
import pytest

from permcov_formula import permcov, read_table
from permcov_formula.tables.reading import open_data
from tests.helpers import found_by, quietly, refused
from tests.tables.told import facts

Y = [1.5 * i for i in range(12)]
ROWS = [["g", "y"], *(["ab"[i // 6], y] for i, y in enumerate(Y))]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "book.xlsx"


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in (sheets or {"Data": ROWS}).items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


def rewrite(path, pattern, replacement):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, re.sub(pattern, replacement, part))


def test_merged_cells_fill_their_rows_but_a_title_stays_one_cell(path):
    book = workbook(Data=[["Trial 7"], *ROWS])
    for area in ("A1:B1", "A3:A5", "A6:A8", "A9:A14"):
        book.active.merge_cells(area)
    book.save(path)
    frame = read_table(path)
    assert ("".join(frame.g), list(frame.y)) == ("a" * 6 + "b" * 6, Y)
    assert facts(frame).remarks == ("A merged cell in g gives its value to each of its rows.",)
    assert facts(frame).cautions == ()


def test_a_header_merged_over_two_rows(path):
    book = workbook(Data=[["g", "week 12"], [None, "y"], *ROWS[1:]])
    book.active.merge_cells("A1:A2")
    book.save(path)
    assert read_table(path).to_numpy().tolist() == ROWS[1:]


def test_a_hidden_sheet_is_read_only_by_name(path):
    book = workbook(Old=ROWS, Data=[["g", "Y"], *([g, y + 100] for g, y in ROWS[1:])])
    book["Old"].sheet_state, book.active = "hidden", 1
    book.save(path)
    for frame in (read_table(path), open_data(path, "y ~ g")):
        assert frame.Y.min() == 100
        assert "'Data' was read, and not 'Old'" in facts(frame).remarks[0]
    assert list(read_table(path, sheet="Old").y) == Y


def test_hidden_rows_are_read_with_a_caution(path):
    book = workbook()
    book.active.row_dimensions[4].hidden = True
    book.save(path)
    assert list(read_table(path).y) == Y
    assert facts(read_table(path)).cautions[0].endswith("like the others: 4.")


def test_the_only_table_is_taken_and_among_several_a_formula_chooses(path):
    notes = [["about", "y"], ["version", 1]]
    workbook(Notes=notes, Data=ROWS).save(path)
    assert list(read_table(path).y) == Y
    workbook(Notes=notes, Data=ROWS, Few=[["g", "z"], *ROWS[1:5]]).save(path)
    with refused("'Data', 'Few'", "--sheet", "sheet="):
        read_table(path)
    assert (len(open_data(path, "Y ~ g")), len(open_data(path, "z ~ g"))) == (12, 4)
    assert len(read_table(path, sheet="Few")) == 4
    with refused("'Data', 'Few'"):
        open_data(path, "y + z ~ g")
    with refused("Did you mean 'Few'"):
        read_table(path, sheet="few")


@pytest.mark.parametrize(
    ("cell", "phrase"), [("#DIV/0!", "the error #DIV/0!"), ("=4.5*1", "a formula without a value")]
)
@pytest.mark.parametrize("column", "AB")
def test_a_cell_without_a_value_is_refused_by_name(path, cell, phrase, column):
    book = workbook()
    book.active[f"{column}5"] = cell
    book.save(path)
    frame = read_table(path)
    with refused(phrase, f"cell {column}5"):
        permcov("y ~ g", frame)
    assert len(permcov("y ~ g", frame.drop(index=5)).endog) == 11


def test_an_error_may_be_declared_missing_and_na_always_is(path):
    book = workbook()
    book.active["B2"], book.active["A3"] = "#DIV/0!", "#N/A"
    book.save(path)
    frame = read_table(path, na="#DIV/0!")
    assert (frame.y.dtype, len(frame.dropna()), facts(frame).cautions) == (float, 10, ())


def test_a_formula_is_read_by_its_stored_value(path):
    book = workbook()
    book.active["B5"], book.active["B6"] = "=4.5*1", '=""'
    book.save(path)
    rewrite(path, rb"(4\.5\*1</f>)<v ?(/>|></v>)", rb"\1<v>4.5</v>")
    rewrite(path, rb'<c r="B6"', rb'<c r="B6" t="str"')
    assert list(read_table(path).y.fillna(-1)) == [*Y[:4], -1, *Y[5:]]


def test_the_zero_that_stands_in_for_a_formulas_value_is_refused(path):
    book = workbook()
    book.active["B5"] = "=4.5*1"
    book.save(path)
    rewrite(path, rb"</f><v ?(/>|></v>)", rb"</f><v>0</v>")
    with refused("formula without a value in cell B5"):
        facts(read_table(path))
    rewrite(path, rb' fullCalcOnLoad="1"', b"")
    assert read_table(path).y[5] == 0


def test_a_table_away_from_the_corner_with_numbers_as_text(path):
    rows = [[None, g, str(y).replace(".", ",")] for g, y in ROWS]
    workbook(Data=[["Trial 7"], [], *rows]).save(path)
    frame = read_table(path)
    assert (list(frame), list(frame.y), frame.index[0]) == (["g", "y"], Y, 4)


def test_an_escaped_carriage_return_makes_no_group(path):
    names = ["a_x000D_\n", "a", "a_x000D_", "b_x000D_\nc", "b\nc", "b\nc"] * 2
    workbook(Data=[["g_x000D_", "y"], *zip(names, Y, strict=True)]).save(path)
    assert read_table(path).g.value_counts().to_dict() == {"a": 6, "b\nc": 6}


def test_strict_open_xml(path):
    book = workbook(Data=[[*row, datetime.datetime(2024, 3, 31)] for row in ROWS])
    book.active["C1"], book.iso_dates = "day", True
    book.save(path)
    usual = rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument|drawingml)/2006/"
    rewrite(path, usual, rb"purl.oclc.org/ooxml/\1/")
    rewrite(path, rb"<workbook ", b'<workbook conformance="strict" ')
    frame = read_table(path)
    assert (list(frame.y), str(frame.day[2])) == (Y, "2024-03-31 00:00:00")


def test_times_are_seconds_and_durations_days(path):
    rows = [
        ["ab"[i // 6], datetime.time(i % 2, 30), datetime.timedelta(hours=6 * i)] for i in range(12)
    ]
    workbook(Data=[["g", "time", "stay"], *rows]).save(path)
    assert list(permcov("time ~ g", path).endog.time[:2]) == [1800, 5400]
    assert "seconds" in found_by(quietly("time ~ g", path), "times-in-seconds")
    assert list(permcov("stay ~ g", path).endog.stay[:6]) == [0, 0.25, 0.5, 0.75, 1, 1.25]
    assert list(quietly("stay ~ time", path).groups.index) == ["00:30:00", "01:30:00"]


def test_a_merge_over_two_columns_fills_both_but_not_a_footnote(path):
    book = workbook(Data=[["h", "g", "y"], *([g, g, y] for g, y in ROWS[1:]), ["From our lab"]])
    for area in ("A2:B7", "A8:B8", "A14:C14"):
        book.active.merge_cells(area)
    book.save(path)
    frame = read_table(path)
    assert "".join(frame.g) == "".join(frame.h) == "a" * 6 + "b" * 6


def test_one_name_over_two_columns_of_data_is_a_warning(path):
    book = workbook(Data=[ROWS[0], *([g, y, y + 1] for g, y in ROWS[1:])])
    book.active.merge_cells("B1:C1")
    book.save(path)
    assert "y is merged over 2 columns" in found_by(quietly("y ~ g", path), "merged-header")
