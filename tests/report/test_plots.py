from itertools import combinations

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.text import Text

from permcov_formula import permcov
from tests.datasets import factorial, groups, larynx, trial
from tests.helpers import quick, refused

KINDS = ["intervals", "groups", "survival", "methods", "null"]


def drawn_texts(figure):
    """Each text that is really drawn, with its box."""
    found, original = [], Text.draw

    def record(text, renderer):
        original(text, renderer)
        if text.get_visible() and text.get_text():
            found.append((text.get_text(), text.get_window_extent(renderer)))

    figure.canvas.draw()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", record)
        figure.set_layout_engine("none")
        figure.canvas.draw()
    return found


def assert_legible(figure):
    texts = drawn_texts(figure)
    page = figure.bbox.padded(1)
    assert [
        text for text, box in texts if not (page.contains(*box.p0) and page.contains(*box.p1))
    ] == []
    assert [
        (a, b) for (a, one), (b, other) in combinations(texts, 2) if one.padded(-1).overlaps(other)
    ] == []


@pytest.mark.parametrize("count", [3, 12])
def test_no_label_is_clipped_or_overlaps(count):
    data = trial([30] * count, np.linspace(3, 15, count))
    data["g"] = r"_Arm " + data.g + r", 250 mg twice daily, $\nosuch$ <b>"
    results = permcov("Surv(t, e) ~ g", data, tau=5).fit(n_resamples=1999, rng=1)
    for kind in KINDS:
        assert_legible(results.plot(kind).figure)


@pytest.mark.parametrize(
    "options",
    [{"statistic": "each", "alternative": "less"}, {"ratio": True}, {"estimand": "covariance"}],
)
def test_several_outcomes_in_different_units(options):
    results = quick("I(y + 9) + I(1e4 * (z + 9)) ~ a", factorial(), **options)
    for kind in ("intervals", "groups", "methods", "null"):
        assert_legible(results.plot(kind).figure)


def test_the_forest_shows_the_intervals_on_the_given_axes():
    results, (_, ax) = quick("y ~ g", groups()), pyplot.subplots()
    assert results.plot(ax=ax) is ax
    assert [label.get_text() for label in ax.get_yticklabels()] == list(results.params.index)
    bars = [line.get_xdata() for line in ax.lines if line.get_linewidth() == 1.8]
    np.testing.assert_allclose(bars, results.conf_int())


def test_the_survival_plot_shades_the_rmst_and_counts_those_at_risk():
    data = larynx()
    results = quick("Surv(time, death) ~ stage", data, tau=4)
    ax = results.plot("survival")
    areas = []
    for shading in ax.collections:
        x, y = shading.get_paths()[0].vertices.T
        areas.append(abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2)
    np.testing.assert_allclose(areas, results.groups.estimate)
    counts = [int(text.get_text()) for text in ax.texts if text.get_text().isdigit()]
    assert counts == [
        (times >= tick).sum() for _, times in data.groupby("stage").time for tick in ax.get_xticks()
    ]


def test_the_groups_have_their_letters_and_the_methods_their_pvalues():
    results = permcov("y ~ g", groups(means=(0, 0, 1.5))).fit(rng=1)
    assert [text.get_text() for text in results.plot("groups").texts] == list(results.letters())
    points = [line.get_xdata() for line in results.plot("methods").lines[:6]]
    np.testing.assert_allclose(np.transpose(points), results.compare().clip(lower=1e-4))


def test_a_plot_that_does_not_apply():
    results = quick("y ~ g", groups())
    with refused("needs a survival outcome"):
        results.plot("survival")
    with refused("Did you mean 'intervals'"):
        results.plot("interval")
    assert not hasattr(results, "kaplan_meier")
