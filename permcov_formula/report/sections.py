"""The report's parts, and the order in which a reader or a program gets them."""

from dataclasses import dataclass, replace
from functools import cached_property

from ..analysis.record import Record
from ..analysis.tabulation import has_marginals
from ..checks.base import diagnose
from .content.analysis_table import analysis_table, outline
from .content.conclusion import write_conclusion
from .content.decision_table import decision_table
from .content.group_table import group_table, marginal_table
from .content.method_tables import case_table, competitor_table
from .document import Document, Table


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
        record, found = self.record, diagnose(self.record)
        warnings = [one.message for one in found if one.severity == "warning"]
        conclusion = write_conclusion(record, len(warnings))
        if self.short:
            tables = [decision_table(record, self.unadjusted, weights=False)]
            return Document(self.title, conclusion, tables, warnings, "Warnings", outline(record))
        analysis, groups, cases, decisions, competitors = self.five_parts
        tables = [analysis, decisions, groups, *self._marginals(), competitors, cases]
        return Document(self.title, conclusion, tables, [one.message for one in found])

    def for_programs(self) -> Document:
        """The five parts in their order, with every hypothesis among the competing methods."""
        if self.short:
            return self.for_readers
        competitors = competitor_table(self.record, complete=True)
        tables = [*self.five_parts[:-1], competitors, *self._marginals()]
        return replace(self.for_readers, tables=tables)

    def _marginals(self) -> list[Table]:
        return [marginal_table(self.record)] if has_marginals(self.record.problem) else []
