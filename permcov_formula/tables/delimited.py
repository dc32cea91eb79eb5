"""CSV and its relatives: characters to rows of cells."""

import csv
import io
import itertools
import re
from collections.abc import Iterator

from ..errors import PermCovError
from .grid import HEADER_SEARCH_ROWS, Line, header_position
from .request import FileRequest

_DELIMITERS = (",", ";", "\t", "|", " ")
_SPELLED = {"tab": "\t", "\\t": "\t", "space": " "}


def split_lines(text: str, request: FileRequest) -> tuple[list[Line], str]:
    """The rows that are not blank, and the delimiter."""
    delimiter = _SPELLED.get(request.delimiter or "", request.delimiter)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n\0'):
        raise PermCovError(f"--delimiter takes one character, tab or space, not {delimiter!r}.")
    if hint := re.match(r'"?sep=([^"\r\n])"?[ \t,;]*(?=[\r\n])', text):
        delimiter, text = delimiter or hint[1], text[hint.end() :]
    if delimiter is None:
        delimiter = max(_DELIMITERS, key=lambda candidate: _fit(text, candidate, request))
    return list(_lines(text, delimiter)), delimiter


def _fit(text: str, delimiter: str, request: FileRequest) -> tuple[bool, int]:
    """Whether a delimiter gives a header with rows like it, and how many names that matches."""
    try:
        lines = list(itertools.islice(_lines(text, delimiter), HEADER_SEARCH_ROWS))
    except PermCovError:
        lines = list(itertools.islice(_lines(text.replace('"', ""), delimiter), HEADER_SEARCH_ROWS))
    if not lines:
        return False, 0
    start = header_position(lines, request)
    header, body = lines[start].cells, lines[start + 1 :]
    regular = 2 * sum(len(line.cells) > 1 for line in body) > len(body)
    return len(header) > 1 and regular, request.matches(header)


def _lines(text: str, delimiter: str) -> Iterator[Line]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            # A quoted cell may hold line breaks, but not whole rows.
            if reader.line_num > number and any(
                _holds_rows(c, delimiter, len(cells)) for c in cells
            ):
                raise PermCovError(
                    f"A quotation mark on line {number} is not closed, and swallows rows."
                )
            if any(cell.strip() for cell in cells):
                yield Line(number, [cell.strip() for cell in cells])
            number = reader.line_num + 1
    except csv.Error as error:
        raise PermCovError(
            f"Line {number} cannot be read: {error}. Is a quotation mark open?"
        ) from None


def _holds_rows(cell: str, delimiter: str, width: int) -> bool:
    counts = [line.count(delimiter) for line in cell.splitlines()[1:]]
    return delimiter != " " and any(count >= max(1, width - 1) for count in counts)
