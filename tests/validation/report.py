"""Write the tables and plots of the validation page from the stored studies.

python -m tests.validation.report
"""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from permcov_formula.inference.methods.registry import METHODS
from permcov_formula.report.wording import method_name
from permcov_formula.simulation import plot_rates, read_study
from tests.validation.studies import FOLDER

PAGE = FOLDER.parent / "validation.md"
MAIN = ["corrected", "permutation_bonferroni", "bootstrap", "asymptotic", "naive"]
SIZES = pd.CategoricalDtype(["small", "medium", "large"], ordered=True)


def study(name):
    return read_study(FOLDER / f"{name}.json")


def agree(first, second, count=2000, other_count=2000):
    """Within 3.5 standard errors of the difference, plus half a point for the p-value rule."""
    variance = first * (100 - first) / count + second * (100 - second) / other_count
    return np.abs(first - second) < 3.5 * np.sqrt(variance) + 0.5


def paper_beside_ours():
    """paper_tables.csv holds the six tables of Munko and Sattler (2026), in %."""
    paper = pd.read_csv(Path(__file__).with_name("paper_tables.csv"))
    keys = ["statistic", "effect", "size", "distribution", "method"]
    ours = study("manova").melt(keys, list(paper.rate.unique()), "rate", "ours")
    both = paper.merge(ours, validate="one_to_one")
    both["ours"] = (100 * both.ours).round(2)
    return both.assign(agrees=agree(both.ours, both.paper))


def markdown(frame):
    frame = frame.rename(columns=lambda name: method_name(name) if name in METHODS else name)
    frame = frame.reset_index().rename(columns=lambda name: name[0].upper() + name[1:])
    cells = frame.astype(object).map(
        lambda v: ("" if np.isnan(v) else f"{v:.1f}") if isinstance(v, float) else str(v)
    )
    lines = [list(frame.columns), ["---"] * frame.shape[1], *cells.to_numpy()]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def by_method(frame, index, methods, rate="fwer", summary=lambda rates: 100 * rates.mean()):
    table = frame.groupby([*index, "method"], sort=False, observed=True)[rate].agg(summary)
    order = frame[index].drop_duplicates().set_index(index).index
    return table.unstack().reindex(order)[methods]


def spread(rates):
    return "{:.1f} [{:.1f}, {:.1f}]".format(*100 * rates.quantile([0.5, 0, 1]))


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


def by_family():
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


def power():
    frame = pd.concat(
        [study("anova-power").assign(outcome="mean"), study("rmst-power").assign(outcome="RMST")]
    )
    index = ["outcome", "design", "size"]
    some = by_method(frame, index, MAIN[:4], "global_power").map("{:.0f}".format)
    every = by_method(frame.query("contrasts != 'grandmean'"), index, MAIN[:4], "familywise_power")
    return some + " / " + every.map("{:.0f}".format)


def strong_control():
    columns = {}
    for steps in ("single-step", "step-down"):
        table = by_method(
            study(f"far-{steps}").query("contrasts == 'tukey'"), ["data", "design"], MAIN[:2]
        )
        dunnett = by_method(
            study(f"far-{steps}").query("contrasts == 'dunnett'"), ["data", "design"], MAIN[:2]
        )
        both = dunnett.map("{:.1f}".format) + " / " + table.map("{:.1f}".format)
        columns[f"corrected, {steps}"] = both.corrected
        columns["permutation Holm" if steps == "step-down" else "permutation_bonferroni"] = (
            both.permutation_bonferroni
        )
    return pd.DataFrame(columns)


def estimands():
    frame = pd.concat(map(study, ["estimands", "pooled-bootstrap", "own-estimand"]))
    methods = ["corrected", "permutation_bonferroni", "asymptotic"]
    small, large = (by_method(frame[frame["size"] == n], ["estimand"], methods) for n in (20, 100))
    return small.map("{:.1f}".format) + " / " + large.map("{:.1f}".format)


TABLES = {
    "agreement": agreement,
    "four-outcomes": four_outcomes,
    "single-figures": single_figures,
    "means": lambda: grid("anova-null"),
    "where-it-errs": where_it_errs,
    "by-family": by_family,
    "rmst": lambda: grid("rmst-null"),
    "rmst-dunnett": rmst_dunnett,
    "power": power,
    "strong-control": strong_control,
    "far-larger": lambda: by_method(study("far-larger"), ["design"], ["corrected", "reduced"]),
    "estimands": estimands,
    "estimand-causes": lambda: by_method(
        study("estimand-causes"), ["estimand", "change"], MAIN[:1]
    ),
}


def with_tables(page):
    """The page, with each marked table written anew."""

    def table(found):
        return f"{found[1]}\n{markdown(TABLES[found[2]]())}\n{found[3]}"

    return re.sub(r"(<!-- table: (\S+) -->).*?(<!-- end -->)", table, page, flags=re.S)


def draw():
    from matplotlib import pyplot

    for name in ("anova-null", "rmst-null"):
        figure, axes = pyplot.subplots(
            1, 3, figsize=(11, 3.4), sharex=True, sharey=True, layout="constrained"
        )
        frame = study(name).query("method in @MAIN")
        for ax, size in zip(axes, SIZES.categories, strict=True):
            plot_rates(frame[frame["size"] == size], ax=ax).set_xlabel(f"{size} samples")
        figure.savefig(FOLDER / f"{name}.png", dpi=90)

    figure, ax = pyplot.subplots(figsize=(4.6, 4.4), layout="constrained")
    both = paper_beside_ours()
    ax.axline((0, 0), slope=1, color="#777777", linewidth=1)
    for agrees, look, label in (
        (True, {"color": "#0072B2", "marker": "."}, "agrees"),
        (False, {"color": "#D55E00", "marker": "x"}, "does not"),
    ):
        rows = both[both.agrees == agrees]
        ax.scatter(rows.paper, rows.ours, label=f"{label} ({len(rows)})", **look)
    ax.set(xlabel="The paper's rate in %", ylabel="Ours in %", title="Four outcomes")
    ax.legend(frameon=False)
    figure.savefig(FOLDER / "manova.png", dpi=90)


if __name__ == "__main__":
    paper_beside_ours().to_csv(FOLDER / "manova-beside-the-paper.csv", index=False)
    PAGE.write_text(with_tables(PAGE.read_text("utf-8")), "utf-8")
    draw()
