"""Which rows `subset=` keeps."""

import ast
import functools
import operator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ..array_types import Bools
from ..errors import PermCovError, listing
from ..tables.frames import as_series, column_names, plain, select
from ..tables.numbers import retyped
from .column_types import typed_columns
from .evaluate import Scope
from .masking import MaskedCode
from .operators import with_r_precedence
from .syntax import Expression

_ABOUT_MISSING = ("isna", "notna", "isnull", "notnull", "fillna")


def chosen_rows(
    subset: Any, data: Any, index: pd.Index, scope: Scope, cautions: list[str]
) -> tuple[Bools, Bools]:
    """The rows in the subset, and those for which a missing value leaves that open."""
    if subset is None:
        return np.ones(len(index), dtype=bool), np.zeros(len(index), dtype=bool)
    if isinstance(subset, str):
        verdicts = _from_text(subset, data, scope, cautions)
    else:
        verdicts = _mask(subset, index)
    return _logical(verdicts, len(index)).to_numpy(bool, na_value=False), verdicts.isna().to_numpy()


def _logical(verdicts: pd.Series, count: int) -> pd.Series:
    if len(verdicts) == count:
        known = retyped(verdicts.dropna())
        if known.empty or known.dtype.kind == "b":
            return verdicts.astype("boolean")
    raise PermCovError(
        f"subset must give True or False for each of the {count:,} rows, as in 'age >= 18'."
    )


def _mask(subset: Any, index: pd.Index) -> pd.Series:
    if isinstance(subset, pd.Index) and subset.dtype != bool:
        if absent := [label for label in subset if label not in index]:
            raise PermCovError(f"subset names rows that the data lack: {listing(absent)}.")
        return pd.Series(index.isin(subset))
    if isinstance(subset, pd.Series) and not subset.index.equals(index):
        if not (subset.index.is_unique and index.isin(subset.index).all()):
            raise PermCovError("subset is a Series whose index does not match that of the data.")
        subset = subset.reindex(index)
    return plain(as_series(subset, "subset"))


def _from_text(text: str, data: Any, scope: Scope, cautions: list[str]) -> pd.Series:
    source = MaskedCode(text.strip(), column_names(data))
    code = with_r_precedence(source.code)
    whole = Expression(source, code, source.text, (0, len(source.code)))
    try:
        tree = ast.parse(code, mode="eval").body
    except (SyntaxError, ValueError, MemoryError, RecursionError):
        raise whole.error("subset is not a valid condition.") from None
    scope.check_names(whole)
    frame = select(data, list(whole.columns.values()))
    return _Condition(whole, frame, scope, cautions).evaluate(tree)


@dataclass(frozen=True)
class _Condition:
    """Three-valued logic, as in R: true or missing is true, and false and missing is false."""

    whole: Expression
    frame: pd.DataFrame
    scope: Scope
    cautions: list[str]

    def evaluate(self, node: ast.expr) -> pd.Series:
        if isinstance(node, ast.BoolOp):
            join = operator.and_ if isinstance(node.op, ast.And) else operator.or_
            return functools.reduce(join, map(self.evaluate, node.values))
        if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not | ast.Invert):
            return ~self.evaluate(node.operand)
        part = replace(self.whole, code=ast.unparse(node))
        frame = self.frame[list(part.columns.values())]
        # A test such as x.notna() deals with missing values itself.
        asks = any(getattr(child, "attr", "") in _ABOUT_MISSING for child in ast.walk(node))
        known = np.flatnonzero(frame.notna().all(axis=1).to_numpy() | asks)
        self.scope.check_names(part)
        rows = frame.iloc[known]
        verdicts = self.scope.evaluate(part, typed_columns(part, rows, self.cautions)).data
        return _logical(verdicts, len(known)).set_axis(known).reindex(range(len(frame)))
