"""What a method is given, and what it says about itself."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...array_types import Bools
from ...resampling.experiment import Experiment
from ...resampling.workers import Workers
from ..cases import Case, Cases
from ..draws import BOOTSTRAP, Draws
from ..multiple_test import MultipleTest, Test
from ..settings import Settings
from ..statistics import Statistics


@dataclass(frozen=True)
class Context:
    """One family in one experiment. `case` is the one that the corrected test takes.

    Where the `draws` permute residuals and `raw_draws` the values, the latter are the gate.
    """

    experiment: Experiment
    statistics: Statistics
    cases: Cases
    case: Case
    settings: Settings
    draws: Draws
    workers: Workers
    raw_draws: Draws | None = None

    @property
    def permutes_residuals(self) -> bool:
        return self.raw_draws is not None or self.settings.resampling == "residuals"

    @cached_property
    def bootstrap_draws(self) -> Draws:
        if self.settings.resampling == "residuals":
            return Draws(self.experiment, self.settings, self.workers)
        return self.raw_draws or self.draws

    @cached_property
    def lopsided(self) -> Bools:
        """The two-sided hypotheses whose permuted t need not be symmetric about 0."""
        family = self.statistics.family
        if self.statistics.signed:
            return np.zeros(len(family.row_counts), dtype=bool)
        mirrored = self.experiment.mirrors(family.matrix[family.starts])
        return np.asarray((family.row_counts == 1) & ~mirrored)


@dataclass(frozen=True)
class Method:
    """A method that `leads` must build a `MultipleTest`, which gives intervals too.

    `title` heads its column, and `description` names it in a sentence. `needs` lists the kinds of
    draws that it will ask for, so that one pass makes them all. `refusal` gives the reason why it
    is not defined for a family, and `note` what the report says whenever it is shown. `exact` says
    whether it holds its level exactly where the resamples are as likely as the data. `blank` is a
    refusal that leaves an empty column.
    """

    name: str
    title: str
    description: str
    test_of: Callable[[Context], Test]
    needs: Callable[[Context], Sequence[Case]] = lambda context: ()
    refusal: Callable[[Context], str] = lambda context: ""
    note: Callable[[Settings], str] = lambda settings: ""
    exact: Callable[[Context], bool] = lambda context: False
    adjustment: str = "with balanced critical values"
    stepdown_title: str = ""
    default: bool = False
    leads: bool = True
    blank: Callable[[Context], str] = lambda context: ""

    def permutes(self, context: Context) -> bool:
        return bool(set(self.needs(context)) - {BOOTSTRAP})

    def build(self, context: Context) -> Test:
        if context.raw_draws is None or not self.permutes(context):
            return self.test_of(context)
        return gated(self.test_of, context)

    def heading(self, stepdown: bool) -> str:
        return self.stepdown_title if stepdown and self.stepdown_title else self.title


def gated(test_of: Callable[[Context], Test], context: Context) -> MultipleTest:
    """A permutation test, behind the same test on the raw values if it has residuals."""
    test = test_of(context)
    assert isinstance(test, MultipleTest)
    if context.raw_draws is None:
        return test
    gate = gated(test_of, replace(context, draws=context.raw_draws, raw_draws=None))
    return replace(test, gate=gate, observed=context.statistics.observed())
