"""The protocol that every estimand follows. An estimand owns all that is special to it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..array_types import Bools, Floats, Ints
from ..populations import Population
from ..resampling.designs.base import Design
from ..resampling.estimates import Estimates, Kernel, PseudoValues
from ..resampling.experiment import Experiment
from ..resampling.sample import Sample

Tau: TypeAlias = float | tuple[float, ...] | None
# Takes a population's rows to rows like them, whose d values are higher by the given change.
Mover: TypeAlias = Callable[[Floats, Floats], Floats]


class UsualTest(NamedTuple):
    """A classical chi-squared test of all groups at once, which readers expect to see."""

    name: str
    statistic: float
    df: int
    pvalue: float


class BaseEstimand(ABC):
    """d values for each group, with their covariance, for a batch of resamples."""

    # What `estimand=` takes.
    name: str
    # It needs a survival outcome; it is taken up to or at tau; a status over 1 is a cause.
    survival = False
    has_horizon = False
    competing = False
    # It needs no tau, and ends the follow-up there if one is given.
    censors_at_tau = False
    # It takes ordered categories as its outcome.
    ordinal = False
    # Its values can be compared by ratios; they can be compared in no other way.
    has_ratio = True
    always_ratio = False
    # The sample holds logarithms, and its values are geometric means.
    logged = False
    # What its ratios are called.
    ratio_name = "ratio"
    # Its values are known only up to a common factor, so a group's own is never shown.
    relative = False
    # The model that gives its values, in words, if it overrides `experiment`.
    model = ""
    # The method of its `own_interval`, in words, if it has one.
    interval_method = ""
    # It has `pseudo_values`, and so takes covariates; it is a mean, and so takes repeated measures.
    adjustable = False
    repeatable = False
    thread_safe = True
    # Its values lie among the outcome's own; they lie between 0 and 1.
    on_outcome_scale = False
    probability = False
    # How it is estimated, for a methods section, if its title does not say.
    estimation = ""
    # What it reads off a survival curve, for the plot to mark: "area", "rate" or "median".
    curve_feature = ""
    smallest_group = 2
    # The codes of the checks that concern it alone.
    checks: tuple[str, ...] = ()

    @property
    @abstractmethod
    def title(self) -> str:
        """The name in the report."""

    @property
    def short_title(self) -> str:
        """The name on an axis or over a column."""
        return self.title

    @abstractmethod
    def kernel(self, pooled: Floats) -> Kernel:
        """The function from resamples of `pooled` to estimates, less `offset`."""

    def experiment(self, design: Design, sample: Sample) -> Experiment:
        """An estimand with a `model` fits all groups at once, and builds this itself."""
        return design.experiment(self, sample)

    def own_interval(self, rows: Floats, alpha: float) -> Floats:
        """(2, d): the ends for one group alone, where a symmetric interval will not do."""
        raise NotImplementedError

    def assumption(self, sample: Sample) -> str:
        """A sentence on what this analysis assumes beyond the usual, for the short summary."""
        return ""

    def usual_test(self, sample: Sample) -> UsualTest | None:
        return None

    def suited_to(self, survival: bool) -> "BaseEstimand | None":
        """The estimand for this kind of outcome, if it can take it."""
        return self if survival == self.survival else None

    def at(self, tau: Tau, causes: tuple[int, ...]) -> "BaseEstimand":
        """The estimand at this horizon, for these causes of an event."""
        return self

    def labels(self, outcomes: Sequence[str], sample: Sample) -> list[str]:
        """A name for each of a group's d values."""
        return list(outcomes)

    def offset(self, pooled: Floats) -> Floats | float:
        """What the kernel takes off every group's values to keep their digits."""
        return 0.0

    def pooled_estimates(self, pooled: Floats, kernel: Kernel) -> Estimates:
        """The estimates of the pooled sample as one group."""
        return kernel(np.arange(len(pooled))[None], np.array([len(pooled)]))

    def pseudo_values(self, pooled: Floats) -> Floats | PseudoValues:
        """(n, d) values whose group means are the estimates, or a function that gives them."""
        raise NotImplementedError

    def check_groups(self, sample: Sample, names: Sequence[str]) -> None:
        """Refuse groups without an estimate, where it can say more than that."""
        return

    def group_columns(self, rows: Floats) -> dict[str, Any]:
        """One group's further columns of `results.groups`: one entry, or one for each value."""
        return {}

    def descriptives(self, rows: Floats) -> dict[str, Any]:
        """The same for the report alone: "std_dev", "median", "events" or "median_survival"."""
        return {}

    def true_value(self, population: Population, everyone: Sequence[Population]) -> Any:
        """The d values in an assumed population, or None if they cannot be worked out."""
        return None

    def pilot_rows(self, rows: Floats, picks: Ints) -> Floats:
        """A population like this group. `picks` rises, and names each row many times."""
        return rows[picks]

    def additive(self, pooled: Floats) -> Bools:
        """The outcomes that may be simulated as a fitted value plus some row's residual."""
        return np.zeros(pooled.shape[1], dtype=bool)

    def mover(self, pooled: Floats, ratio: bool) -> Mover | None:
        """How to change a population's values, if it can be done. It need not be exact."""
        return None

    def fingerprint(self, example: Callable[[], Sample]) -> list[Any]:
        """What tells it from another estimand of the same title and horizon."""
        return []


def middle(pooled: Floats) -> Floats:
    """A central value of each column that is one of its values, so subtracting it is exact."""
    return np.asarray(np.partition(pooled, len(pooled) // 2, axis=0)[len(pooled) // 2])
