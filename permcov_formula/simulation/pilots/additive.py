"""A plain least-squares fit to each outcome, from which simulated data take their structure."""

from dataclasses import dataclass

import numpy as np

from ...array_types import Floats, Ints
from ...estimands.base import BaseEstimand
from ...resampling.designs.split_plot import error_strata
from ...resampling.sample import Sample


@dataclass(frozen=True)
class AdditiveFit:
    """`slopes` is (groups, covariates, d), `levels` (groups, strata, d), and `residuals` (n, d).

    `stretch` is (groups, d): what gives the residuals back the variance that the fit took.
    """

    sample: Sample
    centre: Floats
    slopes: Floats
    levels: Floats
    fitted: Floats
    residuals: Floats
    stretch: Floats

    def explained(self, group: int, covariates: Floats | None) -> Floats | float:
        return 0.0 if covariates is None else (covariates - self.centre) @ self.slopes[group]

    def normal_model(self, group: int, shared: bool) -> tuple[Floats, Floats]:
        """All rows' fitted values, and the covariance of this group's errors at a weight of 1."""
        sample = self.sample
        errors = self.residuals * self.stretch[sample.codes]
        errors *= 1.0 if sample.weights is None else np.sqrt(sample.weights)
        if shared and sample.repeated:
            return self._by_error_strata(errors)
        errors = errors if shared else errors[sample.codes == group]
        errors = np.nan_to_num(errors / np.sqrt(np.isfinite(errors).sum(axis=0)))
        return self.fitted, errors.T @ errors

    def _by_error_strata(self, errors: Floats) -> tuple[Floats, Floats]:
        """As in a split plot, where blocks and covariates act alike on all of a subject's rows."""
        sample = self.sample
        cells = np.array([rows.mean(axis=0) for rows in sample.groups()])[sample.codes]
        within, freedom = sample.pooled - cells, len(cells) - len(sample.sizes)
        covariance = np.full((sample.visits,) * 2, np.square(errors.mean(axis=1)).mean())
        for stratum in error_strata(sample):
            covariance += stratum * np.square(within @ stratum).sum() / stratum.trace() / freedom
        return cells + (self.fitted - cells).mean(axis=1, keepdims=True), covariance


def linear_outcomes(estimand: BaseEstimand, pooled: Floats, rows: Ints, sizes: Ints) -> Floats:
    """(n, d) values in the order of `pooled`, whose means in the groups are the estimates."""
    if not estimand.survival:
        return pooled
    pseudo_values = estimand.pseudo_values(pooled)
    if not callable(pseudo_values):
        return pseudo_values
    order, by_place = pseudo_values(rows[None], sizes)
    return np.asarray(by_place[0].T[order[0].argsort()])


def fit_additive(estimand: BaseEstimand, sample: Sample) -> AdditiveFit:
    """Each visit is fitted alone, to the subjects that have it."""
    outcomes = linear_outcomes(estimand, sample.pooled, sample.rows, sample.sizes)
    (count, values), groups, codes = outcomes.shape, len(sample.sizes), sample.codes
    strata = np.zeros(count, dtype=np.intp) if sample.strata is None else sample.strata
    covariates = np.empty((count, 0)) if sample.covariates is None else sample.covariates
    centre, spread = covariates.mean(axis=0), covariates.std(axis=0)
    spread[spread == 0] = 1.0
    numbers = np.empty((0, groups), np.intp) if sample.slopes is None else sample.slopes
    first_slope = groups + strata.max() + 1
    owners = np.array([np.unique(own[:: sample.visits], return_inverse=True)[1] for own in numbers])
    owners = owners.reshape(-1, groups).astype(np.intp)
    widths = owners.max(axis=1) + 1
    places = owners.T + first_slope + np.cumsum(widths) - widths

    design = np.zeros((count, first_slope + widths.sum()))
    design[np.arange(count), codes] = design[np.arange(count), groups + strata] = 1.0
    np.put_along_axis(design, places[codes], (covariates - centre) / spread, axis=1)
    if sample.periods is not None:
        design = np.hstack([design, np.eye(sample.periods.max() + 1)[sample.periods]])
    roots = np.sqrt(
        np.broadcast_to(1.0 if sample.weights is None else sample.weights, outcomes.shape)
    )
    coefficients, stretch = np.empty((design.shape[1], values)), np.empty((groups, values))
    for column, outcome in enumerate(outcomes.T):
        seen = ~np.isnan(outcome)
        weighted = design[seen] * roots[seen, column, None]
        solver = np.linalg.pinv(weighted, 1e-10)
        coefficients[:, column] = solver @ (outcome * roots[:, column])[seen]
        room = 1 - np.einsum("np,pn->n", weighted, solver)
        shares = np.bincount(codes[seen], room, groups) / np.bincount(codes[seen], None, groups)
        stretch[:, column] = 1 / np.sqrt(np.where(shares > 1e-6, shares, 1.0))
    fitted = design @ coefficients
    return AdditiveFit(
        sample,
        centre,
        coefficients[places] / spread[:, None],
        coefficients[:groups, None] + coefficients[groups:first_slope],
        fitted,
        outcomes - fitted,
        stretch,
    )
