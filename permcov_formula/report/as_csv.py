"""The report as CSV, with unrounded numbers."""

import csv
import io
import math

from .document import TITLE, Cell, Document


def render(document: Document) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\r\n")
    writer.writerow([TITLE])
    for table in document.tables:
        writer.writerows([[], [table.title], *[[as_text(table.lead)]] * bool(table.lead)])
        writer.writerows([map(as_text, table.header)] * bool(table.rows))
        writer.writerows(
            [as_text(row.full_label or row.label), *map(_field, row.cells)] for row in table.rows
        )
    writer.writerows([[], ["Notes"], *([as_text(note)] for note in document.notes)])
    return text.getvalue()


def as_text(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the text as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _field(cell: Cell) -> str | float:
    if cell.value is None:
        return as_text(cell.text) + (" (unsettled)" if cell.mark else "")
    return as_text(cell.text) if math.isinf(cell.value) else cell.value
