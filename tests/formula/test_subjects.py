"""How long data with several rows a subject are read."""

import numpy as np
import pandas as pd
import pytest

from tests.formula.reading import TRIAL, VISITS, factor_names, read, said
from tests.helpers import refused

LONG = VISITS.dropna().merge(TRIAL[["id", "site"]])
SPLIT_PLOT = "score ~ arm * C(week)"


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        (SPLIT_PLOT, {"subject": "id"}),
        (SPLIT_PLOT, {"subject": "ID"}),
        (f"{SPLIT_PLOT} + Error(id)", {}),
        (f"{SPLIT_PLOT} + Error(id/week)", {"subject": "id"}),
        (f"{SPLIT_PLOT} + Error(factor(id)/(C(week)))", {}),
        (f"{SPLIT_PLOT} + (1 | id)", {}),
        ("score ~ (1|id) + arm * C(week)", {}),
    ],
)
def test_every_way_to_name_the_subjects(formula, options):
    rows = read(formula, LONG, **options)
    assert (rows.subjects.name, rows.subjects.within, rows.subjects.visits) == ("id", (1,), 3)
    assert list(rows.subjects.codes) == list(pd.factorize(LONG.id, sort=True)[0])
    assert list(rows.values[:, 0]) == list(LONG.score)
    assert not rows.cautions


def test_cells_go_by_group_and_then_by_visit():
    rows = read("score ~ C(week) * arm", LONG, subject="id")
    assert factor_names(rows) == ["week", "arm"]
    assert rows.subjects.within == (0,)
    assert rows.groups.levels.labels[:4] == ("4:high", "8:high", "12:high", "4:low")
    labels = np.array(rows.groups.levels.labels)[rows.codes]
    assert list(labels) == list(LONG.week.astype(str) + ":" + LONG.arm)


def test_two_within_factors_around_a_group():
    eyes = pd.concat([LONG.assign(eye="left"), LONG.assign(eye="right")])
    rows = read("score ~ eye * arm * C(week) + Error(id/(eye*week))", eyes)
    assert (rows.subjects.within, rows.subjects.visits) == ((0, 2), 6)
    assert list(rows.groups.cells[:, 1]) == [0] * 6 + [1] * 6 + [2] * 6


def test_paired_data_have_no_group():
    rows = read("score ~ week", LONG, subject="id", subset="week < 12")
    assert (rows.subjects.within, rows.subjects.visits, len(rows.groups.sizes)) == ((0,), 2, 2)


@pytest.mark.parametrize(
    ("right", "options", "slopes"),
    [
        ("arm * C(week) + baseline", {}, [0] * 9),
        ("C(week) + arm + baseline", {}, [0] * 9),
        ("arm * C(week) + baseline * C(week)", {"factor": "arm"}, [0, 1, 2] * 3),
        ("arm * C(week) + baseline * arm", {}, [0, 0, 0, 1, 1, 1, 2, 2, 2]),
        ("arm * C(week) * baseline", {"factor": "arm", "by": "week"}, list(range(9))),
        ("arm * C(week)", {"covariates": "baseline * C(week)"}, [0, 1, 2] * 3),
    ],
)
def test_covariates_stay_long(right, options, slopes):
    rows = read(f"score ~ {right} + strata(site)", LONG, subject="id", **options)
    assert sorted(factor_names(rows)) == ["arm", "week"]
    assert rows.covariates.slopes.tolist() == [slopes]
    assert list(rows.covariates.values[:, 0]) == list(LONG.baseline)
    assert len(rows.strata.codes) == len(LONG)


def test_a_missing_outcome_is_a_missed_visit():
    lost = (LONG.week == 12) & (LONG.arm == "low") & (LONG.index % 2 == 0) | (LONG.id == "S001")
    rows = read(SPLIT_PLOT, LONG.assign(score=LONG.score.mask(lost)), subject="id")
    assert (rows.cautions, dict(rows.missing)) == ((), {"score": lost.sum()})
    assert rows.subjects.codes.max() + 1 == LONG.id.nunique() - 1
    assert said(rows.remarks, "missed visit", "No visit is left of 1 subject")


