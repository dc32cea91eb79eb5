"""Contrasts written as text, such as "(low + high)/2 - placebo = 0.5".

A level may look like a number or hold an operator, so the text can have several readings. All
are followed, and the one that is a contrast wins. If two are, backticks must settle it.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..array_types import Floats
from ..errors import PermCovError, pointing, suggestion
from .weights import Compared, Contrast

_NUMBER = re.compile(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?(?![\w.])")
_WORD = re.compile(r"[^-+*/()=<>]*[^-+*/()=<>\s]")
_MINUS = "-\N{MINUS SIGN}\N{EN DASH}"
_MOST_STEPS = 20_000
SUM_TOLERANCE = 1e-6


@dataclass(frozen=True)
class _Reading:
    """The value of the text up to `end`: a plain number, or weights of the levels."""

    value: float | Floats
    end: int


def read_contrast(text: str, compared: Compared) -> Contrast:
    try:
        with np.errstate(all="ignore"):
            return _Parser(text.strip(), compared).contrast()
    except RecursionError:
        raise PermCovError(f"The contrast {text[:40]!r}... is nested too deeply.") from None


def sums_to_zero(weights: Floats) -> bool:
    return bool(abs(weights.sum()) <= SUM_TOLERANCE * np.abs(weights).sum())


class _Parser:
    def __init__(self, text: str, compared: Compared) -> None:
        self._text, self._compared = text, compared
        self._steps = 0
        self._furthest = -1
        self._fault = ("A weight of this contrast is not finite.", text, 0, len(text))

    def contrast(self) -> Contrast:
        found = [one for one in self._equations() if np.isfinite(one.weights).all()]
        valid = [one for one in found if one.weights.any() and sums_to_zero(one.weights)]
        whole = self._text, 0, len(self._text)
        if any(not np.allclose(one.weights, valid[0].weights) for one in valid):
            raise pointing(
                "This contrast can be read in two ways. Put the levels in backticks.", *whole
            )
        if valid:
            return valid[0]
        if found:
            weights = found[0].weights
            fault = f"sum to {weights.sum():g}, not to zero" if weights.any() else "are all zero"
            raise pointing(f"The weights of this contrast {fault}.", *whole)
        raise pointing(*self._fault)

    def _equations(self) -> Iterator[Contrast]:
        for left in self._sum(0):
            at = self._skip(left.end)
            rest = self._text[at:]
            if rest.startswith(("<", ">")):
                self._fail(at, "Write = here, and choose the side with alternative=.")
            elif rest and not rest.startswith("="):
                self._fail(at, "Expected +, -, *, / or = here.")
            elif isinstance(left.value, float):
                self._fail(at, "A contrast must name levels.", 0, at)
            elif not rest:
                yield Contrast.single(self._label(left.value, at), left.value)
            else:
                yield from self._right_side(left.value, at, at + 1 + rest.startswith("=="))

    def _right_side(self, weights: Floats, sign: int, start: int) -> Iterator[Contrast]:
        for right in self._sum(start):
            at = self._skip(right.end)
            if at < len(self._text):
                self._fail(at, "Expected the end of the contrast here.")
            elif not isinstance(right.value, float):
                difference = weights - right.value
                yield Contrast.single(self._label(difference, at), difference)
            elif np.isfinite(right.value):
                yield Contrast.single(self._label(weights, sign), weights, right.value)

    def _label(self, weights: Floats, end: int) -> str:
        label = self._text[:end].replace("`", "").strip()
        if sorted(weights[weights != 0]) == [-1, 1] and (self._compared.ratio or "=" in label):
            return self._compared.pair(int(weights.argmax()), int(weights.argmin())).label
        left, equals, right = label.partition("=")
        if equals and not any("=" in level for level in self._compared.levels.labels):
            label = f"{left.strip()} - ({right.lstrip('= ')})"
        return f"exp({label})" if self._compared.ratio else label

    def _sum(self, start: int) -> list[_Reading]:
        readings = self._product(start)
        for left in readings:  # The list grows as terms are added.
            at = self._skip(left.end)
            if not self._sees(at, "+" + _MINUS):
                continue
            sign = 1.0 if self._text[at] == "+" else -1.0
            for right in self._product(at + 1):
                if isinstance(left.value, float) == isinstance(right.value, float):
                    readings.append(_Reading(left.value + sign * right.value, right.end))
                else:
                    span = (
                        (start, left.end) if isinstance(left.value, float) else (at + 1, right.end)
                    )
                    self._not_a_level(right.end, self._skip(span[0]), span[1])
        return readings

    def _product(self, start: int) -> list[_Reading]:
        readings = self._operand(start)
        for left in readings:
            at = self._skip(left.end)
            if not self._sees(at, "*/"):
                continue
            for right in self._operand(at + 1):
                a, b = left.value, right.value
                if self._text[at] == "*" and (isinstance(a, float) or isinstance(b, float)):
                    readings.append(_Reading(a * b, right.end))
                elif isinstance(b, float) and b != 0:
                    readings.append(_Reading(a / b, right.end))
                elif isinstance(b, float):
                    self._fail(right.end + 1, "This divides by zero.", at, right.end)
                elif self._text[at] == "/" and self._compared.ratio and _level(a) and _level(b):
                    readings.append(_Reading(a - b, right.end))
                else:
                    cure = "for B / A, set ratio=True"
                    if self._compared.ratio:
                        cure = "weights apply to logarithms, as in (B + C)/2 - A"
                    message = f"Levels can only be scaled by numbers; {cure}."
                    self._fail(right.end + 1, message, at, at + 1)
        return readings

    def _operand(self, start: int) -> list[_Reading]:
        at = self._skip(start)
        self._steps += 1
        if self._steps > _MOST_STEPS:
            raise PermCovError("The contrast has too many readings. Put the levels in backticks.")
        if self._sees(at, "`"):
            return self._backticked(at)
        readings = list(self._levels(at))
        if number := _NUMBER.match(self._text, at):
            readings.append(_Reading(float(number[0]), number.end()))
        elif self._sees(at, "+" + _MINUS):
            sign = 1.0 if self._text[at] == "+" else -1.0
            readings += [_Reading(sign * one.value, one.end) for one in self._operand(at + 1)]
        elif self._sees(at, "("):
            for inner in self._sum(at + 1):
                close = self._skip(inner.end)
                if self._sees(close, ")"):
                    readings.append(_Reading(inner.value, close + 1))
                else:
                    self._fail(close, "Expected an operator or a closing bracket here.")
        elif word := _WORD.match(self._text, at):
            if not any(one.end >= word.end() for one in readings):
                self._not_a_level(word.end(), at, word.end())
        else:
            self._fail(at, "Expected a level or a number here.")
        return readings

    def _backticked(self, at: int) -> list[_Reading]:
        close = self._text.find("`", at + 1)
        if close < 0:
            self._fail(at + 1, "This backtick is never closed.", at, at + 1)
            return []
        position = self._compared.levels.position(self._text[at + 1 : close])
        if position is None:
            self._not_a_level(close + 1, at + 1, close)
            return []
        return [_Reading(self._unit(position), close + 1)]

    def _levels(self, at: int) -> Iterator[_Reading]:
        levels = self._compared.levels
        for position, label in enumerate(levels.labels):
            end = at + len(label)
            inside_word = re.fullmatch(r"\w[\w.]", self._text[end - 1 : end + 1])
            if self._text.startswith(label, at) and not inside_word:
                yield _Reading(self._unit(position), end)
        number = _NUMBER.match(self._text, at)
        if number and number[0] not in levels.labels and float(number[0]) in levels.values:
            yield _Reading(self._unit(levels.find(float(number[0]))), number.end())

    def _unit(self, position: int) -> Floats:
        return np.eye(1, len(self._compared.levels), position).ravel()

    def _skip(self, at: int) -> int:
        return len(self._text) - len(self._text[at:].lstrip())

    def _sees(self, at: int, characters: str) -> bool:
        return at < len(self._text) and self._text[at] in characters

    def _not_a_level(self, reached: int, start: int, end: int) -> None:
        word, levels = self._text[start:end], self._compared.levels
        if levels.position(word) is None and reached + 1 > self._furthest:
            hint = " A null value goes after =." if _NUMBER.fullmatch(word) else ""
            message = f"{word!r} is not a level of {levels.name}. {suggestion(word, levels.labels)}"
            self._fail(reached + 1, message + hint, start, end)

    def _fail(self, reached: int, message: str, start: int | None = None, end: int = 0) -> None:
        """Keep the fault of the reading that got furthest."""
        if reached > self._furthest:
            self._furthest = reached
            self._fault = (message, self._text, reached if start is None else start, end)


def _level(value: float | Floats) -> bool:
    return not isinstance(value, float) and value[value != 0].tolist() == [1.0]
