import numpy as np
import pytest

from tests.datasets import factorial, groups
from tests.helpers import flowing
from tests.report.analyses import SURVIVAL, TRIAL, VISITS, conclusion, fitted

ANCOVA = "week12 ~ arm + baseline"  # low is 0.9 below placebo, and high 3.8, with errors near 1.2


def test_it_gives_the_direction_with_the_numbers_of_the_table():
    results = fitted(ANCOVA, fit={"method": "guarded", "n_resamples": 1999})
    high, low = (results.summary().tables[3].loc[f"{arm} - placebo"] for arm in ("high", "low"))
    numbers = "(estimate {Estimate}, 95% CI {Lower} to {Upper}, adj. p = {p})"
    assert conclusion(results) == (
        "For the covariate-adjusted mean of week12 by arm, with placebo as the control, at a "
        "family-wise level of 5%, high is lower "
        f"than placebo {numbers.format(**high, p=high['Adj. p'])}. A difference is not shown for "
        f"low - placebo {numbers.format(**low, p=low['Adj. p'])}."
    )


@pytest.mark.parametrize(
    ("options", "phrases"),
    [
        (
            {"alternative": "greater", "null": -4},
            [
                "taking higher as better",
                "low, compared with placebo, is non-inferior at a margin of 4 (",
                "95% lower bound",
                "Non-inferiority at a margin of 4 is not shown for high - placebo",
            ],
        ),
        (
            {"alternative": "less", "null": 0.5},
            ["taking lower as better", "high, compared with placebo, is non-inferior at a margin"],
        ),
        (
            {"alternative": "less", "null": -0.5},
            ["high, compared with placebo, is superior by a margin of 0.5", "95% upper bound"],
        ),
        ({"alternative": "greater", "null": 0.5}, ["superiority by a margin of 0.5 is not shown"]),
        ({"alternative": "greater"}, ["a difference above 0 is not shown"]),
        ({"null": -7}, ["low - placebo is above -7"]),
        (
            {"alternative": "greater", "null": 0.8, "ratio": True},
            ["low, compared with placebo, is non-inferior at a margin of 0.8 (ratio 0.9"],
        ),
        ({"alternative": "less", "null": 0.99, "ratio": True}, ["superior by a margin of 0.99"]),
        (
            {"equivalence": 4},
            [
                "low and placebo are equivalent within ±4 (",
                "90% CI",
                "Equivalence within ±4 is not shown for high - placebo",
            ],
        ),
        ({"equivalence": 1.25, "ratio": True}, ["placebo are equivalent within 0.8 to 1.25"]),
        ({"equivalence": (-9, -0.5)}, ["high - placebo lies within -9 to -0.5"]),
    ],
)
def test_it_answers_in_the_words_of_the_question(options, phrases):
    text = conclusion(fitted(ANCOVA, **options))
    assert [phrase for phrase in phrases if phrase not in text] == []
    assert ("inferior" in text) == any("inferior" in phrase for phrase in phrases)
    assert "no difference" not in text.lower()


def test_a_name_that_belies_its_weights_is_not_read_as_a_pair():
    text = conclusion(fitted(ANCOVA, contrasts={"high - placebo": [1, 0, -1]}))
    assert "high - placebo is above 0" in text


def test_visits_and_numeric_levels_are_named():
    formula = "score ~ arm * C(week) + baseline * C(week)"
    results = fitted(formula, VISITS, subject="id", factor="arm", by="week", equivalence=2.5)
    assert "low and placebo at week=4 are equivalent within ±2.5" in conclusion(results)
    doses = TRIAL.assign(dose=TRIAL.arm.cat.codes * 50)
    assert "dose 100 is lower than dose 0" in conclusion(
        fitted("week12 ~ C(dose) + baseline", doses)
    )


def test_joint_hypotheses_have_no_direction():
    text = conclusion(fitted("y ~ a * b", factorial(), "factorial"))
    assert "an effect is shown for a (adj. p < 0.0001) and b (M - F: estimate 1.160" in text
    assert "An effect is not shown for a:b" in text
    assert "shown for the groups as a whole" in conclusion(fitted("y ~ a", factorial(), "global"))


def test_it_stays_short_for_a_large_family():
    results = fitted("y ~ g", groups([8] * 20, means=np.arange(20) / 3), "tukey")
    text, rejected = conclusion(results), results.reject.sum()
    later, earlier = results.tvalues.abs().idxmax().split(" - ")
    assert (
        f"for {rejected} of 190 comparisons; most clearly, {later} is higher than {earlier}" in text
    )
    assert f"not shown for the other {190 - rejected} comparisons" in text
    assert len(text) < 300


def test_it_names_the_endpoint():
    assert "the survival rate of Surv(months, event) at tau = 12 by arm," in conclusion(
        fitted(SURVIVAL, estimand="survival", tau=12)
    )
    assert "the proportion of event by arm," in conclusion(fitted("event ~ arm"))


def test_it_names_what_is_averaged_over_and_the_control():
    results = fitted("score ~ arm * C(week)", VISITS, subject="id", factor="arm")
    opening = "by arm, with placebo as the control, averaged over week (4, 8 and 12), at a"
    assert opening in conclusion(results)
    assert "The control was placebo." in results.describe()
    assert "week within subjects; 48 missed visits, in a mixed model with one" in flowing(
        results.summary(short=True)
    )
    by_week = fitted("score ~ arm * C(week)", VISITS, subject="id", factor="arm", by="week")
    assert "by arm within each week," in conclusion(by_week)
    assert "averaged" not in conclusion(by_week)
    pairs = conclusion(fitted("week12 ~ C(block)", TRIAL.assign(block=TRIAL.index % 2), "tukey"))
    assert "mean of week12 by block, at a level" in pairs