def test_a_covariate_or_subject_missing_in_one_row_drops_that_row():
    data = LONG.assign(baseline=LONG.baseline.mask(LONG.index == 1), id=LONG.id.drop(4))
    rows = read(f"{SPLIT_PLOT} + baseline", data, subject="id")
    assert dict(rows.missing) == {"baseline": 1, "id": 1}
    assert rows.subjects.codes.max() + 1 == LONG.id.nunique()


def test_a_subject_alone_in_its_site_is_left_out():
    data = LONG.assign(site=LONG.site.mask(LONG.id == "S001", "Z"))
    rows = read(SPLIT_PLOT, data, subject="id", covariates="site")
    assert (rows.n_uninformative, rows.covariates.terms) == (3, ("site (a factor with 4 levels)",))
    assert sorted(set(rows.subjects.codes)) == list(range(LONG.id.nunique() - 1))


def test_without_a_within_factor_the_subject_is_only_checked():
    assert read("week12 ~ arm + baseline", TRIAL, subject="id").subjects is None
    with refused("'S001' of id has 3 rows", "differ in week, score"):
        read("score ~ arm", LONG, subject="id")


def with_value(name, row, value):
    return LONG.assign(**{name: LONG[name].mask(LONG.index == row, value)})


TWO_PARAMETERS = pd.concat([LONG.assign(PARAMCD="A"), LONG.assign(PARAMCD="B", baseline=1)])
FROM_BASELINE = LONG.assign(score=LONG.score.mask(LONG.week == 4, LONG.baseline))
ONE_TWICE = TRIAL.assign(score=TRIAL.week4, id=TRIAL.id.replace("S070", "S001"))


@pytest.mark.parametrize(
    ("right", "data", "phrases"),
    [
        ("arm * C(week)", with_value("arm", 1, "low"), ["arm changes within only", "'S001'"]),
        ("arm", ONE_TWICE, ["arm changes within only", "'S001'"]),
        ("arm * week", LONG, ["week changes within", "C(week)"]),
        ("arm + week + baseline", LONG, ["C(week)"]),
        ("arm * C(week) + baseline", with_value("baseline", 1, 0), ["baseline changes", "'S001'"]),
        ("arm * C(week) + strata(site)", with_value("site", 1, "A"), ["site changes", "'S001'"]),
        ("arm * C(week) + baseline", TWO_PARAMETERS, ["'S001'", "week=4", "in PARAMCD, baseline"]),
        ("arm * C(week)", pd.concat([LONG, LONG[:1]]), ["'S001'", "alike in every column"]),
        ("arm * C(week)", LONG.query("arm != 'low' or week < 12"), ["arm=low, week=12 is empty"]),
        ("arm * C(week) + baseline", FROM_BASELINE, ["At week=4, score equals"]),
        ("C(week) * id", LONG, ["id names the subjects"]),
        ("C(week) + (1 | site)", LONG, ["subject='id' conflicts", "site"]),
        ("C(week) + (week | id)", LONG, ["Random slopes"]),
        ("C(week) + (1 + week | id)", LONG, ["Random slopes"]),
        ("C(week) + (week + 1 | id)", LONG, ["Random slopes"]),
        ("C(week) + (week || id)", LONG, ["Random slopes"]),
        ("C(week) | id", LONG, ["subject='id'", "strata(id)"]),
        ("C(week)", LONG.rename(columns={"id": "ids"}), ["subject=", "Did you mean 'ids'"]),
    ],
)
def test_refusals(right, data, phrases):
    with refused(*phrases):
        read(f"score ~ {right}", data, subject="id")


def test_the_subject_is_a_name_and_not_values():
    with refused("the name of one column"):
        read(SPLIT_PLOT, LONG, subject=LONG.id)
