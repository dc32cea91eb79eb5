"""Where an expression tests a column for certain values, or for being missing."""

import ast
from dataclasses import dataclass
from typing import Any

from ..language.expressions import Expression
from .evaluate import Scope

_ABOUT_MISSING = ("isna", "notna", "isnull", "notnull", "isnan", "_is_na")


@dataclass(frozen=True)
class Match:
    """A test such as `x == 'a'` or, with `listed`, `x in [1, 2]`. Computed values are not known."""

    column: str
    values: list[Any]
    listed: bool


def method_name(node: ast.AST) -> str:
    """The name of the function or method that a call runs; "" for other nodes."""
    return ast.unparse(node.func).rpartition(".")[2] if isinstance(node, ast.Call) else ""


def asks_if_missing(node: ast.AST) -> bool:
    return method_name(node) in _ABOUT_MISSING


def match_at(node: ast.AST, expression: Expression, scope: Scope) -> Match | None:
    if isinstance(node, ast.Compare) and len(node.ops) == 1:
        if not isinstance(node.ops[0], ast.Eq | ast.NotEq | ast.In | ast.NotIn):
            return None
        sides = node.left, node.comparators[0]
        listed = isinstance(node.ops[0], ast.In | ast.NotIn)
    elif isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute):
        if node.func.attr not in ("isin", "eq", "ne") or len(node.args) != 1:
            return None
        sides, listed = (node.func.value, node.args[0]), node.func.attr == "isin"
    else:
        return None
    for tested, other in (sides, sides[::-1]):
        column = expression.columns.get(ast.unparse(tested))
        if column is not None and not expression.source.columns(ast.unparse(other)):
            return Match(column, scope.constants(other) or [], listed)
    return None


def matches_in(expression: Expression, scope: Scope) -> list[Match]:
    found = (match_at(node, expression, scope) for node in ast.walk(expression.tree))
    return [match for match in found if match is not None]
