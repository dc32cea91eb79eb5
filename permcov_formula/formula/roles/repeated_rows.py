"""Several rows of one subject, which would otherwise be taken as independent."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from ...array_types import Bools, Ints
from ...errors import listing
from ..evaluation.data_in_use import Table
from .groups import label_of

# From the surest name to the least sure: beside a subject, "id" may number the rows.
_ID_NAMES = (
    r"usubjid",
    r"(subj|subject|patient|pat|pt|participant|person|animal)(id|no|nr|num|number)",
    r"subj|subject|patient|participant",
    r"id",
)
_SITE_NAME = r"(site|center|centre|clinic|hospital|study|trial)(id|no|nr|num|number)?"
_VISIT_OR_PARAMETER = re.compile(r"param|visit|week|month|day|time|period|dtype", re.IGNORECASE)


def differing_columns(table: Table, positions: Ints, sets: Ints) -> list[str]:
    """The columns that vary within some of these sets of rows, the likeliest reason first."""
    ranks = {}
    for name in table.all_names:
        column = table.other_column(name)
        if column is None:
            continue
        codes = pd.Series(pd.factorize(column.iloc[positions])[0])
        if (codes.groupby(sets).nunique() > 1).any():
            ranks[name] = (not _VISIT_OR_PARAMETER.search(name), column.nunique())
    return sorted(ranks, key=ranks.__getitem__)


def repeated_id_cautions(
    table: Table, rows: Bools, outcomes: Collection[str], predictors: Collection[str]
) -> list[str]:
    names = [name for pattern in _ID_NAMES for name in _called(table, pattern)]
    if any(name in predictors for name in names):
        return []
    for name in names:
        column = table.other_column(name)
        if column is None or name in outcomes or not _holds_ids(column):
            continue
        known = rows & column.notna().to_numpy()
        repeated = np.flatnonzero(known)[column[known].duplicated(keep=False).to_numpy()]
        if not repeated.size or _numbered_by_site(table, column, repeated):
            return []
        ids = column.iloc[repeated]
        sets = pd.factorize(ids)[0]
        sample = sets < 200
        differing = differing_columns(table, repeated[sample], sets[sample])
        reasons = [one for one in differing if one not in outcomes] or differing
        how = f"differ in {listing(reasons, 4)}" if reasons else "are alike in every column"
        return [
            f"{name} repeats: {len(repeated):,} of the {rows.sum():,} rows share theirs with "
            f"another, such as {label_of(ids.iloc[0])!r}. These rows {how}. They are analysed as "
            "independent, which is wrong if they belong to one subject: choose one row each with "
            f"subset=, or give subject={name!r}."
        ]
    return []


def is_id_name(name: str) -> bool:
    return any(_is_called(name, pattern) for pattern in _ID_NAMES)


def _called(table: Table, pattern: str) -> list[str]:
    return [name for name in table.all_names if _is_called(name, pattern)]


def _is_called(name: str, pattern: str) -> bool:
    return bool(re.fullmatch(pattern, re.sub(r"[\W_]", "", name.casefold())))


def _holds_ids(column: pd.Series) -> bool:
    """Not so a `patient` of yes and no, or a `subject` of maths, physics and art."""
    values = column.dropna().unique()
    numbered = all(re.search(r"\d", str(value)) for value in values[:20])
    return len(values) > (2 if numbered else 12)


def _numbered_by_site(table: Table, ids: pd.Series, repeated: Ints) -> bool:
    """Each site may count its patients from 1."""
    for name in _called(table, _SITE_NAME):
        sites = table.other_column(name)
        if sites is None:
            continue
        pairs = pd.DataFrame({"id": ids.iloc[repeated].array, "site": sites.iloc[repeated].array})
        if not pairs.duplicated().any():
            return True
    return False
