"""A column's cells to numbers, dates, names and missing values."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from ..frames import texts_in
from ..request import FileRequest
from .decimal_marks import MarkInDoubt, Notation, is_number, read_number

_MISSING = {"na", "n/a", "#n/a", "nan", ".", "null", "<na>"}
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?)?")
# With more distinct numbers than this, a column is a measurement, and None in it is no group.
_MOST_CODES = 12


def is_marker(cell: object) -> bool:
    """Whether a cell holds one of the usual words for a missing value."""
    return isinstance(cell, str) and cell.casefold() in _MISSING


def is_word(cell: object) -> bool:
    """Whether a cell holds text that is not a number, a date or a missing value."""
    if not isinstance(cell, str) or not cell:
        return False
    return not (is_number(cell) or is_marker(cell) or _ISO_DATE.fullmatch(cell))


def typed_column(column: pd.Series, notation: Notation, request: FileRequest) -> pd.Series:
    """Numbers or dates where all cells are such. Text that could name groups stays as it is."""
    notes = request.notes.on(column.name)
    meanings: dict[Any, Any] = dict.fromkeys(["", *request.na])
    cells = [cell for cell in column.unique() if cell not in meanings]
    values = [cell for cell in cells if not is_marker(cell) and not _is_none(cell)]
    texts = [cell for cell in values if isinstance(cell, str)]
    absent = dict.fromkeys(cell for cell in cells if is_marker(cell) or _is_none(cell))
    if texts and all(_ISO_DATE.fullmatch(text) for text in texts):
        return _converted(column, meanings | absent | {text: _date(text) for text in texts})

    numbers = [text for text in texts if is_number(text)]
    names = (
        len(numbers) < len(texts)
        or any(re.match(r"0\d", text) for text in numbers)
        or (any(map(_is_none, absent)) and len(values) <= _MOST_CODES)
        or (len(absent) > 1 and not values)
    )
    try:
        mark = notation.mark(column.name, numbers)
    except MarkInDoubt as error:
        notes.decimal, notes.doubt = error.mark, str(error)
        if not names:
            notes.faults[error.mark] = str(error)
        return _converted(column, meanings if names else meanings | absent)
    if names:
        notes.decimal = mark
        if any(cell in request.na and not is_marker(cell) for cell in texts_in(column) if cell):
            # See missing_codes.py. A column of numbers has no blanks to keep.
            notes.coded_missing = any(map(is_word, texts))
        if notes.coded_missing:
            meanings |= dict.fromkeys(["", *filter(is_marker, request.na)], "")
    else:
        meanings |= absent | {text: read_number(text, mark) for text in numbers}
    if codes := {read_number(text, ".") for text in request.na} - {None}:
        meanings |= dict.fromkeys(codes)
        if not any(re.match(r"0\d", text) for text in numbers):
            meanings |= {text: None for text in numbers if read_number(text, mark) in codes}
    return _converted(column, meanings)


def as_outcome(column: pd.Series, mark: str) -> pd.Series:
    """Text that was kept for naming groups, as numbers and missing values.

    Words stay as they are, for a comparison in the formula or for an error that shows them.
    """
    texts = texts_in(column)
    meanings: dict[Any, Any] = dict.fromkeys(filter(is_marker, texts))
    meanings |= {text: n for text in texts if (n := read_number(text, mark)) is not None}
    others = [text for text in texts if text not in meanings]
    if all(map(_is_none, others)):
        meanings |= dict.fromkeys(others)
    return _converted(column, meanings) if meanings else column


def in_doubt(column: pd.Series) -> bool:
    """Whether some text reads differently as an outcome, or with the other decimal mark."""
    return any(
        is_marker(text) or (("." in text or "," in text) and is_number(text))
        for text in texts_in(column)
    )


def _is_none(cell: object) -> bool:
    """None is a name among doses and treatments, and Python's missing value among measurements."""
    return isinstance(cell, str) and cell.casefold() == "none"


def _converted(column: pd.Series, meanings: dict[Any, Any]) -> pd.Series:
    codes, cells = pd.factorize(column.to_numpy(), use_na_sentinel=False)
    meant = (meanings.get(cell, cell) for cell in cells)
    values = pd.Series([np.nan if value is None else value for value in meant], dtype=object)
    # Floats would merge long identifiers, and a blank column may well be one of text.
    long = any(isinstance(value, int) and abs(value) > 2**53 for value in values)
    if values.notna().any() and not long:
        values = values.infer_objects()
    return pd.Series(values.array.take(codes), column.index, values.dtype, column.name)


def _date(text: str) -> datetime.datetime | str:
    try:
        return datetime.datetime.fromisoformat(text)
    except ValueError:
        return text
