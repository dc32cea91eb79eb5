import importlib.util

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from permcov_formula import permcov
from permcov_formula.tables.reading import read_table
from permcov_formula.tables.request import FileRequest
from tests.datasets import trial
from tests.helpers import assert_same, quick, refused

Y = [1234.5, -0.25, 3.0, 7.125]
G = ["für", "für", "None", "None"]
PLAIN = "y,g\n1234.5,für\n-0.25,für\n3,None\n7.125,None\n"
GERMAN = "y;g\r\n1.234,5;für\r\n-0,25;für\r\n3;None\r\n7,125;None\r\n"


@pytest.fixture
def read(tmp_path):
    def read(content, formula="y ~ g", **options):
        path, request = tmp_path / "data.csv", FileRequest(formula, **options)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        frame = read_table(str(path), request)
        read.cautions = " ".join(request.cautions)
        return frame

    return read


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        GERMAN,
        *(
            GERMAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", "|"),
        PLAIN.replace(",", "  "),
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", " , "),
        PLAIN.replace("\n", ",,\n,,,\n\n"),
        PLAIN.replace("1234.5", '"1,234.5"').replace("-", "\N{MINUS SIGN}"),
        PLAIN.replace("ü", "u\N{COMBINING DIAERESIS}"),
        GERMAN.replace("1.234", "1\N{NO-BREAK SPACE}234"),
        "sep=;\r\n" + GERMAN,
        "Trial 7: y by g, final\r\n\r\n" + GERMAN,
        "# exported,\n# by y\n" + PLAIN + "\x1a",
        '"","y","g"\n"1",1234.5,"für"\n"2",-0.25,"für"\n"3",3,"None"\n"4",7.125,"None"',
    ],
    ids=repr,
)
def test_files_as_people_save_them(read, content):
    frame = read(content)
    assert (list(frame.y), list(frame.g), read.cautions) == (Y, G, "")


def test_a_code_page_is_never_guessed_in_silence(read):
    assert list(read(GERMAN.encode("cp1252")).g) == G
    assert "Windows-1252, which gives 'für'" in read.cautions
    assert (
        read(PLAIN.replace("für", "доза").encode("cp1251"), encoding="cp1251").g.iloc[0] == "доза"
    )
    with refused("Line 2", "--encoding"):
        read(b"y,g\n1,\x81\n")
    with refused("Unknown --encoding"):
        read(PLAIN, encoding="klingon")


def test_na_is_a_missing_number_but_may_be_a_name(read):
    frame = read("y,g\nNA,EU\n.,NA\n,NA\n1,EU\n")
    assert (list(frame.y.isna()), list(frame.g)) == ([True] * 3 + [False], ["EU", "NA", "NA", "EU"])
    assert "--na NA" in read.cautions
    assert read("y,g\n1,EU\n-99.0,NA\n", na=["NA", "-99"]).isna().to_numpy().tolist() == [
        [False] * 2,
        [True] * 2,
    ]
    assert list(read("y,g\n1,10\n2,NA\n3,None\n").g.fillna("missing")) == ["10", "NA", "None"]
    assert list(read("y,g\n1,10\n2,NA\n3,.\n").g.isna()) == [False, True, True]
    assert list(read("y,g\n1,01\n2,1\n").g) == ["01", "1"]
    assert list(read("t,s,g\n1,dead,a\n2,NA,a\n", "Surv(t, s == 'dead') ~ g").s.isna()) == [
        False,
        True,
    ]


def test_a_doubtful_decimal_mark(read):
    content = "y;g\n1.234;a\n987;b\n"
    with refused("'1.234' in y", "--decimal"):
        read(content)
    assert list(read(content, decimal=",").y) == [1234, 987]
    assert list(read(content, decimal=".").y) == [1.234, 987]
    assert list(read("y;g;x\n1.234;a;0,5\n987;b;1\n").y) == [1234, 987]
    assert list(read("y;g\n1,234;a\n2,500;b\n").y) == [1.234, 2.5]
    with refused("both '1.5' and '2,5'"):
        read("y;g\n1.5;a\n2,5;b\n")


