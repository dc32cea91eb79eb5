"""The groups plot for a journal: its arrangement, its marks, and that nothing collides."""

import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib import pyplot, rc_context
from matplotlib.colors import to_rgb

from permcov_formula import PermCovWarning
from permcov_formula.report.plots.groups.brackets import assign_tiers
from tests.datasets import factorial, groups, trial
from tests.helpers import cure, quietly, refused
from tests.report.pictures import assert_legible, legend, notes, parts, row_labels, texts, xs, ys

COLUMN = 85 / 25.4
FAST = {"method": "asymptotic_bonferroni"}
THREE = groups(means=(0, 3, -3))
LONG = {name: f"Compound {name}, 10 mg/kg for $5 or $6" for name in "abc"}


def fitted(formula="y ~ g", data=THREE, *contrasts, **options):
    return quietly(formula, data, *contrasts, fit=FAST, **options)


def column_labels(ax):
    return [label.get_text() for label in ax.get_xticklabels()]


def bracketed(ax, vertical=True):
    """The two places that each bracket joins, with the number that it carries."""
    ends = (xs if vertical else ys)(ax, "bracket")[:, [0, -1]]
    return list(
        zip(ends, [text.split()[-1].strip("<") for text in texts(ax, "pvalue")], strict=True)
    )


def assert_brackets_are_clear(ax):
    assert_legible(ax.figure)
    lines, labels = parts(ax, "bracket"), parts(ax, "pvalue")
    assert len(lines) == len(labels) > 0
    data = [one for gid in ("points", "interval", "bar") for one in parts(ax, gid)]
    boxes = [one.get_window_extent() for one in lines + labels]
    page = ax.figure.bbox
    assert all(page.contains(*box.p0) and page.contains(*box.p1) for box in boxes)
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    others = [ax.bbox, *(one.get_window_extent() for one in data)]
    assert not any(box.overlaps(other) for box in boxes for other in others)


@pytest.mark.parametrize("vertical", [True, False])
def test_each_bracket_carries_the_adjusted_pvalue_of_its_pair(vertical):
    results = fitted(data=groups([8] * 4, means=(0, 1.2, -0.8, 0.4)))
    ax = results.plot("groups", vertical=vertical, marks="brackets", sort=True)
    names = column_labels(ax) if vertical else row_labels(ax)
    assert names == list(results.groups.estimate.sort_values(ascending=False).index)
    found = {
        " - ".join(sorted((names[round(end)] for end in ends), reverse=True)): float(number)
        for ends, number in bracketed(ax, vertical)
    }
    assert found == pytest.approx(results.pvalues.clip(lower=1e-4).to_dict(), abs=5e-5)
    assert_brackets_are_clear(ax)


@pytest.mark.parametrize(
    ("count", "contrasts", "options"),
    [
        (3, "tukey", {"figsize": (COLUMN, 3.4), "bars": True}),
        (12, "dunnett", {"figsize": (COLUMN, 4.6)}),
        (7, "tukey", {}),
        (4, "tukey", {"figsize": (4.5, 3), "vertical": False}),
    ],
)
def test_brackets_touch_neither_each_other_nor_the_data_nor_the_frame(count, contrasts, options):
    data = groups([3] * count, means=-6.0 * np.arange(count))
    results = fitted("y ~ g", data.replace(LONG) if count == 3 else data, contrasts)
    ax = results.plot("groups", **{"vertical": True, "marks": "brackets", "title": ""} | options)
    assert_brackets_are_clear(ax)


def test_brackets_bear_the_callers_axes_limits_and_pickling():
    _, axes = pyplot.subplots(1, 2, figsize=(7, 4))
    ax = fitted().plot("groups", axes[1], vertical=True, marks="brackets")
    ax.set_ylim(-40, 7)
    assert_brackets_are_clear(pickle.loads(pickle.dumps(ax)))


@given(st.lists(st.tuples(st.integers(0, 11), st.integers(1, 11)), min_size=1, max_size=30))
def test_a_tier_holds_no_two_brackets_that_cross(spans):
    starts, lengths = np.array(spans, float).T
    ends = starts + lengths
    tiers = assign_tiers(starts, ends)
    for i, j in combinations(range(len(spans)), 2):
        assert tiers[i] != tiers[j] or ends[i] <= starts[j] or ends[j] <= starts[i]


