"""The report as plain content, which each format renders and escapes in its own way."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace

TITLE = "Covariance-corrected multiple permutation test"


@dataclass(frozen=True)
class Cell:
    """What is shown, the unrounded number behind it, and a mark that the caption explains."""

    text: str = ""
    value: float | None = None
    mark: str = ""


@dataclass(frozen=True)
class Row:
    """`detail` rows belong to the row above; `full_label` names them without it."""

    label: str
    cells: Sequence[Cell]
    strong: bool = False
    detail: bool = False
    full_label: str = ""


@dataclass(frozen=True)
class Table:
    """A "prose" table ends in a column of running text. `header` includes the labels' column."""

    title: str
    header: Sequence[str]
    rows: Sequence[Row]
    lead: str = ""
    caption: str = ""
    prose: bool = False
    show_header: bool = True
    most_columns: int | None = None

    def panels(self) -> list["Table"]:
        """Split a table with too many columns for a page."""
        most = self.most_columns or len(self.header)
        return [
            replace(
                self,
                header=[self.header[0], *self.header[1 + start : 1 + start + most]],
                rows=[replace(row, cells=row.cells[start : start + most]) for row in self.rows],
            )
            for start in range(0, len(self.header) - 1, most)
        ]


@dataclass(frozen=True)
class Document:
    tables: Sequence[Table]
    notes: Sequence[str]


def printable(text: str) -> str:
    """Show control characters, such as a line break in a label, instead of obeying them."""
    return "".join(
        repr(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cs", "Zl", "Zp") else char
        for char in text
    )
