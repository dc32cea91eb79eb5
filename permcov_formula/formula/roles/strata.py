"""The strata, and what there is to say about how the groups are spread over them."""

from collections.abc import Sequence

import numpy as np

from ...array_types import Bools, Ints
from ...errors import counted
from ..evaluation.data_in_use import Table
from ..language.expressions import Expression
from ..remarks import Notes
from .level_codes import combined_codes, first_rows, level_codes
from .structure import Strata, Subjects


def read_strata(
    variables: Sequence[Expression], table: Table, rows: Bools, notes: Notes
) -> Strata | None:
    """Several variables are crossed, as in R."""
    if not variables:
        return None
    name = ", ".join(dict.fromkeys(variable.name for variable in variables))
    codes = combined_codes(
        [level_codes(one.name, table.variable(one, rows).data, notes) for one in variables]
    )
    if codes.max() == 0:
        notes.remarks.append(f"strata({name}) has one stratum in the rows used, and no effect.")
        return None
    return Strata(name, codes)


def are_blocks(strata: Strata, groups: Ints) -> bool:
    """Whether every stratum has exactly one row of each group."""
    complete = (strata.codes.max() + 1) * (groups.max() + 1)
    return bool(len(groups) == complete == combined_codes([strata.codes, groups]).max() + 1)


def describe_strata(strata: Strata, cells: Ints, subjects: Subjects | None, notes: Notes) -> None:
    codes, groups, unit = strata.codes, cells, "row"
    if subjects is not None:
        first = first_rows(subjects.codes)
        codes, groups, unit = codes[first], cells[first] // subjects.visits, "subject"
    sizes = np.bincount(codes)
    present = np.bincount(codes[first_rows(combined_codes([codes, groups]))])
    if groups.max() > 0 and (unmixed := int(sizes[present == 1].sum())):
        notes.remarks.append(
            f"Strata of {strata.name} that hold one group only carry no comparison. That concerns "
            f"{counted(unmixed, unit)}."
        )
    small = int((sizes < 2 * (groups.max() + 1)).sum())
    if small > len(sizes) / 2:
        cure = "Merge strata"
        if subjects is None and (present == sizes).all():
            cure += f", or give subject={strata.name!r} if they are blocks with missing rows"
        notes.cautions.append(
            f"{small:,} of the {len(sizes):,} strata of {strata.name} have under two {unit}s a "
            f"group, and the standard errors may be off. {cure}."
        )
