"""One list feeds the notes, the warnings and the summary, and the fit checks' cures work."""

import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from permcov_formula import PermCovWarning, permcov
from permcov_formula.diagnostics import CHECKS
from tests.datasets import DATA, groups, trial
from tests.helpers import cure, flowing, found_by, quietly


def warned(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return call(), [str(one.message) for one in caught if one.category is PermCovWarning]


def test_the_notes_the_warnings_and_both_summaries_show_one_list():
    data = trial().assign(id=np.arange(75) // 2)
    results, raised = warned(lambda: permcov("Surv(t, e) ~ g", data).fit(n_resamples=19, rng=1))
    found = results.diagnostics
    assert list(found) == ["code", "severity", "message"]
    assert list(found.message) == results.notes
    serious = found[found.severity == "warning"]
    assert {"tau-from-data", "few-resamples"} <= set(serious.code)
    assert sorted(raised) == sorted(serious.message + " [" + serious.code + "]")
    short, full = flowing(results.summary(short=True)), flowing(results.summary())
    assert [flowing(text) in short for text in found.message] == list(found.severity == "warning")
    assert all(flowing(text) in full for text in found.message)
    assert pickle.loads(pickle.dumps(results)).diagnostics.equals(found)


def test_a_filter_silences_one_code_and_the_summary_keeps_it():
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.filterwarnings("ignore", message=".*tau-from-data")
        results = permcov("Surv(t, e) ~ g", trial()).fit(n_resamples=19, rng=1)
    codes = [str(one.message).rpartition(" ")[2] for one in caught]
    assert "[few-resamples]" in codes
    assert "[tau-from-data]" not in codes
    assert "It depends on the data" in flowing(results.summary(short=True))


def test_each_code_is_a_plain_word_with_an_explanation():
    assert len(CHECKS) > 60
    for code, check in CHECKS.items():
        assert re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", code)
        assert check.find.__doc__


def test_stored_warnings_and_notes_keep_their_words():
    stored = pickle.loads((DATA / "more_designs_v2.pickle").read_bytes())["warnings of a file"]
    results = pickle.loads(stored["results"])
    assert set(stored["notes"]) <= set(results.notes)
    assert "Windows-1252" in found_by(results, "stored-warning")


def test_too_few_resamples_are_told_before_the_wait_with_a_number_that_is_enough():
    model = permcov("y ~ g", groups([8] * 6, means=[0, 0, 0, 0, 0, 2.5]))
    with pytest.MonkeyPatch.context() as patch:
        patch.delattr("permcov_formula.model.run_fit")
        with pytest.raises(PermCovWarning, match="too few to reach alpha") as caught:
            model.fit(n_resamples=199)
    enough = cure(caught.value, "n_resamples")
    assert model.fit(**enough, rng=1, compare=False).reject.sum() >= 4


def test_three_against_three_are_told_what_reaches_the_level():
    data = {"y": [1.0, 2.2, 3.1, 7.0, 8.4, 9.5], "g": list("aaabbb")}
    exact = quietly("y ~ g", data)
    assert exact.pvalues.item() == 0.1
    cured = quietly("y ~ g", data, fit=cure(found_by(exact, "few-permutations"), "resampling"))
    assert (cured.reject.item(), found_by(cured, "few-permutations")) == (True, "")
    assert "exactly" not in cured.notes[0]
    tiny = quietly("y ~ g", {"y": [1.0, 2.2, 7.0, 8.4], "g": list("aabb")})
    assert "residuals" not in found_by(tiny, "few-permutations") != ""


def test_a_confidence_level_in_place_of_alpha():
    results = quietly("y ~ g", groups())
    with pytest.warns(PermCovWarning, match="interval-level") as caught:
        results.conf_int(0.95)
    alpha = float(re.search(r"write conf_int\((.*?)\)", str(caught[0].message))[1])
    assert results.conf_int(alpha).equals(results.conf_int())


def test_a_dominant_outcome_is_cured_by_a_statistic_without_units():
    data = groups(outcomes=2)
    scaled = quietly("y1 + I(100 * y2) ~ g", data, statistic="anova")
    options = cure(found_by(scaled, "dominant-outcome"), "statistic")
    cured = quietly("y1 + I(100 * y2) ~ g", data, **options)
    np.testing.assert_allclose(cured.statistics, quietly("y1 + y2 ~ g", data).statistics)


def test_a_joint_hypothesis_is_split_as_its_note_says():
    data = groups(outcomes=2)
    options = cure(found_by(quietly("y1 + y2 ~ g", data), "joint-hypothesis"), "statistic")
    each = quietly("y1 + y2 ~ g", data, **options)
    welch = stats.ttest_ind(data.y2[data.g == "b"], data.y2[data.g == "a"], equal_var=False)
    assert each.statistics["b - a [y2]"] == pytest.approx(welch.statistic**2)


def test_an_excess_that_t_squared_hides_is_found_by_the_method_that_is_named():
    data = {"g": ["a"] * 200 + ["b"] * 25, "y": [1] * 10 + [0] * 190 + [1] * 8 + [0] * 17}
    hidden = quietly("y ~ g", data, fit={"method": "corrected"})
    cured = quietly("y ~ g", data, fit=cure(found_by(hidden, "hidden-excess"), "method"))
    assert (hidden.reject.item(), cured.reject.item()) == (False, True)
    assert not found_by(cured, "hidden-excess")


def test_a_skewed_outcome_is_offered_ranks_only_where_they_run():
    data = groups((40, 40)).assign(y=lambda d: np.exp(d.y), x=np.arange(80) % 7)
    options = cure(found_by(quietly("y ~ g", data), "skewed-outcome"), "estimand")
    larger = stats.mannwhitneyu(data.y[40:], data.y[:40]).statistic / 1600
    assert quietly("y ~ g", data, **options).params.item() == pytest.approx(larger - 0.5)
    assert "mann-whitney" not in found_by(quietly("y ~ g + x", data), "skewed-outcome") != ""


def test_few_subjects_for_the_correction_are_sent_to_the_guarded_test():
    data = pd.MultiIndex.from_product([range(24), range(6)]).to_frame(False, ["id", "week"])
    data["arm"] = data.id % 3
    data["y"] = np.random.default_rng(0).normal(size=len(data)) + 1.2 * (data.week == 5)
    call = "y ~ C(arm) * C(week)", data
    weak = quietly(*call, subject="id", fit={"method": "corrected"})
    cured = quietly(*call, subject="id", fit=cure(found_by(weak, "few-for-correction"), "method"))
    assert (weak.reject["week"], cured.reject["week"]) == (False, True)
