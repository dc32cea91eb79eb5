"""Which level is the control: from `control=`, from Treatment(...), or else the first."""

import numbers
import re
from collections.abc import Mapping, Sequence
from typing import Any

from ..errors import PermCovError, quoted
from ..formula.roles.groups import Levels
from .question import Layout, find_factors
from .user_contrasts import is_treatment

_CONTROL_WORDS = {"control", "controls", "ctrl", "placebo", "vehicle"}


def coded_reference(coding: Any, factor: Levels) -> int | None:
    """The level that Treatment(...) takes as its reference; None for any other coding."""
    if not is_treatment(coding):
        return None
    reference = _named_reference(coding)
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


def _named_reference(coding: Any) -> Any:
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
        cell = [f.values[r or 0] for f, r in zip(factors, references, strict=True)]
        return levels.find(_as_level(cell), "control")

    wanted = control
    if isinstance(control, Mapping):
        wanted = _as_level(_cell_of(control, layout, positions, references))
    elif len(factors) > 1 and levels.position(control) is None:
        for factor in factors:
            if factor.position(control) is not None:
                raise PermCovError(
                    f"control={control!r} is a level of {factor.name}, not a cell. Add "
                    f"factor={factor.name!r}, or name a cell such as {levels.labels[0]!r}."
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


def unnamed_control_cautions(coding: Any, factor: Levels, several_factors: bool) -> list[str]:
    """Where the first level became the control although another is named like one."""
    if _named_reference(coding) is not None:
        return []
    likely = [label for label in factor.labels[1:] if _named_like_a_control(label)]
    put_first = _named_like_a_control(factor.labels[0]) and not factor.alphabetical
    if not likely or put_first:
        return []
    if is_treatment(coding):
        cure = f"Treatment({likely[0]!r})"
    elif several_factors:
        cure = f"control={{{factor.name!r}: {likely[0]!r}}}"
    else:
        cure = f"control={likely[0]!r}"
    return [
        f"No control is named for {factor.name}, so its first level, {factor.labels[0]!r}, is the "
        f"control, and not {likely[0]!r}. Name the one that you mean, as in {cure}."
    ]


def _named_like_a_control(label: str) -> bool:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label)
    words = re.findall(r"[^\W\d_]+", f"{label} {spaced}".casefold())
    return not _CONTROL_WORDS.isdisjoint(words)
