"""What a reader learns about a file, and how it travels in the frame's `attrs`."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

_KEY = "permcov_formula"
_HASHES = 24


class Finding(NamedTuple):
    """The code of a check in checks/reading/data_files.py, and the facts that it words."""

    code: str
    facts: dict[str, Any]


@dataclass
class _Notes:
    found: list[Finding] = field(default_factory=list)

    def add(self, code: str, /, **facts: Any) -> None:
        self.found.append(Finding(code, facts))


@dataclass
class ColumnNotes(_Notes):
    """`faults` maps a character to an error that stands while some text in the column holds it.

    `codes` has the number behind each category, and `value_labels` the file's labels of numbers.
    `decimal` is set for a column that was left as text. It is the mark of the numbers among that
    text, or else `doubt` says why there is none. `sketch` tells whether the values are still those
    that the labels and the findings describe.
    """

    label: str = ""
    codes: dict[str, float] = field(default_factory=dict)
    value_labels: list[tuple[float, str]] = field(default_factory=list)
    coded_missing: bool = False
    faults: dict[str, str] = field(default_factory=dict)
    decimal: str = ""
    doubt: str = ""
    sketch: list[Any] = field(default_factory=list)


@dataclass
class FileNotes(_Notes):
    """`guess` is about a guessed encoding, which concerns only text beyond ASCII.

    `weight` is the column that an SPSS file weights its rows by.
    """

    source: str = ""
    weight: str = ""
    guess: Finding | None = None
    columns: dict[str, ColumnNotes] = field(default_factory=dict)

    def on(self, column: object) -> ColumnNotes:
        return self.columns.setdefault(str(column), ColumnNotes())


def attach_notes(frame: pd.DataFrame, notes: FileNotes) -> None:
    """As one string, because pandas makes a deep copy of `attrs` in every operation."""
    stated = asdict(notes, dict_factory=lambda pairs: {key: v for key, v in pairs if v})
    stated["columns"] = {name: one for name, one in stated.get("columns", {}).items() if one}
    frame.attrs[_KEY] = json.dumps(stated)


def notes_of(data: Any) -> FileNotes | None:
    if not isinstance(data, pd.DataFrame) or _KEY not in data.attrs:
        return None
    stated = json.loads(data.attrs[_KEY])
    columns = {name: ColumnNotes(**_revived(one)) for name, one in stated.pop("columns").items()}
    if guess := stated.get("guess"):
        stated["guess"] = _worded("warning", guess) if isinstance(guess, str) else Finding(*guess)
    return FileNotes(**_revived(stated), columns=columns)


def _revived(stated: dict[str, Any]) -> dict[str, Any]:
    """Version 0.2.0 stored finished texts, as `cautions` and `remarks`."""
    found = [Finding(*one) for one in stated.pop("found", [])]
    found += [_worded("warning", text) for text in stated.pop("cautions", [])]
    found += [_worded("note", text) for text in stated.pop("remarks", [])]
    return stated | {"found": found}


def _worded(severity: str, message: str) -> Finding:
    return Finding(f"stored-{severity}", {"message": message})


def sketch_of(column: pd.Series) -> list[Any]:
    """A few numbers that tell a column with rows left out from one that was overwritten.

    They are the range of the values and their smallest hashes. A choice of rows has no value
    outside that range, and no other hash as small as those.
    """
    values = _distinct(column)
    limits = []
    if values.dtype.kind == "f" and len(values):
        limits = [float(values.min()), float(values.max())]
    hashes = np.unique(pd.util.hash_array(values) >> np.uint64(40))
    return [limits, hashes[:_HASHES].tolist()]


def fits_sketch(column: pd.Series, sketch: list[Any]) -> bool:
    if not sketch:
        return False
    (limits, hashes), (old_limits, old_hashes) = sketch_of(column), sketch
    if limits and not (old_limits and old_limits[0] <= limits[0] and limits[1] <= old_limits[1]):
        return False
    if len(old_hashes) == _HASHES:
        hashes = [value for value in hashes if value <= old_hashes[-1]]
    return set(hashes) <= set(old_hashes)


def _distinct(column: pd.Series) -> np.ndarray:
    """Numbers as floats and all else as text, so that a change of type alone changes nothing."""
    values = pd.Series(np.asarray(column.dropna().unique())).infer_objects()
    if values.dtype.kind in "biuf":
        return values.to_numpy(dtype=float)
    return np.array([str(value) for value in values], dtype=object)
