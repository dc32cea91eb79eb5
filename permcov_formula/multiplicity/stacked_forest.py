"""The analyses of a study in one forest plot, with an axis for each unit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .. import validate
from ..analysis.group_intervals import proportions
from ..analysis.wording import has_joint_hypotheses
from ..errors import PermCovError, unknown
from ..report import digits
from ..report.plots import Painter
from ..report.plots.axis_labels import contrast_axis
from ..report.plots.canvas import Canvas, Drawing
from ..report.plots.forest import draw_forest
from ..report.plots.intervals import by_scale, forest_rows, with_headings
from ..report.plots.layout import label_depth, panels, stack
from ..report.plots.side_tables import column_widths, columns_beside, typeset
from ..report.plots.style import POINTS_PER_INCH, axis_label, label_rows
from .diagram import plot_graph
from .overview import decimals_by_name, interval_text, telling_rows, title_of
from .procedure import Node, Procedure
from .subgroups import has_subgroups, sizes_text

_DATA_WIDTH, _LEAST_DATA_WIDTH = 2.6, 1.4
_COLUMNS = {
    "n": "size_text",
    "Estimate": "estimate_text",
    "CI": "interval_text",
    "Adj. p": "pvalue_text",
    "Interaction p": "interaction_text",
}


@dataclass(frozen=True)
class _Part:
    """The lines of one analysis that share an axis, under their heading."""

    node: Node
    value: int | None
    lines: pd.DataFrame

    @property
    def axis(self) -> str:
        return contrast_axis(self.node.record.problem, self.value)

    def shares_axis(self, other: "_Part") -> bool:
        """The same words are not enough: ADaM calls the change in every parameter CHG."""
        problems = [part.node.record.problem for part in (self, other)]
        if self.axis != other.axis or ("margin_low" in self.lines) != ("margin_low" in other.lines):
            return False
        if all(one.ratio or proportions(one).all() for one in problems):
            return True
        few, many = sorted((one.observations.values for one in problems), key=len)
        return bool(np.isin(few, many).all())


def plot_analyses(
    procedure: Procedure,
    canvas: Canvas,
    *,
    analyses: Any = None,
    decimals: Any = None,
    numbers: bool | None = None,
) -> Drawing:
    nodes, shown = _chosen(procedure, analyses), decimals_by_name(decimals, procedure)
    storeys: list[list[_Part]] = []
    for part in (one for node in nodes for one in _parts(procedure, node, shown[node.name])):
        if storeys and storeys[-1][0].shares_axis(part):
            storeys[-1].append(part)
        else:
            storeys.append([part])
    tables = [pd.concat([part.lines for part in one], ignore_index=True) for one in storeys]
    axes = panels(canvas.ax, len(tables))
    sizes = [
        label_rows(ax, list(table["label"]), 0.0, canvas.label_width)
        for ax, table in zip(axes, tables, strict=True)
    ]
    levels = {digits.percent(node.confidence) for node in nodes}
    headings = {name: name for name, text in _COLUMNS.items() if any(any(x[text]) for x in tables)}
    if len(levels) == 1 and "CI" in headings:
        headings["CI"] = f"{levels.pop()} CI"
    columns = [
        {text: list(one[_COLUMNS[name]]) for name, text in headings.items()} for one in tables
    ]
    widths = np.max([column_widths(one) for one in columns], axis=0).tolist()
    taken, beside = max(width for width, _ in sizes) + 0.1, sum(widths) / POINTS_PER_INCH
    if numbers is None:
        numbers = canvas.data_width(_DATA_WIDTH, taken + beside) >= _LEAST_DATA_WIDTH
    numbers = validate.flag("numbers", numbers)
    inches = canvas.data_width(*((_DATA_WIDTH, taken + beside) if numbers else (4.8, taken)))

    legend: dict[str, Any] = {}
    for ax, (first, *_), table, texts in zip(axes, storeys, tables, columns, strict=True):
        bars = table.assign(place=table.index)[~table["heading"]]
        legend |= draw_forest(ax, bars, canvas.pen, first.node.record.problem.ratio, inches)
        for tick, title in zip(ax.yaxis.get_major_ticks(), table["title"], strict=True):
            tick.label1.set_fontweight("bold" if title else "normal")
        ax.set_xlabel(axis_label(first.axis, inches + 1.6))
        if numbers:
            columns_beside(ax, texts, widths, headings=ax is axes[0])
    gap = max(label_depth(ax, 4.2) for ax in axes) + 0.1
    height = stack(axes, canvas.ax, [0.88 * height for _, height in sizes], gap)
    notes = _notes(procedure, nodes, pd.concat(tables) if numbers else None)
    return Drawing((inches, height), "Estimates with confidence intervals", notes, legend)


def _chosen(procedure: Procedure, given: Any) -> list[Node]:
    known = {node.name: node for node in procedure.nodes}
    names = list(known) if given is None else [given] if isinstance(given, str) else given
    if not isinstance(names, list | tuple) or not names:
        raise PermCovError(f"analyses must list the names of those to draw, not {given!r}.")
    for name in names:
        if not isinstance(name, str) or name not in known:
            raise unknown("analysis", name, list(known))
    return [known[name] for name in names]


def _parts(procedure: Procedure, node: Node, decimals: int | None) -> list[_Part]:
    problem, positions = node.record.problem, telling_rows(node)
    labels = [problem.hypotheses.rows[row] for row in positions]
    rows = forest_rows(node.judged, decimals).loc[labels]
    sizes = [sizes_text(problem, row) for row in positions]
    rows = rows.assign(size_text=sizes, interaction_text="", title=False)
    if node.level == 0:
        rows = rows.assign(verdict="not rejected")
    title = title_of(procedure, node)
    if has_subgroups(problem) and not has_joint_hypotheses(problem):
        contrasts, subgroups = zip(*(x.rsplit(" | ", 1) for x in rows["label"]), strict=True)
        rows["label"] = [f"{a}: {b}" for a, b in zip(subgroups, contrasts, strict=True)]
        if len(set(contrasts)) == 1:
            title, rows["label"] = f"{title}: {contrasts[0]}", subgroups
    heading = {
        **dict.fromkeys(_COLUMNS.values(), ""),
        "label": title,
        "heading": True,
        "title": True,
        "interaction_text": typeset(digits.pvalue(node.interaction, node.alpha)),
    }
    one_unit = len(problem.value_labels) > 1 and proportions(problem).all()
    parts = []
    for value, own in ({None: rows} if one_unit else by_scale(problem, rows)).items():
        lines = with_headings(own)
        lines.loc[lines["heading"], "size_text"] = ""
        records = lines.to_dict("records")
        parts.append(_Part(node, value, pd.DataFrame([records[0] | heading, *records])))
    return parts


def _notes(procedure: Procedure, nodes: list[Node], numbers: pd.DataFrame | None) -> list[str]:
    in_graph = any(node.level is not None for node in nodes)
    notes = [interval_text(nodes, False)]
    if in_graph:
        notes.append("They are not adjusted for the other analyses.")
    if numbers is not None:
        within = "within its own analysis"
        if in_graph:
            outside = any(node.level is None for node in nodes)
            within = f"for the study{', or within an exploratory analysis' if outside else ''}"
        notes.append(f"Each p-value is adjusted {within}.")
        if any(numbers["interaction_text"]):
            notes.append("Those of the interactions are unadjusted.")
        if numbers["pvalue_text"].str.endswith("?").any():
            notes.append("A ? marks a decision that another seed could turn.")
    cut = [node for node in nodes if len(telling_rows(node)) < len(node.rows)]
    return notes + [
        f"{one.name} shows the smallest p-values of {len(one.tested):,}." for one in cut
    ]


PLOTS: dict[str, tuple[Painter, str]] = {
    "intervals": (plot_analyses, "The estimates of each analysis with their confidence intervals"),
    "graph": (plot_graph, "The graph along which the level is passed on"),
}
