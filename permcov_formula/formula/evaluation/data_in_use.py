"""The columns that an analysis uses, and expressions computed from chosen rows of them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...array_types import Bools
from ...diagnostics import collecting, notice
from ...errors import PermCovError
from ...tables.frames import column_names, select
from ...tables.metadata import FileFacts, file_facts
from ..language.coercion import with_codes
from ..language.expressions import Expression
from ..language.functions import Marked
from .blanks import GapFinder, Gaps, flag_value, merged
from .column_types import check_compared_numbers, notice_misspellings, typed_column
from .evaluate import Scope
from .matches import matches_in


class Rearranged(dict[str, Any]):
    """Columns that were put together from a frame, with what that knew of its file."""

    facts = FileFacts()


class Table:
    """`flags` holds the one value of each text column that is otherwise blank."""

    def __init__(self, data: Any, expressions: Sequence[Expression], scope: Scope) -> None:
        names = list(dict.fromkeys(name for one in expressions for name in one.columns.values()))
        self.facts = data.facts if isinstance(data, Rearranged) else file_facts(data, names)
        frame = select(data, names)
        self.index, self.scope = frame.index, scope
        self.all_names = column_names(data)
        self.columns = {name: with_codes(frame[name], self.facts.codes.get(name)) for name in names}
        flags = {name: flag_value(column) for name, column in self.columns.items()}
        self.flags = {name: value for name, value in flags.items() if value is not None}
        self._data, self._expressions = data, expressions

    def __len__(self) -> int:
        return len(self.index)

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
            blanks = int(self.columns[name].isna().sum())
            notice("flag-column", name=name, value=value, blanks=blanks)

    def warnings(self) -> list[str]:
        """For an error that they may explain, since a model that is refused warns of nothing."""
        with collecting() as found:
            self.notice_columns()
        return [one.message for one in found if one.severity == "warning"]

    def gaps(self, expressions: Iterable[Expression], in_subset: bool = False) -> Gaps:
        return merged(
            GapFinder(one, self.columns, self.flags, self.scope, in_subset).gaps()
            for one in expressions
        )

    def values(self, expression: Expression, rows: Bools) -> pd.Series:
        """An outcome, or a part of a subset."""
        values: pd.Series = self.scope.evaluate(expression, self._typed(expression, rows)).data
        return values

    def variable(self, expression: Expression, rows: Bools, matrix: bool = False) -> Marked:
        """A variable on the right of ~. With `matrix`, it may have several columns."""
        columns = self._typed(expression, rows, grouping=True)
        marked = self.scope.evaluate(expression, columns, matrix)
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
        return column if len(column) == len(self) else None

    def _typed(
        self, expression: Expression, rows: Bools, grouping: bool = False
    ) -> dict[str, pd.Series]:
        for match in matches_in(expression, self.scope):
            check_compared_numbers(match, self.columns[match.column][rows])
        return {
            key: typed_column(expression, key, self.columns[name][rows], grouping)
            for key, name in expression.columns.items()
        }
