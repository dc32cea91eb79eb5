"""Populations that are shaped like a model's data, with the true values that are asked for.

Each group's population is a table with many copies of its rows. The estimator applied to the whole
of the tables is what it tends to in samples from them, so that is the truth, in every design.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..analysis.problem import Problem
from ..array_types import Floats, Ints
from ..errors import PermCovError
from ..formula.roles.groups import cross
from ..populations import Tabled, Units
from ..resampling.estimates import group_slices
from .additive import fit_additive, group_codes, linear_outcomes
from .source import Source

# In standard errors: a true value this close to a null value moves no error rate by 0.001.
CLOSE_ENOUGH = 0.01

_FINENESS = 400
_MOST_UNITS = 200_000
_MOST_MOVES = 12
# A smaller share of a group shows too little of a stratum's spread, and borrows the group's rows.
_FEWEST_OF_ITS_OWN = 20


@dataclass(frozen=True)
class Drawn:
    """`truth` is (cells, values), and `std_errs` are theirs on the scale of the test."""

    source: Source
    truth: Floats
    std_errs: Floats


class Pilot:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._estimand, self._sample = problem, problem.estimand, problem.sample
        sample = problem.sample
        self._units = Units(sample.pooled, sample.covariates, sample.strata)
        self._codes = group_codes(sample)
        self._additive = self._estimand.additive(sample.pooled)
        needs_fit = self._additive.any() or sample.strata is not None
        self._fit = fit_additive(self._estimand, sample) if needs_fit else None

    @property
    def labels(self) -> list[str]:
        """With repeated measures, a group is all the cells of the same subjects."""
        groups, subjects = self._problem.observations.groups, self._problem.observations.subjects
        if subjects is None:
            return list(groups.levels.labels)
        between = [i for i in range(len(groups.factors)) if i not in subjects.within]
        if not between:
            return ["subjects"]
        cells = groups.cells[:: subjects.visits, between]
        return list(cross([groups.factors[i] for i in between], cells).labels)

    def at(self, sizes: Ints, wanted: Floats) -> Drawn:
        """Groups of these sizes, whose (cells, values) truth is as near to `wanted` as can be."""
        problem, sample = self._problem, self._sample
        relative = sizes / sample.sizes
        rows_each = _FINENESS / np.sqrt(sample.sizes.min()) / relative.min()
        copies = int(np.ceil(min(rows_each, _MOST_UNITS / sizes.sum())))
        tables = [self._table(group, size, copies) for group, size in enumerate(sizes.tolist())]

        def source_of(tables: list[Units]) -> Source:
            groups = [Tabled(table, copies, sample.repeated) for table in tables]
            return Source(
                groups, sizes, self._estimand, problem.ratio, problem.design, sample.slopes
            )

        by_cell = np.repeat(np.sqrt(relative), sample.visits)[:, None]
        std_errs = np.maximum(problem.std_errs, 0.1 * problem.std_errs.max(axis=0)) / by_cell
        source, move = source_of(tables), self._estimand.mover(sample.pooled, problem.ratio)
        truth, change = self._limit(source, tables), np.zeros(wanted.shape)
        for _ in range(_MOST_MOVES):
            if move is None or (np.abs(wanted - truth) <= 0.2 * CLOSE_ENOUGH * std_errs).all():
                break
            change += wanted - truth
            pairs = zip(tables, change.reshape(len(tables), -1), strict=True)
            moved = [replace(table, values=move(table.values, own)) for table, own in pairs]
            source = source_of(moved)
            truth = self._limit(source, moved)
        return Drawn(source, truth, std_errs / np.abs(truth) if problem.ratio else std_errs)

    def _limit(self, source: Source, tables: list[Units]) -> Floats:
        try:
            experiment = replace(source, ratio=False).experiment(source.sample_of(tables))
        except PermCovError as error:
            raise PermCovError(f"No data can be simulated like these. {error}") from None
        truth = experiment.observed_values().reshape(self._problem.estimates.shape)
        if not np.isfinite(truth).all() or (source.ratio and (truth <= 0).any()):
            raise PermCovError(
                f"No data can be simulated like these: the {self._estimand.title} of a group is "
                "only just defined, and is not in a large sample like it."
            )
        return truth

    def _table(self, group: int, size: int, copies: int) -> Units:
        rows, strata = np.flatnonzero(self._codes == group), self._sample.strata
        if strata is None:
            return self._copied(group, rows, size * copies, 0)
        present, counts = np.unique(strata[rows], return_counts=True)
        parts = []
        for stratum, count, planned in zip(present, counts, _shares(counts, size), strict=True):
            own = rows[strata[rows] == stratum] if count >= _FEWEST_OF_ITS_OWN else rows
            if planned:
                parts.append(self._copied(group, own, planned * copies, stratum))
        return self._without_interaction(group, parts)

    def _copied(self, group: int, rows: Ints, count: int, stratum: int) -> Units:
        picks = ((np.arange(count) + 0.5) * len(rows) / count).astype(np.intp)
        units = self._units.take(rows[picks])
        values = self._estimand.pilot_rows(self._sample.pooled[rows], picks)
        if self._fit is not None and self._additive.any():
            fitted = self._fit.levels[group, stratum] + self._fit.explained(group, units.covariates)
            residuals = self._fit.residuals[rows[picks]] * self._fit.stretch[group]
            values = np.where(self._additive, fitted + residuals, values)
        strata = None if units.strata is None else np.full(count, stratum)
        return Units(values, units.covariates, strata)

    def _without_interaction(self, group: int, parts: list[Units]) -> Units:
        """Put each stratum on the fitted level, and join them.

        With the counts of the strata fixed, what a group shows in one by chance would count as
        noise in the standard errors, but never vary. Every test would seem conservative.
        """
        assert self._fit is not None
        table, sizes = Units.join(parts), np.array([len(part.values) for part in parts])
        move = self._estimand.mover(self._sample.pooled, False)
        if move is None:
            return table
        for part, place in zip(parts, group_slices(sizes), strict=True):
            assert part.strata is not None
            order = np.lexsort((-part.values[:, -1], part.values[:, 0]))
            count = len(order)
            outcomes = linear_outcomes(
                self._estimand, part.values[order], np.arange(count), np.array([count])
            )
            rest = outcomes - self._fit.explained(group, part.take(order).covariates)
            gaps = self._fit.levels[group, part.strata[0]] - rest
            change = np.nansum(gaps, axis=0) / np.maximum((~np.isnan(gaps)).sum(axis=0), 1)
            table.values[place] = move(part.values, change)
        return table


def _shares(counts: Ints, total: int) -> Ints:
    """Whole numbers in the proportions of `counts` that add up to `total`."""
    ends = np.rint(counts.cumsum() * total / counts.sum())
    return np.asarray(np.diff(ends, prepend=0), dtype=np.intp)
