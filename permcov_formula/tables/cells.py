"""A column's text to numbers, dates, names and missing values."""

import datetime
import re
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import pandas as pd

from ..errors import PermCovError, quoted
from .request import FileRequest

_MISSING = {"na", "n/a", "#n/a", "nan", ".", "null", "<na>"}
_SPACES = (
    " '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}\N{RIGHT SINGLE QUOTATION MARK}"
)
_GROUPING = {".": "," + _SPACES, ",": "." + _SPACES}
_NUMBERS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{grouping}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, grouping in _GROUPING.items()
}
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?)?")


def _read(text: str, mark: str) -> float | None:
    text = text.replace("\N{MINUS SIGN}", "-")
    if not _NUMBERS[mark].fullmatch(text):
        return None
    plain = re.sub(f"[{_GROUPING[mark]}]", "", text).replace(",", ".")
    return int(plain) if re.fullmatch(r"[-+]?\d{1,18}", plain) else float(plain)


def _marks_shown(texts: Iterable[str]) -> dict[str, str]:
    """An example for each decimal mark that some cell can only be read with."""
    shown: dict[str, str] = {}
    for text in texts:
        if "." in text or "," in text:
            marks = [mark for mark in _NUMBERS if _read(text, mark) is not None]
            if len(marks) == 1:
                shown.setdefault(marks[0], text)
    return shown


class Notation:
    """Decides between decimal point and decimal comma, on evidence."""

    def __init__(self, stated: str | None, delimiter: str | None, cells: Iterable[str]) -> None:
        if stated not in (None, *_NUMBERS):
            raise PermCovError(f"--decimal takes '.' or ',', not {stated!r}.")
        self._stated, self._delimiter, self._cells = stated, delimiter, cells

    @cached_property
    def _elsewhere(self) -> dict[str, str]:
        return _marks_shown(set(self._cells))

    def mark(self, name: object, texts: list[str]) -> str:
        if self._stated:
            return self._stated
        shown = _marks_shown(texts)
        if len(shown) > 1:
            raise PermCovError(
                f"{name} has both {shown['.']!r} and {shown[',']!r}. Write all its numbers with "
                "one decimal mark."
            )
        doubtful = [text for text in texts if _read(text, ".") != _read(text, ",")]
        if shown or not doubtful:
            return next(iter(shown), ".")
        if len(self._elsewhere) == 1:
            return next(iter(self._elsewhere))
        # 1.234 or 1,234 throughout: take the delimiter's custom, unless 987 hints at thousands.
        mark = "." if "." in doubtful[0] else ","
        customary = self._delimiter in {".": (",", "\t", " ", "|", None), ",": (";",)}[mark]
        thousands = any(text.lstrip("+-").isdigit() for text in texts)
        if customary and (not thousands or self._delimiter == ","):
            return mark
        raise PermCovError(
            f"{doubtful[0]!r} in {name} could have a decimal mark or a thousands separator. Say "
            "which mark is decimal: --decimal . or --decimal ,"
        )


def typed_column(
    column: pd.Series, naming: bool, notation: Notation, request: FileRequest
) -> list[Any]:
    """`naming` says that the column names groups, so that None or NA may be a name."""
    texts = [
        cell for cell in column.unique() if isinstance(cell, str) and cell not in ("", *request.na)
    ]
    markers = _MISSING if naming else {*_MISSING, "none"}
    doubtful = [text for text in texts if text.casefold() in markers]
    values = [text for text in texts if text not in doubtful]
    words = {text for text in values if all(_read(text, mark) is None for mark in _NUMBERS)}

    meanings: dict[Any, Any] = dict.fromkeys(["", *request.na])
    if words and all(_ISO_DATE.fullmatch(text) for text in values):
        meanings |= dict.fromkeys(doubtful) | {text: _date(text) for text in values}
    elif naming and (
        words or any(re.match(r"0\d", text) for text in values) or len(doubtful) > 1 > len(values)
    ):
        if doubtful:
            request.cautions.append(
                f"{quoted(doubtful)} in {column.name} is taken as a name. If it means missing, "
                f"say so with --na {doubtful[0]}"
            )
    else:
        # Words stay as they are, for a comparison in the formula or for an error that shows them.
        numbers = [text for text in values if text not in words]
        mark = notation.mark(column.name, numbers)
        for text in numbers:
            meanings[text] = _read(text, mark)
            if meanings[text] is None:
                raise PermCovError(
                    f"{text!r} in {column.name} is not a number with --decimal {mark}"
                )
        meanings |= dict.fromkeys(
            text for text in doubtful if not (words and text.casefold() == "none")
        )
    for marker in request.na:
        if (number := _read(marker, ".")) is not None:
            meanings |= {number: None} | {k: None for k, v in meanings.items() if v == number}
    return [meanings.get(cell, cell) for cell in column]


def _date(text: str) -> datetime.datetime | str:
    try:
        return datetime.datetime.fromisoformat(text)
    except ValueError:
        return text
