"""The report as plain text, 80 columns wide for ordinary labels."""

import textwrap
import unicodedata
from dataclasses import replace

from .document import TITLE, Document, Row, Table, printable

WIDTH = 80
_GAP = 2
_SHORT = {"Permutation": "Perm.", "Bonferroni": "Bonf.", "Asymptotic": "Asympt."}


def render(document: Document) -> str:
    lines = [TITLE, "=" * WIDTH]
    for position, table in enumerate(document.tables):
        if position:
            lines += ["", table.title, "-" * WIDTH, *_wrap(table.lead)]
        if table.prose:
            lines += _prose(table)
        elif table.rows:
            for number, panel in enumerate(table.panels()):
                lines += [""] * bool(number or table.lead) + _grid(panel)
        lines += _wrap(table.caption)
    lines += ["", "Notes", "-" * WIDTH]
    for note in document.notes:
        lines += _wrap(note, "- ")
    return "\n".join(line.rstrip() for line in lines)


def _wrap(text: str, start: str = "") -> list[str]:
    return textwrap.wrap(
        printable(text),
        WIDTH,
        initial_indent=start,
        subsequent_indent=" " * len(start),
        break_on_hyphens=False,
        break_long_words=False,
    )


def _prose(table: Table) -> list[str]:
    starts = [[row.label, *(cell.text for cell in row.cells[:-1])] for row in table.rows]
    starts = [list(table.header[:-1])] * table.show_header + starts
    texts = [table.header[-1]] * table.show_header + [row.cells[-1].text for row in table.rows]
    widths = [max(map(len, column)) + _GAP for column in zip(*starts, strict=True)]
    return [""] * bool(table.lead) + [
        line
        for start, text in zip(starts, texts, strict=True)
        for line in _wrap(text, "".join(map(str.ljust, start, widths)))
    ]


def _columns(table: Table) -> list[list[str]]:
    """The columns after the labels, each with a header of two lines, and room for marks."""
    columns = []
    for position, name in enumerate(table.header[1:]):
        cells = [row.cells[position] for row in table.rows]
        room = max(len(cell.mark) for cell in cells)
        width = max(7, *(len(cell.text) for cell in cells), *map(len, name.split()))
        head = ["", *textwrap.wrap(name, width)][-2:]
        columns.append(
            [part + " " * room for part in head] + [c.text + c.mark.ljust(room) for c in cells]
        )
    return columns


def _needed(table: Table) -> int:
    return sum(max(map(len, column)) + _GAP for column in _columns(table))


def _label(row: Row) -> str:
    return "  " * row.detail + printable(row.label)


def _grid(table: Table) -> list[str]:
    from statsmodels.iolib.table import SimpleTable

    labels = ["", table.header[0], *map(_label, table.rows)]
    if max(map(len, labels)) > WIDTH - _needed(table):
        names = [" ".join(_SHORT.get(word, word) for word in name.split()) for name in table.header]
        table = replace(table, header=names)
    # A label that would push the numbers off the page, or out of line, gets a line of its own.
    room = max(WIDTH - _needed(table), len(table.header[0]))
    apart = [len(label) > room or _is_wide(label) for label in labels]
    stubs = ["" if alone else label for label, alone in zip(labels, apart, strict=True)]
    layout = {"data_aligns": "l" + "r" * len(table.header[1:]), "colsep": " " * _GAP}
    plain = dict.fromkeys(("table_dec_above", "table_dec_below"))
    grid = SimpleTable(list(zip(stubs, *_columns(table), strict=True)), txt_fmt=layout | plain)
    lines = []
    for label, alone, line in zip(labels, apart, grid.as_text().split("\n"), strict=True):
        lines += [label] * alone + [line] * bool(line.strip())
    return lines


def _is_wide(label: str) -> bool:
    return any(unicodedata.east_asian_width(char) in ("W", "F") for char in label)
