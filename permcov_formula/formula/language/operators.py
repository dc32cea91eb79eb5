"""Operators as R has them, where Python's would silently mean something else.

In Python, `a == 1 | b == 1` is `a == (1 | b) == 1`, and two boolean columns add up to their "or".
"""

import ast
import functools
import operator
import re
from typing import Any

import numpy as np

from .coercion import among, calculate, compare, filled, for_calculation
from .masking import STRING

_SPELLED = {"&": " and ", "|": " or ", "^": "**"}
_CALCULATIONS = {
    ast.Add: "add",
    ast.Sub: "sub",
    ast.Mult: "mul",
    ast.Div: "truediv",
    ast.FloorDiv: "floordiv",
    ast.Mod: "mod",
    ast.Pow: "pow",
}
_COMPARISONS = {
    ast.Eq: "eq",
    ast.NotEq: "ne",
    ast.Lt: "lt",
    ast.LtE: "le",
    ast.Gt: "gt",
    ast.GtE: "ge",
}
_METHODS = {"isin": "_among", "fillna": "_filled"}


def with_r_precedence(code: str) -> str:
    return re.sub(rf"{STRING}|[&|^]", lambda found: _SPELLED.get(found[0], found[0]), code)


def _logical(value: Any) -> Any:
    value = for_calculation(value)
    if not np.isin(value, [0, 1]).all():
        raise TypeError("&, |, ! and ~ need True or False, or 1 or 0")
    return value.astype(bool) if hasattr(value, "astype") else np.bool_(value)


HELPERS = {
    "_number": for_calculation,
    "_calculate": calculate,
    "_compare": compare,
    "_among": among,
    "_filled": filled,
    "_not": lambda value: ~_logical(value),
    "_all": lambda *values: functools.reduce(operator.and_, map(_logical, values)),
    "_any": lambda *values: functools.reduce(operator.or_, map(_logical, values)),
}


def elementwise(code: str) -> ast.Expression:
    """The code's tree, which runs with `HELPERS` among its names."""
    tree: ast.Expression = _Elementwise().visit(ast.parse(with_r_precedence(code), mode="eval"))
    return ast.fix_missing_locations(tree)


def _call(helper: str, *arguments: ast.expr) -> ast.expr:
    return ast.Call(ast.Name(helper, ast.Load()), list(arguments), [])


class _Elementwise(ast.NodeTransformer):
    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        left, right = self.visit(node.left), self.visit(node.right)
        if name := _CALCULATIONS.get(type(node.op)):
            return _call("_calculate", ast.Constant(name), left, right)
        return ast.BinOp(left, node.op, right)

    def visit_Call(self, node: ast.Call) -> ast.expr:
        self.generic_visit(node)
        if isinstance(node.func, ast.Attribute) and len(node.args) == 1 and not node.keywords:
            if node.func.attr in _METHODS:
                return _call(_METHODS[node.func.attr], node.func.value, *node.args)
            if node.func.attr in _COMPARISONS.values():
                return _call("_compare", ast.Constant(node.func.attr), node.func.value, *node.args)
        return node

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.expr:
        if isinstance(node.op, ast.Not | ast.Invert):
            return _call("_not", self.visit(node.operand))
        return ast.UnaryOp(node.op, _call("_number", self.visit(node.operand)))

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.expr:
        return _call(
            "_all" if isinstance(node.op, ast.And) else "_any", *map(self.visit, node.values)
        )

    def visit_Compare(self, node: ast.Compare) -> ast.expr:
        sides = [self.visit(side) for side in (node.left, *node.comparators)]
        links = []
        for left, op, right in zip(sides, node.ops, sides[1:], strict=False):
            if isinstance(op, ast.In | ast.NotIn):
                found = _call("_among", left, right)
                links.append(found if isinstance(op, ast.In) else _call("_not", found))
            elif name := _COMPARISONS.get(type(op)):
                links.append(_call("_compare", ast.Constant(name), left, right))
            else:
                links.append(ast.Compare(left, [op], [right]))
        return links[0] if len(links) == 1 else _call("_all", *links)