def test_of_many_pairs_every_rejected_one_has_a_bracket_or_none_has():
    results = fitted(data=groups([8] * 6, means=(0, 0, 0, 0, 3, 3)))
    ax = results.plot("groups", vertical=True, marks="brackets")
    assert len(parts(ax, "bracket")) == results.reject.sum() < 15
    assert f"Only the rejected pairs have one: {results.reject.sum()} of 15" in notes(ax)
    results = fitted(data=groups([4] * 13, means=30 * np.arange(13)))
    with refused("78 brackets are too many") as caught:
        results.plot("groups", marks="brackets")
    assert len(texts(results.plot("groups", **cure(caught.value, "marks")), "Letters")) == 13


def test_a_crowded_plot_names_a_size_that_will_do():
    results, options = fitted(data=THREE.replace(LONG)), {"vertical": True, "marks": "brackets"}
    with pytest.warns(PermCovWarning, match="crowded-plot") as caught:
        results.plot("groups", figsize=(3, 2), **options)
    size = cure(caught[0].message, "figsize")
    assert_brackets_are_clear(results.plot("groups", **size, **options))


def test_a_column_gets_a_journals_letters_unless_the_user_chose_a_size():
    def sizes(figsize):
        ax = fitted().plot("groups", vertical=True, figsize=figsize)
        ax.figure.canvas.draw()
        return {one.get_fontsize() for one in [ax.yaxis.label, *ax.get_yticklabels()]}

    assert (sizes((COLUMN, None)), sizes((7, 4))) == ({8}, {10})
    with rc_context({"font.size": 7}):
        assert sizes((COLUMN, 3)) == {7}


def test_hazard_ratios_and_long_names_fit_a_column():
    data = trial().replace({name: f"Xanomeline {name} dose" for name in "abc"})
    ax = fitted("Surv(t, e) ~ g", data, estimand="hazard").plot("survival", figsize=(COLUMN, None))
    assert_legible(ax.figure)
    assert len(parts(ax, "HR")) == 3
    assert ax.bbox.width > 0.55 * ax.figure.bbox.width


def test_sorted_bars_have_their_letters_over_their_highest_point():
    data = groups([3] * 12, means=np.linspace(-5, 6, 12))
    results, options = fitted(data=data), {"vertical": True, "bars": True, "sort": True}
    ax = results.plot("groups", figsize=(COLUMN, 3), title="", **options)
    assert_legible(ax.figure)
    means = data.groupby("g").y.mean().sort_values(ascending=False)
    assert column_labels(ax) == list(means.index)
    bars = sorted((bar.get_center()[0], bar.get_height()) for bar in parts(ax, "bar"))
    np.testing.assert_allclose(bars, list(enumerate(means)), atol=1e-9)
    marks = sorted(parts(ax, "Letters"), key=lambda text: text.xy[0])
    assert [one.get_text().replace("\n", "") for one in marks] == list(results.letters(sort=True))
    drawn = [one.get_window_extent() for gid in ("points", "interval") for one in parts(ax, gid)]
    for box in (mark.get_window_extent() for mark in marks):
        assert box.y1 <= ax.bbox.y1
        assert not any(box.overlaps(other) for other in drawn)


@pytest.mark.parametrize("options", [{}, {"bars": True}, {"vertical": False}])
def test_three_tied_points_stay_apart_from_each_other_and_from_the_mean(options):
    data = pd.DataFrame({"g": list("aaabbbccc"), "y": [5, 5, 5.01, 7, 7.1, 9, 0, 0, 1]})
    ax = fitted(data=data).plot(
        "groups", figsize=(COLUMN, 3), title="", **{"vertical": True} | options
    )
    ax.figure.canvas.draw()
    points = parts(ax, "points")
    centres = np.vstack([line.get_xydata() for line in points + parts(ax, "estimate")])
    pixels, width = ax.transData.transform(centres), points[0].get_markersize() * ax.figure.dpi / 72
    assert min(np.hypot(*(a - b)) for a, b in combinations(pixels, 2)) >= 0.95 * width
    assert all(ax.bbox.padded(-width / 2).contains(*one) for one in pixels)


