import copy
import pickle
import pickletools
import warnings

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests

from permcov_formula import PermCovWarning, combine, permcov
from tests.helpers import cure, found_by, refused
from tests.report.analyses import SURVIVAL, TRIAL, fitted

HIGH, LOW = "high - placebo", "low - placebo"
SCORE = fitted("week12 ~ arm + baseline")  # only high differs
EARLY = fitted("week8 ~ arm + baseline")
TIME = fitted(SURVIVAL, tau=12)
THREE = {"A": (SCORE, HIGH), "B": (EARLY, HIGH), "C": (TIME, HIGH)}


def quiet(*arguments, **options):
    with warnings.catch_warnings(action="ignore"):
        return combine(*arguments, **options)


@pytest.mark.parametrize("strategy", ["holm", "bonferroni", "sequence"])
def test_the_named_rules_give_their_textbook_pvalues(strategy):
    own = [fit.pvalues_unadjusted[label] for fit, label in THREE.values()]
    wanted = (
        np.maximum.accumulate(own)
        if strategy == "sequence"
        else multipletests(own, method=strategy)[1]
    )
    study = combine(THREE, strategy)
    np.testing.assert_allclose(study.pvalues, wanted, rtol=1e-12)
    assert list(study.reject) == list(wanted <= 0.05)
    assert study.pvalues.index.names == ["analysis", "hypothesis"]


def test_a_family_passes_its_level_on_only_when_all_of_it_is_rejected():
    study = combine(
        {"Score": SCORE, "Again": (fitted("week12 ~ arm + baseline"), HIGH)}, "sequence"
    )
    pd.testing.assert_series_equal(study.pvalues["Score"], SCORE.pvalues)
    assert list(study.reject) == [False, True, False]
    assert study.pvalues["Again", HIGH] == SCORE.pvalues.max()
    assert list(study.summary_frame().level) == [0.05, 0.05, 0]


def test_a_graph_may_be_given_by_name_or_as_a_matrix():
    edges = {"A": {"C": 1}, "B": {"C": 1}}
    by_name = combine(THREE, weights={"A": 0.5, "B": 0.5}, transitions=edges)
    matrix = np.array([[0, 0, 1], [0, 0, 1], [0, 0, 0]])
    frame = pd.DataFrame(matrix, list("ABC"), list("ABC")).iloc[::-1, ::-1]
    for transitions in (matrix, frame):
        other = combine(THREE, weights=[0.5, 0.5, 0], transitions=transitions)
        pd.testing.assert_series_equal(other.pvalues, by_name.pvalues)


def test_weights_make_holms_rule_a_weighted_one():
    weights = np.array([0.2, 0.3, 0.5])
    own = np.array([fit.pvalues_unadjusted[label] for fit, label in THREE.values()])
    order = np.argsort(own / weights)
    steps = own[order] / weights[order] * weights[order][::-1].cumsum()[::-1]
    found = combine(THREE, "holm", weights=weights).pvalues.to_numpy()
    np.testing.assert_allclose(found[order], np.maximum.accumulate(steps).clip(max=1))


@pytest.mark.parametrize("method", ["corrected", "guarded", "asymptotic_bonferroni"])
def test_the_fits_keep_their_estimates_and_give_intervals_at_the_studys_level(method):
    fit, other = (fitted(f"{y} ~ arm", fit={"method": method}) for y in ("week12", "week8"))
    frame = combine({"All": fit, "One": (other, HIGH)}, "holm", alpha=0.1).summary_frame()
    np.testing.assert_array_equal(frame.estimate, [*fit.params, other.params[HIGH]])
    wanted = [*fit.conf_int(0.1).to_numpy(), other.conf_int(0.1, adjust=False).loc[HIGH]]
    np.testing.assert_allclose(frame[["ci_low", "ci_high"]], wanted)
    assert list(frame.interval_family) == ["analysis", "analysis", "hypothesis"]


def test_analyses_outside_the_error_rate_keep_their_own_pvalues_and_levels():
    lenient = fitted("week8 ~ arm", fit={"alpha": 0.9})
    for study in (
        combine({"Score": SCORE, "Early": lenient}),
        combine({"Score": SCORE}, "sequence", exploratory={"Early": lenient}),
    ):
        pd.testing.assert_series_equal(study.pvalues["Early"], lenient.pvalues)
        pd.testing.assert_series_equal(study.reject["Early"], lenient.reject)
    assert list(study.summary_frame().joint_error_rate) == [True, True, False, False]


