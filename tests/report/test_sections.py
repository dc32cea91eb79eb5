import pickle
import re
import sys

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from lifelines import KaplanMeierFitter

from tests.datasets import groups
from tests.helpers import flowing, refused
from tests.report.analyses import SURVIVAL, TRIAL, VISITS, fitted

COMPARED = {"method": "corrected", "compare": True}


@pytest.fixture(scope="module")
def plain():
    return fitted("week12 ~ arm", contrasts="tukey", fit=COMPARED)


def test_the_five_frames_keep_their_order_and_names(plain):
    for short in (False, True):
        analysis, by_group, cases, decisions, methods = plain.summary(short=short).tables
        kept = {"Formula", "Estimand", "Contrasts", "Hypotheses", "Rows", "Resamples", "Seed"}
        assert kept < set(analysis.index)
        assert list(by_group.columns[:3]) == ["n", "Mean", "SE"]
        assert list(cases.columns) == ["Applies", "Why"]
        assert " ".join(decisions.columns) == "Estimate SE Lower Upper t Adj. p Reject"
        assert list(methods.columns[[0, -1]]) == ["Corrected", "Guarded"]
    titles = re.findall(r"\r\n\r\n(.+)\r\n", plain.summary().as_csv())
    assert titles[:4] == ["Analysis", "Groups", "Correction", "Corrected decisions"]


def test_the_analysis_says_which_rows_of_which_file(tmp_path):
    data = TRIAL.astype({"arm": str})
    data.loc[:2, "baseline"], data.loc[2:3, "months"] = np.nan, np.nan
    data.loc[:3, "site"] = "A"
    pyreadstat.write_sav(data, tmp_path / "adtte.sav", column_labels={"months": "Time on study"})
    options = {"subset": "site != 'D'", "tau": 12, "control": "placebo"}
    results = fitted(f"{SURVIVAL} + baseline + strata(site)", tmp_path / "adtte.sav", **options)
    facts, used = results.summary().tables[0].Value, data.dropna().query("site != 'D'")
    assert facts.File == "adtte.sav"
    assert facts.Subset == "site != 'D'"
    assert facts.Variables == "months: Time on study"
    assert facts.Rows.startswith(f"{len(used)} used, 4 dropped for missing values")
    assert facts.Missing == "months in 2 rows, baseline in 3 rows (some rows lack several)"
    assert facts.Events.startswith(f"event = 1 ({used.event.sum()} rows)")
    assert (facts.Covariates, facts.Strata) == ("baseline (one slope)", "site (3 strata)")
    assert "pseudo-values" in facts.Model
    assert facts.Software.startswith("permcov_formula ")


def test_subjects_are_counted_by_group_and_visit():
    summary = fitted("score ~ arm * C(week)", VISITS, subject="id", factor="arm").summary()
    facts, by_cell = summary.tables[:2]
    assert "90 by id (30 in placebo, 26 in low, 34 in high)" in facts.Value.Subjects
    observed = VISITS.groupby(["arm", "week"], observed=True).score
    assert list(by_cell.n.astype(int)) == list(observed.size())
    np.testing.assert_allclose(by_cell.Unadjusted.astype(float), observed.mean(), atol=6e-4)
    assert "Compared averages" in summary.as_text()


def test_the_groups_have_what_a_trials_table_has():
    table = fitted("week12 + event ~ arm", statistic="each").summary().tables[1]
    for arm, rows in TRIAL.groupby("arm", observed=True):
        score, event = table.loc[f"{arm} [week12]"], table.loc[f"{arm} [event]"]
        assert [score.SD, score.Median, score.Events] == [
            f"{rows.week12.std():.3f}",
            f"{rows.week12.median():.3f}",
            "",
        ]
        assert [event.SD, event.Median, event.Events] == ["", "", str(rows.event.sum())]


def test_a_median_survival_may_be_not_reached():
    data = TRIAL.assign(event=TRIAL.event * ((TRIAL.arm != "low") | (TRIAL.months < 5)))
    shown = fitted(SURVIVAL, data, tau=12).summary().tables[1]["Median survival"]
    placebo = data[data.arm == "placebo"]
    assert (
        float(shown.placebo)
        == KaplanMeierFitter().fit(placebo.months, placebo.event).median_survival_time_
    )
    assert shown.low == "not reached"


def test_weights_are_shown_where_a_label_does_not_tell_them(plain):
    results = fitted("week12 ~ arm", contrasts={"trend": [-1, 0, 1], "bend": [1, -2, 1]})
    assert "Weights of bend: placebo 1, low -2, high 1." in str(results.summary())
    assert "Weights" not in str(plain.summary())


def test_unadjusted_results_are_there_when_asked_for(plain):
    table = plain.summary(unadjusted=True).tables[3]
    shown = table[["Unadj. lower", "Unadj. upper"]].astype(float)
    np.testing.assert_allclose(shown, plain.conf_int(adjust=False), atol=0.005)
    np.testing.assert_allclose(table["Unadj. p"].astype(float), plain.pvalues_unadjusted, atol=5e-5)


def test_margins_that_differ_get_columns():
    margins = {"low - placebo": 4, "high - placebo": (-5, 3)}
    summary = fitted("week12 ~ arm", equivalence=margins).summary()
    assert summary.tables[3][["Lower margin", "Upper margin"]].to_numpy().tolist() == [
        ["-4", "4"],
        ["-5", "3"],
    ]
    assert "The 90% confidence intervals" in flowing(summary)


