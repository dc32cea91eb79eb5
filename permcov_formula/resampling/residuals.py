"""Residuals to permute in place of the values, where some groups lie far from the others.

A far group's raw values give the permuted statistics light tails, and residuals do not depend on
the groups' means.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..array_types import Bools, Floats, Ints
from .covariate_basis import span
from .kernels.least_squares import residual_weights
from .sample import Sample

# Groups lie far apart where the values vary this many times as much as the residuals.
FAR = 3.0


@dataclass(frozen=True)
class Residuals:
    """In the shape of the pooled values: each residual over sqrt(1 - leverage), and its group's
    mean. `separation` is the largest ratio of the variances without and with the groups."""

    scaled: Floats
    means: Floats
    separation: float

    def in_place_of(self, sample: Sample, relative: bool) -> Sample:
        """For ratios they are `relative` to their group's mean. A binary outcome stays."""
        values = self.scaled
        if relative:
            centre = np.nanmean(sample.pooled, axis=None if sample.repeated else 0)
            values = centre * (1 + self.scaled / self.means)
        return replace(sample, pooled=np.where(sample.binary, sample.pooled, values))


def residuals_of(sample: Sample, within: bool = False) -> Residuals:
    """Column by column, beside covariates and strata. `within` says that visits are compared."""
    pooled, codes = sample.pooled, sample.codes
    common, own = _nuisance(sample)
    weights = np.broadcast_to(1.0 if sample.weights is None else sample.weights, pooled.shape)
    scaled, means = np.full(pooled.shape, np.nan), np.full(pooled.shape, np.nan)
    variances = np.zeros((2, pooled.shape[1]))
    every = np.arange(pooled.shape[1])
    for columns in every[:, None] if sample.repeated else [every]:
        seen: Bools = ~np.isnan(pooled[:, columns[0]])
        values, weight = pooled[seen][:, columns], weights[seen, columns[0]]
        cells = np.ix_(seen, columns)
        null, null_room, _ = _fit(values, np.zeros_like(codes[seen]), common[seen], weight)
        full, room, means[cells] = _fit(values, codes[seen], own[seen], weight)
        scaled[cells] = full * residual_weights(room)[:, None]
        variances[0, columns] = weight @ np.square(null) / max(null_room.sum(), 1.0)
        variances[1, columns] = weight @ np.square(full) / max(room.sum(), 1.0)
    if sample.repeated:
        parts = [variances.sum(axis=1)]
        if within:
            parts.append(np.array([_within_variance(pooled), _within_variance(scaled)]))
        variances = np.transpose(parts)
    else:
        variances = variances[:, ~sample.binary]
    # Without any residual there is nothing to permute.
    varies = variances[1] > 1e-20 * variances[0]
    ratios = variances[0, varies] / variances[1, varies]
    return Residuals(scaled, means, float(ratios.max(initial=0.0)))


def _within_variance(values: Floats) -> float:
    return float(np.nanmean(np.nanvar(values, axis=1)))


def _nuisance(sample: Sample) -> tuple[Floats, Floats]:
    """The columns of the covariates and strata: with one slope, and as the model has them."""
    basis, slopes = sample.basis(len(sample.sizes) * sample.visits)
    by_unit = slopes[:, sample.codes * sample.visits]
    own = [
        column * (numbers == number)
        for column, numbers in zip(basis.T, by_unit, strict=True)
        for number in np.unique(numbers)
    ]
    return basis, np.column_stack([basis[:, :0], *own])


def _fit(
    values: Floats, codes: Ints, columns: Floats, weights: Floats
) -> tuple[Floats, Floats, Floats]:
    """Weighted least squares: the residuals, 1 - leverage, and the mean of each row's group."""
    totals, roots = np.bincount(codes, weights)[codes], np.sqrt(weights)[:, None]

    def group_means(matrix: Floats) -> Floats:
        sums = [np.bincount(codes, weights * column)[codes] for column in matrix.T]
        return np.column_stack([matrix[:, :0], *sums]) / totals[:, None]

    means = group_means(values)
    basis, white = span((columns - group_means(columns)) * roots), (values - means) * roots
    room = 1 - weights / totals - np.square(basis).sum(axis=1)
    return (white - basis @ (basis.T @ white)) / roots, room, means
