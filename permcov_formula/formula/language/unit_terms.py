"""The terms that name units of several rows: `Error(block/plot)` and `(1 | id)`.

patsy can parse neither, so they are taken out of its code and read on their own.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from .expressions import Expression
from .masking import STRING, MaskedCode

_SIGN = re.compile(rf"{STRING}|`[^`]*`|(?P<callee>[\w.]*)\s*\(|[~|]|\)(?P<power>\s*\^)?")
STAND_IN = re.compile(r"_u(\d+)")


@dataclass(frozen=True)
class UnitTerm:
    """Rows that agree in these variables share a unit. `keyword` is "subject", "cluster" or ""."""

    variables: tuple[Expression, ...]
    keyword: str = ""


@dataclass(frozen=True)
class Bracket:
    """Parentheses on the right of ~ and outside any call, by their positions in the text."""

    callee: str
    start: int
    opening: int
    bar: int | None
    closing: int
    caret: int | None


def _brackets(text: str) -> Iterator[Bracket]:
    signs = list(_SIGN.finditer(text))
    tilde = next((sign.start() for sign in signs if sign[0] == "~"), -1)
    opened: list[re.Match[str]] = []
    bars: dict[int, int] = {}
    for sign in signs:
        if sign["callee"] is not None:
            opened.append(sign)
        elif sign[0] == "|" and opened:
            bars.setdefault(opened[-1].end(), sign.start())
        elif sign[0].startswith(")") and opened:
            first = opened.pop()
            if first.end() > tilde and not any(outer["callee"] for outer in opened):
                start = first.start() if first["callee"] else first.end() - 1
                caret = sign.end() - 1 if sign["power"] else None
                bar = bars.get(first.end())
                yield Bracket(first["callee"], start, first.end() - 1, bar, sign.start(), caret)


def with_patsy_powers(text: str) -> str:
    """R's (a + b + c)^2 is patsy's (a + b + c)**2."""
    carets = {one.caret for one in _brackets(text) if not one.callee}
    return "".join("**" if i in carets else sign for i, sign in enumerate(text))


def unit_brackets(source: MaskedCode) -> list[Bracket]:
    found = [
        one
        for one in _brackets(source.code)
        if one.callee == "Error" or (not one.callee and one.bar is not None)
    ]
    return [a for a in found if not any(b.start < a.start < b.closing for b in found)]


def without_unit_terms(source: MaskedCode) -> str:
    """The code with a numbered stand-in for each, and all else in its place."""
    code = source.code
    for number, one in enumerate(unit_brackets(source)):
        end = one.closing + 1
        code = code[: one.start] + f"_u{number}".ljust(end - one.start) + code[end:]
    return code
