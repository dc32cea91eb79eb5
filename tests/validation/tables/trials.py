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


def visit_power():
    frame = study("visits-power").rename(columns={"size": "subjects in each arm"})
    index = ["question", "subjects in each arm", "visits"]
    return by_method(frame.sort_values("question", kind="stable"), index, BRIEF, "global_power")


def dropout_arms():
    frame = study("dropout-arms")
    table = by_method(frame.query("analysis == 'MMRM'"), ["setting"], BRIEF)
    complete = by_method(frame.query("analysis == 'complete'"), ["setting"], BRIEF[:1])
    return table.assign(**{"complete subjects only": complete.corrected})


def equivalence():
    frame = study("equivalence").dropna(subset="fwer")
    small, large = (
        by_method(frame[frame["size"] == n], ["scale", "truth"], BRIEF) for n in (20, 80)
    )
    return side_by_side(small, large)


def equivalence_power():
    frame = study("equivalence").query("truth == 'all equal'")
    some, every = (
        by_method(frame, ["scale", "size"], BRIEF, rate)
        for rate in ("global_power", "familywise_power")
    )
    return side_by_side(some, every, 0)


def estimands():
    frame = pd.concat(map(study, ["estimands", "pooled-bootstrap", "own-estimand"]))
    small, large = (by_method(frame[frame["size"] == n], ["estimand"], BRIEF) for n in (20, 100))
    return side_by_side(small, large)


TABLES = {
    "covariates": lambda: by_family(study("covariates-null"), ["setting", "fit"], BRIEF),
    "covariate-power": covariate_power,
    "visits": lambda: by_method(study("visits"), ["setting", "question"], BRIEF),
    "visit-power": visit_power,
    "dropout-arms": dropout_arms,
    "dropout-visits": lambda: by_method(study("dropout-visits"), ["setting", "question"], BRIEF),
    "survival-endpoints": lambda: by_family(
        study("survival-endpoints"), ["question", "curves", "size"], BRIEF
    ),
    "equivalence": equivalence,
    "equivalence-power": equivalence_power,
    "estimands": estimands,
    "estimand-causes": lambda: by_method(
        study("estimand-causes"), ["estimand", "change"], BRIEF[:1]
    ),
}
