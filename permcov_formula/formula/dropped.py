"""The rows that missing values cost: which they are, by column, and whether they are many."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..array_types import Bools
from ..errors import PermCovError, counted, listing, quoted
from ..tables.frames import name_rows
from .evaluation.blanks import Gaps, any_gap, merged
from .evaluation.subset import Subset
from .roles.groups import Groups, label_of

MANY = 0.1


def dropped_rows(gaps: Gaps, subset: Subset) -> Gaps:
    """Rows outside the subset are not dropped, whatever they lack."""
    inside = {name: rows & subset.chosen for name, rows in gaps.items()}
    return {name: rows for name, rows in merged([inside, subset.undecided]).items() if rows.any()}


def refuse_missing(dropped: Gaps, index: pd.Index) -> None:
    faults = [
        f"{name} is missing in {name_rows(pd.Series(rows, index), rows, False)}"
        for name, rows in dropped.items()
    ]
    if faults:
        raise PermCovError(f"{'; '.join(faults)}. With missing='drop' such rows are left out.")


def no_rows(dropped: Gaps, chosen: Bools, cautions: Sequence[str]) -> PermCovError:
    if len(chosen) == 0:
        return PermCovError("The data have no rows.")
    if not chosen.any():
        return PermCovError(" ".join(["subset leaves no rows.", *cautions]))
    counts = {name: int((rows & chosen).sum()) for name, rows in dropped.items()}
    worst = max(counts, key=counts.__getitem__)
    return PermCovError(
        f"Every row has a missing value; {worst} is missing in {counts[worst]:,} of "
        f"{chosen.sum():,}."
    )


def loss_cautions(
    dropped: Gaps,
    placed: Bools,
    factors: Sequence[pd.Series],
    groups: Groups,
    expected: Collection[str],
) -> list[str]:
    """`factors` has the values of the `placed` rows, those whose group is known.

    The `expected` columns may be missing without a warning, unless a whole group is lost.
    """
    incomplete = any_gap(dropped, len(placed))
    worrying = {name: rows for name, rows in dropped.items() if name not in expected}
    counts = any_gap(worrying, len(placed))
    cautions = []
    if (incomplete & placed).any():
        cells = pd.DataFrame(dict(enumerate(column.to_numpy() for column in factors)))
        lost, thinned = [], {}
        lacking = cells[incomplete[placed]].assign(counts=counts[incomplete & placed])
        by_cell = lacking.groupby(list(cells), sort=False, observed=True)["counts"]
        for cell, (count, total) in _rows_of(by_cell.agg(["sum", "size"])):
            position = groups.levels.position(cell)
            if position is None:
                lost.append(":".join(map(label_of, cell if len(factors) > 1 else [cell])))
            elif count > MANY * (size := total + groups.sizes[position]):
                thinned[position] = f"{count:,} of {size:,} in {groups.levels.labels[position]!r}"
        if lost:
            cautions.append(
                f"Every row of {quoted(sorted(lost))} has a missing value, so the analysis is "
                "without them."
            )
        if thinned:
            cautions.append(
                f"Missing values in {_columns(worrying, placed)} cost over {MANY:.0%} of a group's "
                f"rows: {listing(thinned[i] for i in sorted(thinned))}. The results may be biased "
                "if these rows differ from the rest."
            )
    unplaced = int((counts & ~placed).sum())
    if unplaced > MANY * (total := int((incomplete | placed).sum())):
        cautions.append(
            f"Missing values in {_columns(worrying, ~placed)} cost {unplaced:,} of "
            f"{counted(total)}. The results may be biased if these rows differ from the rest."
        )
    return cautions


def _rows_of(frame: pd.DataFrame) -> list[tuple[Any, list[int]]]:
    return list(zip(frame.index, np.asarray(frame, dtype=int).tolist(), strict=True))


def _columns(gaps: Gaps, among: Bools) -> str:
    return listing(name for name, rows in gaps.items() if (rows & among).any())
