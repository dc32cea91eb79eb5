"""The analyses of a study in one forest plot, with an axis for each unit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .. import validate
from ..analysis.group_intervals import proportions
from ..errors import PermCovError, unknown
from ..report import digits
from ..report.content.decision_table import own_part
from ..report.naming import worded
from ..report.plots import Painter
from ..report.plots.axis_labels import contrast_axis
from ..report.plots.canvas import Canvas, Drawing
from ..report.plots.forest import draw_forest
from ..report.plots.intervals import by_scale, forest_rows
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
    rows = rows.assign(label=labels, size_text=[sizes_text(problem, row) for row in positions])
    if node.level == 0:
        rows = rows.assign(verdict="not rejected")
    heading = {
        **dict.fromkeys(_COLUMNS.values(), ""),
        "label": title_of(procedure, node),
        "heading": True,
        "title": True,
        "interaction_text": typeset(digits.pvalue(node.interaction, node.alpha)),
    }
    parts = []
    for value, own in by_scale(problem, rows.assign(interaction_text="", title=False)).items():
        records = own.to_dict("records")
        parts.append(_Part(node, value, pd.DataFrame([records[0] | heading, *_lines(node, own)])))
    return parts


def _lines(node: Node, rows: pd.DataFrame) -> list[dict[Any, Any]]:
    """As in the tables, a hypothesis of several contrasts has a line of its own for its p-value."""
    problem, lines, last = node.record.problem, [], None
    several = rows["hypothesis"].duplicated(keep=False)
    for label, row, joint in zip(rows.index, rows.to_dict("records"), several, strict=True):
        name = row["hypothesis"]
        if joint and name != last:
            blank = dict.fromkeys(["size_text", "estimate_text", "interval_text"], "")
            lines.append(row | blank | {"label": worded(problem, name), "heading": True})
        text, last = worded(problem, row["label"]), name
        if joint:
            row |= {"pvalue_text": ""}
            text = own_part(problem, label, name)
        elif has_subgroups(problem) and label == name:
            contrast, _, subgroup = text.rpartition(" | ")
            text = f"{subgroup}: {contrast}"
        lines.append(row | {"label": text})
    return lines


def _notes(procedure: Procedure, nodes: list[Node], numbers: pd.DataFrame | None) -> list[str]:
    in_graph = any(node.level is not None for node in nodes)
    notes = [interval_text(nodes, in_graph)]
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