@pytest.mark.parametrize(
    ("method", "title", "resamples"),
    [
        ("guarded", "Guarded permutation test", "399 permutations of the rows"),
        ("permutation_bonferroni", "Studentized permutation test with Holm's", "399 permutations"),
        ("bootstrap", "Studentized bootstrap test", "399 bootstrap samples of the rows within"),
        ("asymptotic", "Asymptotic multiple test", "none"),
        ("asymptotic_bonferroni", "Asymptotic Wald test with Holm's adjustment", "none"),
    ],
)
def test_another_leading_method_is_not_called_corrected(method, title, resamples):
    data = groups([40] * 3, means=(0, 0, 1))
    results = fitted("y ~ g", data, "tukey", {"method": method, "stepdown": True})
    summary = results.summary()
    text = flowing(f"{summary} {results.summary(short=True)} {results!r} {results.describe()}")
    assert text.startswith(title)
    assert summary.tables[0].Value.Resamples.startswith(resamples)
    assert not re.search(r"[Cc]orrected|yes, used|\bis used", text)
    assert ("balanced" in text) == ("bonferroni" not in method)
    assert ("399" in text) == (resamples != "none")


def test_enumeration_is_named():
    results = fitted("y ~ g", groups((5, 5)), fit={"method": "corrected"})
    for text in (results.summary(), results.summary(short=True), results.describe()):
        assert "all 252 permutations" in flowing(text)


def test_six_methods_fit_in_one_panel_with_their_marks():
    data = groups([12] * 3, means=(0, 0.9, 4)).replace(
        {"a": "placebo", "b": "low dose", "c": "top dose"}
    )
    results = fitted("y ~ g", data, control="placebo", fit=COMPARED | {"alpha": 0.004})
    part = results.summary().as_text().split("Competing methods")[1].split("\nCorrection")[0]
    assert "!" in part
    assert part.count("Hypothesis") == 1
    assert re.search(r"^top dose - placebo( +<?0\.\d{4}!?){6}$", part, re.M)
    assert max(map(len, part.splitlines())) <= 80


@pytest.mark.parametrize("unit", 10.0 ** np.arange(-3, 5))
def test_short_labels_fit_80_columns_at_any_scale(unit):
    data = TRIAL.assign(months=TRIAL.months * unit * 1.1111, arm=TRIAL.arm.cat.codes)
    results = fitted("Surv(months, event) ~ C(arm)", data, tau=12 * unit, ratio=True)
    assert max(map(len, results.summary(unadjusted=True).as_text().splitlines())) <= 80


def test_a_method_that_cannot_judge_does_not_disagree():
    data = {"y": [0] * 60 + [1] * 30 + [0, 1] * 15, "g": np.repeat(list("abcd"), 30)}
    results = fitted("y ~ g", data, fit={"method": "guarded", "compare": ["asymptotic_bonferroni"]})
    decisions, methods = results.summary().tables[3:]
    assert list(decisions.loc["b - a", "Lower":]) == ["n/a"] * 4 + ["not testable"]
    assert list(decisions.loc["c - a", ["Lower", "t", "Reject"]]) == ["n/a", "inf", "yes"]
    assert methods.loc["c - a", "Asymptotic Bonferroni"] == "n/a"
    text = flowing(results.summary())
    assert "b - a could not be tested" in text
    assert "same decisions wherever they can judge" in text
    assert "disagree" not in text


def test_the_short_form_keeps_the_warnings_and_weak_spots(plain):
    data = groups((12, 24, 24), spreads=(4, 1, 1))
    data.loc[:2, "y"] = np.nan
    results = fitted("y ~ g", data, fit={"method": "corrected"})
    text = flowing(results.summary(short=True))
    for phrase in ("57 rows, 3 dropped", "cost over 10%", "has the largest spread", "c - a"):
        assert phrase in text
    assert re.findall(r"(.+)\n-{80}", str(plain.summary(short=True))) == ["Corrected decisions"]
    assert results._repr_html_() == results.summary(short=True).as_html()
    assert "\n" not in repr([results])


def test_long_names_stay_on_one_line_in_a_wide_terminal(monkeypatch, tmp_path):
    names = {"low": "Xanomeline Low Dose", "high": "Xanomeline High Dose"}
    data = TRIAL.assign(arm=TRIAL.arm.cat.rename_categories(names))
    summary = fitted("week12 ~ arm", data, "tukey").summary()
    narrow, on_one_line = summary.as_text(), r"Xanomeline High Dose - Xanomeline Low Dose +-2\.12"
    assert max(map(len, narrow.splitlines())) <= 80
    assert not re.search(on_one_line, narrow)
    monkeypatch.setenv("COLUMNS", "120")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: False)
    assert str(summary) == narrow
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert re.search(on_one_line, str(summary))
    summary.save(tmp_path / "report.txt")
    assert (tmp_path / "report.txt").read_text("utf-8") == narrow + "\n"


def test_a_summary_keeps_its_options_in_a_pickle(plain):
    summary = plain.summary(short=True, title="Table 1", unadjusted=True)
    assert str(pickle.loads(pickle.dumps(summary))) == str(summary)


def test_wrong_options_are_refused(plain):
    with refused("title must be text"):
        plain.summary(title=pd.Series(["a"]))
    with refused("Did you mean 'short'") as caught:
        plain.summary(shrot=True)
    assert len(caught.traceback) <= 3
    with refused("80 or more"):
        plain.summary().as_text(width=40)
