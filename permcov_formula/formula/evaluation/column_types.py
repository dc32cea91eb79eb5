"""Columns in the type that an expression takes them for."""

import ast

import pandas as pd

from ...diagnostics import notice
from ...tables.frames import is_blank, texts_in
from ...tables.numbers import for_arithmetic, parse_numbers, retyped
from ..language.coercion import as_decimal, as_numbers, has_codes, is_number, is_text
from ..language.expressions import Expression
from ..language.functions import NUMERIC_FUNCTIONS
from .matches import Match, asks_if_missing, method_name

_NUMPY_ON_TEXT = ("np.where", "np.select", "np.isin", "np.char", "np.strings", "np.as", "np.array")
_ANY_TYPE = ("isin", "eq", "ne", "fillna", "isna", "notna", "isnull", "notnull", "str", "cat")


def typed_column(expression: Expression, key: str, column: pd.Series, grouping: bool) -> pd.Series:
    """Text that holds numbers is read as numbers where the expression calculates with it.

    Operators see to that themselves. With `grouping`, on the right of ~, text stays text unless
    it goes into a function that is known to need numbers.
    """
    column = _own_type(column)
    if expression.column is not None:
        return as_numbers(column) if has_codes(column) and not grouping else column
    nodes = list(ast.walk(expression.tree))
    users = [n for n in nodes if any(getattr(c, "id", "") == key for c in ast.iter_child_nodes(n))]
    worded = any(isinstance(n, ast.Constant) and isinstance(n.value, str) for n in nodes)
    if column.dtype.kind == "f":
        column = pd.Series(as_decimal(column))
    if any(getattr(user, "attr", "") == "str" for user in users):
        return column.astype(object).where(column.notna(), "")
    calculated = not (grouping or worded or all(map(_takes_any_type, users)))
    if calculated or any(map(_needs_numbers, users)):
        if has_codes(column):
            return as_numbers(column)
        return pd.Series(for_arithmetic(column, str(column.name)), name=column.name)
    return column


def _own_type(column: pd.Series) -> pd.Series:
    if column.dtype != object:
        return column
    known = column.notna().to_numpy()
    if known.all():
        return retyped(column)
    by_position = retyped(column.reset_index(drop=True)[known])
    if by_position.dtype.kind in "iu" and (by_position.abs() >= 2**53).any():
        return column  # As floats, long codes would run together.
    return by_position.reindex(range(len(column))).set_axis(column.index)


def _takes_any_type(user: ast.AST) -> bool:
    if isinstance(user, ast.Attribute):
        return user.attr in _ANY_TYPE
    return isinstance(user, ast.Compare) or asks_if_missing(user) or method_name(user) == "isin"


def _needs_numbers(user: ast.AST) -> bool:
    if isinstance(user, ast.Attribute):
        return user.attr in ("abs", "round", "clip", "mean", "median", "quantile")
    name = ast.unparse(user.func) if isinstance(user, ast.Call) else ""
    from_numpy = name.startswith("np.") and not name.startswith(_NUMPY_ON_TEXT)
    return from_numpy or name in NUMERIC_FUNCTIONS


def check_compared_numbers(match: Match, column: pd.Series) -> None:
    """Refuse stray text among numbers here, where its rows can still be named."""
    if any(map(is_number, match.values)) and is_text(column) and not has_codes(column):
        for_arithmetic(column, match.column)


def notice_misspellings(match: Match, column: pd.Series) -> None:
    """A misspelt value matches nothing, so that `status != "Censored"` is true throughout."""
    texts = [text for text in match.values if isinstance(text, str) and not is_blank(text)]
    if not texts or column.isna().all() or _own_type(column).dtype.kind in "mM":
        return
    values = texts_in(column)
    if not values:
        words = parse_numbers(pd.Series(texts)).isna()
        texts = [text for text, word in zip(texts, words, strict=True) if word]
    known = set(values)
    notice("similar-values", name=match.column, values=values, most=3)
    for text in [text for text in texts if text not in known][:3]:
        notice("absent-value", name=match.column, text=text, values=values)
