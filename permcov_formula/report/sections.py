"""The report's sections, and the order in which a reader or a program gets them."""

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Protocol

from .. import validate
from ..analysis.anova import tests_the_terms
from ..analysis.record import Record
from ..analysis.tabulation import has_marginals
from ..checks.base import diagnose
from ..diagnostics import Diagnostic
from ..errors import PermCovError
from .content.analysis_table import analysis_table, outline
from .content.arm_tables import event_table, lists_events, telling_contrasts
from .content.conclusion import write_conclusion
from .content.decision_table import decision_table
from .content.group_table import group_table, marginal_table
from .content.method_tables import anova_table, case_table, competitor_table
from .content.methods_paragraph import write_methods
from .document import Block, Bullets, Document, Heading, Paragraph, Picture, Table
from .naming import with_conditions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SHORT = ("conclusion", "outline", "anova", "decisions")
FULL = (
    *("conclusion", "analysis", "anova", "decisions", "groups", "competitors", "correction"),
    *("notes", "plots", "methods"),
)
SECTIONS = ("outline", *FULL)
_MOST_DECIMALS = 12
_MOST_BESIDE_THE_TERMS = 8


class Content(Protocol):
    """What a summary needs in order to write every format."""

    @property
    def tables(self) -> list[Table]: ...

    def for_readers(self, dpi: int = 0) -> Document:
        """With a resolution, for a Word file or a whole HTML page, it has pictures too."""

    def for_programs(self) -> Document: ...


def read_title(given: object, default: str) -> str:
    if given is not None and not isinstance(given, str):
        raise PermCovError(f"title must be text, not {given!r}.")
    return (given or "").strip() or default


def read_sections(given: object, known: Sequence[str], short: object) -> tuple[str, ...] | None:
    if validate.flag("short", short) and given is not None:
        raise PermCovError("short=True chooses the sections. Give it or sections=, not both.")
    if given is None:
        return None
    names = [given] if isinstance(given, str) else given
    if not isinstance(names, list | tuple) or not names:
        raise PermCovError(
            f"sections must be a list such as ['conclusion', 'decisions'], not {given!r}."
        )
    return tuple(dict.fromkeys(validate.choice("section", name, known) for name in names))


def read_decimals(given: object) -> int | None:
    if given is None:
        return None
    decimals = validate.integer("decimals", given, least=0)
    if decimals > _MOST_DECIMALS:
        raise PermCovError(f"decimals must be at most {_MOST_DECIMALS}, not {decimals}.")
    return decimals


