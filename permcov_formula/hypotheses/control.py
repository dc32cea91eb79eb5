"""Which level is the control: from `control=`, from Treatment(...), or else the first."""

import numbers
import re
from collections.abc import Mapping, Sequence
from typing import Any

from ..errors import PermCovError, quoted
from ..formula.roles.groups import Levels
from .question import Layout, find_factors
from .user_contrasts import is_treatment


def coded_reference(coding: Any, factor: Levels) -> int | None:
    """The level that Treatment(...) takes as its reference; None for any other coding."""
    if not is_treatment(coding):
        return None
    reference = named_reference(coding)
    if reference is None:
        return 0
    if factor.position(reference) is None and _is_position(reference, factor):
        if not -len(factor) <= reference < len(factor):
            raise PermCovError(
                f"Treatment({reference}) is out of range: {factor.name} has the levels "
                f"{quoted(factor.labels)}, counted from 0."
            )
        return int(reference) % len(factor)
    return factor.find(reference, "control")


def named_reference(coding: Any) -> Any:
    return getattr(coding, "reference", None) if is_treatment(coding) else None


def _is_position(reference: Any, factor: Levels) -> bool:
    """Among the doses 2, 3 and 4, Treatment(1) is likelier a dose without rows than a position."""
    if not isinstance(reference, numbers.Integral) or isinstance(reference, bool):
        return False
    numbered = [label for label in factor.labels if re.fullmatch(r"-?\d*\.?\d+", label)]
    if len(numbered) < len(factor):
        return True
    return int(reference) < 0 and not any(label.startswith("-") for label in numbered)


def controls_by_factor(control: Mapping[Any, Any], layout: Layout) -> dict[int, Any]:
    found = find_factors(layout.groups, "control", control)
    return dict(zip(found, control.values(), strict=True))


def find_control(control: Any, layout: Layout, positions: Sequence[int], levels: Levels) -> int:
    """The control among `levels`, which cross the factors at `positions`."""
    factors = [layout.groups.factors[i] for i in positions]
    references = [coded_reference(layout.codings[i], layout.groups.factors[i]) for i in positions]
    if control is None:
        if all(reference is None for reference in references):
            return 0
        coded = [f.values[r or 0] for f, r in zip(factors, references, strict=True)]
        return levels.find(_as_level(coded), "control")

    wanted = control
    if isinstance(control, Mapping):
        wanted = _as_level(_cell_of(control, layout, positions, references))
    elif len(factors) > 1 and levels.position(control) is None:
        for i, factor in enumerate(factors):
            if (position := factor.position(control)) is not None:
                cells: Any = levels.values
                holding = [one[i] == factor.values[position] for one in cells]
                cell = levels.labels[holding.index(True)]
                raise PermCovError(
                    f"control={control!r} is a level of {factor.name}, not a cell. Add "
                    f"factor={factor.name!r}, or name a cell such as {cell!r}."
                )
    found = levels.find(wanted, "control")
    value: Any = levels.values[found]
    for factor, reference, level in zip(
        factors, references, value if len(factors) > 1 else [value], strict=True
    ):
        if reference is not None and factor.values[reference] != level:
            raise PermCovError(
                f"control={control!r} conflicts with Treatment({factor.values[reference]!r}) in "
                "the formula. Keep one of them."
            )
    return found


def _as_level(cell: Sequence[Any]) -> Any:
    return tuple(cell) if len(cell) > 1 else cell[0]


def _cell_of(
    control: Mapping[Any, Any],
    layout: Layout,
    positions: Sequence[int],
    references: Sequence[int | None],
) -> list[Any]:
    factors, given = layout.groups.factors, controls_by_factor(control, layout)
    if unused := [factors[i].name for i in given if i not in positions]:
        raise PermCovError(
            f"control= names {quoted(unused)}, whose levels are not compared here. Remove it."
        )
    cell = []
    for i, reference in zip(positions, references, strict=True):
        if i in given:
            reference = factors[i].find(given[i], "control")
        if reference is None:
            raise PermCovError(
                f"control={control!r} names no level of {factors[i].name}. Add one, or choose the "
                "factor to compare with factor=."
            )
        cell.append(factors[i].values[reference])
    return cell
