"""Which values of a status count as events, and rows that are not independent."""

import numpy as np
import pandas as pd
import pytest

from tests.datasets import trial
from tests.formula.reading import TRIAL, VISITS, read, said
from tests.helpers import refused

DATA = trial(sizes=(10, 10, 10)).assign(e=[1, 1, 0] * 10, CNSR=[0, 0, 1, 0, 0, 2] * 5)


@pytest.mark.parametrize("name", ["CNSR", "cnsr", "OS_CNSR", "censor", "Censored", "is_censored"])
@pytest.mark.parametrize("dtype", [int, bool, str])
def test_a_status_named_for_censoring_is_warned_of(name, dtype):
    data = DATA.assign(**{name: (1 - DATA.e).astype(dtype)})
    (caution,) = read(f"Surv(t, {name}) ~ g", data).cautions
    assert f"write Surv(t, {name} == 0)" in caution
    assert "== 1" not in caution
    for cure in (f"{name} == 0", f"1 - {name}", f"!{name}"):
        rows = read(f"Surv(t, {cure}) ~ g", data)
        assert (list(rows.values[:, 1]), rows.cautions) == (list(DATA.e), ())


def test_only_adam_fixes_what_the_name_means():
    assert said(read("Surv(t, CNSR == 1) ~ g", DATA).cautions, "CNSR == 0")
    assert said(read("Surv(t, CNSR) ~ g", DATA, causes=True).cautions, "CNSR == 0")
    for name, status in (("cens", "cens"), ("censor", "censor > 0"), ("uncensored", "uncensored")):
        assert not read(f"Surv(t, {status}) ~ g", DATA.assign(**{name: DATA.e})).cautions


@pytest.mark.parametrize("values", [DATA.CNSR, DATA.CNSR * 3, DATA.CNSR * 0, DATA.CNSR + 1])
def test_no_error_advises_a_censoring_code(values):
    with refused() as caught:
        read("Surv(t, CNSR) ~ g", DATA.assign(CNSR=values))
    assert f"CNSR == {0 if values.min() == 0 else '...'})" in str(caught.value)


def test_an_error_advises_a_word_only_if_it_means_an_event():
    for words, advice in ((["1:DECEASED", "2:LIVING"], "'1:DECEASED'"), (["a", "b"], "...")):
        with refused(f"Surv(t, e == {advice})"):
            read("Surv(t, e) ~ g", DATA.assign(e=words * 15))


@pytest.mark.parametrize(
    ("status", "causes", "phrase"),
    [
        ("e", False, "e = 1 (20 rows); censored: 0 (10 rows)"),
        ("CNSR == 0", False, "CNSR = 0 (20 rows); censored: 1, 2 (10 rows)"),
        ("CNSR >= 0", False, "CNSR = 0, 1, 2 (30 rows); censored: none"),
        ("2 - CNSR", True, "CNSR = 1 (5 rows), 0 (20 rows); censored: 2 (5 rows)"),
        ("e & t > 0", False, "(e & t > 0) = true (20 rows); censored: false (10 rows)"),
    ],
)
def test_the_events_are_always_described(status, causes, phrase):
    assert read(f"Surv(t, {status}) ~ g", DATA, causes=causes).events == phrase


def test_a_text_status_with_a_third_value():
    data = DATA.assign(s=DATA.CNSR.map({0: "1:DECEASED", 1: "0:LIVING", 2: "[Not Available]"}))
    warned = read("Surv(t, s == '1:DECEASED') ~ g", data).cautions
    assert said(warned, "count as censored: '0:LIVING', '[Not Available]';")
    warned = read("Surv(t, s != '0:LIVING') ~ g", data).cautions
    assert said(warned, "as events: '1:DECEASED', '[Not Available]'")
    assert not read("Surv(t, s == '1:DECEASED') ~ g", data, subset="CNSR < 2").cautions
    assert not read("Surv(t, s not in ['0:LIVING', '[Not Available]']) ~ g", data).cautions


@pytest.mark.parametrize("name", ["USUBJID", "id", "Subject", "patient", "patient_id"])
def test_several_rows_of_a_subject_are_warned_of(name):
    data = VISITS.dropna().rename(columns={"id": name})
    (caution,) = read("score ~ arm", data).cautions
    assert said([caution], f"{name} repeats", "differ in week.", "subset=", f"cluster={name!r}")
    assert not read("score ~ arm", data, subset="week == 4").cautions


def test_copies_and_a_row_number_beside_the_subject():
    assert said(read("week4 ~ arm", pd.concat([TRIAL, TRIAL[:1]])).cautions, "alike in every")
    data = VISITS.dropna().rename(columns={"id": "subject"}).assign(id=lambda d: d.index)
    assert said(read("score ~ arm", data).cautions, "subject repeats")


@pytest.mark.parametrize(
    "columns",
    [
        {},
        {"id": TRIAL.groupby("site").cumcount()},
        {"SUBJID": TRIAL.index % 9, "USUBJID": TRIAL.id},
        {"subject": np.resize(["maths", "art", "music"], len(TRIAL))},
        {"patient": TRIAL.event},
        {"id": TRIAL.id[:50]},
        {"id": [[1]] * len(TRIAL)},
    ],
)
def test_ordinary_data_get_no_warning_of_repeats(columns):
    assert not read("week4 ~ arm", TRIAL.assign(**columns)).cautions


def test_nor_does_a_model_that_has_the_subject_as_a_term():
    data = VISITS.dropna().groupby("id").filter(lambda rows: len(rows) == 3)
    assert not read("score ~ C(week)", data, covariates="id").cautions
