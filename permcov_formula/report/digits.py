"""Numbers with as many digits as their standard error supports."""

import math
from collections.abc import Callable

import numpy as np

from ..array_types import Floats
from .document import Cell

_MOST_DECIMALS = 7
_LARGEST_PLAIN = 1e12


def formatter(values: Floats, std_errs: Floats) -> Callable[[float], Cell]:
    """One format for a column: the smallest standard error gets three digits."""
    sizes = np.abs(values[np.isfinite(values)])
    errors = std_errs[np.isfinite(std_errs) & (std_errs > 0)]
    largest = float(sizes.max(initial=0.0))
    resolution = float(errors.min()) if errors.size else largest or 1.0
    decimals = 2 - math.floor(math.log10(resolution))
    if -4 <= decimals <= _MOST_DECIMALS and largest < _LARGEST_PLAIN:
        return lambda value: number(value, f".{max(decimals, 0)}f")
    digits = math.floor(math.log10(max(largest, resolution))) + decimals
    return lambda value: number(value, f".{min(max(digits, 2), 14)}e")


def number(value: float, spec: str = ".2f") -> Cell:
    if math.isnan(value):
        return Cell()
    text = format(value + 0.0, spec)
    return Cell(f"{value:.2e}" if len(text) > 22 else text, float(value))


def statistic(value: float) -> Cell:
    return number(value, ".2f" if abs(value) < 1e5 else ".2e")


def pvalue(value: float, alpha: float, mark: str = "") -> Cell:
    """Four decimals, and more where rounding would put it on the wrong side of alpha."""
    if math.isnan(value):
        return Cell()
    if value < 1e-4 <= alpha:
        return Cell("<0.0001", float(value), mark)
    if value < 1e-4:
        return Cell(f"{value:.2e}", float(value), mark)
    decimals = next(d for d in range(4, 20) if (round(value, d) <= alpha) == (value <= alpha))
    return Cell(f"{value:.{decimals}f}", float(value), mark)


def count(value: int) -> Cell:
    return Cell(f"{value:,}", int(value))


def percent(share: float) -> str:
    return f"{100 * share:.10g}%"
