"""Tables of the designs and the questions that the paper does not cover."""

import pandas as pd

from tests.validation.tables.choice_of_method import BRIEF
from tests.validation.tables.summaries import by_family, by_method, side_by_side, study


def covariate_power():
    frame = study("covariates-power")
    power = frame.query("outcome == 'power'").pivot(
        index="setting", columns="fit", values="global_power"
    )
    table = pd.DataFrame(
        {
            "error rate without": frame.query("outcome != 'power'").set_index("setting").fwer,
            "power without": power["none"],
            "power with": power["one slope"],
            "power with separate slopes": power["separate slopes"],
        }
    )
    return 100 * table.reindex(frame.setting.unique())


def dropout_arms():
    frame = study("dropout-arms")
    table = by_method(frame.query("analysis == 'MMRM'"), ["setting"], BRIEF)
    complete = by_method(frame.query("analysis == 'complete'"), ["setting"], BRIEF[:1])
    return table.assign(**{"complete subjects only": complete.corrected})


def equivalence(rate):
    frame = study("equivalence").dropna(subset=rate)
    if rate != "fwer":
        frame = frame.query("truth == 'all equal'")
    small, large = (
        by_method(frame[frame["size"] == n], ["scale", "truth"], BRIEF, rate) for n in (20, 80)
    )
    return side_by_side(small, large, 1 if rate == "fwer" else 0)


def estimands():
    frame = pd.concat(map(study, ["estimands", "pooled-bootstrap", "own-estimand"]))
    small, large = (by_method(frame[frame["size"] == n], ["estimand"], BRIEF) for n in (20, 100))
    return side_by_side(small, large)


TABLES = {
    "covariates": lambda: by_family(study("covariates-null"), ["setting", "fit"], BRIEF),
    "covariate-power": covariate_power,
    "visits": lambda: by_method(study("visits"), ["setting", "question"], BRIEF),
    "dropout-arms": dropout_arms,
    "dropout-visits": lambda: by_method(study("dropout-visits"), ["setting", "question"], BRIEF),
    "survival-endpoints": lambda: by_family(
        study("survival-endpoints"), ["question", "curves", "size"], BRIEF
    ),
    "equivalence": lambda: equivalence("fwer"),
    "equivalence-power": lambda: equivalence("familywise_power"),
    "estimands": estimands,
    "estimand-causes": lambda: by_method(
        study("estimand-causes"), ["estimand", "change"], BRIEF[:1]
    ),
}
