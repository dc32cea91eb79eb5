import numpy as np
import pytest

from tests.helpers import refused
from tests.hypotheses.layouts import ARM, SEX, WEEK, ask, layout


def between_groups(weights):
    """The last factor holds the three visits."""
    return np.allclose(weights.reshape(len(weights), -1, 3).sum(axis=1), 0)


def test_terms_that_the_design_cannot_test_are_left_out_by_name():
    everything = ask(layout(ARM, WEEK))
    found = ask(layout(ARM, WEEK, testable=between_groups, within=[1]))
    assert (everything.labels, everything.remarks) == (("arm", "week", "arm:week"), ())
    assert found.labels == ("arm", "arm:week")
    np.testing.assert_array_equal(
        found.family.matrix, np.delete(everything.family.matrix, [2, 3], axis=0)
    )
    (remark,) = found.remarks
    assert "term week is left out" in remark
    assert "between groups" in remark


def test_a_term_that_is_left_out_has_no_reference():
    design = layout(ARM, WEEK, terms=[(0,), (1,)], testable=between_groups, within=[1])
    assert "'placebo' for arm. " in ask(design, statistic="each").remarks[1]


def test_a_term_that_the_strata_separate_gets_a_warning():
    found = ask(layout(ARM, WEEK, testable=between_groups))
    assert (found.labels, found.remarks) == (("arm", "arm:week"), ())
    assert "term week is left out: the groups that would be compared share no" in found.cautions[0]
    with refused("No term", "share no stratum"):
        ask(layout(WEEK, testable=between_groups), "factorial")


def test_no_testable_term_is_refused():
    with refused("No term", "(week)", "between groups"):
        ask(layout(WEEK, testable=between_groups, within=[0]), "factorial")


@pytest.mark.parametrize("values", [("y",), ("y", "z")])
@pytest.mark.parametrize(
    ("design", "arguments", "ranks"),
    [
        (layout(SEX), {"contrasts": "global"}, [1]),
        (layout(ARM), {"contrasts": "global"}, [2]),
        (layout(ARM, SEX), {"contrasts": "global"}, [5]),
        (layout(ARM, SEX), {"contrasts": "global", "factor": "arm"}, [2]),
        (layout(ARM, SEX), {"contrasts": "global", "by": "sex"}, [2, 2]),
        (layout(ARM, WEEK), {"contrasts": "factorial"}, [2, 2, 4]),
    ],
)
def test_the_anova_type_and_wald_span_the_same_contrasts(design, arguments, ranks, values):
    def projections(statistic):
        family = ask(design, values=values, statistic=statistic, **arguments).family
        blocks = np.split(family.matrix, family.starts[1:])
        return np.array([np.linalg.pinv(block, 1e-10) @ block for block in blocks])

    wald = projections("wald")
    np.testing.assert_allclose(projections("anova"), wald, atol=1e-12)
    np.testing.assert_allclose(np.trace(wald, axis1=1, axis2=2), np.multiply(ranks, len(values)))


@pytest.mark.parametrize(
    ("arguments", "factors", "by", "averaged", "controls", "kinds"),
    [
        ({}, (0, 1, 2), (), (), {}, ("factorial",)),
        ({"factor": "arm", "control": "low"}, (0,), (), (1, 2), {0: "low"}, ("dunnett",)),
        ({"factor": "week", "by": "sex", "contrasts": "12 - 4"}, (1,), (2,), (0,), {}, ("stated",)),
        ({"control": "low:8:M"}, (0, 1, 2), (), (), {0: "low", 1: "8", 2: "M"}, ("dunnett",)),
        (
            {"interaction": {"sex": "tukey", "week": "williams"}},
            *((2, 1), (), (0,), {1: "4"}, ("tukey", "williams")),
        ),
    ],
)
def test_the_hypotheses_say_which_question_they_ask(
    arguments, factors, by, averaged, controls, kinds
):
    found = ask(layout(ARM, WEEK, SEX), **arguments)
    assert (found.factors, found.by, found.averaged) == (factors, by, averaged)
    assert (dict(found.controls), found.kinds) == (controls, kinds)
