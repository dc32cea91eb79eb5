"""An Excel workbook to the rows of one sheet."""

import io
import re
import zipfile
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ...errors import PermCovError, quoted, unknown
from ..frames import composed
from ..request import FileRequest, option
from .grid import UNCALCULATED, to_frame
from .header import Line, header_position

_STRICT = re.compile(rb"//purl\.oclc\.org/ooxml/(\w+)/")
_USUAL = rb"//schemas.openxmlformats.org/\1/2006/"
# A control character, or the underscore before text that only looks like one.
_ESCAPED = re.compile(r"_x(00[01][0-9A-F]|005F)_", re.IGNORECASE)


@dataclass(frozen=True)
class Sheet:
    """`merged` holds the first and last column, from 0, and row of each merged cell."""

    lines: list[Line]
    merged: list[tuple[int, int, int, int]]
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
    _apply_layout(sheet, request)
    return to_frame(sheet.lines, request, None)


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


def _apply_layout(sheet: Sheet, request: FileRequest) -> None:
    """A merged cell fills its columns only within the table. A title or a footnote stays one."""
    header, *body = sheet.lines[header_position(sheet.lines, request) :]
    names = [str(cell) for cell in header.cells]
    by_number = {line.number: line for line in body if line.filled > 1}
    filled = set()
    for left, right, first, last in sheet.merged:
        columns = range(left, min(right + 1, len(names)))
        if first > header.number:
            for line in filter(None, map(by_number.get, range(first, last + 1))):
                for column in filter(names.__getitem__, columns):
                    line.cells[column] = line.cells[left]
                    filled.add(names[column])
        elif last >= header.number and any(
            line.cells[i] != "" for line in body for i in columns[1:]
        ):
            request.notes.on(names[left]).add("merged-header", name=names[left], width=len(columns))
    for name in filled:
        request.notes.on(name).add("merged-cells", name=name)
    if hidden := [line.number for line in body if line.number in sheet.hidden_rows]:
        request.notes.add("hidden-rows", rows=hidden)


class _Workbook:
    """openpyxl's streaming mode is lean, but leaves merged cells and hidden rows to the XML."""

    def __init__(self, content: bytes) -> None:
        from openpyxl.reader.excel import ExcelReader

        self._content = content = _transitional(content)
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
            left, first, right, last = range_boundaries(area)
            last = min(last, len(rows))
            if first in filled and left <= width:
                merged.append((left - 1, right - 1, first, last))
                for number in filter(filled.__contains__, range(first + 1, last + 1)):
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


def _transitional(content: bytes) -> bytes:
    """openpyxl finds no sheet in Strict Open XML, which differs in the names of its namespaces."""
    with zipfile.ZipFile(io.BytesIO(content)) as strict:
        links = [name for name in strict.namelist() if name.endswith(".rels")]
        if not any(_STRICT.search(strict.read(name)) for name in links):
            return content
        with zipfile.ZipFile(copy := io.BytesIO(), "w") as usual:
            for name in strict.namelist():
                usual.writestr(name, _STRICT.sub(_USUAL, strict.read(name)))
    return copy.getvalue()


def _cells(sheet: Any) -> list[Any]:
    sheet.reset_dimensions()  # Some programs state them wrongly.
    return list(sheet.iter_rows())


def _value(cell: Any) -> Any:
    value = cell.value
    if value is None or (cell.data_type == "e" and value == "#N/A"):
        return ""
    if isinstance(value, str):
        value = _ESCAPED.sub(lambda found: chr(int(found[1], 16)), value)
        return composed(value.replace("\r\n", "\n").strip())
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)
    return value
