"""What holds for every kind of plot: room for the labels, options and refusals."""

import pickle

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_hex

from permcov_formula import PermCovWarning, permcov
from tests.datasets import factorial, groups, trial
from tests.helpers import quick, refused
from tests.report.pictures import TRIAL, assert_legible, notes, parts, row_labels

KINDS = ["intervals", "groups", "profiles", "survival", "methods", "null"]


@pytest.fixture(scope="module")
def crossed():
    """Every kind applies to it."""
    data = trial([30] * 4, [4, 8, 8, 16])
    data = data.assign(a=np.where(data.g < "c", "men", "women"), b=data.g.isin(["a", "c"]) * 5)
    return permcov("Surv(t, e) ~ a * C(b)", data, tau=4).fit(n_resamples=399, rng=1)


@pytest.fixture(scope="module")
def one_way():
    return quick("y ~ g", groups())


def test_no_label_is_clipped_or_overlaps():
    data = trial([30] * 6, np.linspace(3, 15, 6))
    data["g"] = r"_Arm " + data.g + r", 250 mg twice daily, $\nosuch$ <b>"
    model = permcov("Surv(t, e) ~ g", data, "dunnett", tau=5)
    results = model.fit(n_resamples=599, rng=1, compare=["bootstrap"])
    for kind in set(KINDS) - {"profiles"}:
        assert_legible(results.plot(kind).figure)


@pytest.mark.parametrize(
    ("options", "kinds"),
    [
        ({"statistic": "each", "alternative": "less"}, ["null"]),
        ({"ratio": True}, ["intervals"]),
        ({"estimand": "covariance"}, ["intervals", "groups"]),
    ],
)
def test_several_outcomes_in_different_units(options, kinds):
    results = quick("I(y + 9) + I(1e4 * (z + 9)) ~ a", factorial(), **options)
    for kind in kinds:
        assert_legible(results.plot(kind).figure)


@pytest.mark.parametrize("layout", [None, "constrained"])
def test_plots_keep_to_their_places_in_the_callers_figure(crossed, layout):
    figure, axes = pyplot.subplots(2, 2, figsize=(17, 10), layout=layout)
    for kind, ax in zip(["intervals", "survival", "profiles", "null"], axes.flat, strict=True):
        assert crossed.plot(kind, ax) is ax
    assert list(figure.get_size_inches()) == [17, 10]
    assert parts(axes[0, 0], "Adj. p")
    assert_legible(figure)


@pytest.mark.parametrize("kind", KINDS)
def test_axes_that_share_their_scales_hide_the_inner_labels(crossed, kind):
    figure, axes = pyplot.subplots(2, 2, figsize=(20, 12), sharex=True, sharey=True)
    for ax in axes.flat:
        assert crossed.plot(kind, ax) is ax
    figure.canvas.draw()
    assert not axes[0, 1].get_yticklabels()


def test_a_figure_bears_a_tight_layout_and_pickling(crossed):
    ax = crossed.plot("null", pyplot.subplots(figsize=(7, 6))[1])
    ax.figure.tight_layout()
    assert_legible(pickle.loads(pickle.dumps(ax.figure)))


def test_narrow_axes_give_up_the_numbers_and_cramped_ones_warn():
    results = quick("week12 ~ arm", TRIAL)
    ax = results.plot(figsize=(3.4, 3))
    assert list(ax.figure.get_size_inches()) == [3.4, 3]
    assert not parts(ax, "Estimate")
    assert len(parts(ax, "Adj. p")) == 3
    assert_legible(ax.figure)
    with pytest.warns(PermCovWarning, match="too little room"):
        assert parts(results.plot(figsize=(3, 3), numbers=True), "Estimate")


@pytest.mark.parametrize("kind", KINDS)
def test_keywords_pass_on(crossed, kind):
    ax = crossed.plot(kind, color="#123456", lw=3.5, title="Costs in $ and $")
    gid = {"survival": "curve", "methods": "corrected", "null": "observed"}.get(kind, "estimate")
    assert {(to_hex(line.get_color()), line.get_linewidth()) for line in parts(ax, gid)} == {
        ("#123456", 3.5)
    }
    assert (ax.get_title("left"), notes(ax)) == (r"Costs in \$ and \$", "")


def test_a_long_contrast_breaks_between_its_groups():
    data = groups((8, 8)).replace({"a": "Xanomeline High Dose", "b": "Xanomeline Low Dose"})
    assert row_labels(quick("y ~ g", data).plot()) == [
        "Xanomeline Low Dose\n- Xanomeline High Dose"
    ]


@pytest.mark.parametrize(
    ("kind", "options", "phrase"),
    [
        ("survival", {}, "needs a survival outcome"),
        ("profiles", {}, "needs repeated measures (subject=) or two factors"),
        ("interval", {}, "Did you mean 'intervals'"),
        ("intervals", {"colour": "red"}, "no option 'colour'. Did you mean 'color'"),
        ("intervals", {"ci_show": True}, "It takes 'numbers', 'decimals', 'title', 'figsize'"),
        ("intervals", {"color": "reddish"}, "color must be"),
        ("intervals", {"lw": 1, "linewidth": 2}, "both"),
        ("intervals", {"marker": "round"}, "marker='round'"),
        ("intervals", {"numbers": "no"}, "True or False"),
        ("null", {"figsize": 5}, "a width and a height"),
        ("null", {"title": 5}, "title must be text"),
        ("groups", {"outcome": "z"}, "Unknown outcome 'z'"),
    ],
)
def test_a_refusal_leaves_nothing_behind(one_way, kind, options, phrase):
    with refused(phrase):
        one_way.plot(kind, **options)
    assert pyplot.get_fignums() == []
    _, ax = pyplot.subplots()
    with refused():
        one_way.plot(kind, ax, **options)
    assert not ax.has_data()


def test_other_outcomes_have_no_kaplan_meier_curves(one_way):
    assert not hasattr(one_way, "kaplan_meier")
