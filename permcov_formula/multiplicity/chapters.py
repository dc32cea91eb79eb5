"""A study's report as one document: the whole first, and then a chapter for each fit."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from ..analysis.record import Record
from ..checks.base import diagnose
from ..report import digits
from ..report.content.arm_tables import arm_table, event_table, lists_events
from ..report.content.conclusion import mind_the_warnings
from ..report.document import Block, Bullets, Document, Heading, Paragraph, Picture, Row, Table
from ..report.naming import with_conditions
from ..report.sections import (
    SECTIONS,
    Sections,
    methods_section,
    picture,
    plot_of_groups,
    plot_picture,
    read_sections,
    read_title,
)
from ..report.summary import Summary
from . import overview
from .procedure import Node, Procedure

_SHORT = ("conclusion", "overview")
_FULL = (*_SHORT, "graph", "outline", "groups", "decisions", "plots", "notes", "methods")
_OF_THE_WHOLE = (*_SHORT, "graph", "methods")
_MOST_LINES = 40


class CombinedSummary(Summary):
    """The report of a study, from `CombinedResults.summary`, with the methods of any summary.

    Its `tables` are those that it shows, in their order.

    Examples
    --------
    >>> from permcov_formula import PermCov, combine
    >>> fit = PermCov({"a": range(9), "b": range(9, 18)}).fit(rng=1)
    >>> combine({"Weight": fit}).summary().tables[0].index.tolist()
    ['Weight', 'Weight: b - a']
    """

    _record: Any

    def __init__(
        self,
        records: Sequence[Record],
        *,
        plan: Mapping[str, Any],
        short: bool = False,
        title: str | None = None,
        sections: Sequence[str] | None = None,
        decimals: int | Mapping[str, int] | None = None,
        procedure: Procedure | None = None,
    ) -> None:
        chosen = read_sections(sections, ("overview", "graph", *SECTIONS), short)
        procedure = procedure or Procedure(records, plan)
        by_node = overview.decimals_by_name(decimals, procedure)
        self._record = tuple(records)
        self._options = {"plan": plan, "short": short, "title": title, "sections": chosen}
        self._options |= {"decimals": by_node}
        heading = read_title(title, "Results of the study")
        self._sections = _Chapters(
            procedure, heading, _SHORT if short else chosen or _FULL, by_node
        )


@dataclass(frozen=True)
class _Chapters:
    procedure: Procedure
    title: str
    chosen: tuple[str, ...]
    decimals: Mapping[str, int | None]

    @cached_property
    def tables(self) -> list[Table]:
        return [block for block in self.for_readers().blocks if isinstance(block, Table)]

    def for_readers(self, dpi: int = 0) -> Document:
        return Document(self.title, list(self._blocks(dpi, numbers=False)))

    def for_programs(self) -> Document:
        return Document(self.title, list(self._blocks(0, numbers=True)))

    def _blocks(self, dpi: int, numbers: bool) -> Iterator[Block]:
        procedure, chosen = self.procedure, self.chosen
        parts = [name for name in chosen if name not in _OF_THE_WHOLE and (dpi or name != "plots")]
        own = {one.message: one.severity == "warning" for one in procedure.diagnostics}
        of_fits = [
            f"{self._title(nodes)}: {text}"
            for nodes in overview.chapters_of(procedure)
            for text in _messages(nodes, "warning")
        ]
        warnings = [text for text, serious in own.items() if serious]
        if "conclusion" in chosen:
            text = overview.opening(procedure) + mind_the_warnings(len(warnings + of_fits))
            yield Paragraph(text, "conclusion")
            for node in procedure.nodes:
                text = overview.conclusion(node, self.decimals[node.name])
                text = f"{text} {overview.interaction_text(node)}".rstrip()
                name = f"{overview.title_of(procedure, node)}: "
                yield Paragraph(name + text, "conclusion", len(name))
        if "overview" in chosen:
            yield overview.overview_table(procedure, list(self.decimals.values()), numbers)
        yield Bullets("Warnings", warnings if parts else warnings + of_fits)
        if "notes" in chosen:
            yield Bullets("Notes", [text for text, serious in own.items() if not serious])
        if dpi and ("plots" in chosen or chosen == _SHORT):
            from .stacked_forest import pages

            for names in pages(procedure):
                yield self._picture("intervals", dpi, analyses=names, decimals=self.decimals)
        if "graph" in chosen and procedure.in_graph:
            yield Heading("How the level was passed on", chapter=True)
            yield from [self._picture("graph", dpi)] if dpi else []
            yield from overview.passing_on(procedure)
        for nodes in overview.chapters_of(procedure) if parts else ():
            yield Heading(self._title(nodes), chapter=True)
            for name in parts:
                yield from self._part(name, nodes, dpi, numbers)
            yield Bullets("Warnings", _messages(nodes, "warning"))
        if "methods" in chosen and not numbers and (dpi or chosen != _FULL):
            heading, *rest = methods_section(*overview.write_methods(procedure))
            assert isinstance(heading, Heading)
            yield from (replace(heading, chapter=True), *rest)

    def _title(self, nodes: list[Node]) -> str:
        names = overview.names_of(nodes)
        return overview.title_of(self.procedure, replace(nodes[0], name=names))

    def _picture(self, kind: str, dpi: int, **options: Any) -> Block:
        from ..report.plots import fill
        from .stacked_forest import PLOTS

        paint, description = PLOTS[kind]
        painter = partial(paint, self.procedure)
        return picture(lambda figure: fill(figure, kind, painter, options), description, dpi)

    def _part(self, name: str, nodes: list[Node], dpi: int, numbers: bool) -> Sequence[Block]:
        node, decimals = nodes[0], self.decimals[nodes[0].name]
        record, problem = node.record, node.record.problem
        as_fitted = Sections(record, "", ("groups",), decimals=decimals)
        match name:
            case "decisions":
                return [self._comparisons(nodes, numbers)]
            case "groups" if numbers:
                return [one for one in as_fitted.for_programs().blocks if isinstance(one, Table)]
            case "groups" if lists_events(problem):
                return [_events(node)]
            case "groups":
                return [arm_table(record, decimals)]
            case "plots":
                own = _own_picture(node, dpi, decimals)
                return [replace(own, description=f"{self._title(nodes)}: {own.description}")]
            case "notes":
                return [Bullets("Notes", _messages(nodes, "note"))]
            case "competitors" if node.level is not None:
                alone = "These are the p-values of this fit alone, outside the study."
                (table,) = as_fitted.blocks(name)
                assert isinstance(table, Table)
                return [replace(table, captions=[*table.captions, alone])]
        return as_fitted.blocks(name)

    def _comparisons(self, nodes: list[Node], numbers: bool) -> Table:
        rows: list[Row] = []
        leads, in_graph = [], nodes[0].level is not None
        for node in nodes:
            most = 10 if lists_events(node.record.problem) else _MOST_LINES
            shown = node.rows if numbers else overview.telling_rows(node, most)
            form = "numbers" if numbers else "chapter"
            for row in overview.result_rows(node, shown, self.decimals[node.name], form):
                label = (
                    f"{node.name}: {row.label}" if len(nodes) > 1 and not row.detail else row.label
                )
                rows.append(replace(row, label=label))
            if node.level is None:
                leads.append(
                    f"{node.name} is tested at its own level of {digits.percent(node.alpha)}."
                )
            elif node.level:
                leads.append(f"{node.name} held a level of {overview.share(node.level)}.")
            else:
                leads.append(
                    f"No part of the level reached {node.name}, so its numbers only describe."
                )
            if len(shown) < len(node.rows):
                leads.append(
                    f"Shown are the smallest p-values of {len(node.tested):,}; the CSV has all."
                )
        header = [
            "Hypothesis",
            *overview.estimate_headings(nodes, numbers),
            "Own p",
            "Adj. p",
            "Reject",
        ]
        captions = [overview.interval_text(nodes, in_graph), overview.interaction_text(nodes[0])]
        if in_graph:
            own = "adjusted within this analysis" if len(nodes[0].tested) > 1 else "unadjusted"
            captions.append(f"Own p is {own}, and Adj. p is adjusted for the whole study.")
        else:
            del header[-3]
            rows = [replace(row, cells=[*row.cells[:-3], *row.cells[-2:]]) for row in rows]
        captions = [text for text in captions if text]
        return Table(
            "Comparisons", header, rows, " ".join(leads), overview.legend_of(rows), captions
        )


def _own_picture(node: Node, dpi: int, decimals: int | None) -> Picture:
    """Of the groups, without the fit's own decisions, which need not be the study's."""
    if node.whole and lists_events(node.record.problem):
        return plot_picture(node.judged, "intervals", dpi, decimals=decimals)
    kind = plot_of_groups(node.record)
    options: dict[str, Any] = {"groups": {"marks": None}, "survival": {"ratios": False}}
    return plot_picture(node.record, kind, dpi, **options.get(kind, {}))


def _events(node: Node) -> Table:
    if not node.whole:
        table = event_table(node.record)
        return replace(table, lead=f"{table.lead} They are those of this fit, outside the study.")
    table = event_table(node.judged)
    others = "" if node.level is None else " They are adjusted for the other analyses too."
    return replace(table, lead=table.lead + others)


def _messages(nodes: list[Node], severity: str) -> list[str]:
    """What a fit says of its own decisions does not hold for the study's."""
    record, replaced = nodes[0].record, {"adjustment", "methods-disagree"}
    if nodes[0].level is not None or nodes[0].alpha != record.findings.settings.alpha:
        replaced.add("unsettled")
    return [
        with_conditions(record.problem, one.message)
        for one in diagnose(record)
        if one.severity == severity and one.code not in replaced
    ]
