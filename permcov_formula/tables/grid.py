"""Rows of cells, from a text file or a sheet, to a table of the columns in use."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from ..errors import PermCovError, listing
from .cells import Notation, typed_column
from .request import FileRequest

HEADER_SEARCH_ROWS = 100


class Line(NamedTuple):
    number: int
    cells: list[Any]


def header_position(lines: Sequence[Line], request: FileRequest) -> int:
    """The first row that names most of the formula's columns; titles above it are passed over."""

    def likeness(position: int) -> tuple[int, bool]:
        cells = [str(cell) for cell in lines[position].cells]
        several = sum(map(bool, cells)) > 1
        return request.matches(cells) * several, several

    return max(range(min(len(lines), HEADER_SEARCH_ROWS)), key=likeness)


def to_frame(lines: Sequence[Line], request: FileRequest, delimiter: str | None) -> pd.DataFrame:
    """The frame's index holds the file's line numbers, so that errors name them."""
    if not lines:
        raise PermCovError("The file is empty.")
    start = header_position(lines, request)
    header = [str(cell) for cell in lines[start].cells]
    while not header[-1]:
        header.pop()
    roles = request.roles(header)
    width = len(lines[start].cells)
    if above := [
        line.number for line in lines[:start] if sum(c != "" for c in line.cells) >= max(width, 2)
    ]:
        request.cautions.append(
            f"The header was found on line {lines[start].number}; line {listing(above)} above it "
            "was passed over."
        )
    body = _checked_body(lines[start + 1 :], len(header), width, request)
    texts = (cell for line in body for cell in line.cells if isinstance(cell, str))
    notation = Notation(request.decimal, delimiter, texts)
    index = pd.Index([line.number for line in body])
    columns = []
    for position, name in enumerate(header):
        # The other columns keep their names, for the closest matches of a misspelt one.
        cells: list[Any] = [None] * len(body)
        if name in roles.outcomes | roles.naming:
            cells = [line.cells[position] if position < len(line.cells) else "" for line in body]
            cells = typed_column(
                pd.Series(cells, index, dtype=object, name=name),
                name in roles.naming,
                notation,
                request,
            )
        columns.append(pd.Series(cells, index, dtype=object, name=name))
    return pd.concat(columns, axis=1)


def _checked_body(
    lines: Sequence[Line], named: int, width: int, request: FileRequest
) -> list[Line]:
    body = list(lines)
    footer: list[Line] = []
    while body and _is_remark(body[-1]):
        footer.insert(0, body.pop())
    if footer:
        request.cautions.append(
            f"The text below the table was passed over, from line {footer[0].number}: "
            f"{footer[0].cells[0][:40]!r}."
        )
    for line in body:
        if any(cell != "" for cell in line.cells[width:]):
            raise PermCovError(
                f"Line {line.number} has {len(line.cells)} cells, but the header has {width}. "
                "Put a value that holds the delimiter in quotation marks, give every column a "
                "name, or name the --delimiter."
            )
    if short := [line.number for line in body if len(line.cells) < named]:
        request.cautions.append(
            f"Line {listing(short)} has fewer cells than the header. Those at the end were taken "
            "as missing; if another is lacking, the values are in the wrong columns."
        )
    return body


def _is_remark(line: Line) -> bool:
    first, *rest = line.cells
    return isinstance(first, str) and " " in first and not any(cell != "" for cell in rest)
