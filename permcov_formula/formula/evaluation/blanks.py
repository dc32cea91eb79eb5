"""Which rows an expression cannot be computed for. Not every blank cell stands in its way."""

import ast
import functools
import operator
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...array_types import Bools
from ...tables.frames import is_blank
from ..language.coercion import has_codes, is_text
from ..language.expressions import Expression
from .evaluate import Scope
from .matches import Match, asks_if_missing, match_at, method_name

# By column, the rows that lack a value that is needed.
Gaps = dict[str, Bools]


def flag_value(column: pd.Series, blank: Bools) -> str | None:
    """The one text that a flag, such as ADaM's "Y", holds besides blanks."""
    if column.dtype.kind != "O" or has_codes(column) or not blank.any():
        return None
    categorical = isinstance(column.dtype, pd.CategoricalDtype)
    values = column.cat.categories if categorical else column.dropna().unique()
    return values[0] if len(values) == 1 and isinstance(values[0], str) else None


def merged(parts: Iterable[Gaps]) -> Gaps:
    gaps: Gaps = {}
    for part in parts:
        for name, rows in part.items():
            gaps[name] = gaps[name] | rows if name in gaps else rows
    return gaps


def any_gap(gaps: Gaps, count: int) -> Bools:
    return functools.reduce(operator.or_, gaps.values(), np.zeros(count, dtype=bool))


@dataclass(frozen=True)
class GapFinder:
    """In a subset, blank text is a value, as in SAS and R. In a flag it is one everywhere."""

    expression: Expression
    columns: dict[str, pd.Series]
    blanks: Gaps
    flags: Collection[str]
    scope: Scope
    in_subset: bool

    def gaps(self) -> Gaps:
        tree = self.expression.tree
        # Whoever asks whether a value is missing deals with it, as in is.na(x) | x > 1.
        handled = self._columns_in(filter(self._asks_if_missing, ast.walk(tree)))
        as_values = {*self.flags, *self._columns_in(filter(self._asks_if_blank, ast.walk(tree)))}
        return {
            name: rows & ~self.blanks[name] if name in as_values else rows
            for name, rows in self._below(tree).items()
            if name not in handled
        }

    def _columns_in(self, nodes: Iterable[ast.AST]) -> set[str]:
        return set(self.expression.source.columns(" ".join(map(ast.unparse, nodes))).values())

    def _asks_if_missing(self, node: ast.AST) -> bool:
        match = match_at(node, self.expression, self.scope)
        values = match.values if match else []
        return asks_if_missing(node) or any(is_blank(v) and not is_text(v) for v in values)

    def _asks_if_blank(self, node: ast.AST) -> bool:
        match = match_at(node, self.expression, self.scope)
        return match is not None and any(map(is_blank, match.values))

    def _not_blank(self, names: Iterable[str]) -> Gaps:
        return {name: self.columns[name].isna().to_numpy() & ~self.blanks[name] for name in names}

    def _below(self, node: ast.AST) -> Gaps:
        if isinstance(node, ast.Name) and node.id in self.expression.columns:
            name = self.expression.columns[node.id]
            return {name: self.columns[name].isna().to_numpy()}
        if isinstance(node, ast.Call) and method_name(node) == "fillna":
            fillers = merged(map(self._below, [*node.args, *node.keywords]))
            before = self._below(node.func)
            return {name: rows & any_gap(fillers, len(rows)) for name, rows in before.items()}
        if self.in_subset:
            match = match_at(node, self.expression, self.scope)
            if match is not None and self._takes_blanks(match):
                return {} if match.listed else self._not_blank([match.column])
            if isinstance(node, ast.Attribute) and node.attr == "str":
                return self._not_blank(self._columns_in([node]))
        return merged(map(self._below, ast.iter_child_nodes(node)))

    def _takes_blanks(self, match: Match) -> bool:
        column = self.columns[match.column]
        # A column without any value has no type to tell that it is text.
        worded = any(map(is_text, match.values)) and (is_text(column) or column.isna().all())
        return match.listed or bool(worded)
