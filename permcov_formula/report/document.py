"""The report as plain content, which each format renders and escapes in its own way."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal, TypeAlias

# These turn the direction of the text that follows, and so of the numbers beside a label.
_DIRECTION_MARKS = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"
_NOT_IN_XML = "\ufffe\uffff"


@dataclass(frozen=True)
class Cell:
    """What is shown, the unrounded number behind it, and a mark that the legend explains."""

    text: str = ""
    value: float | None = None
    mark: str = ""


NOT_AVAILABLE = Cell("n/a")
Columns: TypeAlias = dict[str, list[Cell]]


def or_not_available(cell: Cell) -> Cell:
    return cell if cell.text else NOT_AVAILABLE


@dataclass(frozen=True)
class Row:
    """`detail` rows belong to the row above; `full_label` names them without it."""

    label: str
    cells: Sequence[Cell]
    strong: bool = False
    detail: bool = False
    full_label: str = ""

    @property
    def is_heading(self) -> bool:
        return not self.detail and not any(cell.text for cell in self.cells)


@dataclass(frozen=True)
class Table:
    """A "prose" table ends in a column of running text. `header` includes the labels' column.

    `lead` stands above the table. Below it, `legend` explains the marks, and `captions` the rest.
    `breaks` are the positions among a row's cells at which a narrow page may start a new panel.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Row]
    lead: str = ""
    legend: str = ""
    captions: Sequence[str] = ()
    prose: bool = False
    show_header: bool = True
    breaks: Sequence[int] = ()

    def column_widths(self) -> list[int]:
        """In characters, the labels' first, if the header's words may stand on separate lines."""
        lines = [[row.label, *(cell.text for cell in row.cells)] for row in self.rows]
        return [
            max(map(len, [*name.split(), *(line[position] for line in lines)]))
            for position, name in enumerate(self.header)
        ]

    def panels(self) -> list["Table"]:
        edges = [0, *self.breaks, len(self.header) - 1]
        return [
            replace(
                self,
                header=[self.header[0], *self.header[1 + start : 1 + stop]],
                rows=[replace(row, cells=row.cells[start:stop]) for row in self.rows],
                breaks=(),
            )
            for start, stop in pairwise(edges)
        ]

    def fitted_to(self, characters: int) -> list["Table"]:
        """The table itself if a line of so many characters holds it, and else its panels."""
        needed = sum(width + 2 for width in self.column_widths())
        return [self] if needed <= characters else self.panels()


@dataclass(frozen=True)
class Heading:
    """A `chapter` ranks above the headings that follow it."""

    text: str
    chapter: bool = False


@dataclass(frozen=True)
class Paragraph:
    """Its first `strong` characters stand out."""

    text: str
    style: Literal["plain", "conclusion", "outline", "lead", "caption"] = "plain"
    strong: int = 0

    @property
    def parts(self) -> tuple[str, str]:
        return self.text[: self.strong], self.text[self.strong :]


@dataclass(frozen=True)
class Bullets:
    title: str
    items: Sequence[str]


@dataclass(frozen=True)
class Picture:
    description: str
    png: bytes
    inches: tuple[float, float]


Block: TypeAlias = Heading | Paragraph | Table | Bullets | Picture


@dataclass(frozen=True)
class Document:
    title: str
    blocks: Sequence[Block]

    def flow(self) -> Iterator[tuple[Block, int]]:
        """Titles and captions as blocks of their own, and none that is empty.

        Each comes with the rank of the heading that it is or stands under: 1, or 2 in a chapter.
        """
        rank = 1
        for block in (part for whole in self.blocks for part in _parts(whole)):
            if isinstance(block, Heading) and block.chapter:
                yield block, 1
                rank = 2
            elif not isinstance(block, Heading | Paragraph) or block.text:
                yield block, rank


def _parts(block: Block) -> list[Block]:
    match block:
        case Table():
            notes = [Paragraph(text, "caption") for text in (block.legend, *block.captions)]
            grid = [block] if block.rows else []
            return [Heading(block.title), Paragraph(block.lead, "lead"), *grid, *notes]
        case Bullets():
            return [Heading(block.title), block] if block.items else []
    return [block]


def with_minus_signs(conclusion: str) -> str:
    """A typeset line can break after a hyphen, which would turn an estimate's sign."""
    return re.sub(r"\b(estimate|slope|CI|to|bound) -(?=\d)", "\\1 \N{MINUS SIGN}", conclusion)


def kept_together(text: str, space: str = "\N{NO-BREAK SPACE}") -> str:
    """No line may end within "p = 0.03"."""
    return re.sub(r"\b(adj\. p|p|tau) [=<] ", lambda found: found[0].replace(" ", space), text)


def printable(text: str) -> str:
    """Show control characters, such as a line break in a label, instead of obeying them."""
    return "".join(ascii(char)[1:-1] if _is_control(char) else char for char in text)


def _is_control(char: str) -> bool:
    if char in _DIRECTION_MARKS or char in _NOT_IN_XML:
        return True
    return unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp")
