"""Rows of cells, from a text file or a sheet, to a table."""

import itertools
from collections.abc import Sequence

import pandas as pd

from ...errors import PermCovError, listing
from ..frames import texts_in
from ..request import FileRequest, option
from .cells import typed_column
from .decimal_marks import Notation
from .header import Line, header_position, holds_units

UNCALCULATED = "#FORMULA!"
_SPREADSHEET_ERRORS = {
    "#DIV/0!",
    "#VALUE!",
    "#REF!",
    "#NAME?",
    "#NUM!",
    "#NULL!",
    "#SPILL!",
    "#CALC!",
}


class Misquoted(str):
    """A cell with a stray quotation mark, as the file has it."""


def to_frame(lines: Sequence[Line], request: FileRequest, delimiter: str | None) -> pd.DataFrame:
    """The frame's index holds the file's line numbers, so that errors name them.

    A sheet has no delimiter.
    """
    if not lines:
        raise PermCovError("The file is empty.")
    start = header_position(lines, request)
    header, width = [str(cell) for cell in lines[start].cells], len(lines[start].cells)
    if above := [line.number for line in lines[:start] if line.filled >= max(width, 2)]:
        request.notes.add("above-header", header=lines[start].number, lines=above)
    body = _without_footer(lines[start + 1 :], request)
    if body and holds_units(body[0], body[1:]):
        units = body.pop(0)
        request.notes.add("units-row", line=units.number, units=[c for c in units.cells if c])
    if _has_row_names(body, width, delimiter):
        header.insert(0, "")
        request.notes.add("row-names" if body[0].quoted else "short-header")
    _check_widths(body, header, request)

    texts = (cell for line in body for cell in line.cells if isinstance(cell, str))
    notation = Notation(request.decimal, delimiter, texts)
    index = pd.Index([line.number for line in body], dtype="int64")
    by_column = itertools.zip_longest(header, *(line.cells for line in body), fillvalue="")
    columns = []
    for position, (name, *cells) in enumerate(by_column):
        if not name and _holds_no_data(cells):
            continue
        column = pd.Series(cells, index, object, name or f"Unnamed: {position}")
        if not name:
            request.notes.on(column.name).add("unnamed-column", position=position + 1)
        _note_faults(column, position, delimiter is None, request)
        columns.append(typed_column(column, notation, request))
    return pd.concat(columns, axis=1)


def _without_footer(lines: Sequence[Line], request: FileRequest) -> list[Line]:
    body = list(lines)
    footer: list[Line] = []
    while body and _is_remark(body[-1]):
        footer.insert(0, body.pop())
    if footer:
        request.notes.add("below-table", line=footer[0].number, text=footer[0].cells[0][:40])
    return body


def _is_remark(line: Line) -> bool:
    first = line.cells[0]
    return isinstance(first, str) and " " in first and line.filled == 1


def _has_row_names(body: list[Line], width: int, delimiter: str | None) -> bool:
    """R's write.table names no first column. Bare commas could be decimal commas instead."""
    if not body or any(len(line.cells) != width + 1 for line in body):
        return False
    if len({line.cells[0] for line in body} - {""}) < len(body):
        return False
    last_filled = [line.cells[-1] != "" for line in body]
    if all(line.quoted for line in body):
        return any(last_filled)
    return delimiter in (" ", "\t") and all(last_filled)


def _check_widths(body: list[Line], header: list[str], request: FileRequest) -> None:
    for line in body:
        if any(cell != "" for cell in line.cells[len(header) :]):
            raise PermCovError(
                f"Line {line.number} has {len(line.cells)} cells, but the header has "
                f"{len(header)}. Put a value that holds the delimiter in quotation marks, give "
                f"every column a name, or name the delimiter with {option('delimiter')}."
            )
    named = max(position for position, name in enumerate(header, 1) if name)
    if short := [line.number for line in body if len(line.cells) < named]:
        request.notes.add("short-lines", lines=short)


def _holds_no_data(cells: list[object]) -> bool:
    """Whether a column is empty, or only counts the rows, as R and pandas write it."""
    texts = [str(cell) for cell in cells]
    counts = [str(number) for number in range(len(cells) + 1)]
    return not any(texts) or texts in (counts[:-1], counts[1:])


def _note_faults(column: pd.Series, position: int, in_sheet: bool, request: FileRequest) -> None:
    """A cell that cannot be read refuses only an analysis that uses its column."""
    faults = request.notes.on(column.name).faults
    texts = [text for text in texts_in(column) if text not in request.na]
    if stray := next((text for text in texts if isinstance(text, Misquoted)), None):
        faults['"'] = (
            f"Line {column.index[column == stray][0]} has a stray quotation mark in "
            f"{column.name}: {stray[:40]}. Remove it, or put the whole value in quotation marks."
        )
    error = next((t for t in texts if t in _SPREADSHEET_ERRORS or t == UNCALCULATED), None)
    if error is None:
        return
    rows = column.index[column == error]
    place = f"line {listing(rows, 5)}"
    if in_sheet:
        from openpyxl.utils import get_column_letter

        place = f"cell {listing((f'{get_column_letter(position + 1)}{row}' for row in rows), 5)}"
    if error == UNCALCULATED:
        faults["#"] = (
            f"{column.name} has a formula without a value in {place}. Open the workbook in a "
            "spreadsheet program, recalculate it and save it."
        )
    else:
        faults["#"] = (
            f"{column.name} has the error {error} in {place}. Correct it, or count it as missing "
            f"with {option('na', error)}."
        )
