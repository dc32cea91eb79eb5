"""The report as CSV, with unrounded numbers."""

import csv
import io
import math

from ..document import NOT_AVAILABLE, Cell, Document


def render(document: Document) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\r\n")
    writer.writerow([as_text(document.title)])
    for table in document.tables:
        writer.writerows([[], [table.title]])
        if table.lead:
            writer.writerow([as_text(table.lead)])
        if table.rows:
            writer.writerow(map(as_text, table.header))
        writer.writerows(
            [as_text(row.full_label or row.label), *map(_field, row.cells)] for row in table.rows
        )
    # Programs read each table down to the next empty line, so all other prose comes after them.
    prose = {
        "Conclusion": [line for line in (document.conclusion, document.outline) if line],
        "Captions": [f"{one.title}: {line}" for one in document.tables for line in one.captions],
        document.notes_title: document.notes,
    }
    for title, lines in prose.items():
        if lines:
            writer.writerows([[], [title], *([as_text(line)] for line in lines)])
    return text.getvalue()


def as_text(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the text as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _field(cell: Cell) -> str | float:
    if cell == NOT_AVAILABLE:
        return ""
    if cell.value is None:
        return as_text(cell.text) + (" (unsettled)" if cell.mark else "")
    return as_text(cell.text) if math.isinf(cell.value) else cell.value