@pytest.mark.parametrize(
    ("content", "phrases"),
    [
        ("", ["empty"]),
        ("y,g\n1,5,a\n", ["Line 2 has 3 cells", "header has 2"]),
        ('y,g\n1,"a\n2,a\n3,b"\n4,b\n', ["quotation mark on line 2"]),
        ("Y,g\n1,a\n", ["Did you mean 'Y'"]),
        (b"\x00\x01\x00\x00" * 9, ["not plain text"]),
    ],
)
def test_faulty_files(read, content, phrases):
    with refused(*phrases):
        permcov("y ~ g", read(content))


def test_what_is_passed_over_is_noted_and_errors_name_the_line(read):
    assert len(read(PLAIN + "Source: our lab\n")) == 4
    assert "from line 6: 'Source: our lab'" in read.cautions
    read("y,x,g\n1,2,a\n3,b\n")
    assert "Line 3 has fewer cells" in read.cautions
    with refused("row 5 ('<5')"):
        permcov("y ~ g", read("Title\n\n" + PLAIN.replace("-0.25", "<5")))


def test_iso_dates_give_durations(read):
    rows = [f"2024-02-27,2024-03-0{day},{'ab'[day % 2]}" for day in range(1, 5)]
    formula = "I(end - start) ~ g"
    model = permcov(formula, read("\n".join(["start,end,g", *rows]), formula))
    assert list(model.endog.iloc[:, 0]) == [3, 4, 5, 6]


TRIAL = trial().replace({"a": "NA", "b": "None", "c": "für"})
WRITERS = {
    ".xlsx": lambda path: TRIAL.to_excel(path, index=False, startrow=2, startcol=1),
    ".parquet": lambda path: TRIAL.set_index("g").to_parquet(path),
    ".dta": lambda path: TRIAL.astype({"g": "category"}).to_stata(
        path, version=118, value_labels={"e": {0: "alive", 1: "dead"}}
    ),
    ".xpt": lambda path: pyreadstat.write_xport(TRIAL, path, file_format_version=5),
}


@pytest.mark.parametrize("extension", WRITERS)
def test_other_formats(tmp_path, extension):
    path, formula = str(tmp_path / f"trial{extension}"), "Surv(t, e) ~ g"
    WRITERS[extension](path)
    results = quick(formula, read_table(path, FileRequest(formula)), tau=5)
    assert list(results.groups.index) == ["NA", "None", "für"]
    assert_same(results, quick(formula, TRIAL, tau=5))
    with open(path, "r+b") as file:
        file.truncate(300)
    with refused("cannot be read as"):
        read_table(path, FileRequest(formula))


def test_stata_labels_serve_a_comparison_with_text(tmp_path):
    path = str(tmp_path / "trial.dta")
    WRITERS[".dta"](path)
    frame = read_table(path, FileRequest("Surv(t, e == 'dead') ~ g"))
    np.testing.assert_array_equal(frame.e == "dead", TRIAL.e)


def test_the_sheet_that_fits_is_taken_and_a_doubt_is_refused(tmp_path):
    path = str(tmp_path / "book.xlsx")
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"about": ["x"], "t": [1]}).to_excel(book, sheet_name="Notes")
        TRIAL.to_excel(book, sheet_name="All")
        TRIAL[:9].drop(columns="e").to_excel(book, sheet_name="Few")
    assert len(read_table(path, FileRequest("Surv(t, e) ~ g"))) == 75
    assert len(read_table(path, FileRequest("t ~ g", sheet="Few"))) == 9
    with refused("'All', 'Few'", "--sheet"):
        read_table(path, FileRequest("t ~ g"))


@pytest.mark.parametrize(("extension", "extra"), [(".xlsx", "excel"), (".parquet", "parquet")])
def test_a_missing_reader_names_the_extra(tmp_path, monkeypatch, extension, extra):
    path = str(tmp_path / f"trial{extension}")
    WRITERS[extension](path)
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with refused(f"permcov_formula[{extra}]"):
        read_table(path, FileRequest("t ~ g"))
