"""Tables of the paper's methods in the paper's settings."""

from pathlib import Path

import numpy as np
import pandas as pd

from permcov_formula.analysis.wording import method_name
from permcov_formula.inference.methods.registry import METHODS
from tests.validation.tables.summaries import SIZES, by_method, spread, study

MAIN = ["corrected", "permutation_bonferroni", "bootstrap", "asymptotic", "naive"]


def agree(first, second, count=2000, other_count=2000):
    """Within 3.5 standard errors of the difference, plus half a point for the p-value rule."""
    variance = first * (100 - first) / count + second * (100 - second) / other_count
    return np.abs(first - second) < 3.5 * np.sqrt(variance) + 0.5


def paper_beside_ours():
    """paper_tables.csv holds the six tables of Munko and Sattler (2026), in %."""
    paper = pd.read_csv(Path(__file__).parents[1] / "paper_tables.csv")
    keys = ["statistic", "effect", "size", "distribution", "method"]
    ours = study("manova").melt(keys, list(paper.rate.unique()), "rate", "ours")
    both = paper.merge(ours, validate="one_to_one")
    both["ours"] = (100 * both.ours).round(2)
    return both.assign(agrees=agree(both.ours, both.paper))


def agreement():
    both = paper_beside_ours().eval("distance = abs(ours - paper)")
    table = both.groupby("method", sort=False).agg(
        figures=("agrees", "size"),
        agree=("agrees", "sum"),
        **{"mean distance": ("distance", "mean"), "largest": ("distance", "max")},
    )
    table.loc["all"] = [len(both), both.agrees.sum(), both.distance.mean(), both.distance.max()]
    table = table.astype({"figures": int, "agree": int})
    return table.rename(index=lambda name: method_name(name) if name in METHODS else "All")


def four_outcomes():
    frame = study("manova").query("effect == 0")
    return by_method(
        frame, ["statistic", "size"], ["case2", "case3", "permutation_bonferroni", "asymptotic"]
    ).sort_index(level=0, sort_remaining=False, ascending=False)


def single_figures():
    frame = study("figures")
    frame["rate"] = frame.fwer.where(frame.effect == 0, frame.global_power)
    frame["setting"] = frame.scenario.str.replace(", effect 0", "").str.replace(
        "effect 1.5", "**power**"
    )
    methods = ["case1", "case2", "case3", *MAIN[1:4], "asymptotic_bonferroni"]
    return by_method(frame, ["setting"], methods, "rate")


def grid(name):
    return by_method(study(name), ["design", "size"], MAIN, summary=spread)


def where_it_errs():
    frame = study("anova-null").query("method == 'corrected'").astype({"size": SIZES})
    frame["errors"] = np.where(frame.distribution.isin(["normal", "t3"]), "symmetric", "skewed")
    table = 100 * frame.pivot_table(
        "fwer", ["design", "spreads"], ["errors", "size"], observed=True
    )
    table = table[["symmetric", "skewed"]]
    return table.set_axis([f"{errors}, {size}" for errors, size in table.columns], axis=1)


def cases_and_families():
    frame = pd.concat(
        [study("anova-null").assign(outcome="mean"), study("rmst-null").assign(outcome="RMST")]
    )
    small = frame.query("size == 'small'")
    return by_method(
        small, ["outcome", "design", "contrasts"], ["case1", "case2", "case3", *MAIN[1:]]
    )


def rmst_dunnett():
    frame = study("rmst-null").query("contrasts == 'dunnett'")
    table = by_method(
        frame,
        ["size"],
        ["asymptotic", "bootstrap", "permutation_bonferroni"],
        summary=lambda r: 100 * r.median(),
    )
    published = np.array([[10.1, 3.8, 4.6], [7.4, 4.7, 4.5], [6.1, 4.9, 4.5]])
    return table.map("{:.1f}".format) + np.char.mod(" (%.1f)", published)


TABLES = {
    "agreement": agreement,
    "four-outcomes": four_outcomes,
    "single-figures": single_figures,
    "means": lambda: grid("anova-null"),
    "where-it-errs": where_it_errs,
    "cases-and-families": cases_and_families,
    "rmst": lambda: grid("rmst-null"),
    "rmst-dunnett": rmst_dunnett,
}
