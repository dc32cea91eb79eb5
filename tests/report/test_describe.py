import re

import numpy as np
import pytest

from tests.report.analyses import SURVIVAL, TRIAL, VISITS, fitted

CORRECTED = {"method": "corrected"}
RARE = {"y": [1, 1] + [0] * 98, "g": np.repeat(list("abcde"), 20)}


def test_the_papers_own_setting_claims_no_extension():
    text = fitted("week12 ~ arm", fit=CORRECTED).describe()
    for phrase in (
        "mean of week12 in 90 observations from 3 groups",
        "permutation test of Munko and Sattler (2026) in its case 1",
        "399 permutations",
        "family-wise error rate at 5%",
        "simultaneous 95% confidence intervals",
        "(random seed 1)",
        "arXiv 2604.06915",
    ):
        assert phrase in text
    assert not re.search("extension|exactly|guarded", text)


@pytest.mark.parametrize(
    ("formula", "data", "options", "phrases"),
    [
        (
            "week12 ~ arm * baseline + strata(site)",
            TRIAL,
            {"fit": CORRECTED},
            [
                "baseline (a slope for each arm) and site (4 strata)",
                "Ye et al., 2023",
                "MacKinnon and White, 1985",
                "group labels within the strata",
                "The covariate adjustment and the stratification are extensions",
            ],
        ),
        (
            "score ~ arm * C(week)",
            VISITS,
            {"subject": "id", "factor": "arm", "by": "week"},
            ["90 subjects", "MMRM", "missing at random", "repeated measures is an extension"],
        ),
        (
            f"{SURVIVAL} + baseline",
            TRIAL,
            {},
            ["chosen from the data", "pseudo-values", "Censoring"],
        ),
        (SURVIVAL, TRIAL, {"estimand": "survival", "tau": 12}, ["Greenwood", "is an extension"]),
        (SURVIVAL, TRIAL, {"estimand": "median"}, ["Ditzhaus et al., 2021", "is an extension"]),
        (
            "week12 ~ arm",
            TRIAL,
            {"equivalence": 1.25, "ratio": True},
            ["Schuirmann, 1987", "margins of 0.8 to 1.25", "log scale", "90% confidence"],
        ),
        (
            "week12 ~ arm",
            TRIAL,
            {"null": -2, "alternative": "greater", "fit": {"stepdown": True}},
            ["non-inferiority at a margin of 2, taking higher", "Holm, 1979", "one-sided 95%"],
        ),
        (
            "week12 ~ arm",
            TRIAL,
            {"fit": {"method": "guarded", "stepdown": True}},
            [
                "Westfall and Young, 1993",
                "exactly if",
                "The guarded test and the use of equal tails are",
            ],
        ),
        (
            "week8 + week12 ~ arm",
            TRIAL,
            {
                "statistic": "anova",
                "fit": CORRECTED | {"case": 3, "resampling": "pooled-bootstrap"},
            },
            ["an ANOVA-type", "its case 3", "pooled bootstrap samples", "relative rule"],
        ),
        ("y ~ g", RARE, {"fit": CORRECTED}, ["at least that of the guarded", "is an extension"]),
    ],
)
def test_it_describes_the_analysis_and_lists_what_it_cites(formula, data, options, phrases):
    paragraph, references = fitted(formula, data, **options).describe().split("\n\nReferences\n")
    assert [phrase for phrase in phrases if phrase not in paragraph] == []
    cited = re.findall(r"(\w+)(?: et al\.| and [A-Z]\w+)?(?:, | \()((?:19|20)\d\d)\)", paragraph)
    assert set(cited) == set(re.findall(r"^(\w+),.*?\((\d{4})\)", references, re.M))
