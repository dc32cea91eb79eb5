"""Codes that stand for a missing value, such as 99.

In a column of text they differ from a blank, which a subset or a flag takes for a value. So where
such a column had a code, it keeps its blanks as "", and its notes say `coded_missing`.
"""

from collections.abc import Sequence

import pandas as pd

from .attrs import ColumnNotes
from .frames import texts_in
from .text.cells import is_marker
from .text.decimal_marks import read_number


def without_codes(column: pd.Series, na: Sequence[str], notes: ColumnNotes) -> pd.Series:
    """A typed column without the values of `na=`, which may name a code or its label."""
    if not na:
        return column
    numbers = {number for text in na if (number := read_number(text, ".")) is not None}
    numbers |= {code for code, label in notes.value_labels if label in na}
    texts = {*na, *(label for label, code in notes.codes.items() if code in numbers)}
    found = pd.Series(False, column.index)
    if column.dtype.kind in "iuf":
        for number in numbers:  # Unlike isin, == finds 99.9 among 32-bit floats.
            found |= (column == number).fillna(False)
    elif column.dtype.kind == "O" and texts_in(column):
        found = column.isin(texts)
    elif isinstance(column.dtype, pd.CategoricalDtype):
        found = column.isin(numbers)
    return as_missing(column, found, notes)


def as_missing(column: pd.Series, found: pd.Series, notes: ColumnNotes) -> pd.Series:
    if not found.any():
        return column
    if any(not is_marker(text) for text in texts_in(column[found])):
        if not (notes.coded_missing or isinstance(column.dtype, pd.CategoricalDtype)):
            column = column.where(column.notna(), "")
        notes.coded_missing = True
    if column.dtype.kind in "iu" and (column.abs() >= 2**53).any():
        column = column.astype(object)
    return column.mask(found)
