"""The value labels of Stata and SPSS, as categories that remember their codes."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..errors import listing
from .attrs import ColumnNotes
from .text.decimal_marks import read_number

# With more unlabelled values than this, a column is a measurement with a few marked points.
_MOST_UNLABELLED = 20


def labelled(column: pd.Series, labels: Mapping[Any, str], notes: ColumnNotes) -> pd.Series:
    """A Categorical of the labels in the order of their codes."""
    codes = sorted(code for code in column.dropna().unique() if code != "")
    named = {code: labels[code] for code in codes if labels.get(code)}
    if not named:
        return column
    if len(codes) - len(named) > _MOST_UNLABELLED:
        pairs = listing(f"{_written(code)} is {label!r}" for code, label in named.items())
        notes.remarks.append(
            f"Most values of {column.name} have no label, so none is used: {pairs}."
        )
        return column
    names = {code: named.get(code, _written(code)) for code in codes}
    for label, count in Counter(names.values()).items():
        if count > 1:
            sharing = [code for code in codes if names[code] == label]
            names |= {code: f"{label} ({_written(code)})" for code in sharing}
            notes.remarks.append(
                f"The codes {listing(map(_written, sharing))} of {column.name} share the label "
                f"{label!r}. They are kept apart, each with its code in brackets."
            )
    numbers = {name: read_number(_written(code), ".") for code, name in names.items()}
    notes.codes = {name: float(number) for name, number in numbers.items() if number is not None}
    return column.map(names).astype(pd.CategoricalDtype(list(names.values()), ordered=True))


def codes_of(column: pd.Series, codes: Mapping[str, float]) -> dict[str, float]:
    """The codes, if the column still holds nothing but their labels."""
    if codes and column.dtype.kind == "O" and column.dropna().isin(list(codes)).all():
        return dict(codes)
    return {}


def _written(code: object) -> str:
    return code if isinstance(code, str) else str(code).removesuffix(".0")
