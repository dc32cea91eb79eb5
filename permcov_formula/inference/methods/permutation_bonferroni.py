"""Studentized permutation tests, one for each hypothesis, with Bonferroni's or Holm's rule."""

from ..bonferroni import Bonferroni
from ..draws import UNCORRECTED
from ..multiple_test import MultipleTest
from .base import Context, Method


def _test(context: Context) -> MultipleTest:
    marginals = context.draws.marginals(context.statistics, UNCORRECTED)
    return MultipleTest(marginals, Bonferroni(len(marginals.draws)))


PERMUTATION_BONFERRONI = Method(
    "permutation_bonferroni",
    "Permutation Bonferroni",
    "the studentized permutation test",
    _test,
    needs=lambda context: [UNCORRECTED],
    exact=lambda context: True,
    adjustment="with Bonferroni's inequality",
    stepdown_title="Permutation Holm",
    default=True,
)
