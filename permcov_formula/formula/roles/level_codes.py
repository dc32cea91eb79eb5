"""Columns that only tell rows apart: strata, subjects and the factors that are adjusted for."""

import numpy as np
import pandas as pd

from ...array_types import Ints
from ...diagnostics import notice
from ...errors import PermCovError
from ...tables.frames import name_rows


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
        codes = np.unique(codes * (column.max() + 1) + column, return_inverse=True)[1]
    return codes


def first_rows(codes: Ints) -> Ints:
    """The first row of each level, for codes that are numbered from 0 without gaps."""
    return np.unique(codes, return_index=True)[1]
