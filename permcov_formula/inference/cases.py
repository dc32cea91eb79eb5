"""Which of the paper's three cases applies, and why."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from ..array_types import Floats
from ..errors import PermCovError
from .correction import Closeness

Case: TypeAlias = int | str

_EQUAL_EIGENVALUES = 1e-8


@dataclass(frozen=True)
class Cases:
    """Whether cases 1, 2 and 3 apply, the reasons, and the case that "auto" takes."""

    applies: tuple[bool, bool, bool]
    reasons: tuple[str, str, str]
    automatic: int

    def allows(self, case: Case) -> bool:
        return isinstance(case, str) or self.applies[case - 1]

    def choose(self, case: Case) -> Case:
        if case == "auto":
            return self.automatic
        if isinstance(case, int) and not self.allows(case):
            others = ", ".join(str(other) for other in (1, 2, 3) if self.allows(other))
            raise PermCovError(
                f"Case {case} does not apply. {self.reasons[case - 1]} "
                f"Use case {others} or 'reduced'."
            )
        return case


def check_case(case: object) -> Case:
    if isinstance(case, str | int | np.integer) and not isinstance(case, bool):
        text = str(case).casefold()
        if text in ("auto", "reduced"):
            return text
        if text in ("1", "2", "3"):
            return int(text)
    raise PermCovError(f"case must be 'auto', 1, 2, 3 or 'reduced', not {case!r}.")


def judge(limit: Floats, rows: int, closeness: Closeness, exact: bool = True) -> Cases:
    """Judge from the positive eigenvalues of the permutation covariance's limit, falling.

    Unless they are `exact`, "auto" does not rely on their being distinct.
    """
    rank = len(limit)
    full_rank = rank == rows
    distinct = bool((limit[:-1] - limit[1:] > _EQUAL_EIGENVALUES * limit[:-1]).all())
    clear = distinct and bool(closeness.apart(limit).all())

    if not full_rank:
        first = (
            f"Some contrasts follow from the others: the permutation covariance has rank {rank}, "
            f"not {rows}."
        )
    elif rows == 1:
        first = "There is one contrast, so the permutation covariance has full rank."
    else:
        first = "No contrast follows from the others, so the permutation covariance has full rank."

    if not distinct:
        second = "The permutation covariance has equal eigenvalues, as equal group sizes give."
    elif rank == 1:
        second = "The permutation covariance has a single positive eigenvalue."
    elif not exact:
        second = "The positive eigenvalues seem distinct, but this design gives them only roughly."
    elif clear:
        second = "The positive eigenvalues of the permutation covariance are clearly distinct."
    else:
        second = (
            "The positive eigenvalues are distinct, but some are too close to tell apart at "
            "these group sizes."
        )

    third = "It needs only finite fourth moments; close eigenvalues are treated as equal."
    automatic = 1 if full_rank else 2 if clear and exact else 3
    return Cases((full_rank, distinct, True), (first, second, third), automatic)