@pytest.mark.parametrize(
    ("options", "phrase"),
    [
        ({"weights": {"A": 0.6, "B": 0.5}}, "add up to 1.1"),
        (
            {"weights": {"A": 1}, "transitions": {"A": {"B": 0.7, "C": 0.7}}},
            "from 'A' add up to 1.4",
        ),
        ({"weights": {"a": 1}}, "Did you mean 'A'"),
        ({"weights": {"A": 1}, "transitions": {"D": {"A": 1}}}, "Unknown analysis in transitions="),
        ({"weights": {"A": 1}, "transitions": {"A": {"D": 1}}}, "'D'"),
        ({"weights": {"A": 1}, "transitions": {"A": {"A": 1}}}, "to itself"),
        ({"weights": {"A": 1}, "transitions": {"A": "B"}}, "must be a dict"),
        ({"weights": {"A": -0.1}}, "a share from 0 to 1"),
        ({"weights": {"A": np.nan}}, "a share from 0 to 1"),
        ({"weights": {"A": 0}}, "all 0"),
        ({"weights": [1, 0]}, "one entry for each"),
        ({"transitions": {"A": {"B": 1}}}, "needs weights="),
        ({"strategy": "holm", "transitions": {}}, "not both"),
        ({"strategy": "hochberg"}, "Unknown strategy"),
        ({"strategy": "holm", "alpha": 5}, "between 0 and 1"),
        ({"exploratory": {"A": SCORE}}, "in both"),
    ],
)
def test_a_wrong_graph_is_refused(options, phrase):
    with refused(phrase):
        combine(THREE, **options)


@pytest.mark.parametrize(
    ("analyses", "phrase"),
    [
        ([SCORE], "dict from names to fits"),
        ({}, "dict from names to fits"),
        ({1: SCORE}, "some text as its name"),
        ({"A": SCORE.model}, "Call its fit()"),
        ({"A": 0.03}, "not float"),
        ({"A": (SCORE, "high - placbo")}, f"Did you mean {HIGH!r}"),
        ({"A": (SCORE, [HIGH, LOW])}, "one hypothesis"),
        ({"A": (fitted("week8 + week12 ~ arm"), f"{HIGH} [week8]")}, "statistic='each'"),
    ],
)
def test_wrong_analyses_are_refused(analyses, phrase):
    with refused(phrase):
        combine(analyses, "holm")


def test_fits_at_different_levels_need_the_studys():
    analyses = {"A": SCORE, "B": fitted("week8 ~ arm", fit={"alpha": 0.025})}
    with refused("different levels") as caught:
        combine(analyses, "holm")
    assert combine(analyses, "holm", **cure(caught.value, "alpha")).alpha == 0.025


def test_an_untestable_hypothesis_holds_the_level_back():
    data = {"y": [0] * 40 + [0, 1, 1, 1] * 5, "g": np.repeat(list("abc"), 20)}
    with pytest.warns(PermCovWarning, match="level-held-back"):
        study = combine({"Events": fitted("y ~ g", data), "Score": (SCORE, HIGH)}, "sequence")
    assert list(study.pvalues.isna()) == [True, False, False]
    assert list(study.reject) == [False, True, False]
    assert "could not be tested" in str(study.summary())


def test_an_analysis_that_no_level_can_reach_is_named():
    study = quiet(THREE, weights={"A": 0.9}, transitions={"A": {"B": 1}, "C": {"A": 1}})
    assert found_by(study, "level-never-arrives").startswith("'C'")
    assert "0.9" in found_by(study, "level-left-over")
    assert study.pvalues["C", HIGH] == 1
    assert combine(THREE, "sequence").diagnostics.empty


def test_overlapping_nodes_are_named():
    assert found_by(quiet({"All": SCORE, "One": (SCORE, HIGH)}, "holm"), "tested-twice")
    assert combine({"Low": (SCORE, LOW), "High": (SCORE, HIGH)}, "holm").diagnostics.empty


def test_a_level_below_the_resamples_reach_is_named_with_its_cure():
    model = permcov(
        "week12 ~ arm",
        TRIAL.assign(week12=TRIAL.week12 + 30 * (TRIAL.arm == "high")),
        control="placebo",
    )

    def study(n_resamples):
        with warnings.catch_warnings(action="ignore"):
            fit = model.fit(n_resamples=n_resamples, rng=1, compare=False)
        return quiet({"A": SCORE, "B": (fit, HIGH)}, weights=[0.96, 0.04])

    assert not study(199).reject["B", HIGH]
    cured = study(**cure(found_by(study(199), "level-too-fine"), "n_resamples"))
    assert cured.reject["B", HIGH]
    assert not found_by(cured, "level-too-fine")


def test_a_study_and_its_summary_pickle_as_plain_values():
    study = combine(THREE, "holm", exploratory={"Score": SCORE})
    study.protocol = "ABC-1"
    for twin in (pickle.loads(pickle.dumps(study)), copy.deepcopy(study)):
        pd.testing.assert_frame_equal(twin.summary_frame(), study.summary_frame())
        assert (str(twin.summary()), twin.protocol) == (str(study.summary()), "ABC-1")
    named = [
        x for _, x, _ in pickletools.genops(pickle.dumps(study)) if "permcov_formula." in str(x)
    ]
    assert named == ["permcov_formula.multiplicity.combined"]
    summary = study.summary(sections=["overview", "groups"], decimals={"A": 1}, title="Study")
    assert str(pickle.loads(pickle.dumps(summary))) == str(summary)
    with refused("Upgrade permcov_formula"):
        copy.copy(study).__setstate__(study.__getstate__() | {"format": 99})
