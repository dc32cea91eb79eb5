"""Codes for missing values, whether a file declares them, `na=` names them, or nobody does."""

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from permcov_formula import read_table
from tests.formula.reading import read
from tests.helpers import cure, found_by, quietly
from tests.tables.writers import WRITERS, written

DATA = pd.DataFrame(
    {
        "arm": ["a", "b"] * 20,
        "y": np.arange(40.0) ** 2 % 17,
        "site": np.repeat([1.0, 4, 9, 1], 10),
        "town": np.repeat(["east", "west", "9", ""], 10),
        "resp": np.repeat(["Y", "", "9", "Y"], 10),
    }
)
SCALE = {1: "never", 2: "rarely", 3: "sometimes", 4: "often", 5: "always"}


def sav(folder, frame, **options):
    pyreadstat.write_sav(frame, str(folder / "d.sav"), **options)
    return folder / "d.sav"


def rows_of(frame, subset):
    return [*frame.index.get_indexer(read("y ~ arm", frame, subset=subset).row_labels)]


def assert_missing_is_no_blank(frame):
    known = [*range(10), *range(30, 40)]
    for subset in ("site != 4", "town != 'west'", "~town.str.startswith('w')", "resp != ''"):
        assert rows_of(frame, subset) == known, subset
    assert rows_of(frame, "resp != 'Y'") == list(range(10, 20))
    assert rows_of(frame, "is.na(resp)") == list(range(10, 30))
    flagged = read("I(resp == 'Y') ~ arm", frame)
    assert (flagged.values.sum(), dict(flagged.missing)) == (20, {"resp": 10})
    assert list(read("y ~ resp", frame).groups.sizes) == [10, 20]


def test_a_declared_code_is_missing_and_no_blank(tmp_path):
    path = sav(
        tmp_path,
        DATA,
        missing_ranges={"site": [9], "town": ["9"], "resp": ["9"]},
        variable_value_labels={"site": {1: "east", 4: "west", 9: "unknown"}},
    )
    frame = read_table(path)
    assert rows_of(frame, "site != 'west'") == rows_of(frame, "site != 4")
    assert_missing_is_no_blank(frame)
    assert_missing_is_no_blank(
        frame.drop(columns="site").assign(site=DATA.site.replace(9, np.nan).to_numpy())
    )


@pytest.mark.parametrize("name", WRITERS)
def test_na_in_every_format(tmp_path, name):
    data = DATA.assign(y=DATA.y + 10, dose=np.float32([99.9, 1] * 20))
    if not name.endswith((".dta", ".parquet")):
        data["dose"] = [99.9, 1] * 20
    frame = read_table(written(data, tmp_path, name), na=[9, 99.9])
    assert (frame.site.count(), frame.dose.count(), frame.y.count()) == (30, 20, 40)
    assert_missing_is_no_blank(frame)


def test_a_flag_from_r_has_na_for_its_blanks(tmp_path):
    DATA.assign(resp=["Y", "NA"] * 20).to_csv(tmp_path / "d.csv", index=False)
    assert read("I(resp == 'Y') ~ arm", read_table(tmp_path / "d.csv", na="NA")).n_missing == 0


@pytest.mark.parametrize(
    ("labels", "formula", "top"),
    [
        (SCALE | {99: "Refused"}, "score ~ arm", 5),
        (SCALE | {8: "Don't know", 9: "Refused"}, "I(score >= 4) ~ arm", 5),
        (SCALE | {-9: "keine Angabe", 100: "verweigert"}, "y ~ arm + as.numeric(score)", 5),
        ({999: "nicht gemessen"}, "y ~ arm + score", 30),
    ],
)
def test_a_labelled_code_off_the_scale(tmp_path, labels, formula, top):
    odd = [code for code in labels if code not in SCALE]
    score = np.array([*np.resize(odd, 3), *np.arange(37) % top + 1], dtype=float)
    path = sav(tmp_path, DATA.assign(score=score), variable_value_labels={"score": labels})
    message = found_by(quietly(formula, path), "missing-code")
    assert f"{odd[0]} ({labels[odd[0]]!r})" in message
    assert f"in 3 rows, beside a scale from 1 to {top}" in message
    read_table(path).to_parquet(tmp_path / "d.parquet")
    expected = quietly(formula, DATA.assign(score=score)[3:]).params
    for source in (path, tmp_path / "d.parquet"):
        results = quietly(formula, read_table(source, **cure(message, "na")))
        assert list(results.params) == pytest.approx(list(expected))
        assert not found_by(results, "missing-code")


@pytest.mark.parametrize(
    ("labels", "formula", "subset"),
    [
        (SCALE | {99: "Refused"}, "y ~ score", None),
        (SCALE | {99: "Refused"}, "I(score == 99) ~ arm", None),
        (SCALE | {99: "Refused"}, "score ~ arm", "score != 99"),
        ({code: f"grade {code}" for code in range(1, 10)}, "score ~ arm", None),
        ({-3: "much worse", 3: "much better"}, "score ~ arm", None),
        ({-1: "declined", 0: "same", 1: "improved"}, "score ~ arm", None),
        ({0: "no response", 1: "partial", 2: "complete"}, "score ~ arm", None),
        ({1: "yearly", 12: "monthly", 52: "weekly", 365: "daily"}, "score ~ arm", None),
    ],
)
def test_labels_that_need_no_warning(tmp_path, labels, formula, subset):
    data = DATA.assign(score=np.sort(np.resize([*labels, 1, 2], 40)))
    path = sav(tmp_path, data, variable_value_labels={"score": labels})
    assert not found_by(quietly(formula, path, subset=subset), "missing-code")
