"""What a frame remembers stays true while its user works on it."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from permcov_formula import read_table
from permcov_formula.tables.metadata import FileFacts, file_facts, with_outcomes
from tests.datasets import DATA
from tests.helpers import found_by, quietly, refused


@pytest.fixture
def frame(tmp_path):
    pyreadstat.write_dta(
        pd.DataFrame({"y": np.random.default_rng(0).uniform(1, 99, 5000), "arm": [1, 2] * 2500}),
        str(tmp_path / "trial.dta"),
        column_labels={"y": "Weight (kg)"},
        variable_value_labels={"arm": {1: "placebo", 2: "drug"}},
    )
    return read_table(tmp_path / "trial.dta")


FACTS = FileFacts(
    "trial.dta",
    {"y": "Weight (kg)"},
    {"arm": {"placebo": 1, "drug": 2}},
    value_labels={"arm": {1: "placebo", 2: "drug"}},
    coded_missing=("arm",),
)


def test_the_facts_are_small_and_last_through_a_choice_of_rows(frame):
    assert len(json.dumps(frame.attrs)) < 1000
    for changed in (
        frame,
        frame[frame.y > 90].reset_index(drop=True),
        frame.sort_values("y").assign(z=1),
        frame.astype({"arm": str, "y": object}),
        frame.assign(y=frame.y.mask(frame.y > 50)),
    ):
        assert file_facts(changed, ["y", "arm"]) == FACTS


def test_an_overwritten_column_loses_its_label_and_codes(frame):
    for y in (np.log(frame.y), frame.y * 2.2, frame.y / 2 + 25, frame.y.round(), frame.y > 9):
        assert file_facts(frame.assign(y=y), ["y"]).labels == {}
    for arm in (frame.arm.cat.codes, frame.arm.cat.rename_categories({"drug": "high"})):
        assert file_facts(frame.assign(arm=arm), ["arm"]).codes == {}


def test_parquet_carries_the_facts(frame, tmp_path):
    frame.to_parquet(tmp_path / "kept.parquet")
    facts = file_facts(read_table(tmp_path / "kept.parquet"), ["y", "arm"])
    assert facts == replace(FACTS, source="kept.parquet")


def test_a_column_that_the_user_has_mended_is_no_longer_refused(tmp_path):
    (tmp_path / "d.csv").write_text("y;g\n1.234;NA\n987;EU\n")
    frame = read_table(tmp_path / "d.csv")
    with refused("'1.234' in y"):
        file_facts(frame.head(1), ["y"])
    assert len(file_facts(frame, ["g"]).found) == 1
    mended = frame.assign(y=frame.y.str.replace(".", ""), g=frame.g.replace("NA", "America"))
    assert file_facts(with_outcomes(mended, ["y"]), ["y", "g"]).found == ()


def test_a_doubt_follows_its_column_to_a_new_name(tmp_path):
    (tmp_path / "d.csv").write_text("Y;S\n1.234;NA\n987;dead\n")
    frame = read_table(tmp_path / "d.csv").rename(columns=str.lower)
    assert with_outcomes(frame, ["s"]).s.count() == 1
    with refused("'1.234' in Y"):
        file_facts(frame, ["y"])


def test_reading_outcomes_leaves_the_users_frame_alone(tmp_path):
    (tmp_path / "d.csv").write_text("t,s\n1,dead\n2,NA\n")
    frame = read_table(tmp_path / "d.csv")
    assert (with_outcomes(frame, ["s"]).s.count(), list(frame.s)) == (1, ["dead", "NA"])


def test_the_attrs_of_version_0_2_are_read():
    stored = pickle.loads((DATA / "objects_v2.pickle").read_bytes())
    frame = pd.DataFrame(stored["table_columns"])
    frame.attrs = stored["table"]
    told = found_by(quietly("y ~ g", frame), "stored-warning")
    assert "Windows-1252, which gives 'é'" in told
    assert "from line 15: 'Source: simulated'" in told


def test_other_data_have_no_facts():
    for data in (pd.DataFrame({"y": ["NA"]}), {"y": ["NA"]}):
        assert with_outcomes(data, ["y"]) is data
        assert file_facts(data, ["y"]) == FileFacts()
