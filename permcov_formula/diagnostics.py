"""How what the checks find reaches the user. The checks themselves are all in `checks/`.

Code that meets something worth telling calls `notice` with a check's code and the plain facts.
It needs no import of `checks/`, and no list that is handed from function to function.
"""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from .errors import PermCovWarning, users_frame

Severity: TypeAlias = Literal["warning", "note"]
Occasion: TypeAlias = Literal["noticed", "model", "fit"]


@dataclass(frozen=True)
class Diagnostic:
    code: str
    severity: Severity
    message: str


@dataclass(frozen=True)
class Check:
    """`find` gives a message, or any number of them. Its docstring is the manual's entry."""

    code: str
    severity: Severity
    occasion: Occasion
    find: Callable[..., str | Iterable[str]]

    def run(self, *arguments: Any, **facts: Any) -> list[Diagnostic]:
        found = self.find(*arguments, **facts)
        messages = [found] if isinstance(found, str) else found
        return [Diagnostic(self.code, self.severity, text) for text in messages if text]


CHECKS: dict[str, Check] = {}
_collected: ContextVar[list[Diagnostic] | None] = ContextVar("collected", default=None)


@contextmanager
def collecting() -> Iterator[list[Diagnostic]]:
    """What is noticed within goes to this list, and to no list further out."""
    found: list[Diagnostic] = []
    token = _collected.set(found)
    try:
        yield found
    finally:
        _collected.reset(token)


def notice(code: str, /, **facts: Any) -> None:
    """Hand these facts to a check. Where nobody collects, as in a simulation, nothing runs."""
    if _collected.get() is not None:
        pass_on(CHECKS[code].run(**facts))


def pass_on(diagnostics: Iterable[Diagnostic]) -> None:
    if (found := _collected.get()) is not None:
        found.extend(one for one in diagnostics if one not in found)


def warn_of(diagnostics: Iterable[Diagnostic]) -> None:
    """At the user's own line. The code comes last, so that filters on the first words work."""
    for one in diagnostics:
        if one.severity == "warning":
            text = f"{one.message} [{one.code}]"
            warnings.warn(text, PermCovWarning, stacklevel=users_frame()[1])


def warn_now(code: str, /, **facts: Any) -> None:
    """For a call that has no summary to keep what is found."""
    warn_of(CHECKS[code].run(**facts))
