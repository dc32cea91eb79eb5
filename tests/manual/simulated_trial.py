"""Write the manual's example data: python -m tests.manual.simulated_trial"""

from pathlib import Path

import numpy as np
import pandas as pd

DOCS = Path(__file__).parents[2] / "docs"
PATIENTS = 150
WEEKS = (4, 8, 12)


def draw_trial(rng):
    """Three arms, randomized within five sites. A higher dose lowers and spreads the score."""
    site = np.repeat(np.arange(5), PATIENTS // 5)
    dose = np.concatenate([rng.permutation(np.arange(PATIENTS // 5) % 3) for _ in range(5)])
    baseline = rng.normal(24, 4, PATIENTS).round(1)
    trial = pd.DataFrame(
        {
            "id": [f"P{number:03}" for number in range(1, PATIENTS + 1)],
            "arm": np.array(["placebo", "low", "high"])[dose],
            "site": np.array(list("ABCDE"))[site],
            "sex": rng.choice(["F", "M"], PATIENTS),
            "baseline": baseline,
        }
    )
    score = baseline + 0.6 * (site - 2)
    for week in WEEKS:
        score = score - 0.3 - 0.6 * dose + (1.6 + 0.4 * dose) * rng.normal(size=PATIENTS)
        trial[f"week{week}"] = score.round(1)
    trial["sleep"] = (6.5 + 0.2 * dose - 0.06 * (score - 21) + rng.normal(size=PATIENTS)).round(1)
    trial["rash"] = (rng.random(PATIENTS) < np.array([0.02, 0.04, 0.14])[dose]).astype(int)
    return trial


def with_dropouts(trial, rng):
    """A row for each visit. The higher a score, the likelier the patient does not come back."""
    visits, present = [], np.ones(PATIENTS, bool)
    for week in WEEKS:
        score = trial[f"week{week}"]
        visits.append(trial[["id", "arm", "baseline"]].assign(week=week, score=score)[present])
        present = present & (rng.random(PATIENTS) > 0.2 / (1 + np.exp((23 - score) / 3)))
    return pd.concat(visits).sort_values(["id", "week"])


if __name__ == "__main__":
    rng = np.random.default_rng(2026)
    trial = draw_trial(rng)
    trial.to_csv(DOCS / "trial.csv", index=False)
    with_dropouts(trial, rng).to_csv(DOCS / "visits.csv", index=False)
