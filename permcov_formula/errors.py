"""The package's error and warning, and the phrases that their messages share."""

import difflib
import os
import sys
from collections.abc import Iterable, Sequence
from types import FrameType


class PermCovError(ValueError):
    """Input that cannot be analysed. The message names the cause and, if there is one, the cure."""


class PermCovWarning(UserWarning):
    """A result that stands, with a reason for care. Its text ends with the code of its check."""


def users_frame() -> tuple[FrameType | None, int]:
    """The nearest frame outside the package, and how many levels it is above the caller's."""
    package = os.path.dirname(__file__) + os.sep
    frame: FrameType | None = sys._getframe(1)
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    return frame, level


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join items with commas, and count those that do not fit."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def quoted(items: Iterable[object], most: int = 8) -> str:
    return listing((repr(str(item)) for item in items), most)


def suggestion(name: object, known: Sequence[str]) -> str:
    """A sentence with the closest matches, or with all choices if nothing is close."""
    if not known:
        return "This call takes no keywords."
    folded = {choice.casefold(): choice for choice in reversed(known)}
    close = difflib.get_close_matches(str(name).casefold(), folded, n=3)
    if close:
        return f"Did you mean {' or '.join(repr(folded[match]) for match in close)}?"
    return f"Choose from {quoted(known, 16)}."


def unknown(kind: str, name: object, known: Sequence[str]) -> PermCovError:
    return PermCovError(f"Unknown {kind} {name!r}. {suggestion(name, known)}")


def pointing(message: str, text: str, start: int, end: int) -> PermCovError:
    """An error that shows `text` with carets under its faulty part."""
    line = "".join(" " if char.isspace() else char for char in text)
    return PermCovError(f"{message}\n    {line}\n    {' ' * start}{'^' * max(1, end - start)}")


def counted(count: int, noun: str = "row") -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
