"""The report says which question was answered, however it was asked."""

import pytest

from tests.formula.reading import TRIAL
from tests.helpers import flowing, quietly

DATA = TRIAL.assign(sex=["FM"[i % 2] for i in range(len(TRIAL))])
ARM = {"factor": "arm", "control": "placebo"}
CONTROL = "by arm, with placebo as the control"


@pytest.mark.parametrize(
    ("right", "options", "question"),
    [
        ("C(arm, Treatment('placebo'))", {}, CONTROL),
        ("arm", {"contrasts": "williams", "control": "placebo"}, CONTROL),
        ("arm * sex", ARM, f"{CONTROL}, averaged over sex (F and M)"),
        ("arm * sex", {"by": "sex"}, "by arm within each sex"),
        ("arm + sex + baseline", ARM, CONTROL),
        (
            "arm * sex + baseline",
            ARM,
            f"{CONTROL}, averaged over the covariates that are crossed with the groups",
        ),
        ("arm * sex", {"contrasts": "high - low"}, "by arm, averaged over sex (F and M)"),
        ("arm * sex", {"contrasts": "high - low | sex=M"}, "by arm within chosen levels of sex"),
        (
            "arm * sex",
            {"contrasts": ["high - low | sex=M", "high - low"]},
            "by arm within chosen levels of sex, averaged over sex where no level is named",
        ),
    ],
)
def test_the_conclusion_names_outcome_factor_control_and_averaging(right, options, question):
    results = quietly(f"week12 ~ {right}", DATA, fit={"n_resamples": 99}, **options)
    assert f"mean of week12 {question}, at a" in flowing(results.summary(short=True))
    assert ("placebo" in results.describe()) == ("placebo" in question)
