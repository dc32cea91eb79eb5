"""Tables that set our guarded test and reduced correction beside the paper's methods."""

import numpy as np
import pandas as pd

from tests.validation.tables.summaries import by_family, by_method, side_by_side, spread, study

OURS = ["corrected", "reduced", "guarded", "permutation_bonferroni"]
BRIEF = ["corrected", "guarded", "permutation_bonferroni", "asymptotic"]


def unlike_control():
    frame = study("unlike-control")
    frame["rate"] = np.where(frame.effect == 0, "error rate", "power")
    frame["value"] = frame.fwer.fillna(frame.global_power)
    frame = frame.rename(columns={"design": "sizes"})
    return by_method(frame, ["control", "sizes", "rate"], [*BRIEF, "naive"], "value")


def _kinds_of_data():
    means = study("guarded-anova-null")
    smallest_widest = (means.design == "unbalanced") & (means.spreads == "falling")
    spreads = np.select(
        [means.spreads == "equal", smallest_widest, means.design == "balanced"],
        ["equal spreads", "smallest group widest", "unequal spreads, equal sizes"],
        "largest group widest",
    )
    errors = np.where(means.distribution.isin(["normal", "t3"]), "symmetric", "skewed")
    means["data"] = pd.Series(errors) + ", " + spreads
    rmst = study("guarded-rmst-null")
    rmst["data"] = "RMST, " + rmst.design
    outcomes = study("guarded-manova").query("effect == 0")
    outcomes["data"] = outcomes.statistic.map(
        {"wald": "four outcomes, Wald", "anova": "four outcomes, ANOVA type"}
    )
    return pd.concat([means, rmst, outcomes])


def grids_by_data():
    frame = _kinds_of_data()
    small, large = (
        by_method(frame[frame["size"] == n], ["data"], OURS) for n in ("small", "large")
    )
    return side_by_side(small, large)


def grids_by_family():
    frame = _kinds_of_data().query("size == 'small' and not data.str.startswith('four')")
    frame["outcome"] = np.where(frame.data.str.startswith("RMST"), "RMST", "mean")
    return by_method(frame, ["outcome", "contrasts"], OURS)


def _power(frame, index, methods):
    some = by_method(frame, index, methods, "global_power")
    every = by_method(frame.query("contrasts != 'grandmean'"), index, methods, "familywise_power")
    return side_by_side(some, every, 0)


def power():
    frame = pd.concat(
        [study("anova-power").assign(outcome="mean"), study("rmst-power").assign(outcome="RMST")]
    )
    return _power(frame, ["outcome", "design", "size"], [*OURS, "bootstrap", "asymptotic"])


def four_outcome_power():
    return _power(study("guarded-manova").query("effect != 0"), ["statistic", "size"], OURS)


def far_group(steps):
    table = by_family(study(f"far-{steps}"), ["data", "design"], OURS)
    if steps == "step-down":
        return table.rename(columns={"permutation_bonferroni": "permutation Holm"})
    return table


def rare_events(estimand):
    frame = study("rare-null").query("estimand == @estimand")
    frame["rate"] = frame.rate.map("{}%".format)
    return by_family(frame.rename(columns={"design": "sizes"}), ["rate", "sizes"], BRIEF)


def rare_ratios_and_rates():
    frame = study("rare-null").query("estimand in ['risk ratio', 'survival rate']")
    frame["rate"] = frame.rate.map("{}%".format)
    frame = frame.rename(columns={"design": "sizes"})
    return by_family(frame, ["estimand", "rate", "sizes"], BRIEF)


def rare_power():
    frame = study("rare-power").rename(columns={"design": "sizes"})
    frame["rates"] = [f"{a}% and {b}%" for a, b in zip(frame.rate, frame["last"], strict=True)]
    return by_family(frame, ["estimand", "rates", "sizes"], BRIEF, "global_power", 0)


def rare_partial_null():
    return by_method(study("rare-power"), ["estimand", "contrasts"], BRIEF, summary=spread)


def rare_one_sided():
    frame = study("rare-one-sided")
    frame["rate"] = np.where(frame["last"] == 5, "error rate", "power")
    frame["value"] = frame.global_power.fillna(frame.fwer)
    return by_method(frame, ["estimand", "rate"], BRIEF, "value")


def rare_beside_common():
    frame = study("rare-beside-common").rename(columns={"design": "sizes"})
    frame["low rate"] = frame.rate.map("{}%".format)
    return by_method(frame, ["estimand", "low rate", "sizes"], BRIEF)


def binary_margin():
    frame = study("binary-margin")
    frame["control's rate"] = frame.rate.map("{}%".format)
    return by_method(frame, ["control's rate", "size"], BRIEF)


TABLES = {
    "unlike-control": unlike_control,
    "grids-by-data": grids_by_data,
    "grids-by-family": grids_by_family,
    "power": power,
    "four-outcome-power": four_outcome_power,
    "far-single-step": lambda: far_group("single-step"),
    "far-step-down": lambda: far_group("step-down"),
    "far-larger": lambda: by_method(study("far-larger"), ["design"], OURS[:2]),
    "binary": lambda: rare_events("risk difference"),
    "rare-survival": lambda: rare_events("RMST"),
    "rare-ratios-and-rates": rare_ratios_and_rates,
    "rare-power": rare_power,
    "rare-partial-null": rare_partial_null,
    "rare-one-sided": rare_one_sided,
    "rare-beside-common": rare_beside_common,
    "binary-margin": binary_margin,
}
