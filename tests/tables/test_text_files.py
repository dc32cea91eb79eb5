import csv

import pandas as pd
import pytest

from permcov_formula import permcov, read_table
from permcov_formula.tables.metadata import file_facts, with_outcomes
from permcov_formula.tables.reading import open_data
from tests.helpers import refused
from tests.tables.told import facts

Y = [1234.5, -0.25, 3.0, 7.125]
G = ["für", "für", "None", "None"]
PLAIN = "y,g\n1234.5,für\n-0.25,für\n3,None\n7.125,None\n"
GERMAN = "y;g\r\n1.234,5;für\r\n-0,25;für\r\n3;None\r\n7,125;None\r\n"


@pytest.fixture
def read(tmp_path):
    """The frame as an analysis with the outcome y sees it."""

    def read(content, **options):
        read.path = tmp_path / "data.csv"
        read.path.write_bytes(content.encode() if isinstance(content, str) else content)
        frame = with_outcomes(read_table(read.path, **options), ["y"])
        told = facts(frame, ["y", "g"])
        read.cautions, read.remarks = " ".join(told.cautions), " ".join(told.remarks)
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
    assert list(read("t,y,g\n1,dead,a\n2,NA,a\n").y.isna()) == [False, True]
    assert read.cautions == ""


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
        ("y1,g\n1,a\n", ["Did you mean 'y1'"]),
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
    model = permcov("I(end - start) ~ g", read("\n".join(["start,end,g", *rows])))
    assert list(model.endog.iloc[:, 0]) == [3, 4, 5, 6]


def test_a_column_that_is_not_used_never_refuses_the_file(read):
    frame = read('y;g;doubt;both;error;quote\n1;a;1.234;1.5;#REF!;"1"5\n2;b;987;2,5;3;4\n')
    assert (list(frame.y), read.cautions) == ([1, 2], "")
    for name, phrase in [
        ("doubt", "decimal= in read_table"),
        ("both", "both '1.5' and '2,5'"),
        ("error", "#REF! in line 2"),
        ("quote", "Line 2 has a stray quotation mark"),
    ]:
        with refused(phrase):
            file_facts(frame, [name])


def test_numbers_among_words_keep_their_decimal_mark(read):
    assert list(read("y;g\n1.234;a\n<5;a\n2,5;b\n").y) == [1234, "<5", 2.5]
    assert list(read("y;g\n01,5;a\nNone;a\n").y.fillna(0)) == [1.5, 0]
    with refused("'1.234' in y"):
        read("y;g\n1.234;a\n<5;a\n987;b\n")
    assert list(read("y;g\n1;1.234\n2;<5\n3;987\n").g) == ["1.234", "<5", "987"]


def test_none_among_many_numbers_is_missing(read):
    frame = read("y,x\n" + "".join(f"{i},{i / 2}\n" for i in range(13)) + "13,None\n")
    assert (frame.x.dtype, frame.x.count()) == (float, 13)


def test_long_identifiers_stay_apart(read):
    assert read("y,g\n1,900000000000000001\n2,900000000000000002\n3,\n").g.nunique() == 2


@pytest.mark.parametrize(
    ("above", "header"),
    [
        ("Trial 7, final\n", "y,g"),
        ("Study:,ABC\nExported:,2024-03-31\n\n", "y,g"),
        ("N,12\nYear,2020\n", "y,g,age,sex,site"),
        (",,baseline,\n", "y,g,age,sex"),
        ("Weight (kg),Group\n", "y,g"),
        ("Doses in mg\n", "0,10,20"),
        ("", "id,arm,0,4"),
        ("Study,ABC\nDate,2024-03-31\n", "y,g,2020,age"),
        ("Trial 7, part 2, final, corrected\n\n", "y,g"),
    ],
)
@pytest.mark.parametrize("delimiter", ",;\t")
def test_the_header_is_found_without_a_formula(read, above, header, delimiter):
    names = header.split(",")
    rows = [["NA" if i == 0 else f"{i}.5"] * len(names) for i in range(8)]
    text = above + "\n".join(map(",".join, [names, *rows]))
    frame = read(text.replace(",", delimiter))
    assert (list(frame), len(frame)) == (names, 8)


def test_a_formula_finds_its_columns_where_the_file_alone_leads_elsewhere(read):
    assert list(read("y,g\nkg,name\n1,a\n2,a\n3,b\n")) == ["kg", "name"]
    assert list(open_data(read.path, "Y ~ G")) == ["y", "g"]
    assert list(open_data(read.path, "kg ~ C(name, levels=['y', 'g'])")) == ["kg", "name"]


def test_a_quoted_cell_may_hold_lines_and_be_long(read):
    rows = [f"{'ab'[i // 6]},{1.5 * i},ok" for i in range(12)]
    rows[2] = 'a,3.0,"seen twice\r\nnausea, rash, fever"'
    rows[3] = "a,4.5," + "x" * 140_000
    limit = csv.field_size_limit()
    frame = read("\r\n".join(["g,y,note", *rows]))
    assert (list(frame.y), read.cautions) == ([1.5 * i for i in range(12)], "")
    assert list(frame.index[2:4]) == [4, 6]
    assert csv.field_size_limit() == limit


