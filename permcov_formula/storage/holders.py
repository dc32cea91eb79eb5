"""The bases of the public classes, and their pickles. The simulations read them through here."""

import copy
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, Self

from ..analysis.problem import Problem
from ..analysis.record import Findings, Record
from .legacy import old_findings, old_problem
from .plain import from_plain, to_plain


class _Holder:
    """Copies do not go through the stored form, in which a user's function may be lost."""

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = object.__new__(type(self))
        vars(twin).update(copy.deepcopy(vars(self), memo))
        return twin

    def _stored(self, content: object) -> dict[str, Any]:
        return to_plain(content) | {"attributes": self._added_by_user(vars(self))}

    def _restore_attributes(self, state: Mapping[str, Any]) -> None:
        stored = state["attributes"] if "format" in state else state
        vars(self).update(self._added_by_user(stored))

    def _added_by_user(self, attributes: Mapping[str, Any]) -> dict[str, Any]:
        return {
            name: value
            for name, value in attributes.items()
            if not name.startswith("_") and not hasattr(type(self), name)
        }


class HoldsProblem(_Holder):
    _problem: Problem

    def __getstate__(self) -> dict[str, Any]:
        return self._stored(self._problem)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._problem = from_plain(state) if "format" in state else old_problem(state["_problem"])
        self._restore_attributes(state)


class HoldsFindings(_Holder):
    def __init__(self, model: Any, findings: Findings) -> None:
        self._model, self._findings = model, findings

    @property
    def _record(self) -> Record:
        return Record(problem_of(self._model), self._findings)

    def __getstate__(self) -> dict[str, Any]:
        return self._stored(self._findings) | {"model": self._model}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "format" in state:
            self._findings, self._model = from_plain(state), state["model"]
        else:
            self._model = state["_model"]
            self._findings = old_findings(state["_findings"], problem_of(self._model))
        self._restore_attributes(state)


class HoldsRecord(_Holder):
    """A report, which is written anew from the record and the keywords that it was made with."""

    _record: Record
    _options: Mapping[str, Any] = MappingProxyType({})

    def __getstate__(self) -> dict[str, Any]:
        return self._stored((self._record, self._options))

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "format" in state:
            record, options = from_plain(state)
        else:
            record, options = record_of(state["_results"]), {}
        self.__init__(record, **options)  # type: ignore[misc]
        self._restore_attributes(state)


def problem_of(model: HoldsProblem) -> Problem:
    return model._problem


def record_of(results: HoldsFindings) -> Record:
    return results._record
