"""What a method is given, and what it says about itself."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ...resampling.experiment import Experiment
from ...resampling.workers import Workers
from ..cases import Case, Cases
from ..draws import Draws
from ..multiple_test import Test
from ..settings import Settings
from ..statistics import Statistics


@dataclass(frozen=True)
class Context:
    """One family in one experiment. `case` is the one that the corrected test takes."""

    experiment: Experiment
    statistics: Statistics
    cases: Cases
    case: Case
    settings: Settings
    draws: Draws
    workers: Workers


@dataclass(frozen=True)
class Method:
    """A method that `leads` must build a `MultipleTest`, which gives intervals too.

    `title` heads its column, and `description` names it in a sentence. `needs` lists the kinds of
    draws that it will ask for, so that one pass makes them all. `refusal` gives the reason why it
    is not defined for a family, and `note` what the report says whenever it is shown. `exact` says
    whether it holds its level exactly where the resamples are as likely as the data.
    """

    name: str
    title: str
    description: str
    build: Callable[[Context], Test]
    needs: Callable[[Context], Sequence[Case]] = lambda context: ()
    refusal: Callable[[Context], str] = lambda context: ""
    note: Callable[[Settings], str] = lambda settings: ""
    exact: Callable[[Context], bool] = lambda context: False
    adjustment: str = "with balanced critical values"
    stepdown_title: str = ""
    default: bool = False
    leads: bool = True

    def heading(self, stepdown: bool) -> str:
        return self.stepdown_title if stepdown and self.stepdown_title else self.title
