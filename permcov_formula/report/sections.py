"""The report's parts, and the order in which a reader or a program gets them."""

from dataclasses import dataclass, replace
from functools import cached_property

from ..analysis.record import Record
from ..analysis.tabulation import has_marginals
from .analysis_table import analysis_table, outline
from .conclusion import write_conclusion
from .decision_table import decision_table
from .document import Document, Table
from .group_table import group_table, marginal_table
from .method_tables import case_table, competitor_table
from .notes import write_notes, write_warnings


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
        record, conclusion = self.record, write_conclusion(self.record)
        if self.short:
            tables = [decision_table(record, self.unadjusted, weights=False)]
            warnings = write_warnings(record)
            return Document(self.title, conclusion, tables, warnings, "Warnings", outline(record))
        analysis, groups, cases, decisions, competitors = self.five_parts
        tables = [analysis, decisions, groups, *self._marginals(), competitors, cases]
        return Document(self.title, conclusion, tables, write_notes(record))

    def for_programs(self) -> Document:
        """The five parts in their order, with every hypothesis among the competing methods."""
        if self.short:
            return self.for_readers
        competitors = competitor_table(self.record, complete=True)
        tables = [*self.five_parts[:-1], competitors, *self._marginals()]
        return replace(self.for_readers, tables=tables)

    def _marginals(self) -> list[Table]:
        return [marginal_table(self.record)] if has_marginals(self.record.problem) else []
