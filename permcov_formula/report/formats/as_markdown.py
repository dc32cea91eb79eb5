"""The report as Markdown with pipe tables."""

import re

from ..document import Bullets, Cell, Document, Heading, Paragraph, Row, Table, printable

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
    blocks = [f"# {_escape(document.title)}"]
    for block, rank in document.flow():
        match block:
            case Heading():
                blocks.append(f"#{'#' * rank} {_escape(block.text)}")
            case Paragraph():
                name, text = map(_prose, block.parts)
                blocks.append(f"**{name}** {text}" if name else text)
            case Bullets():
                blocks.append("\n".join(f"- {_prose(item)}" for item in block.items))
            case Table():
                blocks.append(_table(block))
    return "\n\n".join(blocks) + "\n"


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
