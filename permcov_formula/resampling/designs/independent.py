"""Independent groups, as in the paper: any row may change places with any other."""

from dataclasses import dataclass, replace

from ..estimates import Estimator
from ..experiment import Experiment, Limit
from ..kernels.variances import with_variance
from ..sample import Sample
from ..shuffler import Shuffler
from .base import Design, beside_raw


@dataclass(frozen=True)
class Independent(Design):
    name = "independent"

    @staticmethod
    def applies(sample: Sample, variance: str = "separate") -> bool:
        return not (sample.repeated or sample.adjusted) and sample.weights is None

    def experiment(self, estimand: Estimator, sample: Sample) -> Experiment:
        kernel, offset = estimand.kernel(sample.pooled), estimand.offset(sample.pooled)
        pooled = estimand.pooled_estimates(sample.pooled, kernel)
        covariance = len(sample.pooled) * pooled.covariance[0, 0]
        separate = Experiment(
            kernel=kernel,
            bootstrap_kernel=kernel,
            shuffler=Shuffler(sample.rows, sample.sizes),
            offset=offset,
            limit=Limit(pooled.values[0] + offset, covariance, exact_eigenvalues=True),
        )
        if self.variance == "separate":
            return separate
        kernel = with_variance(kernel, self.variance)
        shared = replace(separate, kernel=kernel, bootstrap_kernel=kernel)
        # A group without events must not borrow a spread.
        return beside_raw(shared, separate, sample) if sample.binary.any() else shared

    def resampled(self, sample: Sample) -> str:
        return "the rows between the groups"

    def exact_if(self, sample: Sample) -> str:
        return "all groups have one distribution"
