"""The covariance-corrected permutation test of Munko and Sattler (2026), in each of its cases."""

from functools import partial

import numpy as np

from ...errors import PermCovError
from ...limits import MANY_CONTRASTS, MAX_JOINT
from ..balanced import Balanced
from ..cases import Case
from ..correction import MOST_DEGENERATE
from ..multiple_test import MultipleTest
from .base import Context, Method
from .guarded import guarded_test


def _corrected_test(case: Case | None, context: Context) -> MultipleTest:
    """The guarded test steps in where the correction has no covariance to work with.

    The correction zeroes a degenerate resample's singular directions, which turns the most extreme
    resamples into small draws. A standard error of 0 makes the observed sample degenerate too.
    """
    statistics = context.statistics
    marginals = context.draws.marginals(statistics, case or context.case)
    adjustment = Balanced(marginals.folded())
    degenerate = context.draws.degenerate(statistics) > MOST_DEGENERATE
    separated = np.isinf(statistics.observed()[0])
    if not degenerate and statistics.varies.all() and not statistics.blind.any():
        return MultipleTest(marginals, adjustment)
    return MultipleTest(marginals, adjustment, True, guarded_test(context), separated)


def _is_exact(context: Context) -> bool:
    """One Wald hypothesis is then the studentized permutation test (the paper's Appendix A).

    Case 3 rotates between unequal eigenvalues, and random signs make one-sided draws symmetric.
    """
    statistics, family = context.statistics, context.statistics.family
    if len(family.row_counts) > 1 or not statistics.chi_squared or statistics.singular.any():
        return False
    if 0 < context.draws.degenerate(statistics) <= MOST_DEGENERATE:
        return False
    if context.case not in (2, 3):
        return True
    return not statistics.signed and (context.case == 2 or len(family.matrix) == 1)


def _refusal(case: Case, context: Context) -> str:
    try:
        context.cases.choose(case)
    except PermCovError as error:
        return str(error)
    return ""


def _too_large(context: Context) -> str:
    """As a competitor it is left out well before it is refused as the leader."""
    count = len(context.statistics.reduction.matrix)
    if count <= (MAX_JOINT if context.settings.method == "corrected" else MANY_CONTRASTS):
        return ""
    return (
        f"The corrected test is not computed for {count:,} independent contrasts: it would invert "
        "their covariance in every resample, which is slow and leaves it no power."
    )


def _in_case(name: str, title: str, case: Case) -> Method:
    return Method(
        name,
        title,
        f"the covariance-corrected permutation test ({title.lower()})",
        partial(_corrected_test, case),
        needs=lambda context: [case],
        refusal=partial(_refusal, case),
        leads=False,
        blank=_too_large,
    )


CORRECTED = Method(
    "corrected",
    "Corrected",
    "the covariance-corrected permutation test",
    partial(_corrected_test, None),
    needs=lambda context: [context.case],
    exact=_is_exact,
    default=True,
    blank=_too_large,
)
CASE_1 = _in_case("case1", "Case 1", 1)
CASE_2 = _in_case("case2", "Case 2", 2)
CASE_3 = _in_case("case3", "Case 3", 3)
REDUCED = _in_case("reduced", "Reduced", "reduced")
