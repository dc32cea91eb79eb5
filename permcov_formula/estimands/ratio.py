"""Any positive estimand on the log scale, where ratios become contrasts."""

from dataclasses import replace

import numpy as np

from ..array_types import Floats, Ints
from ..resampling.estimates import Estimates, Experiment
from .base import BaseEstimand, Sample


def experiment_of(estimand: BaseEstimand, sample: Sample, ratio: bool) -> Experiment:
    """The experiment on the scale of the test."""
    plain = estimand.experiment(sample)
    if not ratio:
        return plain
    offset = estimand.offset(sample.pooled)

    def logarithms(estimates: Estimates) -> Estimates:
        count, groups, size, _ = estimates.covariance.shape
        values: Floats = estimates.values.reshape(count, groups, size) + offset
        covariance = estimates.covariance / values[..., None] / values[..., None, :]
        return Estimates(np.log(values).reshape(count, -1), covariance)

    def kernel(rows: Ints, sizes: Ints) -> Estimates:
        return logarithms(plain.kernel(rows, sizes))

    with np.errstate(all="ignore"):
        pooled_covariance = estimand.pooled_covariance(sample.pooled, kernel)
        observed = logarithms(plain.observed)
    return replace(plain, kernel=kernel, observed=observed, pooled_covariance=pooled_covariance)
