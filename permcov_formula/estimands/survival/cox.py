"""Cox's model for a batch of resamples: Newton's steps are taken for all of them at once.

The parameters are the k groups' log hazards, and then the slopes. A resample is given by its
(k, n) `counts`: how often each row is in each group. A row that is drawn twice has a case weight.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...array_types import Bools, Floats, Ints
from ...resampling.covariate_basis import basis_with_slopes
from ...resampling.estimates import cross_products
from .risk_sets import RiskSets

_MOST_STEPS = 60
# The last step's squared length, in standard errors.
_CONVERGED = 1e-11
# Keeps the information invertible where a slope is redundant or on its way to infinity.
_RIDGE = 1e-9
# A log hazard with a larger variance is on its way to infinity.
_LARGEST_VARIANCE = 1e4
# A step that changes no hazard ratio by more than exp(1.79) is sure to raise the likelihood.
_SAFE_STEP = 1.5


class Fit(NamedTuple):
    """(B, q) `parameters`, and their `covariance`, which is NaN if the steps did not converge.

    `onward` is the next step without the ridge: about 0, unless the maximum lies at infinity.
    """

    parameters: Floats
    covariance: Floats
    onward: Floats


@dataclass(frozen=True)
class _Batch:
    """`table` is the counts or, without covariates, each group's (k, D) numbers at risk.

    `weights` are those of the D events, and `totals` the sums of the q columns over them.
    """

    table: Floats
    weights: Floats
    totals: Floats

    def only(self, kept: Bools) -> "_Batch":
        return _Batch(self.table[kept], self.weights[kept], self.totals[kept])


class Cox:
    """`slopes` is as in `Sample`. (k, k) `linked` marks the groups that strata connect."""

    def __init__(
        self,
        risk: RiskSets,
        linked: Bools,
        covariates: Floats | None = None,
        slopes: Ints | None = None,
    ) -> None:
        self.risk, self.groups = risk, len(linked)
        self._linked = linked
        self._place = risk.order.argsort()
        count = len(risk.order)
        basis: Floats = np.empty((count, 0))
        numbers: Ints = np.empty((0, self.groups), dtype=np.intp)
        if covariates is not None:
            basis, numbers = basis_with_slopes(covariates, slopes, None, self.groups)
        # Parameter c multiplies row `_feature[c]` of `_features`, in the groups `_members[c]`.
        self._features = np.vstack([np.ones(count), np.sqrt(count) * basis[risk.order].T])
        sharing = np.vstack([np.arange(self.groups), numbers])
        pairs = [(j, own == one) for j, own in enumerate(sharing) for one in np.unique(own)]
        self._feature = np.array([feature for feature, _ in pairs])
        self._members = np.array([members for _, members in pairs], dtype=float)
        self._columns = self._features[self._feature[self.groups :]]
        self._by_group = bool(numbers.any())

    @property
    def width(self) -> int:
        return max(len(self._feature), self.groups * len(self._features) // 2)

    def counts(self, rows: Ints, sizes: Ints) -> Floats:
        """(B, k, n), from positions in the pooled sample."""
        count, units = len(rows), len(self._place)
        places = self._place.take(rows) + np.repeat(np.arange(len(sizes)) * units, sizes)
        places += np.arange(count)[:, None] * (len(sizes) * units)
        tally = np.bincount(places.ravel(), minlength=count * len(sizes) * units)
        return tally.reshape(count, len(sizes), units).astype(float)

    def log_hazards(self, rows: Ints, sizes: Ints) -> tuple[Floats, Floats]:
        """(B, k) values, NaN where there is no finite one, and their (B, k, k) covariance.

        The free constant is fixed so that their mean over the D events is 0, with a variance of
        1 / D. A group's variance is then about 1 over its events, and the covariance is regular.
        """
        groups = self.groups
        fit = self.fit(self.counts(rows, sizes), self._start)
        values, covariance = fit.parameters[:, :groups], fit.covariance[:, :groups, :groups]
        finite = covariance.diagonal(axis1=1, axis2=2) < _LARGEST_VARIANCE
        return np.where(finite, values, np.nan), covariance

    def fit(self, counts: Floats, start: Floats | float = 0.0) -> Fit:
        batch, size = self._batch(counts), len(self._feature)
        fixed = self._anchor(batch.totals[:, : self.groups])
        parameters = np.zeros((len(counts), size)) + start
        covariance = np.full((len(counts), size, size), np.nan)
        onward, active = np.full_like(parameters, np.nan), np.arange(len(counts))
        with np.errstate(all="ignore"):
            for _ in range(_MOST_STEPS):
                score, information = self._derivatives(batch, parameters[active])
                inverse = np.linalg.inv(information + fixed[active])
                gradient = score - _RIDGE * parameters[active]
                step = np.vecdot(inverse, gradient[:, None])
                length = np.vecdot(step, gradient)
                done, lost = np.abs(length) < _CONVERGED, ~np.isfinite(length)
                parameters[active[~lost]] += self._shortened(step)[~lost]
                covariance[active[done]] = inverse[done]
                onward[active[done]] = np.vecdot(inverse, score[:, None])[done] - step[done]
                if not (going := ~(done | lost)).any():
                    break
                if not going.all():
                    batch, active = batch.only(going), active[going]
        return Fit(parameters, covariance, onward)

    def derivatives(self, counts: Floats, at: Floats, emphasis: Floats) -> tuple[Floats, Floats]:
        """The score and the information, with the D events' terms times `emphasis` >= 0."""
        return self._derivatives(self._batch(counts, emphasis), at)

    def log_likelihood(self, counts: Floats, at: Floats) -> Floats:
        batch = self._batch(counts)
        at_risk = self.risk.sums(self._hazards(counts, at).sum(axis=1))
        return np.asarray(np.vecdot(batch.totals, at) - np.vecdot(batch.weights, np.log(at_risk)))

    def covariate_part(self, parameters: Floats) -> Floats:
        """Of the rows' log hazards: (B, k, n), or (B, 1, n) if the groups share their slopes."""
        slopes = parameters[:, self.groups :]
        if not self._by_group:
            return np.asarray(slopes @ self._columns)[:, None]
        return np.asarray(slopes[:, None] * self._members[self.groups :].T @ self._columns)

    @cached_property
    def _start(self) -> Floats | float:
        """The slopes of the pooled sample, which no permutation changes."""
        if not len(self._columns):
            return 0.0
        pooled = self.fit(np.full((1, self.groups, len(self._place)), 1 / self.groups))
        start: Floats = pooled.parameters
        return start if np.isfinite(pooled.covariance).all() else 0.0

    def _batch(self, counts: Floats, emphasis: Floats | float = 1.0) -> _Batch:
        events = counts.take(self.risk.events, axis=2)
        # A group without events has a hazard of 0, so the others' ratios are those without it.
        if not (present := events.any(axis=2, keepdims=True)).all():
            counts = counts * present
        events *= emphasis
        by_feature = events @ self._features[:, self.risk.events].T
        totals = np.einsum("bkq,qk->bq", by_feature[:, :, self._feature], self._members)
        table = counts if len(self._columns) else self.risk.sums(counts)
        return _Batch(table, self.risk.shared(events.sum(axis=1)), totals)

    def _anchor(self, events: Floats) -> Floats:
        """What is added to the information, so that the steps keep the mean over the events."""
        fixed = np.tile(_RIDGE * np.eye(len(self._feature)), (len(events), 1, 1))
        shares = events / np.maximum(events @ self._linked, 1)
        fixed[:, : self.groups, : self.groups] += events[..., None] * shares[:, None] * self._linked
        return fixed

    def _hazards(self, counts: Floats, parameters: Floats) -> Floats:
        hazards: Floats = counts * np.exp(self.covariate_part(parameters))
        hazards *= np.exp(parameters[:, : self.groups, None])
        return hazards

    def _derivatives(self, batch: _Batch, parameters: Floats) -> tuple[Floats, Floats]:
        """With S0, S1 and S2 the risk set's sums of the hazards times 1, z and z z':

        score = totals - sum of S1 / S0, and information = sum of S2 / S0 - S1 S1' / S0².
        """
        groups = self.groups
        if len(self._columns):
            hazards = self._hazards(batch.table, parameters)
            columns = self._members @ hazards
            columns[:, groups:] *= self._columns
            first = self.risk.sums(columns)
        else:
            first = batch.table * np.exp(parameters)[:, :, None]
        # In a bootstrap sample, a risk set without its event may be empty.
        at_risk = np.where(batch.weights > 0, first[:, :groups].sum(axis=1), 1.0)
        steps = batch.weights / at_risk
        expected = np.vecdot(first, steps[:, None])
        if len(self._columns):
            hazards *= self.risk.received(steps)[:, None]
            second = self._second_moments(hazards)
        else:
            second = expected[:, :, None] * np.eye(groups)
        first *= np.sqrt(steps / at_risk)[:, None]
        return batch.totals - expected, second - cross_products(first)

    def _second_moments(self, weights: Floats) -> Floats:
        """The sum of z z' under (B, k, n) weights."""
        count, groups, units = weights.shape
        flat = weights.reshape(-1, units)
        by_group = np.stack([flat @ (self._features * one).T for one in self._features], axis=1)
        moments = by_group.reshape(count, groups, *by_group.shape[1:])
        pairs = moments[:, :, self._feature[:, None], self._feature]
        return np.asarray(np.einsum("bkij,ik,jk->bij", pairs, self._members, self._members))

    def _shortened(self, step: Floats) -> Floats:
        """If a step changes log hazard ratios by up to r, log(1 + r) / r of it is safe too."""
        reach = np.ptp(step[:, : self.groups], axis=1)
        if len(self._columns):
            reach += np.ptp(self.covariate_part(step), axis=(1, 2))
        allowed = np.maximum(_SAFE_STEP, np.log1p(reach))
        return np.asarray(step * (allowed / np.maximum(reach, allowed))[:, None])