@pytest.mark.parametrize(
    ("content", "phrase"),
    [
        ('g y note\na 1 ok\nb 2 "odd\nb 3 ok\nb 4 ok\n', "line 3 is not closed"),
        ('g y note\na 1 "odd\nb 2 "odd\nb 3 ok\n', "line 2 is not closed"),
        ('g,y,note\na,1,ok\na,2,"\nb,3,"\nb,4,ok\n', "line 3 is not closed"),
        ('g,y\na,0\na,"1"5\nb,2\n', "Line 3 has a stray quotation mark"),
        ('y,g\n0,a\n1,"a"b\n2,b\n', "Line 3 has a stray quotation mark"),
        ('y,g\n0,a\n1,a\n2,"b', "Line 4 has a stray quotation mark"),
    ],
)
def test_a_stray_quotation_mark_names_its_line(read, content, phrase):
    with refused(phrase):
        read(content)


def test_harmless_quotation_marks(read):
    assert list(read('y,g\n1, "a" \n"2" ,5" nail\n3,"say ""no"""\n').g) == [
        "a",
        '5" nail',
        'say "no"',
    ]
    assert list(read('"y" "g"\n1 "say \\"no\\" now"\n2 "b"\n').g) == ['say "no" now', "b"]


@pytest.mark.parametrize("delimiter", " \t,")
@pytest.mark.parametrize("names", [range(1, 13), "ABCDEFGHIJKL"])
def test_row_names_from_r(read, delimiter, names):
    rows = [f'"{name}" "{"ab"[i // 6]}" {1.5 * i}' for i, name in enumerate(names)]
    frame = read("\n".join(['"g" "y"', *rows]).replace(" ", delimiter))
    assert (list(frame.y), "".join(frame.g)) == ([1.5 * i for i in range(12)], "a" * 6 + "b" * 6)
    assert (read.cautions, "row names" in read.remarks) == ("", True)


def test_bare_decimal_commas_are_not_row_names(read):
    with refused("Line 2 has 3 cells"):
        read("y,g\n1,5,a\n2,5,a\n3,5,b\n")


def test_rs_bare_na_is_missing_in_text_too(read):
    assert (read('"y","g"\n1,"a"\n2,NA\n3,"b"\n').g.count(), read.cautions) == (2, "")
    assert read('"y","g"\n1,"EU"\n2,"NA"\n3,"EU"\n').g.count() == 3
    assert read('"y","g"\n1,EU\n2,NA\n3,EU\n').g.count() == 3


def test_a_column_of_row_numbers_without_a_name_is_left_out(read):
    frame = pd.DataFrame({"a": [3, 4, 5], "b": [6, 7, 8]})
    assert list(read(frame.to_csv())) == ["a", "b"]
    kept = read(frame.set_axis([2, 5, 9]).to_csv())
    assert "Column 1 has no name" in facts(kept).cautions[0]


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["плацебо", "препарат"]),
        ("gbk", ["对照组", "治疗组"]),
        ("shift_jis", ["プラセボ", "実薬"]),
        ("big5", ["對照組", "治療組"]),
    ],
)
def test_a_code_page_is_detected_where_that_is_sure(read, encoding, names):
    assert list(read("y,g\n1,{}\n2,{}\n".format(*names).encode(encoding)).g) == names
    assert (read.cautions, names[0] in read.remarks) == ("", True)


@pytest.mark.parametrize(
    "name", ["größte", "été", "µg °C", "ÅÄÖ", "ação", "þýðing", "Müller\u2019s"]
)
def test_western_letters_are_not_taken_for_another_script(read, name):
    assert list(read(f"y,g\n1,{name}\n2,b\n".encode("cp1252")).g) == [name, "b"]
    assert "Windows-1252" in read.cautions


def test_an_open_code_page_gets_its_candidates(read):
    read("y,g\n1,низкая\n2,высокая\n".encode("cp1251"))
    assert "cp1251 gives 'низкая'" in read.cautions


def test_a_guessed_code_page_concerns_only_the_columns_with_accents(read):
    read("y,g,note\n1,a,für\n2,b,\n".encode("cp1252"))
    assert read.cautions == ""


def test_one_windows_letter_in_a_utf8_file(read):
    assert list(read(PLAIN.encode() + "1,für\n".encode("cp1252")).g) == [*G, "für"]
    assert "first on line 6" in read.cautions


@pytest.mark.parametrize("units", [",kg,kg", "-,[kg],(mg/dL)", ",,points", "-,%,years"])
def test_a_row_of_units_is_passed_over(read, units):
    frame = read("\n".join(["g,y,x", units, *(f"{'ab'[i % 2]},{i},{i}.5" for i in range(6))]))
    assert (list(frame.y), frame.x.sum(), read.cautions) == (list(range(6)), 18, "")
    assert "Line 2 was passed over, as a row of units" in read.remarks


@pytest.mark.parametrize("first", ["a,lost,lost", "c,<5,<5"])
def test_a_first_row_of_data_is_no_row_of_units(read, first):
    read("g,y,x\n" + first + "\n" + "a,1,2\nb,3,4\n" * 3)
    assert len(open_data(read.path, "y ~ g + x")) == 7


def test_full_width_digits_are_numbers(read):
    wide = {ord(sign): ord(sign) + 0xFEE0 for sign in "0123456789.-"}
    frame = read(f"y,x\n1,{'70.5'.translate(wide)}\n2,{'-8'.translate(wide)}\n3,9\n")
    assert list(frame.x) == [70.5, -8, 9]
