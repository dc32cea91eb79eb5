"""Running the formula's expressions on clean columns."""

import ast
import builtins
import re
from collections import ChainMap
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...errors import PermCovError
from ...tables.frames import plain
from ..language.expressions import Expression
from ..language.functions import Marked, default_functions, reserved_functions
from ..language.operators import HELPERS, elementwise


class Scope:
    """The names that a formula sees besides columns: ours, then the caller's, then patsy's."""

    def __init__(self, callers: Mapping[str, Any]) -> None:
        self._fallback = default_functions()
        self._visible = ChainMap(
            reserved_functions(), dict(callers), self._fallback, vars(builtins)
        )

    def constants(self, node: ast.expr) -> list[Any] | None:
        """The values that a literal, a list or a variable stands for; None if it takes running."""
        if isinstance(node, ast.Constant):
            return [node.value]
        if ast.unparse(node) in ("np.nan", "pd.NA"):
            return [None]
        if isinstance(node, ast.Name) and node.id in self._visible:
            value = self._visible[node.id]
            if isinstance(value, list | tuple | set | np.ndarray) and np.iterable(value):
                return list(value)
            return [value]
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "c":
            node = ast.List(node.args)
        if isinstance(node, ast.List | ast.Tuple | ast.Set):
            parts = [self.constants(element) for element in node.elts]
            return None if None in parts else [value for part in parts for value in part or ()]
        return None

    def check_names(self, expression: Expression) -> None:
        self._lookup(expression)
        if not expression.columns:
            raise expression.error(f"{expression.name} does not name a column of the data.")

    def evaluate(
        self, expression: Expression, columns: Mapping[str, pd.Series], matrix: bool = False
    ) -> Marked:
        """`columns` share one index, and the result's data is a Series with that index.

        With `matrix` it may be a DataFrame, as the columns of a spline are.
        """
        namespace = self._lookup(expression) | HELPERS
        index = next(iter(columns.values())).index
        # Labels may repeat, so expressions see positions.
        namespace |= {key: column.reset_index(drop=True) for key, column in columns.items()}
        try:
            with np.errstate(all="ignore"):
                result = eval(compile(elementwise(expression.code), "<formula>", "eval"), namespace)
        except PermCovError as error:
            raise expression.error(str(error)) from None
        except Exception as error:
            reason = expression.source.readable(f"{type(error).__name__}: {error}")
            if unknown := re.search(r"unexpected keyword argument '(\w+)'", reason):
                reason = f"The argument {unknown[1]}= is not supported here."
            elif "Lengths must match to compare" in reason:
                reason = "To compare with several values, write %in%."
            elif re.search(r"comparison between dtype=(int|float)\d+ and str", reason):
                reason = "The column holds numbers, and is compared with text."
            raise expression.error(f"{expression.name} cannot be computed. {reason}") from error
        marked = result if isinstance(result, Marked) else Marked(result)
        values = pd.Series(marked.data) if isinstance(marked.data, list) else marked.data
        shape: tuple[int, ...] = getattr(values, "shape", ())
        if matrix and marked is not result and len(shape) == 2 and shape[0] == len(index):
            return Marked(pd.DataFrame(values).sort_index().set_axis(index))
        if shape != (len(index),):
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
        found = {}
        for name in dict.fromkeys(node.id for node in names):
            if name in bound or name in expression.columns:
                continue
            if name not in self._visible or not (expression.columns or name in called):
                raise expression.source.unknown_name(name)
            found[name] = self._visible[name]
            if name in direct and not callable(found[name]):
                if name not in self._fallback:
                    raise expression.source.unknown_name(name)
                found[name] = self._fallback[name]
            if isinstance(found[name], pd.Series | pd.DataFrame):
                raise PermCovError(
                    f"{name} in {expression.name} is not a column of data, so its rows cannot be "
                    "matched safely. Add what you need from it to data."
                )
        return found
