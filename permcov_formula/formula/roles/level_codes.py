"""Columns that only tell rows apart: strata, subjects and the factors that are adjusted for."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...array_types import Bools, Ints
from ...diagnostics import notice
from ...errors import PermCovError
from ...tables.frames import name_rows
from ..evaluation.data_in_use import Table
from ..language.expressions import Expression
from .structure import Strata


def level_codes(name: str, column: pd.Series) -> Ints:
    """Each row's level, numbered from 0 in an order that does not depend on that of the rows."""
    if column.isna().any():
        raise PermCovError(
            f"{name} gives no value for {name_rows(column, column.isna(), False)}. Correct the "
            "expression, or leave these rows out with subset=."
        )
    try:
        codes, levels = pd.factorize(column, sort=True)
    except TypeError:
        codes, levels = pd.factorize(column.map(repr), sort=True)
    if levels.dtype.kind == "O":
        notice("similar-values", name=name, values=map(str, levels), most=3)
    return np.asarray(codes, dtype=np.intp)


def combined_codes(columns: list[Ints]) -> Ints:
    """Each row's combination of levels, numbered from 0."""
    codes: Ints = np.zeros(len(columns[0]), dtype=np.intp)
    for column in columns:
        codes = codes * (column.max() + 1) + column
        if codes.max() < 4 * len(codes):  # Counting is faster than sorting.
            codes = (np.cumsum(np.bincount(codes) > 0) - 1)[codes]
        else:
            codes = np.unique(codes, return_inverse=True)[1]
    return codes


def first_rows(codes: Ints) -> Ints:
    """The first row of each level, for codes that are numbered from 0 without gaps."""
    first: Ints = np.full(codes.max() + 1, len(codes))
    np.minimum.at(first, codes, np.arange(len(codes)))
    return first


def count_of(*columns: Ints) -> int:
    """How many combinations of levels occur."""
    return int(combined_codes(list(columns)).max()) + 1


def determines(finer: Ints, coarser: Ints) -> bool:
    """Whether each level of `finer` lies within one level of `coarser`."""
    return count_of(finer, coarser) == count_of(finer)


def read_strata(variables: Sequence[Expression], table: Table, rows: Bools) -> Strata | None:
    """Several variables are crossed, as in R."""
    if not variables:
        return None
    name = ", ".join(dict.fromkeys(variable.name for variable in variables))
    codes = combined_codes(
        [level_codes(one.name, table.variable(one, rows).data) for one in variables]
    )
    if codes.max() == 0:
        notice("one-stratum", name=name)
        return None
    return Strata(name, codes)
