import numpy as np
import pandas as pd
import pytest

from permcov_formula import PermCovWarning
from tests.helpers import cure, found_by, has, quick, quietly


def events(*counts):
    """For each group, the rows with an event and all its rows."""
    parts = [
        pd.DataFrame({"g": name, "y": np.arange(size) < count, "x": np.cos(np.arange(size))})
        for name, (count, size) in zip("abcd", counts, strict=False)
    ]
    data = pd.concat(parts, ignore_index=True)
    return data.assign(t=np.where(data.y, 5 + data.x, 12))


@pytest.mark.parametrize(
    ("formula", "options"),
    [
        ("y ~ g", {}),
        ("y ~ g + x", {}),
        ("I(~y) ~ g", {}),
        ("Surv(t, y) ~ g", {"tau": 10}),
        ("Surv(t, y) ~ g + x", {"tau": 10, "estimand": "survival"}),
    ],
)
def test_a_rejection_that_rests_on_a_group_without_events_is_warned_of(formula, options):
    """Fisher's exact test gives 0/15 against 16/120 a p-value of 0.21."""
    data = events((0, 15), (16, 120), (60, 120), (60, 120))
    results = quick(formula, data, control="a", **options)
    assert results.reject.all()
    phrase = f"rejection of '{results.reject.index[0]}' rests on the lack of any spread in 'a'"
    assert phrase in " ".join(str(results.summary(short=True)).split())


def test_the_two_groups_alone_do_not_give_that_rejection():
    data = events((0, 15), (16, 120), (60, 120))
    with pytest.warns(PermCovWarning, match="No permutation of these data is rare enough"):
        results = quick("y ~ g", data, subset="g != 'c'")
    assert not results.reject.any()


@pytest.mark.parametrize(
    ("responders", "options", "noted"),
    [
        (48, {"null": -0.1, "alternative": "greater"}, True),
        (2, {"equivalence": 0.3}, True),
        (40, {"null": -0.1, "alternative": "greater"}, False),
        (48, {}, False),
    ],
)
def test_few_events_are_noted_at_a_margin(responders, options, noted):
    results = quick("y ~ g", events((responders, 50), (25, 50)), **options)
    assert has(results, "group 'a' has fewer than 5 events, or non-events") == noted


def test_few_events_at_one_visit_are_noted_at_a_margin():
    first, second = events((20, 40), (20, 40)), events((20, 40), (2, 40))
    second["y"] = np.roll(second.y, 5)
    data = pd.concat([first, second], keys=["v1", "v2"], names=["visit", "id"]).reset_index()
    data = data.drop(index=[81, 82, 130])
    results = quick("y ~ g * visit", data, subject="id", factor="g", by="visit", equivalence=0.3)
    assert has(results, "v2' has fewer than 5 events")


def test_a_clear_difference_from_a_group_without_events_is_not_warned_of():
    results = quick("y ~ g", events((0, 30), (10, 30), (15, 30)), control="a")
    assert results.reject.all()
    assert not has(results, "rests on")


@pytest.mark.parametrize(
    ("formula", "options"), [("y ~ g", {}), ("I(~y) ~ g", {}), ("Surv(t, y) ~ g", {"tau": 10})]
)
def test_the_default_shows_an_excess_that_the_corrected_test_warns_of(formula, options):
    """Fisher's exact test gives 8/25 against 10/200 a p-value of 0.0002."""

    def fitted(count, **fit):
        data = events((10, 200), (2, 50), (3, 50), (count, 25))
        return quietly(formula, data, control="a", fit=fit, **options)

    corrected = fitted(8, method="corrected")
    assert not corrected.reject.any()
    message = found_by(corrected, "hidden-excess")
    assert "group 'd' is so small" in message
    for results in fitted(8), fitted(8, **cure(message, "method")):
        assert results.reject.tolist() == [False, False, True]
        assert not found_by(results, "hidden-excess")
    assert not found_by(fitted(2, method="corrected"), "hidden-excess")


def test_a_one_sided_test_shows_that_excess():
    data = events((10, 200), (2, 50), (3, 50), (8, 25))
    results = quick("y ~ g", data, control="a", alternative="greater")
    assert results.reject.tolist() == [False, False, True]
    assert not has(results, "is so small")