@dataclass(frozen=True)
class Sections:
    """Builds only what is `chosen`, so that the short form stays cheap."""

    record: Record
    title: str
    chosen: tuple[str, ...]
    unadjusted: bool = False
    decimals: int | None = None

    @cached_property
    def tables(self) -> list[Table]:
        """In the order that programs index."""
        return [
            analysis_table(self.record),
            group_table(self.record, self.decimals),
            case_table(self.record.findings),
            decision_table(self.record, self.unadjusted, decimals=self.decimals),
            competitor_table(self.record, complete=False),
        ]

    def for_readers(self, dpi: int = 0) -> Document:
        """The methods paragraph is left to the files with pictures, unless it is asked for."""
        names = [name for name in self.chosen if dpi or self.chosen != FULL or name != "methods"]
        if self.chosen == SHORT and self.record.problem.estimand.relative:
            names.append("groups")
        if "notes" not in names:
            names.append("warnings")
        if self.chosen == SHORT:
            names.append("plots")
        return Document(self.title, [block for name in names for block in self.blocks(name, dpi)])

    def for_programs(self) -> Document:
        """The five tables in their order, with every hypothesis and every group."""
        record = self.record
        tables = dict(
            zip(("analysis", "groups", "correction", "decisions"), self.tables, strict=False)
        )
        tables["competitors"] = competitor_table(record, complete=True)
        if self.chosen == SHORT:
            tables["decisions"] = decision_table(record, self.unadjusted, weights=False)
        blocks: list[Block] = [table for name, table in tables.items() if name in self.chosen]
        if "groups" in self.chosen:
            blocks += self._marginals()
        for name in (*self.chosen, *(() if "notes" in self.chosen else ["warnings"])):
            if name not in (*tables, "methods"):
                blocks += self.blocks(name)
        return Document(self.title, blocks)

    def blocks(self, name: str, dpi: int = 0) -> Sequence[Block]:
        record = self.record
        match name:
            case "conclusion":
                text = write_conclusion(record, len(self.warnings), self.decimals)
                return [Paragraph(text, "conclusion")]
            case "outline":
                return [Paragraph(outline(record), "outline")]
            case "analysis":
                return [analysis_table(record)]
            case "anova":
                return self._anova
            case "decisions":
                return self._decisions()
            case "groups" if not lists_events(record.problem):
                return [group_table(record, self.decimals), *self._marginals()]
            case "groups" if "decisions" not in self.chosen:
                return [event_table(record)]
            case "competitors":
                return [competitor_table(record, complete=False)]
            case "correction":
                return [case_table(record.findings)]
            case "notes":
                return [Bullets("Notes", [one.message for one in self._found])]
            case "warnings":
                return [Bullets("Warnings", self.warnings)]
            case "plots" if dpi:
                kinds = ["intervals"] if self.chosen == SHORT else self._kinds_of_plot()
                return [Heading("Plots"), *(self._picture(kind, dpi) for kind in kinds)]
            case "methods":
                paragraph, *references = write_methods(record)
                return methods_section([paragraph], references)
        return []

    @cached_property
    def _found(self) -> list[Diagnostic]:
        problem = self.record.problem
        found = diagnose(self.record)
        return [replace(one, message=with_conditions(problem, one.message)) for one in found]

    @property
    def warnings(self) -> list[str]:
        return [one.message for one in self._found if one.severity == "warning"]

    @cached_property
    def _anova(self) -> list[Table]:
        """Unasked, only for a factorial design, and in the short form only if it costs no wait."""
        if self.chosen not in (FULL, SHORT):
            return [anova_table(self.record)]
        if len(self.record.problem.observations.groups.factors) == 1:
            return []
        if self.chosen == SHORT and not tests_the_terms(self.record):
            return []
        try:
            return [anova_table(self.record)]
        except PermCovError:  # as with an empty cell
            return []

    def _decisions(self) -> list[Table]:
        record = self.record
        long = len(record.problem.hypotheses.rows) > _MOST_BESIDE_THE_TERMS
        if long and self.chosen == SHORT and self._anova and not self.unadjusted:
            return []
        table = partial(
            decision_table, record, self.unadjusted, self.chosen != SHORT, self.decimals
        )
        if not lists_events(record.problem):
            return [table()]
        few = table(only=telling_contrasts(record))
        if len(few.rows) < len(record.findings.pvalues):
            cut = f"Shown are the {len(few.rows):,} with the smallest p-values; the CSV has all."
            few = replace(few, lead=f"{few.lead} {cut}")
        return [few, event_table(record)]

    def _marginals(self) -> list[Table]:
        if self.record.problem.estimand.relative or not has_marginals(self.record.problem):
            return []
        return [marginal_table(self.record, self.decimals)]

    def _picture(self, kind: str, dpi: int) -> Picture:
        options = {"decimals": self.decimals} if kind in ("intervals", "survival") else {}
        return plot_picture(self.record, kind, dpi, **options)

    def _kinds_of_plot(self) -> list[str]:
        compared = self.record.findings.competitors and "competitors" in self.chosen
        if lists_events(self.record.problem):
            return ["intervals"]
        return ["intervals", plot_of_groups(self.record), *(["methods"] if compared else [])]


def methods_section(paragraphs: Sequence[str], references: Sequence[str]) -> list[Block]:
    cited = [Paragraph(text, "caption") for text in references]
    return [Heading("Statistical methods"), *map(Paragraph, paragraphs), *cited]


def plot_of_groups(record: Record) -> str:
    from .plots import KINDS

    if record.problem.estimand.survival:
        return "survival"
    if record.problem.sample.repeated and not KINDS["profiles"].refusal(record.problem):
        return "profiles"
    return "groups"


def plot_picture(record: Record, kind: str, dpi: int, **options: Any) -> Picture:
    from .plots import KINDS, draw_on

    return picture(
        lambda figure: draw_on(figure, record, kind, **options), KINDS[kind].description, dpi
    )


def picture(draw: Callable[["Figure"], object], description: str, dpi: int) -> Picture:
    from matplotlib.figure import Figure

    # A figure of its own leaves pyplot's state and backend alone.
    figure, png = Figure(), io.BytesIO()
    draw(figure)
    figure.savefig(png, format="png", dpi=dpi)
    return Picture(description, png.getvalue(), (figure.get_figwidth(), figure.get_figheight()))
