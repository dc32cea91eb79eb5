import re

import numpy as np
import pytest

from permcov_formula.formula.roles.groups import Levels
from permcov_formula.report.digits import Format
from permcov_formula.report.naming import reading_order
from tests.helpers import flowing, refused
from tests.report.analyses import TRIAL, VISITS, conclusion, fitted

WEEKS = VISITS.assign(week="Week " + (2 * VISITS.week).astype(str))


@pytest.mark.parametrize(
    "wanted",
    [
        ["Screening", "Baseline", "Week 8", "Week 16", "End of Treatment"],
        ["Day -7", "Day 1", "Week 1", "Day 14", "Month 3"],
        ["<65", "65-80", ">80"],
        ["Control", "T1", "T2", "T10"],
        ["0.5 mg", "5 mg", "10 mg", "Placebo"],
        ["Pre", "Post"],
        ["Aspirin", "Final", "Prednisone"],
    ],
)
def test_levels_that_nobody_ordered_stand_as_a_reader_expects(wanted):
    labels = tuple(sorted(wanted))
    assert [labels[i] for i in reading_order(Levels("x", labels, labels, True))] == wanted
    assert reading_order(Levels("x", labels, labels)) == list(range(len(labels)))


def test_visits_stand_in_natural_order_and_contrasts_keep_their_direction():
    results = fitted("score ~ arm * week", WEEKS, subject="id", factor="arm", by="week")
    groups, decisions = results.summary().tables[1], results.summary().tables[3]
    assert list(groups.index[:3]) == [f"placebo:Week {week}" for week in (8, 16, 24)]
    assert [label.split()[-1] for label in decisions.index] == ["8", "8", "16", "16", "24", "24"]
    for shown, exact in (
        (groups.Mean, results.groups.estimate),
        (decisions.Estimate, results.params),
    ):
        np.testing.assert_allclose(shown.astype(float), exact[shown.index], atol=0.006)
    visits = fitted("score ~ arm * week", WEEKS, "tukey", subject="id", factor="week")
    assert "Week 8 - Week 16" in visits.summary().tables[3].index
    averages = str(visits.summary()).split("Compared averages")[1]
    assert re.findall(r"^Week (\d+) ", averages, re.M) == ["8", "16", "24"]


def test_a_subgroup_below_65_is_not_one_up_to_65():
    data = TRIAL.assign(age=np.where(TRIAL.index % 2, "<65", ">=65"))
    summary = fitted("week12 ~ arm * age", data, factor="arm", by="age").summary()
    for text in (summary.as_text(), summary.as_csv()):
        assert "high - placebo | age <65" in text
        assert "age=" not in text


@pytest.mark.parametrize(
    ("formula", "data", "options"),
    [
        ("week12 ~ arm + baseline + strata(site)", TRIAL, {}),
        ("week8 + week12 ~ arm", TRIAL, {"statistic": "each"}),
        ("week8 + week12 ~ arm * baseline", TRIAL, {}),
        ("week12 ~ arm * site", TRIAL, {"contrasts": "factorial"}),
        ("score ~ arm * C(week)", VISITS, {"subject": "id", "factor": "arm", "by": "week"}),
        ("score ~ arm * C(week)", VISITS, {"subject": "id", "factor": "arm"}),
    ],
)
def test_labels_reach_every_table_and_sentence(formula, data, options):
    names = [name for name in data if re.search(rf"\b{name}\b", formula)]
    labels = {name: f"Word {number}" for number, name in enumerate(names)}
    results = fitted(formula, data, labels=labels, **options)
    sections = ["conclusion", "analysis", "decisions", "groups", "competitors", "methods"]
    text = results.summary(sections=sections).as_markdown().split("## Warnings")[0]
    text = re.sub(r"^\| (Formula|Variables) .*$", "", text, flags=re.M)
    assert [name for name in names if re.search(rf"\b{name}\b", text)] == []
    assert all(word in text for word in labels.values())


def test_a_column_named_like_a_word_leaves_our_words_alone():
    data = TRIAL.rename(columns={"baseline": "a"})
    results = fitted("week12 ~ arm * a", data, labels={"a": "Age", "arm": "Treatment"})
    assert results.summary().tables[0].Value.Covariates == "Age (a slope for each Treatment)"


@pytest.mark.parametrize(
    ("shown", "value", "text"),
    [
        (Format(0, marks=(1.0,), significant=2), 0.5001, "0.50"),
        (Format(2, marks=(1.0,)), 0.99996, "0.99996"),
        (Format(1, marks=(0.0,)), -0.004, "-0.004"),
        (Format(1, marks=(0.0, 1.25)), 1.2501, "1.3"),
        (Format(1, marks=(0.0, 1.25)), 1.2499, "1.2"),
        (Format(0, marks=(0.0, 0.8)), 0.79, "0.79"),
        (Format(2, marks=(0.0,)), 1e-17, "0.00"),
        (Format(2, marks=(0.0,)), np.inf, "inf"),
    ],
)
def test_rounding_never_moves_a_number_onto_or_across_a_mark(shown, value, text):
    assert shown(value).text == text


def test_a_limit_stays_on_its_side_of_the_null_value_at_any_decimals():
    results = fitted("week12 ~ arm + baseline", ratio=True)
    table = results.summary(decimals=0).tables[3][["Lower", "Upper"]].astype(float)
    np.testing.assert_array_equal(np.sign(table - 1), np.sign(results.conf_int() - 1))
    low = results.conf_int()[0].iloc[0]
    near = fitted("week12 ~ arm + baseline", ratio=True, null=low * (1 - 1e-6))
    shown = float(re.search(r"low / placebo is above \S+ \(.*?CI (\S+)", conclusion(near))[1])
    assert shown > low * (1 - 1e-6)


def test_the_user_chooses_the_sections_and_the_decimals():
    results = fitted("week12 ~ arm")
    summary = results.summary(sections=["groups", "conclusion", "decisions"], decimals=1)
    assert re.findall(r"(.+)\n-{80}", str(summary))[:2] == ["Groups", "Decisions"]
    assert f"estimate {results.params.iloc[1]:.1f}," in flowing(summary)
    assert list(summary.tables[1].Mean) == [f"{x:.1f}" for x in results.groups.estimate]
    for text in (summary.as_csv(), summary.as_html(standalone=True), summary.as_latex()):
        assert not re.search("Correction|Statistical methods|<img", text)
    assert "Statistical methods" in str(results.summary(sections="methods"))
    with refused("Did you mean 'groups'"):
        results.summary(sections=["group"])
    with refused("not both"):
        results.summary(sections=["groups"], short=True)
    with refused("decimals must be a whole number"):
        results.summary(decimals=-1)


def test_no_choice_of_sections_hides_a_warning():
    data = TRIAL.assign(week12=TRIAL.week12.mask(TRIAL.index < 30))
    results = fitted("week12 ~ arm", data)
    warning = results.diagnostics.query("severity == 'warning'").message.iloc[0]
    summary = results.summary(sections=["groups"])
    assert warning in flowing(summary)
    assert warning in summary.as_csv()
