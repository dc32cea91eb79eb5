"""The joint permutation test without the correction."""

from ..balanced import Balanced
from ..draws import UNCORRECTED
from ..multiple_test import MultipleTest
from .base import Context, Method


def _test(context: Context) -> MultipleTest:
    marginals = context.draws.marginals(context.statistics, UNCORRECTED)
    return MultipleTest(marginals, Balanced(marginals.folded()))


NAIVE = Method(
    "naive",
    "Naive (invalid)",
    "the uncorrected joint permutation test",
    _test,
    needs=lambda context: [UNCORRECTED],
    note=lambda settings: (
        "The naive method is the uncorrected joint permutation test. It is not valid when the "
        "groups differ in spread, and is shown for comparison only."
    ),
    leads=False,
)
