"""The report as CSV, with unrounded numbers."""

import csv
import io
import math
from collections.abc import Iterator, Sequence

from ..document import NOT_AVAILABLE, Block, Bullets, Cell, Document, Heading, Paragraph, Table


def render(document: Document) -> str:
    chapters: list[tuple[str, list[Block]]] = [(document.title, [])]
    for block in document.blocks:
        if isinstance(block, Heading) and block.chapter:
            chapters.append((block.text, []))
        chapters[-1][1].append(block)
    lines = [line for title, blocks in chapters for line in _lines(title, blocks)]
    text = io.StringIO()
    csv.writer(text, lineterminator="\r\n").writerows(lines[1:])
    return text.getvalue()


def _lines(title: str, blocks: Sequence[Block]) -> Iterator[Sequence[str | float]]:
    yield from ([], [as_text(title)])
    tables = [block for block in blocks if isinstance(block, Table)]
    for table in tables:
        yield from ([], [as_text(table.title)])
        if table.lead:
            yield [as_text(table.lead)]
        if table.rows:
            yield list(map(as_text, table.header))
        for row in table.rows:
            yield [as_text(row.full_label or row.label), *map(_field, row.cells)]
    # Programs read each table down to the next empty line, so all other prose comes after them.
    prose = {
        "Conclusion": [one.text for one in blocks if isinstance(one, Paragraph) and one.text],
        "Captions": [f"{one.title}: {line}" for one in tables for line in one.captions],
        **{one.title: one.items for one in blocks if isinstance(one, Bullets)},
    }
    for heading, texts in prose.items():
        if texts:
            yield from ([], [heading], *([as_text(text)] for text in texts))


def as_text(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running the text as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _field(cell: Cell) -> str | float:
    if cell == NOT_AVAILABLE:
        return ""
    if cell.value is None:
        return as_text(cell.text) + (" (unsettled)" if cell.mark else "")
    return as_text(cell.text) if math.isinf(cell.value) else cell.value
