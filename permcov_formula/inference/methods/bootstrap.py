"""The bootstrap within groups: centred, studentized anew, and balanced."""

from ..balanced import Balanced
from ..draws import BOOTSTRAP
from ..multiple_test import MultipleTest
from .base import Context, Method


def _test(context: Context) -> MultipleTest:
    marginals = context.draws.marginals(context.statistics, BOOTSTRAP)
    return MultipleTest(marginals, Balanced(marginals.folded()), permutes=False)


GROUPWISE_BOOTSTRAP = Method(
    "bootstrap",
    "Bootstrap",
    "the studentized bootstrap test, resampling within groups",
    _test,
    needs=lambda context: [BOOTSTRAP],
    default=True,
)
