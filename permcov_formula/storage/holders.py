"""The bases of the two public classes. The simulations read them through the functions here."""

from typing import Any

from ..analysis.problem import Problem
from ..analysis.record import Findings, Record


class HoldsProblem:
    _problem: Problem


class HoldsFindings:
    def __init__(self, model: Any, findings: Findings) -> None:
        self._model, self._findings = model, findings

    @property
    def _record(self) -> Record:
        return Record(problem_of(self._model), self._findings)


def problem_of(model: HoldsProblem) -> Problem:
    return model._problem


def record_of(results: HoldsFindings) -> Record:
    return results._record
