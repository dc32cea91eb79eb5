"""What a reader learns about a file, and how it travels in the frame's `attrs`."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any

import pandas as pd

_KEY = "permcov_formula"


@dataclass
class ColumnNotes:
    """`faults` maps a character to an error that stands while some text in the column holds it.

    `decimal` is set for a column that was left as text. It is the mark of the numbers among that
    text, or else `doubt` says why there is none. `sketch` tells whether the values are still those
    that the label and the remarks describe.
    """

    label: str = ""
    codes: dict[str, float] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)
    decimal: str = ""
    doubt: str = ""
    cautions: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    sketch: list[Any] = field(default_factory=list)


@dataclass
class FileNotes:
    """`guess` is the caution about a guessed encoding, which concerns only text beyond ASCII."""

    source: str = ""
    guess: str = ""
    cautions: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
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
    columns = {name: ColumnNotes(**one) for name, one in stated.pop("columns").items()}
    return FileNotes(**stated, columns=columns)
