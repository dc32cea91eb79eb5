"""What a frame remembers of the file that it was read from.

A user may have filtered the rows or overwritten a column since, so each fact about a column is
checked against the values that it holds now.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ..errors import PermCovError
from .attrs import ColumnNotes, FileNotes, Finding, fits_sketch, notes_of
from .frames import texts_in
from .text.cells import as_outcome, is_marker
from .text.decimal_marks import is_number


@dataclass(frozen=True)
class FileFacts:
    """`labels` holds variable labels by column, and `codes` the number behind each category.

    `value_labels` holds the labels by their codes, also for a column that kept its numbers. In the
    columns of `coded_missing`, NaN is a missing value and never blank text.
    """

    source: str = ""
    labels: Mapping[str, str] = field(default_factory=dict)
    codes: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    found: tuple[Finding, ...] = ()
    value_labels: Mapping[str, Mapping[float, str]] = field(default_factory=dict)
    coded_missing: tuple[str, ...] = ()
    weight: str = ""


def file_facts(data: Any, columns: Collection[str]) -> FileFacts:
    """The facts that bear on these columns. One that could not be read is refused here."""
    notes = notes_of(data)
    if notes is None:
        return FileFacts()
    labels, codes, value_labels, coded_missing = {}, {}, {}, []
    found = list(notes.found)
    accented = False
    for name, column, known in _in_use(data, columns, notes):
        texts = texts_in(column)
        _refuse_faults(known, texts)
        if known.decimal and (markers := list(filter(is_marker, texts))):
            found.append(Finding("missing-as-name", {"name": name, "markers": markers}))
        if known.codes and column.dtype.kind == "O" and column.dropna().isin(known.codes).all():
            codes[name] = known.codes
        unchanged = fits_sketch(column, known.sketch)
        if name in codes or (unchanged and known.coded_missing):
            coded_missing.append(name)
        if name in codes or (unchanged and known.value_labels):
            # Version 0.2.0 stored only the codes.
            named = [(code, text) for text, code in known.codes.items() if not is_number(text)]
            value_labels[name] = dict(known.value_labels or named)
        if unchanged:
            found += known.found
            if known.label:
                labels[name] = known.label
        accented = accented or not all(text.isascii() for text in (name, known.label, *texts))
    if notes.guess and accented:
        found.insert(0, notes.guess)
    return FileFacts(
        notes.source, labels, codes, tuple(found), value_labels, tuple(coded_missing), notes.weight
    )


def with_outcomes(data: Any, columns: Collection[str]) -> Any:
    """The data with these columns read as outcomes, in which `NA` is missing and never a name."""
    notes = notes_of(data)
    if notes is None:
        return data
    result = data.copy(deep=False)
    for name, column, known in _in_use(data, columns, notes):
        texts = texts_in(column)
        _refuse_faults(known, texts)
        if known.doubt and any(known.decimal in text and is_number(text) for text in texts):
            raise PermCovError(known.doubt)
        if known.decimal and texts and not isinstance(column.dtype, pd.CategoricalDtype):
            result[name] = as_outcome(column, "." if known.doubt else known.decimal)
    return result


def _in_use(
    data: pd.DataFrame, columns: Collection[str], notes: FileNotes
) -> Iterator[tuple[str, pd.Series, ColumnNotes]]:
    names = list(data.columns)
    for name in dict.fromkeys(columns):
        if names.count(name) == 1:
            yield name, data[name], notes.columns.get(name) or _of_renamed(data[name], notes)


def _of_renamed(column: pd.Series, notes: FileNotes) -> ColumnNotes:
    """Text that is in doubt stays so under another name. Labels and codes could be another's."""
    if column.dtype.kind == "O" and not isinstance(column.dtype, pd.CategoricalDtype):
        for known in notes.columns.values():
            if known.decimal and fits_sketch(column, known.sketch):
                return ColumnNotes(faults=known.faults, decimal=known.decimal, doubt=known.doubt)
    return ColumnNotes()


def _refuse_faults(known: ColumnNotes, texts: list[str]) -> None:
    for character, message in known.faults.items():
        if any(character in text for text in texts):
            raise PermCovError(message)
