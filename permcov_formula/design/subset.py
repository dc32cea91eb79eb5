"""Which rows `subset=` keeps."""

import ast
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Bools
from ..errors import PermCovError, listing
from .evaluate import Scope
from .formula import Expression
from .frames import as_series, column_names, plain, select
from .names import MaskedCode
from .numbers import for_arithmetic, retyped


def chosen_rows(subset: Any, data: Any, index: pd.Index, scope: Scope) -> tuple[Bools, Bools]:
    """The rows in the subset, and those for which a missing value leaves that open."""
    if subset is None:
        return np.ones(len(index), dtype=bool), np.zeros(len(index), dtype=bool)
    verdicts = _from_text(subset, data, scope) if isinstance(subset, str) else _mask(subset, index)
    unknown = verdicts.isna().to_numpy()
    if len(verdicts) != len(index) or retyped(verdicts[~unknown]).dtype != bool:
        raise PermCovError(
            f"subset must give True or False for each of the {len(index):,} rows, as in "
            "subset=data['age'] >= 18 or subset='age >= 18'."
        )
    return verdicts.to_numpy(dtype=bool, na_value=False), unknown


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


def _from_text(text: str, data: Any, scope: Scope) -> pd.Series:
    source = MaskedCode(text.strip(), column_names(data))
    condition = Expression(source, source.code, source.text, (0, len(source.code)))
    try:
        tree = ast.parse(source.code, mode="eval")
    except (SyntaxError, ValueError, MemoryError, RecursionError):
        raise condition.error("subset is not a valid condition.") from None
    names = scope.lookup(condition, tree)
    if not condition.columns:
        raise condition.error("subset must name a column.")
    frame = select(data, list(condition.columns.values())).reset_index(drop=True)
    # A condition such as `x.notna()` deals with missing values itself.
    asks = any(getattr(node, "attr", "") in _ABOUT_MISSING for node in ast.walk(tree))
    known = frame if asks else frame.dropna()
    worded = any(isinstance(getattr(node, "value", None), str) for node in ast.walk(tree))
    for key, name in condition.columns.items():
        column = retyped(known[name])
        names[key] = column if worded or asks else for_arithmetic(column, name)
    try:
        verdicts = pd.eval(source.code, engine="python", resolvers=[names])
    except Exception as error:
        raise condition.error(source.readable(f"subset cannot be computed. {error}")) from error
    if not isinstance(verdicts, pd.Series):
        raise condition.error("subset must give True or False for each row.")
    return verdicts.astype(object).reindex(frame.index)


_ABOUT_MISSING = ("isna", "notna", "isnull", "notnull", "fillna")
