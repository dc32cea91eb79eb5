"""Numbers as people write them, with a decimal point or a decimal comma."""

import re
from collections.abc import Iterable
from functools import cached_property

from ...errors import PermCovError
from ..request import option

_SPACES = (
    " '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}\N{RIGHT SINGLE QUOTATION MARK}"
)
_PLAIN_SIGNS = {ord(sign) + 0xFEE0: sign for sign in "0123456789+-.,"} | {0x2212: "-"}
_GROUPING = {".": "," + _SPACES, ",": "." + _SPACES}
_TO_PLAIN = {mark: str.maketrans(mark, ".", grouping) for mark, grouping in _GROUPING.items()}
_NUMBERS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{grouping}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, grouping in _GROUPING.items()
}


def in_ascii(text: str) -> str:
    """With plain signs for a typographer's minus and for the full-width digits of East Asia."""
    return text if text.isascii() else text.translate(_PLAIN_SIGNS)


def read_number(text: str, mark: str) -> float | None:
    text = in_ascii(text)
    if not _NUMBERS[mark].fullmatch(text):
        return None
    plain = text.translate(_TO_PLAIN[mark])
    digits = plain.lstrip("+-")
    return int(plain) if digits.isdigit() and len(digits) <= 18 else float(plain)


def is_number(text: str) -> bool:
    """With one decimal mark or the other."""
    text = in_ascii(text)
    return any(pattern.fullmatch(text) for pattern in _NUMBERS.values())


class MarkInDoubt(PermCovError):
    """`mark` is the character that cannot be read."""

    def __init__(self, message: str, mark: str) -> None:
        super().__init__(message)
        self.mark = mark


def _marks_shown(texts: Iterable[str]) -> dict[str, str]:
    """An example for each decimal mark that some cell can only be read with."""
    shown: dict[str, str] = {}
    for text in map(in_ascii, texts):
        if "." in text or "," in text:
            marks = [mark for mark in _NUMBERS if read_number(text, mark) is not None]
            if len(marks) == 1:
                shown.setdefault(marks[0], text)
    return shown


class Notation:
    """Decides between decimal point and decimal comma, on evidence."""

    def __init__(self, stated: str | None, delimiter: str | None, cells: Iterable[str]) -> None:
        if stated not in (None, *_NUMBERS):
            raise PermCovError(f"{option('decimal')} takes '.' or ',', not {stated!r}.")
        self._stated, self._delimiter, self._cells = stated, delimiter, cells

    @cached_property
    def _elsewhere(self) -> dict[str, str]:
        return _marks_shown(set(self._cells))

    def mark(self, name: object, texts: list[str]) -> str:
        """The mark with which all these numbers can be read."""
        mark = self._stated or self._evident(name, texts)
        for text in texts:
            if read_number(text, mark) is None:
                raise MarkInDoubt(
                    f"{text!r} in {name} is not a number with {option('decimal', mark)}.",
                    "," if mark == "." else ".",
                )
        return mark

    def _evident(self, name: object, texts: list[str]) -> str:
        shown = _marks_shown(texts)
        if len(shown) > 1:
            raise MarkInDoubt(
                f"{name} has both {shown['.']!r} and {shown[',']!r}. Write all its numbers with "
                "one decimal mark.",
                ",",
            )
        if shown:
            return next(iter(shown))
        doubtful = [text for text in map(in_ascii, texts) if "." in text or "," in text]
        if not doubtful:
            return "."
        if len(self._elsewhere) == 1:
            return next(iter(self._elsewhere))
        # 1.234 or 1,234 throughout: take the delimiter's custom, unless 987 hints at thousands.
        mark = "." if "." in doubtful[0] else ","
        customary = self._delimiter in {".": (",", "\t", " ", "|", None), ",": (";",)}[mark]
        thousands = any(text.lstrip("+-").isdigit() for text in texts)
        if customary and (not thousands or self._delimiter == ","):
            return mark
        raise MarkInDoubt(
            f"{doubtful[0]!r} in {name} could have a decimal mark or a thousands separator. Say "
            f"which mark is decimal, '.' or ',', with {option('decimal')}.",
            mark,
        )
