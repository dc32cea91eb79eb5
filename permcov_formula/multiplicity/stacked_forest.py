"""The analyses of a study in one forest plot, with an axis for each unit."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..analysis.group_intervals import proportions
from ..analysis.wording import has_joint_hypotheses
from ..errors import PermCovError, unknown
from ..report import digits
from ..report.content.arm_tables import lists_events
from ..report.plots import Painter
from ..report.plots.axis_labels import contrast_axis
from ..report.plots.canvas import Canvas, Drawing
from ..report.plots.forest import Storey, draw_forest, in_series
from ..report.plots.intervals import by_scale, forest_rows, with_headings
from ..report.plots.side_tables import typeset
from .diagram import plot_graph
from .overview import decimals_by_name, interval_text, telling_rows, title_of
from .procedure import Node, Procedure
from .subgroups import sizes_text

_DATA_WIDTH, _NARROW, _MOST_SERIES = 2.6, 5.0, 4
_LINES_OF_AN_AXIS, _LINES_OF_A_PAGE = 3, 40
_COLUMNS = {
    "n": "size_text",
    "Estimate": "estimate_text",
    "CI": "interval_text",
    "Adj. p": "pvalue_text",
    "Interaction p": "interaction_text",
}


@dataclass(frozen=True)
class _Part:
    """The rows of one analysis that share an axis, under its `title`."""

    node: Node
    title: str
    value: int | None
    lines: pd.DataFrame

    @property
    def axis(self) -> str:
        return contrast_axis(self.node.record.problem, self.value)

    @property
    def split(self) -> bool:
        """Whether its contrasts are taken within subgroups, or at several visits."""
        return bool(self.node.record.problem.hypotheses.by)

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
    names = _series([part for one in storeys if _is_split(one) for part in one])
    tables = [_table(one, names if _is_split(one) else []) for one in storeys]
    levels = {digits.percent(node.confidence) for node in nodes}
    headings = {name: name for name, text in _COLUMNS.items() if any(any(x[text]) for x in tables)}
    if len(levels) == 1 and "CI" in headings:
        headings["CI"] = f"{levels.pop()} CI"
    if "Interaction p" in headings and (canvas.room or _NARROW) < _NARROW:
        headings["Interaction p"] = "Inter. p"
    panels = []
    for (first, *_), table in zip(storeys, tables, strict=True):
        columns = {text: list(table[_COLUMNS[name]]) for name, text in headings.items()}
        panels.append(Storey(table, columns, first.axis, first.node.record.problem.ratio))
    kept = ["n", headings["Interaction p"]] if "Interaction p" in headings else ["Adj. p"]
    drawing, drawn = draw_forest(canvas, panels, numbers, _DATA_WIDTH, kept)
    notes = _notes(procedure, nodes, pd.concat(tables), drawn)
    return replace(drawing, title="Estimates with confidence intervals", notes=notes)


def pages(procedure: Procedure) -> list[list[str]]:
    """The analyses of each figure of a report: as many as a page holds, the exploratory ones apart.

    Subgroups start with the overall fit, if there is one. Adverse events have their own plot.
    """
    figures: list[list[Node]] = []
    for node in procedure.nodes:
        if node.whole and lists_events(node.record.problem):
            continue
        last = figures[-1] if figures else []
        lines = sum(len(telling_rows(one)) + _LINES_OF_AN_AXIS for one in [*last, node])
        if not last or lines > _LINES_OF_A_PAGE or (last[-1].level is None) != (node.level is None):
            figures.append(_overall(procedure, node))
        figures[-1].append(node)
    return [[node.name for node in nodes] for nodes in figures]


def _overall(procedure: Procedure, node: Node) -> list[Node]:
    own = _parts(procedure, node, None)[0]
    if node.level is not None or not own.split:
        return []
    others = [_parts(procedure, one, None)[0] for one in procedure.in_graph]
    return [part.node for part in others if not part.split and part.shares_axis(own)]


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
    one_unit = len(problem.value_labels) > 1 and proportions(problem).all()
    parts = []
    for value, own in ({None: rows} if one_unit else by_scale(problem, rows)).items():
        pieces = [x.rsplit(" | ", 1 if problem.hypotheses.by else 0) for x in own["label"]]
        own = own.assign(name=[x[0] for x in pieces], within=["".join(x[1:]) for x in pieces])
        parts.append(_Part(node, title_of(procedure, node), value, own))
    return parts


def _is_split(parts: list[_Part]) -> bool:
    joint = any(has_joint_hypotheses(part.node.record.problem) for part in parts)
    return not joint and any(part.split for part in parts)


def _series(parts: list[_Part]) -> list[str]:
    """The contrasts, if they are few enough to be told by their colours."""
    names = list(dict.fromkeys(name for part in parts for name in part.lines["name"]))
    return names if len(names) <= _MOST_SERIES else []


def _table(parts: list[_Part], series: list[str]) -> pd.DataFrame:
    """With `series`, a subgroup has one line for all of them, and so has an overall fit."""
    tables, start = [], 0
    for part in parts:
        node, rows = part.node, part.lines
        if series:
            rows = rows.assign(label=rows["within"], place=pd.factorize(rows["within"])[0])
        else:
            rows = with_headings(rows)
            rows.loc[rows["heading"], "size_text"] = ""
        records = rows.to_dict("records")
        if series and not part.split:
            records = [one | {"label": part.title, "title": True} for one in records]
        else:
            heading: dict[Any, Any] = dict.fromkeys(_COLUMNS.values(), "")
            heading |= {"label": part.title, "heading": True, "title": True, "place": -1}
            heading["interaction_text"] = typeset(digits.pvalue(node.interaction, node.alpha))
            records.insert(0, records[0] | heading)
        table = pd.DataFrame(records)
        table["place"] += start - table["place"].min()
        tables.append(table)
        start = table["place"].max() + 1
    whole = pd.concat(tables, ignore_index=True)
    return in_series(whole, series) if series else whole


def _notes(
    procedure: Procedure, nodes: list[Node], rows: pd.DataFrame, columns: list[str]
) -> list[str]:
    in_graph = any(node.level is not None for node in nodes)
    notes = [interval_text(nodes, False)]
    if in_graph:
        notes.append("They are not adjusted for the other analyses.")
    if "Adj. p" in columns:
        within = "within its own analysis"
        if in_graph:
            outside = any(node.level is None for node in nodes)
            within = f"for the study{', or within an exploratory analysis' if outside else ''}"
        notes.append(f"Each p-value is adjusted {within}.")
        if any(has_joint_hypotheses(node.record.problem) for node in nodes):
            notes.append("A p-value is that of its whole hypothesis.")
        if rows["pvalue_text"].str.endswith("?").any():
            notes.append("A ? marks a decision that another seed could turn.")
    if columns and any(rows["interaction_text"]):
        notes.append("The p-values of the interactions are unadjusted.")
    cut = [node for node in nodes if len(telling_rows(node)) < len(node.rows)]
    return notes + [
        f"{one.name} shows the smallest p-values of {len(one.tested):,}." for one in cut
    ]


PLOTS: dict[str, tuple[Painter, str]] = {
    "intervals": (plot_analyses, "The estimates of each analysis with their confidence intervals"),
    "graph": (plot_graph, "The graph along which the level is passed on"),
}
