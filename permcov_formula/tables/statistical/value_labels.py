"""The value labels of Stata and SPSS, as categories that remember their codes."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..attrs import ColumnNotes
from ..text.decimal_marks import read_number

# With more unlabelled values than this, a column is a measurement with a few marked points.
_MOST_UNLABELLED = 20
# Labels that no row has show how far a scale reaches. A long list of them is no scale.
_MOST_KEPT = 50


def note_labels(column: pd.Series, labels: Mapping[Any, str], notes: ColumnNotes) -> None:
    present = set(column.unique()) if len(labels) > _MOST_KEPT else labels
    numbers = {code: read_number(written(code), ".") for code in labels if code in present}
    notes.value_labels = [
        (float(number), labels[code])
        for code, number in numbers.items()
        if number is not None and labels[code]
    ]


def labelled(column: pd.Series, labels: Mapping[Any, str], notes: ColumnNotes) -> pd.Series:
    """A Categorical of the labels in the order of their codes."""
    codes = sorted(code for code in column.dropna().unique() if code != "")
    named = {code: labels[code] for code in codes if labels.get(code)}
    if not named:
        return column
    if len(codes) - len(named) > _MOST_UNLABELLED:
        by_code = {written(code): label for code, label in named.items()}
        notes.add("labels-unused", name=column.name, labels=by_code)
        return column
    names = {code: named.get(code, written(code)) for code in codes}
    for label, count in Counter(names.values()).items():
        if count > 1:
            sharing = [code for code in codes if names[code] == label]
            names |= {code: f"{label} ({written(code)})" for code in sharing}
            notes.add("shared-label", name=column.name, label=label, codes=[*map(written, sharing)])
    numbers = {name: read_number(written(code), ".") for code, name in names.items()}
    notes.codes = {name: float(number) for name, number in numbers.items() if number is not None}
    if notes.coded_missing and not notes.codes and (column == "").any():
        names[""] = ""
    return column.map(names).astype(pd.CategoricalDtype(list(names.values()), ordered=True))


def written(code: object) -> str:
    return code if isinstance(code, str) else str(code).removesuffix(".0")
