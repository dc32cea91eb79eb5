"""The report as Markdown with pipe tables."""

import re

from ..document import Cell, Document, Row, Table, printable

# Not every dialect lets a backslash escape these, but all read an entity.
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;"} | {
    char: f"&#{ord(char)};" for char in "|$~^@:"
}
# An underscore within a word, and a tilde between spaces, mean nothing. Addresses become links.
_MARKUP = re.compile(
    r"[\\`*\[\]{}#&<>|$^@]|(?<![^\W_])_|_(?![^\W_])|(?<! )~|~(?! )|:(?=//)|(?<=www)\."
)
_LIST_MARKER = re.compile(r"^(\d*)([-+.)])(?= |$)")


def render(document: Document) -> str:
    blocks = [f"# {_escape(document.title)}", _prose(document.conclusion), _prose(document.outline)]
    for table in document.tables:
        blocks += [f"## {table.title}", _prose(table.lead)]
        if table.rows:
            blocks.append(_table(table))
        blocks += map(_prose, table.footnotes)
    if document.notes:
        items = "\n".join(f"- {_prose(note)}" for note in document.notes)
        blocks += [f"## {document.notes_title}", items]
    return "\n\n".join(filter(None, blocks)) + "\n"


def _escape(text: str) -> str:
    return _MARKUP.sub(lambda found: _ENTITIES.get(found[0], "\\" + found[0]), printable(text))


def _prose(text: str) -> str:
    """A block may begin with a label, which must not start a list or a block of code."""
    return _LIST_MARKER.sub(r"\1\\\2", _escape(text).strip())


def _table(table: Table) -> str:
    rule = [":---", *(":---" if table.prose else "---:" for _ in table.header[1:])]
    lines = [list(map(_escape, table.header)), rule, *map(_row, table.rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _row(row: Row) -> list[str]:
    label = _escape(row.label).strip()
    if row.strong and label:
        label = f"**{label}**"
    return [f"&emsp;{label}" if row.detail else label, *map(_cell, row.cells)]


def _cell(cell: Cell) -> str:
    return (_escape(cell.text) if cell.value is None else cell.text) + cell.mark
