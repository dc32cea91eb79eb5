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


def flag_value(column: pd.Series) -> str | None:
    """The one text that a flag, such as ADaM's "Y", holds besides blanks."""
    if column.dtype.kind != "O" or has_codes(column) or not column.isna().any():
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
    flags: Collection[str]
    scope: Scope
    in_subset: bool

    def gaps(self) -> Gaps:
        tree = self.expression.tree
        # Whoever asks whether a value is missing deals with it, as in is.na(x) | x > 1.
        asked = " ".join(ast.unparse(n) for n in ast.walk(tree) if self._asks_if_blank(n))
        handled = {*self.flags, *self.expression.source.columns(asked).values()}
        return {name: rows for name, rows in self._below(tree).items() if name not in handled}

    def _asks_if_blank(self, node: ast.AST) -> bool:
        match = match_at(node, self.expression, self.scope)
        return asks_if_missing(node) or (match is not None and any(map(is_blank, match.values)))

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
                return {}
            if isinstance(node, ast.Attribute) and node.attr == "str":
                return {}
        return merged(map(self._below, ast.iter_child_nodes(node)))

    def _takes_blanks(self, match: Match) -> bool:
        column = self.columns[match.column]
        # A column without any value has no type to tell that it is text.
        worded = any(map(is_text, match.values)) and (is_text(column) or column.isna().all())
        return match.listed or bool(worded)
