"""Factors, their levels, and the cells that they form."""

import datetime
import difflib
import numbers
import re
import unicodedata
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...array_types import Ints
from ...errors import PermCovError, quoted, suggestion
from ...limits import MAX_GROUPS
from ...tables.frames import name_rows
from ...tables.numbers import parse_numbers
from ..language.syntax import WIDE_HINT

# A numeric variable with more values than this is not taken for group codes.
MOST_CODES = 12
NO_REGRESSION = "For a regression without groups, use statsmodels."
_CONTINUOUS_HINT = (
    "A continuous variable cannot form groups. To adjust for it, add it beside the groups as a "
    f"number: y ~ group + x, or as.numeric(x) if it is stored as text. {NO_REGRESSION}"
)


@dataclass(frozen=True)
class Levels:
    """Values in their order, with the labels that the report shows.

    `alphabetical` says that nobody chose the order: it is that of sorted text. `codes` holds the
    numbers behind a file's value labels.
    """

    name: str
    values: tuple[Hashable, ...]
    labels: tuple[str, ...]
    alphabetical: bool = False
    codes: tuple[float | None, ...] = ()

    def __len__(self) -> int:
        return len(self.values)

    def position(self, wanted: object) -> int | None:
        """Find a level by its value or, failing that, by its label or its code."""
        if not isinstance(wanted, Hashable) or wanted is pd.NA:
            return None
        if wanted in self.values:
            return self.values.index(wanted)
        parts = wanted if isinstance(wanted, tuple) else (wanted,)
        label = ":".join(label_of(part) for part in parts)
        if label in self.labels:
            return self.labels.index(label)
        codes = [None if code is None else label_of(code) for code in self.codes]
        return codes.index(label) if label in codes else None

    def find(self, wanted: object, role: str = "level") -> int:
        position = self.position(wanted)
        if position is None:
            raise PermCovError(
                f"Unknown {role} {wanted!r}: {self.name} has no such level in the rows used. "
                f"{suggestion(wanted, self.labels)}"
            )
        return position


@dataclass(frozen=True)
class Groups:
    """The observed cells of the factors; `cells[i]` holds group i's level of each factor."""

    factors: tuple[Levels, ...]
    cells: Ints
    sizes: Ints
    levels: Levels


def plain_value(value: Any) -> Hashable:
    if isinstance(value, np.floating):
        value = float(str(value))  # float32's 0.1 is not 0.10000000149
    elif isinstance(value, np.integer | np.bool_ | np.str_):
        value = value.item()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    hashable: Hashable = value
    return hashable


def label_of(value: object) -> str:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(plain_value(value))


def read_factor(
    name: str, column: pd.Series, order: Any = None, coded: Mapping[str, float] | None = None
) -> tuple[Levels, Ints]:
    """The levels that occur, and each row's position among them."""
    if column.isna().any():
        raise PermCovError(
            f"{name} gives no group for {name_rows(column, column.isna(), False)}. Correct the "
            "expression, or leave these rows out with subset=."
        )
    codes, found = pd.factorize(column)
    if len(found) > MAX_GROUPS:
        raise PermCovError(
            f"{name} has {len(found):,} levels, and the limit is {MAX_GROUPS} groups. "
            f"{_CONTINUOUS_HINT} {WIDE_HINT}"
        )
    values = [plain_value(v) for v in (found.to_numpy() if found.dtype.kind == "f" else found)]
    unsorted = _levels(name, values)
    if coded:
        unsorted = replace(unsorted, codes=tuple(map(coded.get, unsorted.labels)))
    if order is not None:
        positions = _stated_order(unsorted, order)
    elif isinstance(found, pd.CategoricalIndex):
        positions = np.argsort(found.codes).tolist()
    else:
        positions = _natural_order(values)
    alphabetical = order is None and _in_alphabetical_order(column, [values[i] for i in positions])
    levels = replace(_chosen(unsorted, positions), alphabetical=alphabetical)
    return levels, np.argsort(positions)[codes]


def _chosen(levels: Levels, positions: Sequence[int]) -> Levels:
    return replace(
        levels,
        values=tuple(levels.values[i] for i in positions),
        labels=tuple(levels.labels[i] for i in positions),
        codes=tuple(levels.codes[i] for i in positions if levels.codes),
    )


def _in_alphabetical_order(column: pd.Series, values: list[Any]) -> bool:
    if isinstance(column.dtype, pd.CategoricalDtype):
        if column.cat.ordered:
            return False
        values = list(column.cat.categories)
    if not all(isinstance(value, str) for value in values):
        return False
    if parse_numbers(pd.Series(values, dtype=object)).is_monotonic_increasing:
        return False
    # R sorts a factor's levels without regard to letter case.
    return values in (sorted(values), sorted(values, key=str.casefold))


def _levels(name: str, values: Sequence[Hashable], labels: Sequence[str] = ()) -> Levels:
    labels = labels or [label_of(value) for value in values]
    if repeated := [label for label, count in Counter(labels).items() if count > 1]:
        raise PermCovError(
            f"Different values of {name} are all written {quoted(repeated)}, as with a number "
            "that is also stored as text. Recode them."
        )
    return Levels(name, tuple(values), tuple(labels))


