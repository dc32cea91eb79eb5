"""The columns that an analysis uses, and expressions computed from chosen rows of them."""

import copy
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...array_types import Bools, Ints
from ...diagnostics import collecting, notice
from ...errors import PermCovError
from ...tables.frames import column_names, select
from ...tables.metadata import FileFacts, file_facts
from ..language.coercion import with_codes
from ..language.expressions import Expression
from ..language.functions import Marked
from .blanks import GapFinder, Gaps, any_gap, flag_value, merged
from .column_types import check_compared_numbers, notice_misspellings, typed_column
from .evaluate import Scope
from .matches import matches_in

_FROM_ALL_ROWS = re.compile(
    r"(?<![\w.])(ns|bs|poly|_as_numeric\s*\(\s*(C|factor))\s*\(|\blabels\s*="
)


class Rearranged(dict[str, Any]):
    """Columns that were put together from a frame, with what that knew of its file."""

    facts = FileFacts()


class Table:
    """`flags` holds the one value of each text column that is otherwise blank.

    `blanks` marks each column's empty rows, but not those that a file's code made missing.
    """

    def __init__(self, data: Any, expressions: Sequence[Expression], scope: Scope) -> None:
        names = list(dict.fromkeys(name for one in expressions for name in one.columns.values()))
        self.facts = data.facts if isinstance(data, Rearranged) else file_facts(data, names)
        frame = select(data, names)
        self.index, self.scope = frame.index, scope
        self.all_names = column_names(data)
        self.columns = {name: with_codes(frame[name], self.facts.codes.get(name)) for name in names}
        self.blanks = {name: column.isna().to_numpy() for name, column in self.columns.items()}
        for name in set(names) & set(self.facts.coded_missing):
            self.blanks[name] = self.blanks[name] & data[name].notna().to_numpy()
        flags = {name: flag_value(self.columns[name], self.blanks[name]) for name in names}
        self.flags = {name: value for name, value in flags.items() if value is not None}
        self._data, self._expressions = data, expressions
        self._positions, self._given_rows = np.arange(len(frame)), len(frame)

    def __len__(self) -> int:
        return len(self.index)

    def take(self, positions: Ints) -> "Table":
        """The table of these rows, which may repeat."""
        taken = copy.copy(self)
        taken.index, taken._positions = self.index[positions], self._positions[positions]
        taken.columns = {name: column.iloc[positions] for name, column in self.columns.items()}
        taken.blanks = {name: rows[positions] for name, rows in self.blanks.items()}
        return taken

    def notice_columns(self) -> None:
        """What there is to say about the columns, whichever rows are used."""
        for code, facts in self.facts.found:
            notice(code, **facts)
        for expression in self._expressions:
            for written, column in expression.source.recased.items():
                notice("column-case", written=written, column=column)
            for match in matches_in(expression, self.scope):
                notice_misspellings(match, self.columns[match.column])
        for name, value in self.flags.items():
            notice("flag-column", name=name, value=value, blanks=int(self.blanks[name].sum()))
        for name, values in self.columns.items():
            if values.dtype == object and pd.api.types.infer_dtype(values.dropna()) == "time":
                notice("times-in-seconds", name=name)

    def warnings(self) -> list[str]:
        """For an error that they may explain, since a model that is refused warns of nothing."""
        with collecting() as found:
            self.notice_columns()
        return [one.message for one in found if one.severity == "warning"]

    def gaps(self, expressions: Iterable[Expression], in_subset: bool = False) -> Gaps:
        return merged(
            GapFinder(one, self.columns, self.blanks, self.flags, self.scope, in_subset).gaps()
            for one in expressions
        )

    def values(self, expression: Expression, rows: Bools) -> pd.Series:
        """An outcome, or a part of a subset."""
        values: pd.Series = self._evaluate(expression, rows).data
        return values

    def variable(self, expression: Expression, rows: Bools, matrix: bool = False) -> Marked:
        """A variable on the right of ~. With `matrix`, it may have several columns."""
        marked = self._evaluate(expression, rows, grouping=True, matrix=matrix)
        if expression.column is None or expression.column not in self.flags:
            return marked
        value = self.flags[expression.column]
        codes = marked.data.notna().to_numpy(dtype=np.intp)
        levels = pd.Categorical.from_codes(codes, pd.Index([f"not {value}", value]), ordered=True)
        return replace(marked, data=pd.Series(levels, marked.data.index))

    def other_column(self, name: str) -> pd.Series | None:
        """Any column of the data, to explain a fault with; None if it cannot be read."""
        try:
            column = select(self._data, [name])[name]
        except PermCovError:
            return None
        return column.iloc[self._positions] if len(column) == self._given_rows else None

    def _evaluate(
        self, expression: Expression, rows: Bools, grouping: bool = False, matrix: bool = False
    ) -> Marked:
        """As in R, knots and the positions of levels come from all rows, also those left out."""
        if _FROM_ALL_ROWS.search(expression.code):
            known = rows | ~any_gap(self.gaps([expression]), len(self))
            # A fault in a row that is left out is no reason to refuse.
            with suppress(PermCovError):
                columns = self._typed(expression, known, grouping)
                marked = self.scope.evaluate(expression, columns, matrix)
                return replace(marked, data=marked.data[rows[known]])
        return self.scope.evaluate(expression, self._typed(expression, rows, grouping), matrix)

    def _typed(
        self, expression: Expression, rows: Bools, grouping: bool = False
    ) -> dict[str, pd.Series]:
        for match in matches_in(expression, self.scope):
            check_compared_numbers(match, self.columns[match.column][rows])
        return {
            key: typed_column(expression, key, self.columns[name][rows], grouping)
            for key, name in expression.columns.items()
        }
