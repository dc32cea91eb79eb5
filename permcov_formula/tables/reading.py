"""Reading a file by its kind."""

import importlib.util
import io
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from ..errors import PermCovError, quoted, unknown
from .decoding import decode
from .delimited import split_lines
from .grid import Line, header_position, to_frame
from .request import FileRequest

_UNSUPPORTED = (".xls", ".ods", ".sav", ".rds", ".rdata", ".rda", ".json", ".zip", ".gz")
_SAS_FORMATS: dict[str, Literal["sas7bdat", "xport"]] = {".sas7bdat": "sas7bdat", ".xpt": "xport"}


def read_table(path: str, request: FileRequest) -> pd.DataFrame:
    extension = Path(path).suffix.lower()
    try:
        content = sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
    except OSError as error:
        swapped = " The formula comes first, then the file." if " ~" in path else ""
        raise PermCovError(f"Cannot read {path}: {error.strerror}.{swapped}") from None
    if extension in _UNSUPPORTED:
        raise PermCovError(f"{extension} files are not supported. Save the table as CSV or xlsx.")
    if extension in (".xlsx", ".xlsm") or content.startswith(b"PK\x03\x04"):
        request.refuse("a workbook", "encoding", "delimiter")
        return to_frame(_sheet(content, request), request, None)
    request.refuse("this kind of file", "sheet")
    if extension not in (".parquet", ".pq", ".dta", *_SAS_FORMATS):
        lines, delimiter = split_lines(decode(content, request), request)
        return to_frame(lines, request, delimiter)

    request.refuse(f"a {extension} file", "delimiter", "decimal", "na")
    if extension in _SAS_FORMATS:
        frame = _sas(content, extension, request)
    else:
        request.refuse(f"a {extension} file", "encoding")
        frame = _stata(content, request) if extension == ".dta" else _parquet(content)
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


def _sheet(content: bytes, request: FileRequest) -> list[Line]:
    _require("openpyxl", "excel")
    with _reading("an Excel workbook"):
        frames = pd.read_excel(
            io.BytesIO(content),
            None,
            header=None,
            dtype=object,
            keep_default_na=False,
            engine="openpyxl",
        )
    sheets = {name: _sheet_lines(frame) for name, frame in frames.items()}
    if request.sheet is not None:
        if request.sheet not in sheets:
            raise unknown("sheet", request.sheet, list(sheets))
        return sheets[request.sheet]
    matches = {
        name: request.matches([str(cell) for cell in lines[header_position(lines, request)].cells])
        for name, lines in sheets.items()
        if lines
    }
    best = [name for name, count in matches.items() if count == max(matches.values())]
    if len(best) > 1:
        raise PermCovError(
            f"The sheets {quoted(best)} fit the formula equally. Choose with --sheet."
        )
    return sheets[best[0]] if best else []


def _sheet_lines(frame: pd.DataFrame) -> list[Line]:
    rows = frame.where(frame.notna(), "").to_numpy().tolist()
    stripped = [[cell.strip() if isinstance(cell, str) else cell for cell in row] for row in rows]
    return [Line(i, row) for i, row in enumerate(stripped, 1) if any(cell != "" for cell in row)]


def _parquet(content: bytes) -> pd.DataFrame:
    _require("pyarrow", "parquet")
    with _reading("Parquet"):
        frame = pd.read_parquet(io.BytesIO(content))
        named = [name for name in frame.index.names if name and name not in frame.columns]
        return frame.reset_index(named) if named else frame


def _stata(content: bytes, request: FileRequest) -> pd.DataFrame:
    """Value labels name the groups; an outcome keeps its codes unless compared with text."""
    with _reading("a Stata file"):
        frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
        roles = request.roles(list(frame.columns))
        labelled = sorted(roles.naming | (roles.outcomes if roles.outcomes_as_text else set()))
        if labelled:
            frame[labelled] = pd.read_stata(io.BytesIO(content), columns=labelled)
        return frame


def _sas(content: bytes, extension: str, request: FileRequest) -> pd.DataFrame:
    with _reading("a SAS file"):
        frame = pd.read_sas(io.BytesIO(content), format=_SAS_FORMATS[extension])
    roles = request.roles(list(frame.columns))
    for name in sorted(roles.outcomes | roles.naming):
        column: Any = frame[name]
        if column.dtype.kind == "f":
            # pandas reads the transport format's 0 as 5.4e-79.
            frame[name] = column.mask(column.abs() < 1e-78, 0.0)
        elif raw := [value for value in column.unique() if isinstance(value, bytes)]:
            texts = decode(b"\x1e".join(raw), request).split("\x1e")
            frame[name] = column.map(dict(zip(raw, map(str.strip, texts), strict=False)))
    return frame
