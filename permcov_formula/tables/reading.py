"""Reading a file by its kind."""

import importlib.util
import io
import json
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import PermCovError
from .attrs import attach_notes, notes_of, sketch_of
from .frames import column_of, composed, recoded, texts_in, widened
from .missing_codes import without_codes
from .request import FileRequest, option
from .statistical.readstat import PROGRAMS, read_labelled_file
from .text.cells import in_doubt
from .text.decoding import decode
from .text.delimited import split_lines
from .text.grid import to_frame
from .text.workbook import read_workbook

_UNSUPPORTED = (".xls", ".ods", ".por", ".rds", ".rdata", ".rda", ".json", ".zip", ".gz")


def read_table(
    path: str | os.PathLike[str],
    *,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    na: str | float | Iterable[str | float] | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read a data file as the ``permcov`` command reads it.

    Parameters
    ----------
    path : path
        A CSV or other delimited text file, or one that ends in .xlsx, .parquet, .sas7bdat, .xpt,
        .sav, .zsav or .dta.
    encoding : str, optional
        Such as "utf-8" or "cp1251". By default it is detected.
    delimiter : str, optional
        One character, "tab" or "space". By default it is detected.
    decimal : {".", ","}, optional
        The decimal mark. By default it is taken from the numbers in the file.
    na : str, number or list of them, optional
        Further values that mean missing, in every column. A value label counts too.
    sheet : str, optional
        The name of a workbook's sheet, or of a data set in a SAS transport file.

    Returns
    -------
    DataFrame
        All columns. The index holds the line numbers of a text file, the row numbers of a sheet,
        and else counts from 1. A column with value labels is a Categorical of the labels.

    Raises
    ------
    PermCovError
        If the file is damaged or its layout is in doubt. A column that cannot be read stays text,
        and is refused only by an analysis that uses it.

    Notes
    -----
    The frame's ``attrs`` carry the file's name, its variable labels, the codes behind its value
    labels and the reader's notes to the summary. They last through a choice of rows or columns,
    but pandas drops them when it merges frames.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from permcov_formula import read_table
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "trial.csv")
    ...     _ = path.write_text("Trial 7\\n\\nsite;weight\\n01;71,5\\n02;NA\\n")
    ...     trial = read_table(path)
    >>> trial
      site  weight
    4   01    71.5
    5   02     NaN
    """
    if not isinstance(path, str | os.PathLike):
        raise PermCovError(f"path must be the name of a file, not {type(path).__name__}.")
    texts = {"encoding": encoding, "delimiter": delimiter, "decimal": decimal, "sheet": sheet}
    for name, value in texts.items():
        if not isinstance(value, str | None):
            raise PermCovError(f"{option(name)} takes text, not {value!r}.")
    if na is None:
        na = []
    elif isinstance(na, str) or not isinstance(na, Iterable):
        na = [na]
    markers = [str(marker) for marker in na]
    return read_file(path, FileRequest("", encoding, delimiter, decimal, markers, sheet))


def open_data(data: Any, formula_text: str) -> Any:
    """The table in the file if `data` is a path, and else `data` itself."""
    if not isinstance(data, str | os.PathLike):
        return data
    return read_file(data, FileRequest(formula_text if isinstance(formula_text, str) else ""))


def read_file(path: str | os.PathLike[str], request: FileRequest) -> pd.DataFrame:
    """The path "-" stands for standard input."""
    try:
        content = sys.stdin.buffer.read() if path == "-" else Path(path).expanduser().read_bytes()
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        swapped = " The formula comes first, then the file." if " ~" in str(path) else ""
        raise PermCovError(f"Cannot read {path}: {reason}.{swapped}") from None
    frame = _parse(content, Path(path).suffix.lower(), request)
    request.notes.source = "" if path == "-" else Path(path).name
    for name, column in frame.items():
        notes = request.notes.on(name)
        told = notes.label or notes.found or notes.value_labels or notes.coded_missing
        if not notes.sketch and (told or (notes.decimal and in_doubt(column))):
            notes.sketch = sketch_of(column)
    attach_notes(frame, request.notes)
    return frame


def _parse(content: bytes, extension: str, request: FileRequest) -> pd.DataFrame:
    if extension in _UNSUPPORTED:
        raise PermCovError(f"{extension} files are not supported. Save the table as CSV or xlsx.")
    if not content:
        raise PermCovError("The file is empty.")
    if extension in (".xlsx", ".xlsm") or content.startswith(b"PK\x03\x04"):
        request.refuse("a workbook", "encoding", "delimiter")
        _require("openpyxl", "excel")
        with _reading("an Excel workbook"):
            return read_workbook(content, request)
    if extension != ".xpt":
        request.refuse("this kind of file", "sheet")
    if extension not in (".parquet", ".pq", *PROGRAMS):
        lines, delimiter = split_lines(decode(content, request), request)
        return to_frame(lines, request, delimiter)

    request.refuse(f"a {extension} file", "delimiter", "decimal")
    if extension in PROGRAMS:
        with _reading(f"{PROGRAMS[extension][0]} data"):
            frame = read_labelled_file(content, extension, request)
    else:
        request.refuse(f"a {extension} file", "encoding")
        frame = _parquet(content, request)
    return frame.set_axis(range(1, len(frame) + 1))


@contextmanager
def _reading(kind: str) -> Iterator[None]:
    """The readers raise all sorts of errors at a damaged file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except PermCovError:
        raise
    except Exception as error:
        reason = str(error).partition("\n")[0] or type(error).__name__
        raise PermCovError(f"The file cannot be read as {kind}: {reason}") from error


def _require(module: str, extra: str) -> None:
    if importlib.util.find_spec(module) is None:
        raise PermCovError(
            f"This file needs the '{extra}' extra, permcov_formula[{extra}]. Install it with: "
            f"pip install {module}"
        )


def _parquet(content: bytes, request: FileRequest) -> pd.DataFrame:
    _require("pyarrow", "parquet")
    with _reading("Parquet"):
        from pyarrow import parquet, types

        table = parquet.read_table(io.BytesIO(content))
        frame: pd.DataFrame = table.to_pandas()
        if table.schema.metadata and b"PANDAS_ATTRS" in table.schema.metadata:
            frame.attrs = json.loads(table.schema.metadata[b"PANDAS_ATTRS"])
        # A frame from read_table that was saved as Parquet keeps its labels and codes.
        request.notes = notes_of(frame) or request.notes
        if named := [name for name in frame.index.names if name and name not in frame.columns]:
            frame = frame.reset_index(named)
        for stored in table.schema:
            kind = frame[stored.name].dtype.kind if stored.name in frame else ""
            floated = types.is_integer(stored.type) and kind == "f"
            if floated or (kind and types.is_dictionary(stored.type)):
                frame[stored.name] = column_of(table, stored.name).set_axis(frame.index)
    for name, column in frame.items():
        new = {text: composed(text) for text in texts_in(column) if composed(text) != text}
        notes = request.notes.on(composed(str(name)))
        frame[name] = without_codes(widened(recoded(column, new)), request.na, notes)
    return frame.rename(columns=lambda name: composed(str(name)))
