"""What a message advises is taken from its text, and gives the right value."""

import re
import shlex

import numpy as np
import pandas as pd
import polars as pl
import pytest

from permcov_formula import read_table
from permcov_formula.cli.main import main
from permcov_formula.tables.numbers import why_text
from tests.formula.reading import read
from tests.helpers import cure, found_by, quietly, refused

DATA = pd.DataFrame(
    {"y": np.arange(24.0) ** 2 % 13, "g": ["a", "b", "c"] * 8, "x": np.arange(1, 25)}
)


def advice(pattern, formula, data=DATA, **options):
    with refused() as caught:
        read(formula, data, **options)
    return re.search(pattern, str(caught.value))[1]


@pytest.mark.parametrize("markers", [["NA"], ["NA", "#N/A"]])
def test_words_for_missing_among_names(tmp_path, capsys, markers):
    path = tmp_path / "d.csv"
    DATA.assign(g=["a", "b"] * 8 + list(np.resize(markers, 8))).to_csv(path, index=False)
    message = found_by(quietly("y ~ g", path), "missing-as-name")
    results = quietly("y ~ g", read_table(path, **cure(message, "na")))
    assert results.groups.n.to_dict() == {"a": 8, "b": 8}
    flags = shlex.split(re.search(r"with (--.*) \(", message)[1])
    main(["y ~ g", str(path), "--n-resamples", "99", *flags])
    printed = capsys.readouterr().out
    assert "b - a" in printed
    assert "taken as a name" not in printed


def test_a_spreadsheets_error(tmp_path):
    DATA.astype(object).replace(0, "#DIV/0!").to_csv(tmp_path / "d.csv", index=False)
    with refused() as caught:
        quietly("y ~ g", tmp_path / "d.csv")
    frame = read_table(tmp_path / "d.csv", **cure(caught.value, "na"))
    assert list(frame.y.dropna()) == list(DATA.y[DATA.y > 0])


def test_a_code_page_that_is_offered(tmp_path):
    path = tmp_path / "d.csv"
    DATA.assign(g=["низкая", "высокая"] * 12).to_csv(path, index=False, encoding="cp1251")
    message = found_by(quietly("y ~ g", path), "encoding-guessed")
    offered = re.search(r"(\w+) gives 'низкая'", message)[1]
    assert set(read_table(path, encoding=offered).g) == {"низкая", "высокая"}


def test_another_sheet(tmp_path):
    with pd.ExcelWriter(tmp_path / "d.xlsx") as book:
        DATA.to_excel(book, sheet_name="Final", index=False)
        DATA[["x"]].to_excel(book, sheet_name="Ids", index=False)
    message = found_by(quietly("y ~ g", tmp_path / "d.xlsx"), "other-sheets")
    assert list(read_table(tmp_path / "d.xlsx", sheet=re.search("not '(.*)'", message)[1])) == ["x"]


def test_a_misspelt_value():
    message = found_by(quietly("y ~ g", DATA, subset="g != 'C'"), "absent-value")
    meant = re.search("Did you mean (.*)\\?", message)[1]
    assert read("y ~ g", DATA, subset=f"g != {meant}").groups.levels.labels == ("a", "b")


def test_a_flag_with_a_space_in_its_name():
    data = DATA.assign(**{"in study": ["Y"] * 18 + [""] * 6})
    subset = advice("Write (.*) for this flag", "y ~ g", data, subset="`in study`")
    assert len(read("y ~ g", data, subset=subset).codes) == 18


def test_outcomes_that_are_no_numbers():
    start = pd.Timestamp("2024-01-01")
    data = DATA.assign(start=start, end=start + pd.to_timedelta(DATA.x, "D"), ok=["No", "Yes"] * 12)
    for outcome, expected in {"end": DATA.x, "ok": [0, 1] * 12, "x^2": DATA.x**2}.items():
        written = advice(r"(I\(.*?\))", f"{outcome} ~ g", data)
        assert list(read(f"{written} ~ g", data).values[:, 0]) == list(expected)
    with refused("ordered Categorical") as caught:
        read("g ~ ok", data)
    graded = data.assign(g=pd.Categorical(data.g, ordered=True), ok=data.g == "c")
    graded.loc[0, "ok"] = True
    results = quietly("g ~ ok", graded, **cure(caught.value, "estimand"))
    below, above = (graded.g.cat.codes[graded.ok == side].to_numpy() for side in (False, True))
    wins = (np.sign(above[:, None] - below).mean() + 1) / 2
    assert results.params.iloc[0] in (pytest.approx(wins), pytest.approx(wins - 0.5))


def test_the_positions_of_levels():
    term = advice(r"write (.*)\.", "as.numeric(g) ~ C(x > 12)")
    assert list(read(f"{term} ~ C(x > 12)", DATA).values[:3, 0]) == [1, 2, 3]


@pytest.mark.parametrize(
    ("term", "pattern", "labels"),
    [
        ("cut(x, 2)", r"Write (.*)\.", ("(0, 10]", "(10, 20]")),
        ("reorder(group, y)", r"Write (.*)\.", ("first", "second")),
        ("interaction(a, b)", r"Write (\S*)", ("F:F", "F:T", "T:F", "T:T")),
    ],
)
def test_groups_in_place_of_rs_functions(term, pattern, labels):
    data = DATA[:20].assign(group=["second", "first"] * 10, a=list("FT" * 10), b=list("FFTT" * 5))
    written = advice(pattern, f"y ~ {term}", data)
    assert read(f"y ~ {written}", data).groups.levels.labels == labels


def test_another_reference_level():
    data = DATA.assign(group=DATA.g.replace("b", "level"))
    term = advice(r"write (.*)\.", "y ~ relevel(group, 'level')", data)
    assert list(quietly(f"y ~ {term}", data).params.index)[:2] == ["a - level", "c - level"]


@pytest.mark.parametrize("pattern", [r"(bs\(.*?\))", r"(ns\(.*?\))"])
def test_a_spline_in_place_of_a_smoother(pattern):
    term = advice(pattern, "y ~ g + s(x)")
    assert read(f"y ~ g + {term}", DATA).covariates.values.shape == (24, 3)


def test_a_lazy_table():
    with refused("Call .collect()"):
        read("y ~ g", pl.from_pandas(DATA).lazy())
    assert list(read("y ~ g", pl.from_pandas(DATA).lazy().collect()).values[:, 0]) == list(DATA.y)


@pytest.mark.parametrize(
    ("first", "phrase"),
    [("kg", "row 0 ('kg')"), ("\uff17\uff10\uff0e\uff15", "row 0"), ("1", "as text")],
)
def test_a_measurement_that_is_stored_as_text(first, phrase):
    data = DATA.assign(x=[first, *DATA.x[1:].astype(str)])
    message = why_text(data.x)
    assert phrase in message
    term = re.search(r"write (.*)\.", message)[1]
    expected = read("y ~ g + x", DATA[1:]).covariates.values
    np.testing.assert_array_equal(read(f"y ~ g + {term}", data[1:]).covariates.values, expected)
    assert why_text(DATA.g) == why_text(DATA.x) == ""
