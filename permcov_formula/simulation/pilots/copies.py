"""Each group's population as a table with many copies of its rows, for any planned sizes."""

from dataclasses import replace

import numpy as np

from ...analysis.problem import Problem
from ...array_types import Bools, Floats, Ints
from ...limits import MAX_COVARIATE_COLUMNS
from ...populations import Tabled, Units
from ...resampling.estimates import group_slices
from .additive import fit_additive, linear_outcomes
from .moving import Move

# A smaller group shows no shape, and redrawing its rows would make ties and lose its layout.
FEWEST_WITH_SHAPE = 8

_FINENESS = 400
_MOST_UNITS = 200_000
# A smaller share of a group shows too little of a stratum's spread, and borrows the group's rows.
_FEWEST_OF_ITS_OWN = 20


class Copier:
    """`additive` outcomes are a fitted value plus an error. Small groups' errors are normal, with
    their own spread or, if `shared`, with the pooled one."""

    def __init__(self, problem: Problem, additive: Bools, move: Move | None, shared: bool) -> None:
        self._estimand, self._sample = estimand, sample = problem.estimand, problem.sample
        self._additive, self._move, self._shared = additive, move, shared
        self._units = Units(
            sample.pooled, sample.covariates, sample.strata, sample.weights, sample.periods
        )
        self._rows = [sample.rows[group] for group in group_slices(sample.sizes)]
        needs_fit = additive.any() or (sample.strata is not None and not estimand.model)
        self._fit = fit_additive(estimand, sample) if needs_fit else None
        self.in_blocks = sample.strata is not None and (
            sample.periods is not None
            or all(len(np.unique(sample.strata[rows])) == len(rows) for rows in self._rows)
        )

    def of_groups(self, sizes: Ints) -> list[Tabled]:
        sample, populations = self._sample, []
        rows_each = _FINENESS / np.sqrt(sample.sizes.min()) / (sizes / sample.sizes).min()
        copies = int(np.ceil(min(rows_each, _MOST_UNITS / sizes.sum())))
        for group, (rows, size) in enumerate(zip(self._rows, sizes.tolist(), strict=True)):
            bounds: tuple[Ints | int, Ints | int]
            if self._additive.all() and len(rows) < FEWEST_WITH_SHAPE:
                each = -(-size * copies // len(rows))
                table = self._with_normal_errors(group, self._by_layout(rows), each)
                starts = np.arange(size) % len(rows) * each
                bounds = starts, starts + each
            elif sample.strata is None:
                table, bounds = self._copied(group, rows, size * copies, 0), (0, size * copies)
            else:
                table = self._by_stratum(group, size, copies)
                assert table.strata is not None
                own = table.strata[::copies]
                bounds = table.strata.searchsorted(own), table.strata.searchsorted(own + 1)
            populations.append(Tabled(table, bounds[0], bounds[1], sample.repeated))
        return populations

    def of_blocks(self, count: int) -> tuple[list[Tabled], Ints]:
        """With the groups' sizes in `count` blocks, or a crossover's subjects.

        The planned blocks take the layouts of the pilot's in turn. Where many share a layout, they
        are redrawn whole; else each keeps its own, with new errors.
        """
        sample, blocks = self._sample, self._sample.strata
        assert blocks is not None
        layouts = np.full((blocks.max() + 1, len(sample.sizes)), -1)
        if sample.periods is not None:
            layouts = np.full((len(layouts), sample.periods.max() + 1), -1)
        layouts[blocks, sample.codes if sample.periods is None else sample.periods] = sample.codes
        _, kinds, alike = np.unique(layouts, axis=0, return_inverse=True, return_counts=True)
        kinds = kinds.ravel()
        columns = 0 if sample.covariates is None else sample.covariates.shape[1]
        planned = _in_turn(kinds)[np.arange(count) % len(kinds)]
        fixed = self._additive.all() and (
            alike.max() < FEWEST_WITH_SHAPE or 2 * columns > len(kinds)
        )
        pools = np.where(alike[kinds] < FEWEST_WITH_SHAPE, -1, kinds)
        if fixed:
            pools = np.arange(len(kinds))
        places = pools.argsort(kind="stable").argsort()
        each = int(_FINENESS / len(kinds) ** 0.5) + 1
        if self._estimand.model:
            each = max(1, min(each, (MAX_COVARIATE_COLUMNS - columns) // len(kinds)))
        starts, ends = each * np.sort(pools).searchsorted([pools[planned], pools[planned] + 1])

        populations = []
        for group, rows in enumerate(self._rows):
            if fixed:
                table = self._with_normal_errors(group, rows, each)
            else:
                # A block's residuals stay together, so its own effect took nothing from them.
                table = self._copied(
                    group, rows, len(rows) * each, None, 1 - len(kinds) / len(blocks)
                )
            numbers = (each * places[blocks[rows], None] + np.arange(each)).ravel()
            slots = _ranks_within(blocks[rows]).repeat(each)
            lines = np.full((len(kinds) * each, slots.max() + 1), -1)
            lines[numbers, slots] = np.arange(len(numbers))
            # Least squares gives the same with one stratum for all copies of a block, and faster.
            if sample.periods is not None or self._estimand.model:
                table = replace(table, strata=numbers)
            populations.append(Tabled(table, starts, ends, sample.repeated, lines))
        return populations, np.bincount(layouts[planned].ravel() + 1, None, len(self._rows) + 1)[1:]

    def _by_layout(self, rows: Ints) -> Ints:
        """In an order that is alike in all groups, and in which the strata take turns."""
        sample = self._sample
        if sample.covariates is not None:
            rows = rows[np.lexsort(sample.covariates[rows].T)]
        return rows if sample.strata is None else rows[_in_turn(sample.strata[rows])]

    def _with_normal_errors(self, group: int, rows: Ints, each: int) -> Units:
        assert self._fit is not None
        table, columns = self._units.take(rows.repeat(each)), self._sample.pooled.shape[1]
        noise = np.random.default_rng(group).normal(size=(len(rows), each, columns))
        # Each row's errors get exactly the mean and the covariance that they are to have.
        left, _, right = np.linalg.svd(noise - noise.mean(1, keepdims=True), full_matrices=False)
        fitted, covariance = self._fit.normal_model(group, self._shared)
        variances, vectors = np.linalg.eigh(covariance)
        root = vectors * np.sqrt(each * variances.clip(0))
        errors = (left @ right).reshape(-1, columns) @ root.T
        if table.weights is not None:
            errors /= np.sqrt(table.weights)
        values = fitted[rows].repeat(each, axis=0) + errors
        return replace(table, values=np.where(np.isnan(table.values), np.nan, values))

    def _by_stratum(self, group: int, size: int, copies: int) -> Units:
        rows, strata = self._rows[group], self._sample.strata
        assert strata is not None
        present, counts = np.unique(strata[rows], return_counts=True)
        parts = []
        for stratum, count, planned in zip(present, counts, _shares(counts, size), strict=True):
            own = rows[strata[rows] == stratum] if count >= _FEWEST_OF_ITS_OWN else rows
            if planned:
                part = self._copied(group, own, planned * copies, stratum)
                parts.append(self._on_fitted_level(group, stratum, part))
        return Units.join(parts)

    def _copied(
        self, group: int, rows: Ints, count: int, stratum: int | None, variance: float = 1.0
    ) -> Units:
        """As rows of this `stratum` or else their own, with `variance` times their residuals'."""
        picks = ((np.arange(count) + 0.5) * len(rows) / count).astype(np.intp)
        units, fit = self._units.take(rows[picks]), self._fit
        values = self._estimand.pilot_rows(self._sample.pooled[rows], picks)
        if stratum is not None and units.strata is not None:
            units = replace(units, strata=np.full(count, stratum))
        if fit is not None and self._additive.any():
            fitted = fit.fitted[rows[picks]]
            if stratum is not None:
                fitted = fit.levels[group, stratum] + fit.explained(group, units.covariates)
            residuals = fit.residuals[rows[picks]] * fit.stretch[group] * np.sqrt(variance)
            values = np.where(self._additive, fitted + residuals, values)
        return replace(units, values=values)

    def _on_fitted_level(self, group: int, stratum: int, part: Units) -> Units:
        """With the counts of the strata fixed, what a group shows in one by chance would count as
        noise in the standard errors, but never vary. Every test would seem conservative."""
        if self._move is None or self._fit is None:
            return part
        ordered = part.take(np.lexsort((-part.values[:, -1], part.values[:, 0])))
        count = len(part.values)
        outcomes = linear_outcomes(
            self._estimand, ordered.values, np.arange(count), np.array([count])
        )
        rest = outcomes - self._fit.explained(group, ordered.covariates)
        gaps = self._fit.levels[group, stratum] - rest
        weights = np.where(np.isnan(gaps), 0.0, 1.0 if ordered.weights is None else ordered.weights)
        change = np.nansum(weights * gaps, axis=0) / np.maximum(weights.sum(axis=0), 1e-300)
        return replace(part, values=self._move(part, change))


def with_all_visits(table: Units, visits: tuple[int, ...], binary: bool) -> Units:
    """A missed visit as the earlier visits and the covariates predict it, with a residual."""
    values, rng = table.values.copy(), np.random.default_rng(0)
    strata = np.zeros(len(values)) if table.strata is None else table.strata
    known: list[Floats] = [1.0 * (strata[:, None] == np.unique(strata))]
    known += [] if table.covariates is None else [table.covariates - table.covariates.mean(axis=0)]
    low, high = np.nanmin(values), np.nanmax(values)
    for visit in visits:
        column, design = values[:, visit], np.column_stack(known)
        missed = np.isnan(column)
        fitted = design @ np.linalg.lstsq(design[~missed], column[~missed])[0]
        if binary:
            drawn = np.where(rng.uniform(low, high, len(column)) < fitted, high, low)
        else:
            drawn = fitted + rng.choice((column - fitted)[~missed], len(column))
        column[missed] = drawn[missed]
        known.append(column)
    weights = table.weights
    if weights is not None:
        weights = np.where(np.isnan(weights), np.nanmean(weights, axis=1, keepdims=True), weights)
    return replace(table, values=values, weights=weights)


def _ranks_within(kinds: Ints) -> Ints:
    """How many of its kind come before each."""
    order = kinds.argsort(kind="stable")
    return (np.arange(len(kinds)) - kinds[order].searchsorted(kinds[order]))[order.argsort()]


def _in_turn(kinds: Ints) -> Ints:
    """An order of which any first part has the kinds in about their proportions."""
    return np.lexsort((kinds, (_ranks_within(kinds) + 0.5) / np.bincount(kinds)[kinds]))


def _shares(counts: Ints, total: int) -> Ints:
    """Whole numbers in the proportions of `counts` that add up to `total`."""
    ends = np.rint(counts.cumsum() * total / counts.sum())
    return np.asarray(np.diff(ends, prepend=0), dtype=np.intp)
