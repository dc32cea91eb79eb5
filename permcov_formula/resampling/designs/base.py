"""What every design says about itself."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from ...array_types import Floats
from ..estimates import Estimator
from ..experiment import Experiment
from ..sample import Sample


class Design(ABC):
    """A design is a frozen dataclass of plain values, and finds all else in the sample."""

    name: str

    @staticmethod
    @abstractmethod
    def applies(sample: Sample) -> bool:
        """Whether this is the sample's design. The registry takes the first that says so."""

    @abstractmethod
    def experiment(self, estimand: Estimator, sample: Sample) -> Experiment:
        """The kernels, the shuffler and the limit covariance."""

    @abstractmethod
    def resampled(self, sample: Sample) -> str:
        """What is permuted, in words that can follow "permutations of"."""

    def model(self, sample: Sample) -> str:
        """How the groups' values are estimated, if that is not from each group alone."""
        return ""

    def exact_if(self, sample: Sample) -> str:
        """The condition under which the resamples are as likely as the data, if there is one."""
        return ""

    def can_test(self, sample: Sample, weights: Floats) -> bool:
        """Whether it can test these rows of weights, each of which sums to zero."""
        return True

    def for_contrasts(self, sample: Sample, matrix: Floats, rows: Sequence[str]) -> "Design":
        """The design as it tests these contrasts. It refuses those that it cannot test."""
        return self

    def unadjusted(self, estimand: Estimator, sample: Sample) -> Floats | None:
        """The groups' own values, where the estimates come from a model."""
        return None
