"""The three occasions on which a check runs, and the list that every output is made from."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

from ..analysis.problem import Problem, Request
from ..analysis.record import Record
from ..diagnostics import CHECKS, Check, Diagnostic, Occasion, Severity
from ..formula.observations import AsRead

Messages: TypeAlias = str | Iterable[str]
_Function = TypeVar("_Function", bound=Callable[..., Messages])

# The share of ordinary data sets in which chance alone may raise a warning.
RARELY = 0.005


@dataclass(frozen=True)
class Model:
    """A model that was just built, while the user's table is still at hand."""

    problem: Problem
    request: Request
    read: AsRead


def _registered(occasion: Occasion) -> Callable[[str, Severity], Callable[[_Function], _Function]]:
    def named(code: str, severity: Severity) -> Callable[[_Function], _Function]:
        def register(function: _Function) -> _Function:
            assert code not in CHECKS, code
            CHECKS[code] = Check(code, severity, occasion, function)
            return function

        return register

    return named


# The function takes the facts that were given to `notice`, a `Model`, or a `Record`.
when_noticed = _registered("noticed")
of_model = _registered("model")
of_fit = _registered("fit")


def run_checks(occasion: Occasion, subject: Any) -> list[Diagnostic]:
    due = [check for check in CHECKS.values() if check.occasion == occasion]
    return [found for check in due for found in check.run(subject)]


def of_the_fit(record: Record) -> list[Diagnostic]:
    return [*record.findings.diagnostics, *run_checks("fit", record)]


def diagnose(record: Record) -> list[Diagnostic]:
    """What the p-values are comes first, then the warnings, then the other notes."""
    found = {one.message: one for one in [*record.problem.diagnostics, *of_the_fit(record)]}
    return sorted(
        found.values(), key=lambda one: (one.code != "adjustment", one.severity != "warning")
    )
