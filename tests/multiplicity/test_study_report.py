import csv
import io
import re
import shutil
import subprocess
import warnings

import docx
import numpy as np
import pandas as pd
import pytest

from permcov_formula import PermCovWarning, combine
from tests.helpers import cure, flowing, quietly, refused
from tests.report.analyses import SURVIVAL, TRIAL, VISITS, fitted
from tests.report.pictures import assert_legible, legend, notes, parts, row_labels
from tests.validation import several_endpoints

HIGH = "high - placebo"
DATA = TRIAL.assign(sex=np.where(TRIAL.index % 2, "F", "M"))
SCORE = fitted("week12 ~ arm + baseline", DATA)  # only high differs
CLEAR = fitted("y ~ arm", DATA.assign(y=DATA.week8 + 20 * DATA.arm.cat.codes))
COLUMN = 85 / 25.4
AWKWARD = "=<b>a_1 & $5 50%"


def quiet(*arguments, **options):
    with warnings.catch_warnings(action="ignore"):
        return combine(*arguments, **options)


def texts(ax, gid):
    panels = ax.child_axes or [ax]
    return [one.get_text() for panel in panels for one in panel.texts if one.get_gid() == gid]


@pytest.fixture(scope="module")
def events():
    risks = np.where((DATA.arm == "high").to_numpy()[:, None] & (np.arange(40) == 7), 0.9, 0.15)
    happened = np.random.default_rng(1).random(risks.shape) < risks
    table = pd.DataFrame(happened, columns=[f"event {i}" for i in range(40)])
    formula = " + ".join(f"`{name}`" for name in table) + " ~ arm"
    return table, fitted(formula, table.assign(arm=DATA.arm), statistic="each")


@pytest.fixture(scope="module")
def study():
    others = {"Time": fitted(SURVIVAL, tau=12), AWKWARD: fitted("event ~ arm")}
    return quiet({"Score": SCORE, "Blocked": CLEAR}, "sequence", exploratory=others)


def test_what_the_level_never_reached_is_nowhere_claimed(study):
    assert CLEAR.reject.all()
    summary = study.summary()
    assert re.search(r"Blocked: For the mean of y by arm, [^.]*nothing is shown", flowing(summary))
    assert "is higher than" not in flowing(summary).split("Time (exploratory)")[0]
    comparisons = [table for table in summary.tables if table.index.name == "Hypothesis"]
    assert [list(one.Reject) for one in comparisons[:2]] == [["no", "yes"], ["not reached"] * 2]
    assert "No part of the level reaches Blocked" in flowing(summary)


def test_it_opens_with_the_whole_and_has_a_chapter_for_each_fit(study):
    text = study.summary().as_markdown()
    chapters = re.findall(r"^## (.*)", text, re.M)
    assert chapters[:5] == [
        "Overview",
        "How the level was passed on",
        "Score",
        "Blocked",
        "Time (exploratory)",
    ]
    assert "eigenvalue" not in text
    assert "eigenvalue" in study.summary(sections=["correction"]).as_markdown()
    assert "intervals hold for all comparisons of their own analysis" in text
    single = quiet({"High": (SCORE, HIGH)}, "holm")
    assert "for their own hypothesis alone" in flowing(single.summary())
    assert not re.search("could not be tested|simultaneous", single.describe())


def test_the_arms_are_columns(study):
    score, _, time, binary = study.summary(sections=["groups"], decimals={"Score": 1}).tables
    for arm, rows in DATA.groupby("arm", observed=True):
        assert score[arm]["Mean (SD)"] == f"{rows.week12.mean():.1f} ({rows.week12.std():.1f})"
        assert score[arm]["Median"] == f"{rows.week12.median():.1f}"
        share = f"{rows.event.sum()} ({100 * rows.event.mean():.1f})"
        assert binary[arm]["Events, n (%)"] == time[arm]["Events, n (%)"] == share
    visits = fitted("score ~ arm * C(week)", VISITS, subject="id", factor="arm", by="week")
    (table,) = combine({"Visits": visits}).summary(sections=["groups"]).tables
    assert list(table.loc["week=12: N"].astype(int)) == list(
        VISITS.query("week == 12").arm.value_counts(sort=False)
    )
    with refused("Did you mean 'Score'"):
        study.summary(decimals={"score": 1})


