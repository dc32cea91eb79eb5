"""Numbers with as many digits as their standard error supports."""

import math
from dataclasses import dataclass

import numpy as np

from ..array_types import Floats
from .document import Cell

_MOST_DECIMALS = 7
_LARGEST_PLAIN = 1e12
_FURTHER_DIGITS = 7


@dataclass(frozen=True)
class Format:
    """A number gets further digits where rounding would move it onto or across one of `marks`,
    or leave it fewer than `significant` digits."""

    decimals: int
    notation: str = "f"
    marks: tuple[float, ...] = ()
    significant: int = 0

    def __call__(self, value: float) -> Cell:
        least = self.decimals
        if self.significant and self.notation == "f" and 0 < abs(value) < math.inf:
            least = max(least, self.significant - 1 - math.floor(math.log10(abs(value))))
            if least > max(self.decimals, _MOST_DECIMALS):
                return number(value, ".2e")
        for decimals in range(least, least + _FURTHER_DIGITS):
            cell = number(value, f".{decimals}{self.notation}")
            if not cell.text or all(
                _side(float(cell.text), mark) == _side(value, mark) for mark in self.marks
            ):
                return cell
        # What is closer still differs from the mark only by the errors of arithmetic.
        return number(value, f".{least}{self.notation}")


def _side(value: float, mark: float) -> float:
    return 0.0 if math.isclose(value, mark, rel_tol=1e-13) else math.copysign(1, value - mark)


def formatter(values: Floats, std_errs: Floats, decimals: int | None = None) -> Format:
    """One format for a column. By default, the smallest standard error gets three digits."""
    if decimals is not None:
        return Format(decimals)
    sizes = np.abs(values[np.isfinite(values)])
    errors = std_errs[np.isfinite(std_errs) & (std_errs > 0)]
    largest = float(sizes.max(initial=0.0))
    resolution = float(errors.min()) if errors.size else largest or 1.0
    decimals = 2 - math.floor(math.log10(resolution))
    if -4 <= decimals <= _MOST_DECIMALS and largest < _LARGEST_PLAIN:
        return Format(max(decimals, 0))
    digits = math.floor(math.log10(max(largest, resolution))) + decimals
    return Format(min(max(digits, 2), 14), "e")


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


def in_brackets(first: Cell, *others: Cell) -> Cell:
    """As in "1.2 (0.3)" or "1.2 (0.6, 1.8)"."""
    if first.value is None or any(one.value is None for one in others):
        return first
    return Cell(f"{first.text} ({', '.join(one.text for one in others)})", first.value, first.mark)


def count_and_share(events: float, size: float) -> Cell:
    """As in "26 (31.0)", where the share is in percent. Only all or none are 100 or 0."""
    if not events:
        return count(0)
    return in_brackets(count(round(events)), Format(1, marks=(0, 100))(100 * events / size))
