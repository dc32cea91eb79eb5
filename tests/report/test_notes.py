import pytest

from permcov_formula import permcov
from tests.datasets import groups, larynx, trial
from tests.helpers import has, quick

PLAIN = groups([40] * 3)
TWO = groups((20, 20, 10), outcomes=2)


def test_an_ordinary_analysis_gets_only_the_note_on_the_adjustment():
    (note,) = permcov("y ~ g", PLAIN).fit(rng=1).notes
    assert "two-sided and adjusted for 3 hypotheses (single-step" in note
    assert "controlled asymptotically" in note


@pytest.mark.parametrize(
    ("formula", "data", "options", "phrase"),
    [
        ("y ~ g", PLAIN, {"alternative": "less"}, "one-sided (rejecting shows a contrast below"),
        ("y ~ g", groups([40] * 3, means=(0, 0, 5)), {}, "smallest that 399 resamples can show"),
        ("Surv(t, e) ~ g", trial(), {}, "fix tau in advance"),
        (
            "Surv(time, death) ~ stage",
            larynx(),
            {"tau": 4},
            "Few are still at risk at tau (1 in 'IV')",
        ),
        (
            "Surv(time, death) ~ stage",
            larynx(),
            {"tau": 5, "extrapolate": True},
            "flat up to tau ('IV' from 4.3)",
        ),
        ("y1 + I(100 * y2) ~ g", TWO, {"statistic": "anova"}, "I(100 * y2) dominates"),
        ("I(y + 9) ~ g", PLAIN, {"ratio": True, "contrasts": "ave"}, "geometric mean"),
    ],
)
def test_a_note_appears_where_it_bears(formula, data, options, phrase):
    assert has(quick(formula, data, **options), phrase)


def test_notes_on_how_it_was_fitted():
    results = permcov("y ~ g", PLAIN).fit(
        n_resamples=199, stepdown=True, compare=["naive", "prepivot"], rng=1
    )
    for phrase in (
        "intervals stay single-step",
        "It is not valid",
        "199 permutations and 499 bootstrap",
    ):
        assert has(results, phrase)


def test_a_decision_near_alpha_is_unsettled():
    model = permcov("y ~ g", groups(means=(0, 0, 5)))
    p = model.fit(rng=1, compare=False).pvalues["b - a"]
    near = model.fit(p + 0.001, rng=1, compare=False)
    for stepdown in (False, True):
        far = model.fit(0.5, stepdown=stepdown, rng=1, compare=False)
        assert not far.summary_frame().unsettled.any()
    assert list(near.summary_frame().unsettled) == [True, False, False]
    assert has(near, "'b - a' is within Monte Carlo error")
    assert near.summary().tables[3].Reject["b - a"] == "yes?"


@pytest.mark.parametrize(
    ("options", "fitting", "exact"),
    [
        ({"contrasts": "global"}, {}, True),
        ({"contrasts": "b - a", "alternative": "less"}, {"case": 1}, True),
        ({"contrasts": "b - a", "alternative": "less"}, {"case": 2}, False),
        ({"contrasts": "b - a", "alternative": "less"}, {"case": 3}, False),
        ({"contrasts": "b - a"}, {"case": 3}, True),
        ({"contrasts": "dunnett"}, {"method": "guarded"}, True),
        ({"contrasts": "dunnett", "null": 1}, {"method": "guarded"}, False),
        ({"contrasts": "b - a"}, {"method": "bootstrap"}, False),
        ({"contrasts": "global"}, {"case": 3}, False),
        ({"contrasts": "global"}, {"resampling": "pooled-bootstrap"}, False),
        ({"contrasts": "global", "statistic": "anova"}, {}, False),
        ({"contrasts": "b - a = 1"}, {}, False),
        ({"contrasts": "dunnett"}, {}, False),
    ],
)
def test_exactness_is_claimed_only_where_it_holds(options, fitting, exact):
    results = permcov("y ~ g", PLAIN, **options).fit(
        n_resamples=199, compare=False, rng=1, **fitting
    )
    assert has(results, "exact") == exact


@pytest.mark.parametrize(("tau", "exact"), [(5, True), (None, False)])
def test_a_tau_from_the_data_is_not_exact(tau, exact):
    assert has(quick("Surv(t, e) ~ g", trial((30, 30)), tau=tau), "exact") == exact
