"""A multiple test is marginal p-values and an adjustment of them for the family.

P-values and critical values come from one table, so that they can never disagree.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from ..array_types import Bools, Floats
from .bonferroni import Bonferroni
from .marginals import Marginals, NormalMarginals, ResampledMarginals


class Test(Protocol):
    def pvalues(self, observed: Floats, stepdown: bool) -> Floats:
        """Adjusted p-values of (tails, L) statistics; NaN where it cannot judge one."""


class Adjustment(Protocol):
    @property
    def levels(self) -> Floats:
        """Marginal p-values from 0 to 1, between which `single_step` is linear."""

    def single_step(self, pvalues: Floats) -> Floats: ...

    def step_down(self, pvalues: Floats) -> Floats:
        """For each row of (m, L) marginal p-values; the first sets the order of the steps."""


@dataclass(frozen=True)
class Thresholds:
    """A single-step test at every alpha, as plain values.

    The marginal p-value `levels[i]` is adjusted to `adjusted[i]`. A hypothesis is rejected only
    if `floor` rejects it too; those in `replaced` are left to `floor` alone. With permuted
    residuals, `gate` is the same test on the raw values, and `gate_pvalues` are its own (2, L)
    unadjusted and adjusted p-values: nothing is rejected unless it rejects something.
    """

    marginals: Marginals
    levels: Floats
    adjusted: Floats
    floor: "Thresholds | None" = None
    replaced: Bools | None = None
    gate: "Thresholds | None" = None
    gate_pvalues: Floats | None = None

    @property
    def has_equal_tails(self) -> bool:
        own = isinstance(self.marginals, ResampledMarginals) and self.marginals.sides is not None
        return own or any(
            one is not None and one.has_equal_tails for one in (self.floor, self.gate)
        )

    def local_level(self, alpha: float) -> float:
        """The largest marginal p-value that is rejected."""
        last = int(self.adjusted.searchsorted(alpha, side="right")) - 1
        if isinstance(self.marginals, ResampledMarginals):
            return float(self.levels[last])
        return float(np.interp(alpha, self.adjusted[last : last + 2], self.levels[last : last + 2]))

    def critical_values(self, alpha: float, adjust: bool = True, far: bool = False) -> Floats:
        """(tails, L); without `adjust`, those of each hypothesis alone."""
        own = self.marginals.critical_values(self.local_level(alpha) if adjust else alpha, far)
        if self.floor is not None:
            own = self.with_floor(own, self.floor.critical_values(alpha, adjust, far))
        if self.gate is None or self.gate_pvalues is None:
            return own
        shut = (np.fmin.reduce(self.gate_pvalues[1]) if adjust else self.gate_pvalues[0]) > alpha
        if not shut.any():
            return own
        return np.where(shut, np.maximum(own, self.gate.critical_values(alpha, adjust, far)), own)

    def with_floor(self, own: Floats, floor: Floats) -> Floats:
        """Larger is more cautious, for p-values as for critical values."""
        assert self.replaced is not None
        return np.where(self.replaced, floor, np.maximum(own, floor))


@dataclass(frozen=True)
class MultipleTest:
    """Only a test that `permutes` can judge an infinite statistic.

    See `Thresholds` for `floor` and `gate`. A gate needs the `observed` statistics.
    """

    marginals: Marginals
    adjustment: Adjustment
    permutes: bool = True
    floor: "MultipleTest | None" = None
    replaced: Bools | None = None
    gate: "MultipleTest | None" = None
    observed: Floats | None = None

    @cached_property
    def thresholds(self) -> Thresholds:
        levels = self._levels()
        if self.marginals.two_tails:
            adjusted = np.minimum(
                self._bonferroni.single_step(levels), self.adjustment.single_step(_doubled(levels))
            )
        else:
            adjusted = self.adjustment.single_step(levels)
        floor = None if self.floor is None else self.floor.thresholds
        own = Thresholds(self.marginals, levels, adjusted, floor, self.replaced)
        if self.gate is None or self.observed is None:
            return own
        pvalues = [self.gate.unadjusted(self.observed), self.gate.pvalues(self.observed, False)]
        return replace(own, gate=self.gate.thresholds, gate_pvalues=np.array(pvalues))

    def unadjusted(self, observed: Floats) -> Floats:
        own = self.marginals.pvalues(_filled(observed))
        if self.floor is not None:
            own = self.thresholds.with_floor(own, self.floor.unadjusted(observed))
        if self.gate is not None:
            own = np.maximum(own, self.gate.unadjusted(observed))
        return self._where_testable(own, observed)

    def pvalues(self, observed: Floats, stepdown: bool) -> Floats:
        return np.asarray(self._adjusted(observed, stepdown, with_range=False)[0])

    def monte_carlo_range(self, observed: Floats, stepdown: bool) -> Floats:
        """(3, L): the adjusted p-values, and how low and how high other draws could put them."""
        return self._adjusted(observed, stepdown, with_range=True)

    def _adjusted(self, observed: Floats, stepdown: bool, with_range: bool) -> Floats:
        marginal = self.marginals.pvalues(_filled(observed))[None]
        if with_range:
            marginal = np.vstack([marginal, self.marginals.monte_carlo_range(marginal[0])])
        adjusted: Floats = np.interp(marginal, self.thresholds.levels, self.thresholds.adjusted)
        if stepdown and marginal.shape[1] > 1:
            adjusted = np.minimum(adjusted, self._step_down(marginal))
        if self.floor is not None:
            floor = self.floor._adjusted(observed, stepdown, with_range)
            adjusted = self.thresholds.with_floor(adjusted, floor)
        if self.gate is not None:
            raw = self.gate._adjusted(observed, False, with_range)
            adjusted = np.maximum(adjusted, np.fmin.reduce(raw, axis=1, keepdims=True))
        return self._where_testable(adjusted, observed)

    def _step_down(self, marginal: Floats) -> Floats:
        if not self.marginals.two_tails:
            return self.adjustment.step_down(marginal)
        # Each of the two bounds the worst pattern of true values on the margins.
        two_sided = self.adjustment.step_down(_doubled(marginal))
        return np.minimum(self._bonferroni.step_down(marginal), two_sided)

    def _levels(self) -> Floats:
        if isinstance(self.marginals, ResampledMarginals):
            return np.arange(self.marginals.total + 1) / self.marginals.total
        if self.marginals.two_tails:
            return np.union1d(self.adjustment.levels / 2, self._bonferroni.levels)
        return self.adjustment.levels

    @property
    def _bonferroni(self) -> Bonferroni:
        if isinstance(self.marginals, NormalMarginals):
            return Bonferroni(len(self.marginals.weights))
        return Bonferroni(len(self.marginals.draws))

    def _where_testable(self, values: Floats, observed: Floats) -> Floats:
        lacking = np.isnan(observed) if self.permutes else ~np.isfinite(observed)
        return np.where(lacking.any(axis=0), np.nan, values)


def _doubled(pvalues: Floats) -> Floats:
    return np.minimum(1.0, 2 * pvalues)


def _filled(observed: Floats) -> Floats:
    """A hypothesis that is not testable stays in the family, as one that is never rejected."""
    return np.where(np.isnan(observed), -np.inf, observed)