def test_the_csv_has_the_unrounded_numbers_and_names_stay_text(study):
    lines = list(csv.reader(io.StringIO(study.summary().as_csv())))
    line = next(one for one in lines if one[:1] == [f"Score: {HIGH}"])
    wanted = study.summary_frame().loc["Score", HIGH][
        ["estimate", "ci_low", "ci_high", "pvalue_own", "pvalue"]
    ]
    assert list(map(float, line[1:6])) == list(wanted)
    assert not [x for one in lines for x in one if x.startswith("=")]
    assert "<b>" not in study.summary().as_html() + study.summary().as_markdown()


def test_word_has_the_graph_the_forest_and_the_methods(tmp_path):
    study = quiet({AWKWARD: (SCORE, HIGH), "Low": (SCORE, "low - placebo")}, "holm")
    study.summary().save(tmp_path / "study.docx")
    word = docx.Document(tmp_path / "study.docx")
    pictures = [shape._inline.docPr.get("descr") for shape in word.inline_shapes]
    assert ["graph" in text for text in pictures] == [False, True, False]
    paragraphs = [one.text for one in word.paragraphs]
    assert paragraphs[2].startswith(f"{AWKWARD}: For the")
    assert study.describe().splitlines()[0] in paragraphs
    assert any(one.startswith("Bretz, F.") for one in paragraphs)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles(study, tmp_path):
    study.summary().save(tmp_path / "study.tex")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "study.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert (run.returncode, b"Overfull" in run.stdout) == (0, False), run.stdout[-800:]


@pytest.fixture(scope="module")
def subgroups():
    overall = quietly("week12 ~ arm", DATA, control="placebo")
    return overall, quietly("week12 ~ arm * sex", DATA, factor="arm", by="sex", control="placebo")


def test_the_subgroup_figure_has_one_axis_the_sizes_and_the_interaction(subgroups):
    overall, by_sex = subgroups
    ax = combine({"All": overall, "Sex": by_sex}).plot()
    assert row_labels(ax) == ["All", "Sex", "sex=F", "sex=M"]
    assert legend(ax)[:2] == ["low - placebo", HIGH]
    assert not ax.child_axes
    assert [x for x in texts(ax, "Interaction p") if x] == [
        f"{by_sex.anova().pvalue['arm:sex']:.4f}"
    ]
    sizes = pd.crosstab(DATA.sex, DATA.arm)
    wanted = [
        f"{row[arm]} / {row.placebo}" for _, row in sizes.iterrows() for arm in ("low", "high")
    ]
    assert texts(ax, "n")[-4:] == wanted
    drawn = sorted(line.get_xydata()[0, ::-1].tolist() for line in parts(ax, "estimate"))
    places, estimates = np.transpose(drawn)
    assert list(places.round()) == [0, 0, 2, 2, 3, 3]
    np.testing.assert_allclose(estimates, [*overall.params, *by_sex.params])


def test_a_trend_counts_all_of_its_patients():
    data = DATA.assign(dose=DATA.arm.cat.codes)
    fits = {
        "All": fitted("week12 ~ C(dose)", data, "trend"),
        "Sex": fitted("week12 ~ C(dose) * sex", data, "trend", factor="dose", by="sex"),
    }
    sizes = [int(one) for one in texts(combine(fits).plot(), "n") if one]
    assert sizes == [len(data), *data.groupby("sex").size()]


def test_a_column_keeps_the_sizes_and_the_interaction(subgroups):
    study = combine(dict(zip(["All patients", "Sex"], subgroups, strict=True)))
    ax = study.plot(figsize=(COLUMN, None))
    assert [bool(texts(ax, name)) for name in ("n", "Inter. p", "Estimate")] == [True, True, False]
    assert ax.figure.get_figwidth() == COLUMN
    assert_legible(ax.figure)


def test_a_report_draws_exploratory_subgroups_below_their_overall_fit(subgroups):
    from permcov_formula.multiplicity.stacked_forest import pages

    overall, by_sex = subgroups
    study = quiet({"All": overall, "Other": CLEAR}, "holm", exploratory={"Sex": by_sex})
    assert pages(study._procedure) == [["All", "Other"], ["All", "Sex"]]


def test_rows_that_would_touch_are_warned_of(study):
    with pytest.warns(PermCovWarning, match="crowded-plot") as caught:
        study.plot(figsize=(COLUMN, 4.4))
    assert_legible(study.plot(**cure(caught[0].message, "figsize")).figure)


@pytest.mark.parametrize("strategy", ["sequence", "holm"])
def test_in_a_column_the_names_stay_within_the_graphs_boxes(strategy):
    names = ["Cognition", "Global impression", "Responders", "Skin events"]
    ax = quiet(dict.fromkeys(names, (SCORE, HIGH)), strategy).plot("graph", figsize=(COLUMN, None))
    assert_legible(ax.figure)
    for box, name in zip(parts(ax, "node"), ax.texts, strict=False):
        assert all(box.get_window_extent().contains(*x) for x in name.get_window_extent().corners())
        assert name.get_fontsize() >= 6