def _natural_order(values: Sequence[Any]) -> list[int]:
    as_numbers = parse_numbers(pd.Series(values, dtype=object))
    positions = range(len(values))
    if as_numbers.notna().all() and any(isinstance(value, str) for value in values):
        return sorted(positions, key=lambda i: (as_numbers[i], str(values[i])))
    try:
        return sorted(positions, key=lambda i: values[i])
    except TypeError:
        numeric = [isinstance(value, numbers.Real) for value in values]
        return sorted(
            positions, key=lambda i: (0, values[i]) if numeric[i] else (1, str(values[i]))
        )


def _stated_order(levels: Levels, order: Any) -> list[int]:
    if isinstance(order, str | set) or not np.iterable(order):
        raise PermCovError(f"levels= of {levels.name} must be a list, not {order!r}.")
    found = (levels.position(level) for level in order)
    positions = list(dict.fromkeys(position for position in found if position is not None))
    if left_out := [label for i, label in enumerate(levels.labels) if i not in positions]:
        raise PermCovError(
            f"levels= of {levels.name} leaves out {quoted(left_out)}. Add them, or drop their "
            "rows with subset=."
        )
    return positions


def cross(factors: Sequence[Levels], cells: Ints) -> Levels:
    """The given combinations of the factors' levels, as the levels of one factor."""
    if len(factors) == 1:
        return _chosen(factors[0], cells[:, 0].tolist())
    pairs = [list(zip(factors, cell, strict=True)) for cell in cells]
    levels = _levels(
        ":".join(factor.name for factor in factors),
        [tuple(factor.values[i] for factor, i in cell) for cell in pairs],
        [":".join(factor.labels[i] for factor, i in cell) for cell in pairs],
    )
    return replace(levels, alphabetical=any(factor.alphabetical for factor in factors))


def form_groups(
    factors: Sequence[Levels], codes: Sequence[Ints], last: Sequence[int] = ()
) -> tuple[Groups, Ints]:
    """The groups, with the last factor varying fastest, and each row's group.

    The factors at the positions `last` are sorted by as if they stood at the end.
    """
    combined: Ints = np.zeros(len(codes[0]), dtype=np.intp)
    for position in sorted(range(len(factors)), key=lambda i: i in last):
        factor, code = factors[position], codes[position]
        _, first, combined = np.unique(
            combined * len(factor) + code, return_index=True, return_inverse=True
        )
        if len(first) > MAX_GROUPS:
            raise PermCovError(
                f"The factors form {len(first):,} or more cells, and the limit is {MAX_GROUPS} "
                f"groups. {_too_many_cells(factors)}"
            )
    cells = np.column_stack([code[first] for code in codes])
    return Groups(tuple(factors), cells, np.bincount(combined), cross(factors, cells)), combined


def check_sizes(groups: Groups, smallest: int) -> None:
    for factor in groups.factors:
        if len(factor) < 2:
            raise PermCovError(
                f"{factor.name} has only one group, {factor.labels[0]!r}, in the rows used. A "
                "comparison needs two."
            )
    small = [groups.levels.labels[i] for i in np.flatnonzero(groups.sizes < smallest)]
    if small:
        few = "only one observation" if smallest == 2 else f"fewer than {smallest} observations"
        cure = "Merge groups, or leave rows out with subset=."
        many = len(small) > min(5, len(groups.sizes) - 1)
        measured = len(groups.factors) == 1 and len(groups.sizes) > MOST_CODES
        if many or (measured and isinstance(groups.factors[0].values[0], int | float)):
            cure = _too_many_cells(groups.factors)
        raise PermCovError(
            f"{groups.levels.name} has {few} in {quoted(small)}, too few for a standard error. "
            + " ".join(_misspellings(groups, smallest)[:5] or [cure])
        )


def _too_many_cells(factors: Sequence[Levels]) -> str:
    if len(factors) == 1:
        return f"{_CONTINUOUS_HINT} {WIDE_HINT}"
    return f"Factors that are only adjusted for go in covariates=. {_CONTINUOUS_HINT}"


def _misspellings(groups: Groups, smallest: int) -> list[str]:
    found = []
    for factor, cells in zip(groups.factors, groups.cells.T, strict=True):
        labels, rare = np.array(factor.labels), np.bincount(cells, groups.sizes) < smallest
        found += _resemblances(labels[rare].tolist(), labels[~rare].tolist())
    return found


def _resemblances(rare: Sequence[str], common: Sequence[str]) -> list[str]:
    """A rare value that resembles a common one is probably a slip in typing."""
    found = []
    for label in rare:
        # "dose 10" is no misspelling of "dose 100".
        digits = re.findall(r"\d+", label)
        rivals = {_letters(one): one for one in common if re.findall(r"\d+", one) == digits}
        for match in difflib.get_close_matches(_letters(label), rivals, n=1, cutoff=0.75):
            found.append(f"{label!r} resembles {rivals[match]!r}; recode it if it is the same.")
    return found


def _letters(label: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", label).casefold())
