"""Subjects with several rows: which factors vary within them, and what must not."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...array_types import Bools, Floats, Ints
from ...errors import PermCovError, counted, listing, quoted
from ..evaluation.data_in_use import Table
from ..language.expressions import Expression
from ..names import PARAMETER, VISIT, is_called
from ..roles.groups import Groups, label_of
from ..roles.level_codes import combined_codes, first_rows, level_codes
from ..roles.structure import Subjects

# A factor that changes in a smaller share of the subjects is taken for a fault in the data.
_FEW = 0.2


@dataclass(frozen=True)
class SubjectColumn:
    """Each row's subject, as the data write its columns and as a number from 0."""

    name: str
    ids: pd.DataFrame
    codes: Ints

    @classmethod
    def of(cls, variables: Sequence[Expression], table: Table, rows: Bools) -> "SubjectColumn":
        ids = {one.name: table.variable(one, rows).data for one in variables}
        codes = combined_codes([level_codes(name, column) for name, column in ids.items()])
        columns = pd.DataFrame({name: column.array for name, column in ids.items()})
        return cls(":".join(ids), columns, codes)

    def take(self, rows: Ints) -> "SubjectColumn":
        return SubjectColumn(self.name, self.ids.iloc[rows], self.codes[rows])

    def label(self, row: int) -> str:
        return ":".join(label_of(column.iloc[row]) for _, column in self.ids.items())

    def changing(self, values: Floats | Ints) -> Ints:
        """The subjects in whose rows the values, a column or a matrix, are not all the same."""
        columns = values.reshape(len(values), -1)
        rounding = 1e-10 * np.ptp(columns, axis=0)
        differs = np.abs(columns - columns[first_rows(self.codes)][self.codes]) > rounding
        return np.unique(self.codes[differs.any(axis=1)])

    def named(self, subjects: Ints) -> str:
        """As in "2 subjects (id 'S01', 'S07')"."""
        shown = quoted(map(self.label, first_rows(self.codes)[subjects[:5]]))
        more = ", ..." if len(subjects) > 5 else ""
        return f"{counted(len(subjects), 'subject')} ({self.name} {shown}{more})"

    def repeats(self, columns: Sequence[Ints]) -> Ints:
        """The first rows of one subject that agree in all these columns; empty if none do."""
        combined = combined_codes([self.codes, *columns])
        repeated = np.flatnonzero(np.bincount(combined) > 1)
        return np.flatnonzero(combined == repeated[0]) if repeated.size else repeated


def within_factors(subject: SubjectColumn, factors: Mapping[str, Ints]) -> list[str]:
    changing = {name: subject.changing(codes) for name, codes in factors.items()}
    within = [name for name in factors if changing[name].size]
    sizes = np.bincount(subject.codes)
    for name in within:
        count = len(changing[name])
        # A visit is needed to tell a subject's rows apart, and a mistyped arm is not.
        needed = subject.repeats([factors[other] for other in within if other != name]).size
        alone = len(within) == 1 and count < _FEW * len(sizes)
        minority = count < (_FEW if needed else 0.5) * (sizes > 1).sum()
        if alone or minority:
            raise PermCovError(
                f"{name} changes within only {subject.named(changing[name])} of {len(sizes):,}, "
                "which is probably a fault in the data: a subject belongs to one group. Correct "
                "these rows, or leave them out with subset=."
            )
    return within


def check_constant(subject: SubjectColumn, name: str, values: Floats | Ints, role: str) -> None:
    changing = subject.changing(values)
    if not changing.size:
        return
    cure = "Use its value at baseline, or correct these rows."
    if looks_like_visits(subject, values):
        cure = f"If it is the visit, write C({name}) in the formula, as in group * C({name})."
    elif 2 * len(changing) > subject.codes.max():
        cure += f" If {subject.name} names blocks or centres, write strata({subject.name}) instead."
    raise PermCovError(
        f"{name} changes within {subject.named(changing)}, but {role} must be the same in all of "
        f"a subject's rows. {cure}"
    )


def looks_like_visits(subject: SubjectColumn, values: Floats | Ints) -> bool:
    """Visits are few, and most subjects with several rows have several of them."""
    sizes = np.bincount(subject.codes)
    few = values.size == len(values) and len(np.unique(values)) <= 2 * sizes.max()
    return bool(few and 2 * len(subject.changing(values)) > (sizes > 1).sum())


def check_one_row_each(
    subject: SubjectColumn, groups: Groups, cells: Ints, places: Ints, table: Table, positions: Ints
) -> None:
    """`places` holds each row's cell or its period, and `positions` where it is in the table."""
    repeats = subject.repeats([places])
    if not repeats.size:
        return
    positions = positions[repeats]
    differing = differing_columns(table, positions, np.zeros_like(positions))
    cure = "They are alike in every column: remove the copies."
    if differing:
        cure = (
            f"They differ in {listing(differing)}. If they are replicates, average them with "
            f"cluster={subject.name!r} in place of subject=. Otherwise choose one row with "
            "subset=, or add the visit to the formula as a factor."
        )
    raise PermCovError(
        f"The subject {subject.label(repeats[0])!r} of {subject.name} has "
        f"{len(repeats)} rows ({listing(table.index[positions], 5)}) in the cell "
        f"{_cell(groups, groups.cells[cells[repeats[0]]])}, where it may have one. {cure}"
    )


def differing_columns(table: Table, positions: Ints, sets: Ints) -> list[str]:
    """The columns that vary within some of these sets of rows, the likeliest reason first."""
    ranks = {}
    for name in table.all_names:
        column = table.other_column(name)
        if column is None:
            continue
        codes = pd.Series(pd.factorize(column.iloc[positions])[0])
        if (codes.groupby(sets).nunique() > 1).any():
            ranks[name] = (not is_called(name, VISIT, PARAMETER), column.nunique())
    return sorted(ranks, key=ranks.__getitem__)


def with_visits(
    subject: SubjectColumn,
    groups: Groups,
    within: Sequence[int],
    error_terms: Sequence[tuple[int, ...]],
) -> Subjects:
    """`within` holds positions in the groups' factors. Every group must have every visit."""
    visits = np.unique(groups.cells[:, within], axis=0)
    observed = set(map(tuple, groups.cells.tolist()))
    for cell in groups.cells.copy():
        for visit in visits:
            cell[list(within)] = visit
            if tuple(cell.tolist()) not in observed:
                raise PermCovError(
                    f"The cell {_cell(groups, cell)} is empty, but every group needs every visit. "
                    "Leave that visit or that group out with subset=."
                )
    return Subjects(subject.name, subject.codes, tuple(within), len(visits), tuple(error_terms))


def _cell(groups: Groups, cell: Ints) -> str:
    return ", ".join(f"{f.name}={f.labels[i]}" for f, i in zip(groups.factors, cell, strict=True))
