"""Which row of a text file or a sheet is the header."""

import re
import statistics
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from ..request import FileRequest
from .cells import is_marker, is_word

HEADER_SEARCH_ROWS = 100
_DATA_RUN = 5
_UNIT = re.compile(
    r"[(\[].*[)\]]|[-\u2013%]|\S*/\S+|°[CF]|[kmnµμu](g|m|l|s|mol)|cm|mmHg|bpm|min|"
    r"(year|month|week|day|hour|point)s",
    re.IGNORECASE,
)


class Line(NamedTuple):
    """`quoted` says that the line starts with a quotation mark."""

    number: int
    cells: list[Any]
    quoted: bool = False

    @property
    def filled(self) -> int:
        return sum(cell != "" for cell in self.cells)

    @property
    def has_values(self) -> bool:
        """Whether some cell is a number, a date or a word for a missing value."""
        return any(cell != "" and not is_word(cell) for cell in self.cells)


def header_position(lines: Sequence[Line], request: FileRequest) -> int:
    """The row that looks like the header, unless another names more of the formula's columns."""
    lines = lines[:HEADER_SEARCH_ROWS]
    likely = _likely_header(lines)

    def fit(position: int) -> tuple[tuple[int, int], bool]:
        line = lines[position]
        return request.matches(line.cells if line.filled > 1 else []), position == likely

    return max(range(len(lines)), key=fit)


def holds_units(line: Line, below: Sequence[Line]) -> bool:
    """Whether a row has only words, some above columns of numbers, and none that names a group."""
    if line.has_values or len(below) < 2:
        return False
    above_numbers = False
    for position, word in enumerate(line.cells):
        cells = {row.cells[position] for row in below if position < len(row.cells)} - {""}
        if word and (word in cells or word[0] in "<>≤≥"):
            return False
        numbers = [cell for cell in cells if not is_word(cell) and not is_marker(cell)]
        above_numbers |= bool(word) and 2 * len(numbers) > len(cells)
    return above_numbers


def _likely_header(lines: Sequence[Line]) -> int:
    """Of the rows down to where the data begin, the one with the most names."""
    lower_half = lines[len(lines) // 2 :]
    width = statistics.median_high(line.filled for line in lower_half)
    widest = max(len(line.cells) for line in lower_half)
    wide = [line.filled >= max(min(2, width), width / 2) for line in lines]
    is_data = [fits and line.has_values for fits, line in zip(wide, lines, strict=True)]
    full = [i for i, line in enumerate(lines) if line.filled >= width - 1]
    start = next((i for i in full if all(is_data[i : i + _DATA_RUN])), len(lines))
    # A group's name recurs down its column, and a column's name does not.
    rows = {tuple(line.cells) for line in lines}
    counts = Counter(place for row in rows for place in enumerate(row))

    def likeness(position: int) -> tuple[bool, bool, bool, int, int, int]:
        line = lines[position]
        names = [c for i, c in enumerate(line.cells) if is_word(c) and counts[i, c] == 1]
        # Of two rows of words above the data, the upper is a title.
        last_wins = any(is_data) and not line.has_values
        return (
            line.filled >= width - 1,
            not (line.filled > widest and _stands_apart(lines, position)),
            not all(_UNIT.fullmatch(str(cell)) for cell in line.cells if cell != ""),
            len(names),
            sum(name[0].isalpha() and not name.endswith(":") for name in names),
            position if last_wins else -position,
        )

    return max((i for i, fits in enumerate(wide[: start + 1]) if fits), key=likeness, default=0)


def _stands_apart(lines: Sequence[Line], position: int) -> bool:
    """Whether the next line is blank, or holds nothing but words, as below a title."""
    if position + 1 == len(lines):
        return False
    following = lines[position + 1]
    return following.number > lines[position].number + 1 or not following.has_values
