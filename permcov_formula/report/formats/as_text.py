"""The report as plain text. Its prose has 80 columns, and its tables as many as they are given."""

import re
import textwrap
import unicodedata
from dataclasses import replace

from ..document import (
    Block,
    Bullets,
    Document,
    Heading,
    Paragraph,
    Row,
    Table,
    kept_together,
    printable,
)

WIDTH = 80
_GAP = 2
_SHORT = {"Permutation": "Perm.", "Bonferroni": "Bonf.", "Asymptotic": "Asympt."}


def render(document: Document, width: int = WIDTH) -> str:
    lines = [*_wrap(document.title), "=" * WIDTH]
    last: Block = Heading(document.title)
    for block, _ in document.flow():
        follows = isinstance(last, Heading) or (_is_caption(last) and _is_caption(block))
        if isinstance(block, Heading) or not follows:
            lines.append("")
        lines += _lines(block, width)
        last = block
    return "\n".join(line.rstrip() for line in lines)


def _is_caption(block: Block) -> bool:
    return isinstance(block, Paragraph) and block.style == "caption"


def _lines(block: Block, width: int) -> list[str]:
    match block:
        case Heading():
            return [*_wrap(block.text), ("=" if block.chapter else "-") * WIDTH]
        case Paragraph():
            return _wrap(block.text)
        case Bullets():
            return [line for item in block.items for line in _wrap(item, "- ")]
        case Table(prose=True):
            return _prose(block)
        case Table():
            return [line for one in _fitted(block, width) for line in ("", *_grid(*one))][1:]
    return []


def _wrap(text: str, start: str = "") -> list[str]:
    # A printable text has no NUL of its own.
    lines = textwrap.wrap(
        kept_together(printable(text), "\0"),
        WIDTH,
        initial_indent=start,
        subsequent_indent=" " * len(start),
        break_on_hyphens=False,
        break_long_words=False,
    )
    return [line.replace("\0", " ") for line in lines]


def _prose(table: Table) -> list[str]:
    lines = [[row.label, *(cell.text for cell in row.cells)] for row in table.rows]
    if table.show_header:
        lines.insert(0, list(table.header))
    widths = [max(map(len, column)) + _GAP for column in zip(*lines, strict=True)]
    return [
        part
        for *start, text in lines
        for part in _wrap(text, "".join(map(str.ljust, start, widths)))
    ]


def _fitted(table: Table, width: int) -> list[tuple[Table, list[str], int]]:
    """Panels, each with its `_numbers` and the room that is left for its labels."""
    longest = max(map(len, [table.header[0], *map(_label, table.rows)]))
    names = [" ".join(_SHORT.get(word, word) for word in name.split()) for name in table.header[1:]]
    shortened = replace(table, header=[table.header[0], *names])
    choices = [[table], [shortened], table.panels(), shortened.panels()]
    for choice, depth in [*((one, 2) for one in choices), (choices[-1], 3)]:
        numbers = [_numbers(panel, depth) for panel in choice]
        rooms = [width - max(map(len, lines)) for lines in numbers]
        if min(rooms) >= longest:
            break
    return list(zip(choice, numbers, rooms, strict=True))


def _numbers(table: Table, depth: int) -> list[str]:
    """`depth` lines of header and then the rows, without the labels. A mark stands in the gap."""
    columns = []
    for position, name in enumerate(table.header[1:]):
        cells = [row.cells[position] for row in table.rows]
        head = _in_lines(printable(name), max(7, *(len(cell.text) for cell in cells)), depth)
        width = max(map(len, [*head, *(cell.text for cell in cells)])) + _GAP - 1
        columns.append(
            [f"{part:>{width}} " for part in head]
            + [f"{cell.text:>{width}}{cell.mark:1}" for cell in cells]
        )
    return [" " + "".join(parts).rstrip() for parts in zip(*columns, strict=True)]


def _in_lines(name: str, width: int, depth: int) -> list[str]:
    name = re.sub(r"\(.*\)", lambda found: found[0].replace(" ", "\0"), name)
    while len(lines := textwrap.wrap(name, width, break_long_words=False)) > depth:
        width += 1
    return [*[""] * depth, *(line.replace("\0", " ") for line in lines)][-depth:]


def _label(row: Row) -> str:
    return f"  {printable(row.label)}" if row.detail else printable(row.label)


def _grid(table: Table, figures: list[str], room: int) -> list[str]:
    labels = [printable(table.header[0]), *map(_label, table.rows)]
    labels[:0] = [""] * (len(figures) - len(labels))
    # A label that would push the numbers off the page, or out of line, gets a line of its own.
    room = max(room, len("Hypothesis"))
    apart = {label for label in labels if len(label) > room or _is_wide(label)}
    stub = max(len(label) for label in labels if label not in apart)
    lines = []
    for label, numbers in zip(labels, figures, strict=True):
        if label in apart:
            lines += [label, " " * stub + numbers]
        else:
            lines.append(label.ljust(stub) + numbers)
    return [line for line in lines if line.strip()]


def _is_wide(label: str) -> bool:
    return any(unicodedata.east_asian_width(char) in ("W", "F") for char in label)
