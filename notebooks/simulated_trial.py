"""Made-up data for dose_trial.ipynb: a randomized trial of two doses against placebo.

The patients have a chronic lung disease. Lower symptom scores are better.
"""

from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat

ARMS = ["Placebo", "Low dose", "High dose"]
SITE_SIZES = {"101": 60, "102": 48, "103": 42, "104": 30}
WEEKS = [4, 8, 12]

# The truth, for each arm
EFFECT_AT_WEEK_12 = np.array([0.0, -2.5, -6.0])
SPREAD = np.array([6.0, 7.0, 9.0])
HAZARD_RATIO = np.array([1.0, 0.75, 0.45])

# The risk of each adverse event on placebo. The drug causes itching and nausea.
RISKS = {
    "Headache": 0.16,
    "Common cold": 0.14,
    "Cough": 0.12,
    "Nausea": 0.08,
    "Fatigue": 0.08,
    "Itching": 0.06,
    "Back pain": 0.06,
    "Dizziness": 0.05,
    "Diarrhoea": 0.05,
    "Insomnia": 0.04,
    "Pneumonia": 0.03,
    "Rash": 0.03,
    "Dry mouth": 0.02,
    "Palpitations": 0.02,
}
RISK_RATIOS = {"Itching": [1, 3, 6], "Nausea": [1, 1.5, 2]}

LABELS = {
    "USUBJID": "Unique Subject Identifier",
    "SITEID": "Study Site Identifier",
    "TRTP": "Planned Treatment",
    "PARAMCD": "Parameter Code",
    "AVISITN": "Week",
    "BASE": "Baseline Score",
    "CHG": "Change from Baseline",
    "CNSR": "Censor",
    "RESPFL": "Responder at Week 12",
    "SEX": "Sex",
    "AGEGR1": "Age Group",
    "AEDECOD": "Dictionary-Derived Term",
}


def write_trial(folder: Path, seed: int = 1) -> None:
    """Write adsl (patients), adqs (scores), adtte (flare-ups) and adae (adverse events)."""
    rng = np.random.default_rng(seed)
    patients = _randomize(rng)
    scores = _scores(patients, rng)
    flare_ups = _flare_ups(patients, rng)
    traits = {"SEX": ["F", "M"], "AGEGR1": ["<65", ">=65"]}
    patients = patients.assign(**{x: rng.choice(one, len(patients)) for x, one in traits.items()})
    scores = scores.merge(patients[["USUBJID", *traits]])
    _write(_adverse_events(patients, rng), folder / "adae.xpt")
    responded = patients.USUBJID.isin(scores.query("AVISITN == 12 and CHG <= -8").USUBJID)
    _write(patients.assign(RESPFL=np.where(responded, "Y", "N")), folder / "adsl.xpt")
    _write(scores, folder / "adqs.xpt", AVAL="Symptom Score")
    _write(flare_ups, folder / "adtte.xpt", AVAL="Days to First Flare-up")


def _write(data: pd.DataFrame, path: Path, **labels: str) -> None:
    pyreadstat.write_xport(
        data.drop(columns=["arm", "site_effect"]),
        str(path),
        table_name=path.stem.upper(),
        column_labels=LABELS | labels,
        file_format_version=5,
    )


def _randomize(rng: np.random.Generator) -> pd.DataFrame:
    """Each site gives a third of its patients to each arm."""
    sites = []
    for site, size in SITE_SIZES.items():
        arm = rng.permutation(np.arange(size) % len(ARMS))
        columns = {
            "USUBJID": [f"{site}-{number:03}" for number in range(1, size + 1)],
            "SITEID": site,
            "TRTP": np.take(ARMS, arm),
            "BASE": rng.normal(50, 10, size).round(),
            "arm": arm,
            "site_effect": rng.normal(0, 2),
        }
        sites.append(pd.DataFrame(columns))
    return pd.concat(sites, ignore_index=True)


def _scores(patients: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """A row for each visit. The worse a patient did at a visit, the likelier it is the last."""
    n = len(patients)
    own_level = rng.normal(size=n)
    present = np.ones(n, dtype=bool)
    visits = []
    for week in WEEKS:
        effect = (EFFECT_AT_WEEK_12[patients.arm] - 3) * week / 12
        noise = SPREAD[patients.arm] * (0.8 * own_level + 0.6 * rng.normal(size=n))
        change = (effect + patients.site_effect - 0.4 * (patients.BASE - 50) + noise).round()
        visit = patients.assign(
            PARAMCD="SYMPTOM", AVISITN=week, AVAL=patients.BASE + change, CHG=change
        )
        visits.append(visit[present])
        present &= rng.random(n) > 1 / (1 + np.exp(2.4 - 0.12 * change.to_numpy()))
    return pd.concat(visits).sort_values(["USUBJID", "AVISITN"])


def _flare_ups(patients: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """A row for each patient. Follow-up ends on day 400, or earlier by chance."""
    hazard = HAZARD_RATIO[patients.arm] * np.exp(0.04 * (patients.BASE - 50)) / 280
    flare_up = rng.exponential(1 / hazard)
    last_seen = np.minimum(400, rng.exponential(2000, len(patients)))
    return patients.assign(
        PARAMCD="FLARE",
        AVAL=np.ceil(np.minimum(flare_up, last_seen)),
        CNSR=(flare_up > last_seen).astype(int),
    )


def _adverse_events(patients: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """A row for each event, so a patient may have none or several."""
    events = []
    for term, risk in RISKS.items():
        risks = risk * np.take(RISK_RATIOS.get(term, [1, 1, 1]), patients.arm)
        events.append(patients[rng.random(len(patients)) < risks].assign(AEDECOD=term))
    return pd.concat(events).sort_values("USUBJID")[["USUBJID", "AEDECOD", "arm", "site_effect"]]