def test_comparisons_with_a_control_get_stars():
    data = groups([10] * 4, means=(4, 0, 0, -4))
    ax = fitted(data=data, control="b").plot("groups", vertical=True, marks="letters")
    marks = {column_labels(ax)[int(one.xy[0])]: one.get_text() for one in parts(ax, "Test")}
    assert marks == {"a": "*", "b": "ref", "c": "ns", "d": "*"}
    assert column_labels(ax) == ["b", "a", "c", "d"]
    assert (
        "that differs from the control (ref), adjusted p \N{LESS-THAN OR EQUAL TO} 0.05"
        in notes(ax)
    )
    ax = fitted(data=data, control="b", alternative="less").plot("groups")
    assert texts(ax, "Test") == ["ns", "ref", "ns", "*"]
    assert "lies below" in notes(ax)


def test_a_factorial_has_one_factor_along_the_axis_and_one_in_tints():
    data = factorial()
    ax = fitted("y ~ a * b", data).plot("groups", vertical=True, bars=True)
    means = data.groupby(["a", "b"], observed=True).y.mean()
    assert column_labels(ax) == list(means.index.levels[0])
    assert legend(ax) == list(means.index.levels[1])
    bars = sorted(parts(ax, "bar"), key=lambda bar: bar.get_x())
    np.testing.assert_allclose([bar.get_height() for bar in bars], means)
    greys = [np.dot(to_rgb(bar.get_facecolor()), [0.3, 0.59, 0.11]) for bar in bars]
    np.testing.assert_allclose(greys, greys[:2] * 3)
    assert greys[0] - greys[1] > 0.2


def test_subgroups_can_be_panels_with_letters_of_their_own():
    data = factorial(20).replace({"F": "<65", "M": ">=65"})
    results = fitted("y ~ a * b", data, by="b", labels={"b": "Age", "a": "Dose", "y": "Score"})
    ax = results.plot("groups", vertical=True, x="a")
    assert texts(ax, "panel") == ["Age: <65", "Age: >=65"]
    assert column_labels(ax) == ["lo", "mid", "hi"] * 2
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Dose", "Mean of Score")
    marks = sorted(parts(ax, "Letters"), key=lambda text: text.xy[0])
    assert [one.get_text() for one in marks] == list(results.letters())
    assert "Within each Age" in notes(ax)
    assert_legible(ax.figure)
    assert results.plot("groups").get_legend().get_title().get_text() == "Dose"
    for ax in results.plot(), results.plot("methods"), results.plot("null").child_axes[1]:
        assert row_labels(ax)[0] == "mid - lo | Age <65"


def test_a_factors_letters_stand_at_its_averages():
    data = factorial(30)
    results = fitted("y ~ a * b", data, factor="a")
    ax = results.plot("groups")
    cells = data.pivot_table("y", "a", "b", observed=True)
    np.testing.assert_allclose(xs(ax, "estimate")[0], cells.mean(axis=1))
    assert texts(ax, "Letters") == ["a", "b", "c"]
    assert "averaged equally over b" in notes(ax)


def test_each_outcome_has_the_marks_of_its_own_tests():
    data = THREE.assign(z=np.tile([1.0, 2.0], 15))
    ax = fitted("y + z ~ g", data, statistic="each").plot("groups")
    assert [texts(panel, "Letters") for panel in ax.child_axes] == [["a", "b", "c"], ["a"] * 3]
    assert_legible(ax.figure)
    ax = fitted("y + z ~ g", data).plot("groups", vertical=True, marks="brackets")
    assert "of all outcomes together" in notes(ax)
    assert_legible(ax.figure)


def test_marks_that_would_mislead_are_refused_or_left_out():
    terms, margin = fitted("y ~ a * b", factorial()), fitted(equivalence=9)
    for marks in "letters", "brackets":
        with refused("against a margin"):
            margin.plot("groups", marks=marks)
        with refused("Fit with") as caught:
            terms.plot("groups", marks=marks)
        cured = fitted("y ~ a * b", factorial(), **cure(caught.value, "contrasts"))
        ax = cured.plot("groups", marks=marks)
        assert len(parts(ax, "Letters") or parts(ax, "bracket")) in (6, cured.reject.sum())
    for ax in terms.plot("groups"), margin.plot("groups"), fitted().plot("groups", marks=None):
        assert parts(ax, "Letters") == parts(ax, "Test") == parts(ax, "bracket") == []


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        ({"marks": "bracket"}, "Did you mean 'brackets'"),
        ({"marks": True}, "marks must be"),
        ({"sort": "descending"}, "sort must be True or False"),
        ({"x": "dose"}, "Unknown factor 'dose'"),
    ],
)
def test_bad_options(options, phrase):
    with refused(phrase):
        fitted().plot("groups", **options)
