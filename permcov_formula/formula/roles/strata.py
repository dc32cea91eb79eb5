"""The strata."""

from collections.abc import Sequence

from ...array_types import Bools, Ints
from ...diagnostics import notice
from ..evaluation.data_in_use import Table
from ..language.expressions import Expression
from .level_codes import combined_codes, level_codes
from .structure import Strata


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


def are_blocks(strata: Strata, groups: Ints) -> bool:
    """Whether every stratum has exactly one row of each group."""
    complete = (strata.codes.max() + 1) * (groups.max() + 1)
    return bool(len(groups) == complete == combined_codes([strata.codes, groups]).max() + 1)
