"""Running the formula's expressions on clean columns."""

import ast
import builtins
from collections import ChainMap
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..errors import PermCovError
from ..tables.frames import plain
from .operators import HELPERS, elementwise
from .syntax import Expression


@dataclass(frozen=True)
class Marked:
    """What C(...) returns."""

    data: Any
    contrast: Any = None
    levels: Any = None


def _factor(data: Any, levels: Any = None) -> Marked:
    return Marked(data, levels=levels)


class Scope:
    """The names that a formula sees besides columns: ours, then the caller's, then patsy's."""

    def __init__(self, callers: Mapping[str, Any]) -> None:
        import patsy.builtins

        ours = {"C": Marked, "factor": _factor, "I": lambda values: values}
        from_r = {"c": lambda *values: list(values), "TRUE": True, "FALSE": False}
        functions = {name: getattr(np, name) for name in ("log", "log2", "log10", "sqrt", "exp")}
        patsys = {name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__}
        self._callers = callers
        self._ours = {**ours, "Treatment": patsys["Treatment"]}
        self._fallback = {"np": np, "pd": pd, **functions, **from_r, **patsys}

    def check_names(self, expression: Expression) -> None:
        self._lookup(expression)
        if not expression.columns:
            raise expression.error(f"{expression.name} does not name a column of the data.")

    def evaluate(self, expression: Expression, columns: Mapping[str, pd.Series]) -> Marked:
        """`columns` share one index, and the result's data is a Series with that index."""
        namespace = self._lookup(expression) | HELPERS
        index = next(iter(columns.values())).index
        # Labels may repeat, so expressions see positions.
        namespace |= {key: column.reset_index(drop=True) for key, column in columns.items()}
        try:
            with np.errstate(all="ignore"):
                result = eval(compile(elementwise(expression.code), "<formula>", "eval"), namespace)
        except Exception as error:
            reason = expression.source.readable(f"{type(error).__name__}: {error}")
            raise expression.error(f"{expression.name} cannot be computed. {reason}") from error
        marked = result if isinstance(result, Marked) else Marked(result)
        values = pd.Series(marked.data) if isinstance(marked.data, list) else marked.data
        if getattr(values, "shape", None) != (len(index),):
            raise expression.error(f"{expression.name} must give one value for each row.")
        series = pd.Series(values).sort_index().set_axis(index)
        return Marked(plain(series.rename(expression.name)), marked.contrast, marked.levels)

    def _lookup(self, expression: Expression) -> dict[str, Any]:
        """The values of the names in the expression that are not columns."""
        nodes = list(ast.walk(ast.parse(expression.code, mode="eval")))
        calls = [node.func for node in nodes if isinstance(node, ast.Call)]
        called = {ast.unparse(function).partition(".")[0] for function in calls}
        direct = {function.id for function in calls if isinstance(function, ast.Name)}
        names = [node for node in nodes if isinstance(node, ast.Name)]
        bound = {node.id for node in names if isinstance(node.ctx, ast.Store)}
        bound |= {node.arg for node in nodes if isinstance(node, ast.arg)}
        visible = ChainMap(self._ours, dict(self._callers), self._fallback, vars(builtins))
        found = {}
        for name in dict.fromkeys(node.id for node in names):
            if name in bound or name in expression.columns:
                continue
            if name not in visible or not (expression.columns or name in called):
                raise expression.source.unknown_name(name)
            found[name] = visible[name]
            if name in direct and not callable(found[name]):
                found[name] = self._fallback.get(name, found[name])
            if isinstance(found[name], pd.Series | pd.DataFrame):
                raise PermCovError(
                    f"{name} in {expression.name} is not a column of data, so its rows cannot be "
                    "matched safely. Add what you need from it to data."
                )
        return found
