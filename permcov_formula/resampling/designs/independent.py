"""Independent groups, as in the paper: any row may change places with any other."""

from dataclasses import dataclass

from ..estimates import Estimator
from ..experiment import Experiment, Limit
from ..sample import Sample
from ..shuffler import Shuffler
from .base import Design


@dataclass(frozen=True)
class Independent(Design):
    name = "independent"

    @staticmethod
    def applies(sample: Sample) -> bool:
        return not (sample.repeated or sample.adjusted)

    def experiment(self, estimand: Estimator, sample: Sample) -> Experiment:
        kernel, offset = estimand.kernel(sample.pooled), estimand.offset(sample.pooled)
        pooled = estimand.pooled_estimates(sample.pooled, kernel)
        covariance = len(sample.pooled) * pooled.covariance[0, 0]
        return Experiment(
            kernel=kernel,
            bootstrap_kernel=kernel,
            shuffler=Shuffler(sample.rows, sample.sizes),
            offset=offset,
            limit=Limit(pooled.values[0] + offset, covariance, exact_eigenvalues=True),
        )

    def resampled(self, sample: Sample) -> str:
        return "the rows between the groups"

    def exact_if(self, sample: Sample) -> str:
        return "all groups have one distribution"
