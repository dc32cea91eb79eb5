"""An Excel workbook to the rows of one sheet."""

import io
import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...errors import PermCovError, quoted, unknown
from ..frames import composed
from ..request import FileRequest, option
from .grid import UNCALCULATED, to_frame
from .header import Line, header_position


@dataclass(frozen=True)
class Sheet:
    """`merged` holds the column, first row and last row of the cells that are merged downwards."""

    lines: list[Line]
    merged: list[tuple[int, int, int]]
    hidden_rows: set[int]


def read_workbook(content: bytes, request: FileRequest) -> pd.DataFrame:
    book = _Workbook(content)
    if request.sheet is None:
        sheets = {name: book.sheet(name) for name in book.names if name not in book.hidden}
        sheets = {name: sheet for name, sheet in sheets.items() if sheet.lines}
        if not sheets and book.hidden:
            raise PermCovError(
                f"The visible sheets are empty. Choose among the hidden ones, "
                f"{quoted(book.hidden)}, with {option('sheet')}."
            )
        if not sheets:
            raise PermCovError("The file is empty.")
        name = _choose(sheets, request)
        sheet = sheets[name]
        if others := [other for other in (*sheets, *book.hidden) if other != name]:
            request.notes.add("other-sheets", kind="sheet", name=name, others=others)
    elif request.sheet in book.names:
        sheet = book.sheet(request.sheet)
    else:
        raise unknown("sheet", request.sheet, book.names)
    frame = to_frame(sheet.lines, request, None)
    _note_layout(sheet, request)
    return frame


def _choose(sheets: dict[str, Sheet], request: FileRequest) -> str:
    """The sheet with the formula's columns, or else the only one that holds a table of data."""
    fits = {}
    for name, sheet in sheets.items():
        header, *body = sheet.lines[header_position(sheet.lines, request) :]
        is_table = sum(line.filled > 1 and line.has_values for line in body) > 1
        fits[name] = request.matches(header.cells), is_table
    best = [name for name, fit in fits.items() if fit == max(fits.values())]
    if len(best) > 1:
        raise PermCovError(
            f"The data could be on any of the sheets {quoted(best)}. Choose with {option('sheet')}."
        )
    return best[0]


def _note_layout(sheet: Sheet, request: FileRequest) -> None:
    header, *body = sheet.lines[header_position(sheet.lines, request) :]
    for column in {column for column, first, _ in sheet.merged if first > header.number}:
        name = header.cells[column]
        request.notes.on(name).add("merged-cells", name=str(name))
    if hidden := [line.number for line in body if line.number in sheet.hidden_rows]:
        request.notes.add("hidden-rows", rows=hidden)


class _Workbook:
    """openpyxl's streaming mode is lean, but leaves merged cells and hidden rows to the XML."""

    def __init__(self, content: bytes) -> None:
        from openpyxl.reader.excel import ExcelReader

        self._content = content
        self._reader = ExcelReader(io.BytesIO(content), read_only=True, data_only=True)
        self._reader.read()
        self._parts = {sheet.name: part.target for sheet, part in self._reader.parser.find_sheets()}
        sheets = self._reader.wb.worksheets
        self.names: list[str] = [sheet.title for sheet in sheets]
        self.hidden: list[str] = [sheet.title for sheet in sheets if sheet.sheet_state != "visible"]

    def sheet(self, name: str) -> Sheet:
        from openpyxl.utils import range_boundaries

        xml = self._reader.archive.read(self._parts[name]).decode(errors="replace")
        cells = _cells(self._reader.wb[name])
        rows = [[_value(cell) for cell in row] for row in cells]
        if re.search(r"<(\w+:)?f[ >/]", xml):
            for row, column in self._uncalculated(name, cells):
                rows[row][column] = UNCALCULATED
        width = max(map(len, rows), default=0)
        filled = {
            number: row + [""] * (width - len(row))
            for number, row in enumerate(rows, 1)
            if any(cell != "" for cell in row)
        }
        merged = []
        for area in re.findall(r"""mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""", xml):
            left, first, _, last = range_boundaries(area)
            below = [n for n in range(first + 1, min(last, len(rows)) + 1) if n in filled]
            if below and first in filled and left <= width:
                merged.append((left - 1, first, last))
                for number in below:
                    filled[number][left - 1] = filled[first][left - 1]
        hidden = re.findall(r'<(?:\w+:)?row\b(?=[^>]*\shidden="(?:1|true)")[^>]*\sr="(\d+)"', xml)
        return Sheet([Line(n, row) for n, row in filled.items()], merged, set(map(int, hidden)))

    def _uncalculated(self, name: str, cells: list[Any]) -> list[tuple[int, int]]:
        """Programs that write formulas leave their values empty, or all 0 for Excel to work out."""
        from openpyxl import load_workbook

        written = _cells(load_workbook(io.BytesIO(self._content), read_only=True)[name])
        results = {
            (i, j): cells[i][j]
            for i, row in enumerate(written)
            for j, cell in enumerate(row)
            if cell.data_type == "f"
        }
        settings = self._reader.archive.read(self._reader.parser.workbook_part_name)
        if b'fullCalcOnLoad="1"' in settings and all(c.value == 0 for c in results.values()):
            return list(results)
        # A formula whose result is empty text has the type "str".
        return [
            at for at, cell in results.items() if cell.value is None and cell.data_type != "str"
        ]


def _cells(sheet: Any) -> list[Any]:
    sheet.reset_dimensions()  # Some programs state them wrongly.
    return list(sheet.iter_rows())


def _value(cell: Any) -> Any:
    value = cell.value
    if value is None or (cell.data_type == "e" and value == "#N/A"):
        return ""
    if isinstance(value, str):
        return composed(value.strip())
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)
    return value
