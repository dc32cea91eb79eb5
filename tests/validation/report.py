"""Write the tables and plots of the validation pages from the stored studies.

python -m tests.validation.report
"""

import re

import numpy as np
import pandas as pd

from permcov_formula.simulation import plot_rates
from tests.validation import defaults, experiments, hazards, several_endpoints, units
from tests.validation.studies import FOLDER, STUDIES
from tests.validation.tables import choice_of_method, reproduction, trials
from tests.validation.tables.reproduction import MAIN, paper_beside_ours
from tests.validation.tables.summaries import SIZES, markdown, study

PAGES = [FOLDER.parent / "validation.md", FOLDER.parent / "study.md", *sorted(FOLDER.glob("*.md"))]
MARKED = re.compile(r"(<!-- table: (\S+) -->).*?(<!-- end -->)", re.S)


def sizes_of_studies():
    rows = {
        f"[{name}](validation/{name}.json)": {
            "scenarios": f"{study(name).scenario.nunique()}",
            "data sets each": f"{one.n_simulations:,}",
            "resamples": f"{one.n_resamples:,}",
            "SE at 5%": 100 * np.sqrt(0.05 * 0.95 / one.n_simulations),
            "SE at 50%": 100 * np.sqrt(0.25 / one.n_simulations),
        }
        for name, one in STUDIES.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("study")


TABLES = {
    "studies": sizes_of_studies,
    "notes": lambda: pd.read_csv(FOLDER / "notes.csv", index_col=["data", "setting"]),
    "false-alarms": lambda: pd.read_csv(FOLDER / "false_alarms.csv", index_col=["data", "setting"]),
    **reproduction.TABLES,
    **several_endpoints.TABLES,
    **choice_of_method.TABLES,
    **trials.TABLES,
    **defaults.TABLES,
    **experiments.TABLES,
    **units.TABLES,
    **hazards.TABLES,
}


def with_tables(page):
    """The page, with each marked table written anew."""
    return MARKED.sub(lambda m: f"{m[1]}\n{markdown(TABLES[m[2]]())}\n{m[3]}", page)


def draw():
    from matplotlib import pyplot

    for name in ("anova-null", "rmst-null"):
        figure, axes = pyplot.subplots(
            1, 3, figsize=(11, 3.4), sharex=True, sharey=True, layout="constrained"
        )
        frame = study(name).loc[lambda rows: rows.method.isin(MAIN)]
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
    for page in PAGES:
        page.write_text(with_tables(page.read_text("utf-8")), "utf-8")
    draw()
