"""The checks of a SAS transport file that pyreadstat leaves out: several data sets, a lost end."""

import re

from ...errors import PermCovError, unknown
from ..request import FileRequest

_RECORD = 80


def one_data_set(content: bytes, request: FileRequest) -> bytes:
    """A transport file with the chosen data set alone."""
    if content.startswith(b"**COMPRESSED**"):
        raise PermCovError(
            "The file comes from PROC CPORT, which only SAS reads. Write it with LIBNAME XPORT."
        )
    starts = _headers(content, b"MEMBER |MEMBV8 ")
    if not starts:
        raise PermCovError("The file cannot be read as SAS transport: it holds no data set.")
    members = [content[a:b] for a, b in zip(starts, [*starts[1:], len(content)], strict=True)]
    names = [_name(member) for member in members]
    folded = [name.casefold() for name in names]
    wanted = folded[0] if request.sheet is None else request.sheet.casefold()
    if wanted not in folded:
        raise unknown("data set", request.sheet, names)
    if request.sheet is None and len(names) > 1:
        request.notes.add("other-sheets", kind="data set", name=names[0], others=names[1:])
    member = members[folded.index(wanted)]
    if len(content) % _RECORD or not _is_whole(member):
        raise PermCovError(
            "The file cannot be read as SAS transport: it is cut short. Copy or export it again."
        )
    return content[: starts[0]] + member


def _headers(content: bytes, kinds: bytes) -> list[int]:
    found = re.finditer(rb"HEADER RECORD\*{7}(?:" + kinds + rb") HEADER RECORD!{7}", content)
    return [match.start() for match in found if match.start() % _RECORD == 0]


def _name(member: bytes) -> str:
    start, length = 2 * _RECORD + 8, 32 if member[20:26] == b"MEMBV8" else 8
    return member[start : start + length].decode("latin-1").strip(" \0")


def _is_whole(member: bytes) -> bool:
    """Whether the data are whole rows, and then only the blanks that fill the last record."""
    variables, rows = _headers(member, b"NAMESTR|NAMSTV8"), _headers(member, b"OBS    |OBSV8  ")
    if not variables or not rows:
        return False
    size, count = int(member[74:78]), int(member[variables[0] + 48 : variables[0] + 58])
    starts = range(variables[0] + _RECORD, rows[0], size)[:count]
    width = sum(int.from_bytes(member[start + 4 : start + 6]) for start in starts)
    data = member[rows[0] + _RECORD :]
    whole_rows, rest = divmod(len(data), max(width, 1))
    # Only version 8 can state the number of rows.
    stated = member[rows[0] + 48 : rows[0] + 63].strip()
    if stated.isdigit() and int(stated) > whole_rows:
        return False
    return rest < _RECORD and not data[len(data) - rest :].strip(b" \0")
