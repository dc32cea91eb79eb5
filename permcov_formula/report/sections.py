"""The report's parts, and the order in which a reader or a program gets them."""

import io
from dataclasses import dataclass
from functools import cached_property

from ..analysis.record import Record
from ..analysis.tabulation import has_marginals
from ..checks.base import diagnose
from .content.analysis_table import analysis_table, outline
from .content.conclusion import write_conclusion
from .content.decision_table import decision_table
from .content.group_table import group_table, marginal_table
from .content.method_tables import case_table, competitor_table
from .content.methods_paragraph import write_methods
from .document import Block, Bullets, Document, Heading, Paragraph, Picture, Table


@dataclass(frozen=True)
class Sections:
    """Builds only what is asked for, so that the short form stays cheap."""

    record: Record
    title: str
    short: bool
    unadjusted: bool

    @cached_property
    def five_parts(self) -> list[Table]:
        """In the order that programs index."""
        return [
            analysis_table(self.record),
            group_table(self.record),
            case_table(self.record.findings),
            decision_table(self.record, self.unadjusted),
            competitor_table(self.record, complete=False),
        ]

    @cached_property
    def for_readers(self) -> Document:
        """The decisions come before the groups, and the technical part last."""
        if self.short:
            return self._around([decision_table(self.record, self.unadjusted, weights=False)])
        analysis, groups, cases, decisions, competitors = self.five_parts
        return self._around([analysis, decisions, groups, *self._marginals(), competitors, cases])

    def for_programs(self) -> Document:
        """The five parts in their order, with every hypothesis among the competing methods."""
        if self.short:
            return self.for_readers
        competitors = competitor_table(self.record, complete=True)
        return self._around([*self.five_parts[:-1], competitors, *self._marginals()])

    def illustrated(self, dpi: int) -> Document:
        """With the plots and the methods paragraph, for a Word file or a whole HTML page."""
        kinds = ["intervals"] if self.short else _kinds_of_plot(self.record)
        blocks = [*self.for_readers.blocks, Heading("Plots")]
        blocks += [_picture(self.record, kind, dpi) for kind in kinds]
        if not self.short:
            paragraph, *references = write_methods(self.record)
            blocks += [Heading("Statistical methods"), Paragraph(paragraph)]
            blocks += [Paragraph(text, "caption") for text in references]
        return Document(self.title, blocks)

    def _around(self, tables: list[Table]) -> Document:
        found = diagnose(self.record)
        warnings = [one.message for one in found if one.severity == "warning"]
        blocks: list[Block] = [
            Paragraph(write_conclusion(self.record, len(warnings)), "conclusion")
        ]
        if self.short:
            blocks += [Paragraph(outline(self.record), "outline"), *tables]
            return Document(self.title, [*blocks, Bullets("Warnings", warnings)])
        notes = Bullets("Notes", [one.message for one in found])
        return Document(self.title, [*blocks, *tables, notes])

    def _marginals(self) -> list[Table]:
        return [marginal_table(self.record)] if has_marginals(self.record.problem) else []


def _kinds_of_plot(record: Record) -> list[str]:
    from .plots import KINDS

    kinds = ["intervals"]
    if record.problem.estimand.survival:
        kinds.append("survival")
    elif record.problem.sample.repeated and not KINDS["profiles"].refusal(record.problem):
        kinds.append("profiles")
    else:
        kinds.append("groups")
    if record.findings.competitors:
        kinds.append("methods")
    return kinds


def _picture(record: Record, kind: str, dpi: int) -> Picture:
    from matplotlib.figure import Figure

    from .plots import KINDS, draw_on

    # A figure of its own leaves pyplot's state and backend alone.
    figure, png = Figure(), io.BytesIO()
    draw_on(figure, record, kind)
    figure.savefig(png, format="png", dpi=dpi)
    inches = figure.get_figwidth(), figure.get_figheight()
    return Picture(KINDS[kind].description, png.getvalue(), inches)
