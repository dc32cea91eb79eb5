"""Which rows `subset=` keeps."""

import ast
import functools
import operator
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...array_types import Bools
from ...diagnostics import notice
from ...errors import PermCovError, listing
from ...tables.frames import as_series, backticked, plain
from ...tables.numbers import parse_numbers, retyped
from ..language.expressions import Expression
from ..language.masking import STRING, MaskedCode
from ..language.operators import with_r_precedence
from .blanks import Gaps, any_gap, merged
from .data_in_use import Table
from .matches import matches_in


@dataclass(frozen=True)
class Subset:
    """`undecided` holds the rows for which a missing value leaves open whether they belong."""

    chosen: Bools
    undecided: Gaps
    description: str


def parse_subset(text: str, columns: Sequence[str], variables: Collection[str]) -> Expression:
    source = MaskedCode(text.strip(), columns, variables)
    code = with_r_precedence(source.code).strip()
    whole = Expression(source, code, source.text, (0, len(source.code)))
    try:
        ast.parse(code, mode="eval")
    except (SyntaxError, ValueError, MemoryError, RecursionError):
        assigns = re.search(r"(?<![=!<>])=(?!=)", re.sub(STRING, "", code))
        cure = " Write == to compare." if assigns else ""
        raise source.not_python() or whole.error(
            f"subset is not a valid condition.{cure}"
        ) from None
    return whole


def read_subset(subset: Any, table: Table) -> Subset:
    """`subset` is the user's argument, with text already parsed."""
    if subset is None:
        return Subset(np.ones(len(table), dtype=bool), {}, "")
    if isinstance(subset, Expression):
        verdicts, gaps = _evaluate(subset.tree, subset, table)
        description = " ".join(subset.name.splitlines())
    else:
        verdicts = _logical(_mask(subset, table.index), len(table))
        gaps = {"subset": verdicts.isna().to_numpy()}
        labelled = isinstance(subset, pd.Index) and subset.dtype != bool
        description = f"{'row labels' if labelled else 'a mask'} given by the caller"
    chosen, unknown = verdicts.to_numpy(bool, na_value=False), verdicts.isna().to_numpy()
    if len(chosen) and not chosen.any():
        raise PermCovError(" ".join(["subset leaves no rows.", *table.warnings()]))
    if isinstance(subset, Expression):
        _notice_blanks(subset, table, chosen, gaps)
    return Subset(chosen, {name: rows & unknown for name, rows in gaps.items()}, description)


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


def _evaluate(node: ast.expr, whole: Expression, table: Table) -> tuple[pd.Series, Gaps]:
    """Three-valued logic, as in R: true or missing is true, and false and missing is false."""
    if isinstance(node, ast.BoolOp):
        join = operator.and_ if isinstance(node.op, ast.And) else operator.or_
        parts = [_evaluate(value, whole, table) for value in node.values]
        return functools.reduce(join, (v for v, _ in parts)), merged(gaps for _, gaps in parts)
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not | ast.Invert):
        verdicts, gaps = _evaluate(node.operand, whole, table)
        return ~verdicts, gaps
    part = replace(whole, code=ast.unparse(node))
    table.scope.check_names(part)
    if part.column is not None and part.column in table.flags:
        test = f"{backticked(part.column)} == {table.flags[part.column]!r}"
        raise whole.error(f"Write {test} for this flag.")
    gaps = table.gaps([part], in_subset=True)
    known = ~any_gap(gaps, len(table))
    verdicts = table.values(part, known)
    if part.column is not None and (numbers := parse_numbers(verdicts)).isin([0, 1]).all():
        verdicts = numbers == 1
    verdicts = _logical(verdicts, int(known.sum())).set_axis(np.flatnonzero(known))
    verdicts = verdicts.reindex(range(len(table)))
    return verdicts, gaps | {"subset": known & verdicts.isna().to_numpy()}


def _notice_blanks(subset: Expression, table: Table, chosen: Bools, gaps: Gaps) -> None:
    for name in dict.fromkeys(match.column for match in matches_in(subset, table.scope)):
        blanks = int((table.blanks[name] & chosen & ~gaps.get(name, ~chosen)).sum())
        if blanks and name not in table.flags:
            notice("subset-keeps-blanks", name=name, blanks=blanks)
