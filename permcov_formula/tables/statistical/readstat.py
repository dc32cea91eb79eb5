"""SAS, SPSS and Stata files, through pyreadstat."""

import io
import re
import struct
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..attrs import ColumnNotes
from ..frames import composed, recoded, texts_in
from ..missing_codes import as_missing, without_codes
from ..request import FileRequest
from ..text.decoding import decode_texts
from .date_formats import as_dates
from .transport import one_data_set
from .value_labels import labelled, note_labels, written

# The program and pyreadstat's function for each extension.
PROGRAMS = {
    ".sas7bdat": ("SAS", "read_sas7bdat"),
    ".xpt": ("SAS", "read_xport"),
    ".sav": ("SPSS", "read_sav"),
    ".zsav": ("SPSS", "read_sav"),
    ".dta": ("Stata", "read_dta"),
}
_CLOCK_FORMATS = re.compile(r"([DM]?TIME|TIMEAMPM|HHMM|MMSS|TOD|([BE]|IS)8601TM)[\d.]*")


def read_labelled_file(content: bytes, extension: str, request: FileRequest) -> pd.DataFrame:
    if extension == ".xpt":
        content = one_data_set(content, request)
    frame, meta, text_of = _parse(content, extension, request)
    if extension in (".sav", ".zsav") and (position := _weight_position(content)) is not None:
        numeric = [key for key in frame if meta.readstat_variable_types[key] != "string"]
        request.notes.weight = text_of(str(numeric[position]))
    columns = []
    for key, column in frame.items():
        column = column.rename(text_of(str(key)))
        notes = request.notes.on(column.name)
        notes.label = text_of(meta.column_names_to_labels.get(key) or "")
        column = _without_declared_missing(column, meta.missing_ranges.get(key, []), notes)
        stored_as = meta.readstat_variable_types[key]
        if stored_as == "string":
            new = {text: text_of(text) for text in texts_in(column) if text_of(text) != text}
            column = recoded(column, new)
        else:
            column = pd.to_numeric(column).astype(np.float32 if stored_as == "float" else float)
            if stored_as.startswith("int") and column.notna().all():
                column = column.astype(np.int64)
        display = meta.original_variable_types.get(key) or ""
        if _CLOCK_FORMATS.fullmatch(display):
            notes.add("times-in-seconds", name=column.name)
        labels = {
            text_of(code) if isinstance(code, str) else code: text_of(label)
            for code, label in meta.variable_value_labels.get(key, {}).items()
        }
        column = as_dates(column, display, PROGRAMS[extension][0])
        note_labels(column, labels, notes)
        meant = [written(code) for code, label in labels.items() if label in request.na]
        columns.append(labelled(without_codes(column, [*request.na, *meant], notes), labels, notes))
    return pd.concat(columns, axis=1)


def _parse(
    content: bytes, extension: str, request: FileRequest
) -> tuple[pd.DataFrame, Any, Callable[[str], str]]:
    """The data, their description, and the function that gives each text its true characters."""
    import pyreadstat

    program, function = PROGRAMS[extension]
    read = getattr(pyreadstat, function)
    options = {"disable_datetime_conversion": True}
    if program == "SPSS":
        options["user_missing"] = True
    if request.encoding is None and _states_encoding(content, extension):
        try:
            frame, meta = read(io.BytesIO(content), **options)
            return frame, meta, lambda text: composed(text.strip())
        except (pyreadstat.ReadstatError, UnicodeError):
            pass  # The header may be wrong. A damaged file fails again below.
    # Latin-1 gives every byte a character, so the bytes can be had back and decoded by us.
    frame, meta = read(io.BytesIO(content), encoding="ISO-8859-1", **options)
    texts = {*frame.columns, *meta.column_labels}
    texts |= {text for _, column in frame.items() for text in texts_in(column)}
    for labels in meta.variable_value_labels.values():
        texts |= {*labels, *labels.values()}
    accented = sorted(text for text in texts if isinstance(text, str) and not text.isascii())
    decoded = decode_texts([text.encode("latin-1") for text in accented], request)
    true = dict(zip(accented, decoded, strict=True))
    return frame, meta, lambda text: true.get(text, text).strip()


def _states_encoding(content: bytes, extension: str) -> bool:
    """Transport files never do, and Stata's files only from format 118, which is UTF-8."""
    if extension == ".dta":
        return bool(re.match(rb"<stata_dta><header><release>1(1[89]|[2-9])", content))
    return extension != ".xpt"


def _without_declared_missing(
    column: pd.Series, ranges: list[dict[str, Any]], notes: ColumnNotes
) -> pd.Series:
    """SPSS lets a file declare codes such as 99 as missing."""
    declared = pd.Series(False, column.index)
    for limits in ranges:
        declared |= column.between(limits["lo"], limits["hi"])
    if not declared.any():
        return column
    codes = [written(code) for code in sorted(column[declared].unique())]
    notes.add("declared-missing", name=column.name, codes=codes)
    return as_missing(column, declared, notes)


def _weight_position(content: bytes) -> int | None:
    """Which numeric variable an SPSS file weights by. pyreadstat does not tell.

    The header counts the dictionary's records, of which a long text variable has several.
    """
    order = "<" if struct.unpack_from("<i", content, 64)[0] in (2, 3) else ">"
    (records,) = struct.unpack_from(f"{order}i", content, 76)
    at, numeric, width = 176, 0, -1
    for _ in range(records):
        kind, width, has_label, missing = struct.unpack_from(f"{order}4i", content, at)
        if kind != 2:
            return None
        at += 32
        if has_label:
            at += 4 + (struct.unpack_from(f"{order}i", content, at)[0] + 3) // 4 * 4
        at += 8 * abs(missing)
        numeric += width == 0
    return numeric - 1 if width == 0 else None
