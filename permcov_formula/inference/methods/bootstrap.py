"""The bootstrap within groups: centred, studentized anew, and balanced."""

from ..balanced import Balanced
from ..draws import BOOTSTRAP
from ..multiple_test import MultipleTest
from .base import Context, Method

_MOST_ALONE = 0.25


def _test(context: Context) -> MultipleTest:
    marginals = context.bootstrap_draws.marginals(context.statistics, BOOTSTRAP)
    return MultipleTest(marginals, Balanced(marginals.folded()), permutes=False)


def _nothing_to_redraw(context: Context) -> str:
    if context.experiment.shuffler.share_alone <= _MOST_ALONE:
        return ""
    return (
        "The bootstrap gives no p-value: it redraws the units of one group within one block or "
        "stratum, and here there is only one to draw."
    )


GROUPWISE_BOOTSTRAP = Method(
    "bootstrap",
    "Bootstrap",
    "the studentized bootstrap test, resampling within groups",
    _test,
    needs=lambda context: [BOOTSTRAP],
    default=True,
    blank=_nothing_to_redraw,
)