def test_other_units_get_axes_of_their_own_even_under_one_name(study):
    assert len(study.plot().child_axes) == 4
    assert len(study.plot(analyses=["Score", "Time"]).child_axes) == 2
    grams = fitted("week12 ~ arm", DATA.assign(week12=1000 * DATA.week12))
    assert len(combine({"kg": SCORE, "g": grams}).plot().child_axes) == 2


def test_the_graph_has_a_box_for_each_analysis_and_an_arrow_for_each_transition():
    ax = quiet(dict.fromkeys("ABCD", (SCORE, HIGH)), "holm").plot("graph")
    kinds = [patch.get_gid() for patch in ax.patches]
    assert (kinds.count("node"), kinds.count("edge")) == (4, 12)
    assert [one.get_text() for one in ax.texts].count("1/3") == 12
    many = quiet(dict.fromkeys("ABCDEFGH", (SCORE, HIGH)), "holm").plot("graph")
    assert [len(parts(many, kind)) for kind in ("node", "edge")] == [8, 0]
    assert "in proportion to their first levels" in notes(many)
    with refused("no graph"):
        combine({"A": SCORE}).plot("graph")


def test_a_safety_table_has_one_line_for_each_event(events):
    happened, results = events
    (alone,) = re.findall(r"\nEvents\n-+\n.*?\n\n(.*?)\n\n", str(results.summary()), re.S)
    assert len(alone.splitlines()) == 40 + 2
    assert len(str(results.summary()).splitlines()) < 140
    assert len(results.summary().tables[3]) == 80
    (table,) = combine({"Safety": results}).summary(sections=["groups"]).tables
    assert table.index[0] == "event 7"
    counts = happened.groupby(DATA.arm, observed=True).sum().T.loc[table.index]
    np.testing.assert_array_equal(table.iloc[:, :3].map(lambda x: int(x.split()[0])), counts)
    wanted = results.pvalues[[f"low - placebo [{name}]" for name in table.index]]
    np.testing.assert_allclose(table["Adj. p (1)"].astype(float), wanted, atol=5e-5)
    smallest = table.iloc[:, 3:].map(lambda x: float(x.lstrip("<"))).min(axis=1)
    assert smallest.is_monotonic_increasing


def test_a_safety_report_names_its_events_and_plots_those_that_can_be_judged():
    rng, names = np.random.default_rng(1), [f"EVENT NUMBER {i} OF THE TRIAL" for i in range(30)]
    risks = np.where((DATA.arm != "placebo").to_numpy()[:, None] & (np.arange(30) < 2), 0.9, 0.2)
    had = pd.DataFrame(rng.random(risks.shape) < risks, columns=names)
    had[names[5:]] = np.eye(len(DATA), dtype=bool)[:, rng.choice(len(DATA), 25)]
    arms = DATA.arm.cat.rename_categories(["Placebo", "Xanomeline Low", "Xanomeline High"])
    formula = " + ".join(f"`{name}`" for name in names) + " ~ arm"
    fit = {"n_resamples": 1999}
    results = quietly(formula, had.assign(arm=arms), control="Placebo", statistic="each", fit=fit)
    opening = flowing(results.summary(sections=["conclusion"]))
    assert "each of 30 outcomes" in opening
    assert re.search(
        r"4 of 60 comparisons, those of EVENT NUMBER [01] .* and EVENT NUMBER [01]", opening
    )
    assert f"{results.pvalues.isna().sum()} comparisons could not be tested" in opening
    lines = str(results.summary(sections=["groups"])).splitlines()
    assert sum(bool(re.match(r"EVENT.*TRIAL +\d", line)) for line in lines) == 30
    assert max(map(len, lines)) <= 80
    ax = results.plot(figsize=(COLUMN, None))
    assert sorted(map(flowing, row_labels(ax))) == names[:5]
    assert "leaving aside 25 too rare" in notes(ax)
    assert_legible(ax.figure)


def test_the_stored_error_rates_hold():
    rates = several_endpoints.rates().set_index("rule")
    noise = 300 * np.sqrt(0.05 * 0.95 / several_endpoints.DATA_SETS)
    assert rates.error.drop("Not combined").max() < 5 + noise
    # Only without any effect is the whole level spent on true hypotheses.
    assert rates.query("truth == 'no effect'").error.min() > 5 - noise
    assert rates.error["Not combined"].max() > 10
