"""Our objects as a versioned record of plain values, so that a pickle names none of them.

An object becomes {"kind": ..., "fields": ...}. Arrays are listed once, and referred to by position.
A field may be added if it has a default. Renaming or removing a field or a kind needs a higher
FORMAT, and a step in `from_plain` that brings older records up to date.
"""

import copy
from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from ..analysis.problem import Problem
from ..analysis.record import Findings, Record
from ..diagnostics import Diagnostic
from ..errors import PermCovError, quoted
from ..estimands.base import BaseEstimand
from ..estimands.custom import Estimand
from ..estimands.registry import ESTIMANDS
from ..formula.observations import Observations
from ..formula.roles.groups import Groups, Levels
from ..formula.roles.structure import Clusters, Covariates, Crossover, Strata, Subjects, Weights
from ..hypotheses.family import Family
from ..hypotheses.matrix import Hypotheses
from ..inference.cases import Cases
from ..inference.marginals import NormalMarginals, ResampledMarginals, Sides
from ..inference.multiple_test import Thresholds
from ..inference.settings import Settings
from ..resampling.designs.base import Design
from ..resampling.designs.registry import DESIGNS
from ..resampling.sample import Sample
from ..version import VERSION
from .legacy import stored_diagnostics

# Format 1 is the first release's, which legacy.py reads.
FORMAT = 3

# The names are in users' files, and stay when a class is renamed or moved.
KINDS: dict[str, type] = {
    "record": Record,
    "problem": Problem,
    "observations": Observations,
    "groups": Groups,
    "levels": Levels,
    "covariates": Covariates,
    "strata": Strata,
    "subjects": Subjects,
    "crossover": Crossover,
    "clusters": Clusters,
    "weights": Weights,
    "sample": Sample,
    "hypotheses": Hypotheses,
    "family": Family,
    "findings": Findings,
    "settings": Settings,
    "diagnostic": Diagnostic,
    "cases": Cases,
    "thresholds": Thresholds,
    "resampled marginals": ResampledMarginals,
    "sides": Sides,
    "normal marginals": NormalMarginals,
}
_KIND_OF = {cls: kind for kind, cls in KINDS.items()}
_PACKAGE = __name__.partition(".")[0]


def to_plain(value: object) -> dict[str, Any]:
    writer = _Writer()
    content = writer.write(value)
    return {"format": FORMAT, "version": VERSION, "content": content, "arrays": writer.arrays}


def from_plain(stored: Mapping[str, Any]) -> Any:
    if stored["format"] > FORMAT:
        raise PermCovError(
            f"This was stored by permcov_formula {stored['version']} in format {stored['format']}, "
            f"and version {VERSION} reads formats up to {FORMAT}. Upgrade permcov_formula."
        )
    return _Reader(stored["arrays"], stored["version"], stored["format"]).read(stored["content"])


class _Writer:
    def __init__(self) -> None:
        self.arrays: list[Any] = []
        self._positions: dict[int, int] = {}

    def write(self, value: Any) -> Any:
        cls = type(value)
        if cls in (tuple, list):
            return cls(map(self.write, value))
        if isinstance(value, np.ndarray):
            if id(value) not in self._positions:
                self._positions[id(value)] = len(self.arrays)
                self.arrays.append(value)
            return {"kind": "array", "position": self._positions[id(value)]}
        if isinstance(value, Mapping):
            return self._node("dict", value)
        if cls in _KIND_OF:
            return self._node(_KIND_OF[cls], _fields_of(value))
        if cls is Estimand:
            return self._node("own estimand", value.__getstate__())
        if isinstance(value, BaseEstimand):
            if entries := [one for one in ESTIMANDS if type(one) is cls]:
                entry = next((one for one in entries if one.name == value.name), entries[0])
                node = self._node("estimand", _fields_of(value))
                return node | {"name": entry.name, "survival": entry.survival}
        elif isinstance(value, Design) and cls in DESIGNS:
            return self._node("design", _fields_of(value)) | {"name": value.name}
        if cls.__module__.partition(".")[0] != _PACKAGE:
            return value
        if isinstance(value, str):
            return str(value)
        raise TypeError(f"{cls.__name__} cannot be stored: it is in no registry, nor in KINDS.")

    def _node(self, kind: str, values: Mapping[Any, Any]) -> dict[str, Any]:
        return {"kind": kind, "fields": {name: self.write(one) for name, one in values.items()}}


class _Reader:
    def __init__(self, arrays: list[Any], version: str, format: int) -> None:
        self._arrays, self._version, self._format = arrays, version, format

    def read(self, node: Any) -> Any:
        if type(node) in (tuple, list):
            return type(node)(map(self.read, node))
        if not isinstance(node, dict):
            return node
        kind = node["kind"]
        if kind == "array":
            return self._arrays[node["position"]]
        values = {name: self.read(one) for name, one in node["fields"].items()}
        if kind == "dict":
            return values
        if kind == "own estimand":
            estimand = Estimand.__new__(Estimand)
            estimand.__setstate__(values)
            return estimand
        if kind == "estimand":
            for entry in ESTIMANDS:
                if (entry.name, entry.survival) == (node["name"], node["survival"]):
                    return self._like(entry, values)
        elif kind == "design":
            for design in DESIGNS:
                if design.name == node["name"]:
                    return self._like(design(), values)
        elif kind in KINDS:
            if self._format == 2:
                _from_format_2(kind, values)
            self._check_fields(KINDS[kind], values)
            return KINDS[kind](**values)
        raise self._unknown(f"the {kind} {node['name']!r}" if "name" in node else repr(kind))

    def _like(self, entry: Any, values: dict[str, Any]) -> Any:
        if is_dataclass(entry) and not isinstance(entry, type):
            self._check_fields(type(entry), values)
            return replace(entry, **values)
        twin = copy.copy(entry)
        vars(twin).update(values)
        return twin

    def _check_fields(self, cls: type, values: dict[str, Any]) -> None:
        """Leaving a field out could change what the numbers mean."""
        if unknown := values.keys() - {field.name for field in fields(cls)}:
            raise self._unknown(f"the field {quoted(sorted(unknown))} of {cls.__name__}")

    def _unknown(self, what: str) -> PermCovError:
        return PermCovError(
            f"This was stored by permcov_formula {self._version} and holds {what}, which version "
            f"{VERSION} does not know. Upgrade permcov_formula, or import what registers it."
        )


def _fields_of(value: Any) -> dict[str, Any]:
    if not is_dataclass(value):
        return dict(vars(value))
    return {field.name: getattr(value, field.name) for field in fields(value) if field.init}


def _from_format_2(kind: str, values: dict[str, Any]) -> None:
    """It kept warnings and notes as bare texts. The problem's hold those of its parts."""
    texts = values.pop("cautions", ()), values.pop("remarks", ())
    if kind == "findings" and values["thresholds"].floor is not None:
        texts = (*texts[0], *texts[1]), ()
    if kind in ("problem", "findings"):
        values["diagnostics"] = stored_diagnostics(*texts)
