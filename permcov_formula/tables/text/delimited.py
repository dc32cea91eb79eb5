"""CSV and its relatives: characters to rows of cells."""

import csv
import io
import itertools
import re
import statistics
from collections.abc import Iterator, Sequence
from typing import Any

from ...errors import PermCovError
from ..request import FileRequest, option
from .cells import is_word
from .grid import Misquoted
from .header import HEADER_SEARCH_ROWS, Line, header_position

# Where two fit equally, the one that is rarer inside cells comes first.
_DELIMITERS = ("\t", ";", "|", ",", " ")
_SPELLED = {"tab": "\t", "\\t": "\t", "space": " "}
_QUOTED = r'"(?:[^"]++|"")*+"'


def split_lines(text: str, request: FileRequest) -> tuple[list[Line], str]:
    """The rows that are not blank, and the delimiter."""
    delimiter = _SPELLED.get(request.delimiter or "", request.delimiter)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n\0'):
        raise PermCovError(
            f"{option('delimiter')} takes one character, tab or space, not {delimiter!r}."
        )
    if hint := re.match(r'"?sep=([^"\r\n])"?[ \t,;]*(?=[\r\n])', text):
        delimiter, text = delimiter or hint[1], text[hint.end() :]
    physical = io.StringIO(text, newline="").readlines()
    limit = csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    try:
        if delimiter is None:
            delimiter = max(_DELIMITERS, key=lambda candidate: _fit(physical, candidate, request))
        rows = list(_rows(physical, delimiter))
        _refuse_swallowed_rows(rows, delimiter)
    finally:
        csv.field_size_limit(limit)
    if _quotes_all_text(rows, delimiter) and '"NA"' not in text:
        request.na = [*request.na, "NA"]
    return [line for line, _ in rows], delimiter


def _quotes_all_text(rows: list[tuple[Line, Sequence[str]]], delimiter: str) -> bool:
    """R does, so that a bare NA in its files is missing, and not a name."""
    text = "".join("".join(taken) for _, taken in rows[:HEADER_SEARCH_ROWS])
    bare = re.split(rf"[{re.escape(delimiter)}\r\n]", re.sub(_QUOTED, "", text))
    return text.startswith('"') and set(filter(is_word, bare)) <= {"TRUE", "FALSE", "Inf", "-Inf"}


def _fit(physical: list[str], delimiter: str, request: FileRequest) -> tuple[Any, ...]:
    """How well a delimiter gives a header of names above rows of one width that hold numbers."""
    try:
        rows = list(itertools.islice(_rows(physical, delimiter), HEADER_SEARCH_ROWS))
    except PermCovError:
        unquoted = [line.replace('"', "") for line in physical[:HEADER_SEARCH_ROWS]]
        rows = list(_rows(unquoted, delimiter))
    lines = [line for line, _ in rows]
    if not lines:
        return (False,)
    start = header_position(lines, request)
    header, body = lines[start], lines[start + 1 :] or lines[start:]
    widths = [len(line.cells) for line in body]
    if len(header.cells) == 1 or statistics.median(widths) <= 1:
        return False, len(header.cells) > 1, delimiter == ","
    return (
        True,
        request.matches(header.cells),
        2 * sum(line.has_values for line in body) > len(body),
        abs(len(header.cells) - statistics.median(widths)) <= 1,
        not header.has_values or delimiter in "\t;|",
        delimiter != " " or len(set(widths)) == 1,
        min(widths) > 1,
        delimiter != " ",
        -start,
    )


def _rows(physical: Sequence[str], delimiter: str) -> Iterator[tuple[Line, Sequence[str]]]:
    """Each row, with the lines of the file that it takes up."""
    mark = re.escape(delimiter)
    padding = "" if delimiter == " " else rf"[^\S{mark}]*+"
    cell = rf' *+(?:{_QUOTED}{padding}|(?!")[^{mark}\r\n]*+)'
    well_quoted = re.compile(rf"{cell}(?:{mark}{cell})*+\s*")
    reader = csv.reader(physical, delimiter=delimiter, skipinitialspace=True)
    done = 0
    for cells in reader:
        taken, number, done = physical[done : reader.line_num], done + 1, reader.line_num
        text = "".join(taken)
        cells = [cell.strip() for cell in cells]
        if '"' in text and not well_quoted.fullmatch(text):
            if len(taken) > 1:
                raise _open_quotation(number)
            cells = _misquoted_cells(text.rstrip("\r\n"), mark)
        if any(cells):
            yield Line(number, cells, text.startswith('"')), taken


def _misquoted_cells(text: str, mark: str) -> list[str]:
    """The csv module would read `"1"5` as 15. R's write.table has `\\"` inside quoted text."""
    escaped = r'"(?:\\"|[^"]|"")*+"'
    cells = []
    for cell in re.findall(rf"(?:^|{mark}) *((?:{escaped})?[^{mark}]*)", text):
        cell = cell.strip()
        if re.fullmatch(escaped, cell):
            cells.append(re.sub(r'[\\"]"', '"', cell[1:-1]).strip())
        else:
            cells.append(Misquoted(cell) if cell.startswith('"') else cell)
    return cells


def _refuse_swallowed_rows(rows: list[tuple[Line, Sequence[str]]], delimiter: str) -> None:
    """A quoted cell may hold line breaks, but two stray marks can enclose whole rows."""
    broken = [(line.number, taken) for line, taken in rows if len(taken) > 1]
    if not broken:
        return
    shapes = {_shape(line.cells) for line, _ in rows if line.has_values}
    for number, taken in broken:
        unquoted = [line.replace('"', "") for line in taken]
        if sum(_shape(line.cells) in shapes for line, _ in _rows(unquoted, delimiter)) > 1:
            raise _open_quotation(number)


def _shape(cells: list[str]) -> tuple[bool, ...]:
    """Where a row has its numbers."""
    return tuple(cell != "" and not is_word(cell) for cell in cells)


def _open_quotation(number: int) -> PermCovError:
    return PermCovError(f"A quotation mark on line {number} is not closed, and swallows rows.")
