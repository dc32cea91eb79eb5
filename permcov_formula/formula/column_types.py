"""Columns in the type that an expression takes them for."""

import ast
from collections.abc import Iterator

import pandas as pd

from ..errors import suggestion
from ..tables.numbers import for_arithmetic, retyped
from .groups import near_duplicates
from .operators import with_r_precedence
from .syntax import Expression


def typed_columns(
    expression: Expression, frame: pd.DataFrame, cautions: list[str]
) -> dict[str, pd.Series]:
    """Text that holds numbers is read as numbers, unless the expression treats it as text."""
    tree = ast.parse(with_r_precedence(expression.code), mode="eval")
    worded = any(_texts(tree))
    columns = {}
    for key, name in expression.columns.items():
        column = retyped(frame[name])
        if not worded and expression.code != key:
            column = for_arithmetic(column, name)
        elif worded and column.dtype.kind not in "mM":
            found = _comparison_cautions(name, column, list(_compared_with(key, tree)))
            cautions += [caution for caution in found if caution not in cautions]
        columns[key] = column
    return columns


def _texts(tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value


def _compared_with(key: str, tree: ast.AST) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Compare):
            matches = isinstance(node.ops[0], ast.Eq | ast.NotEq | ast.In | ast.NotIn)
            if matches and key in map(ast.unparse, (node.left, *node.comparators)):
                yield from _texts(node)
        elif isinstance(node, ast.Call) and ast.unparse(node.func) == f"{key}.isin":
            yield from _texts(node)


def _comparison_cautions(name: str, column: pd.Series, compared: list[str]) -> list[str]:
    """A misspelt value matches nothing, so that `status != "Censored"` is true throughout."""
    if not compared:
        return []
    values = [value for value in column.unique() if isinstance(value, str)]
    return near_duplicates(name, values) + [
        f"{name} never has the value {text!r}. "
        + (suggestion(text, values) if values else "It holds no text.")
        for text in compared
        if text not in values
    ]
