"""Populations that are shaped like a model's data, with the true values that are asked for.

Each group's population is a table with many copies of its rows. The estimator applied to the whole
of the tables is what it tends to in samples from them, so that is the truth, in every design.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np

from ...analysis.problem import Problem
from ...array_types import Floats, Ints
from ...errors import PermCovError
from ...estimands.base import Mover
from ...estimands.location import two_valued
from ...formula.roles.groups import cross
from ...populations import Tabled, Units
from ...resampling.estimates import group_slices
from ..source import Source
from .additive import fit_additive, group_codes, linear_outcomes
from .moving import moved_until

# In standard errors: a true value this close to a null value moves no error rate by 0.001.
CLOSE_ENOUGH = 0.01

_Limit: TypeAlias = Callable[[list[Units]], Floats]

_AIM = 0.2 * CLOSE_ENOUGH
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
    def __init__(self, problem: Problem, visits: tuple[int, ...] = ()) -> None:
        """With the `visits` in order of time, those that a subject missed are filled in."""
        self._visits = visits
        self._problem, self._estimand, self._sample = problem, problem.estimand, problem.sample
        sample = problem.sample
        self._units = Units(sample.pooled, sample.covariates, sample.strata)
        self._codes = group_codes(sample)
        self._additive = self._estimand.additive(sample.pooled)
        needs_fit = self._additive.any() or (sample.strata is not None and not self._estimand.model)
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

    def at(self, sizes: Ints, wanted: Floats, by_any_means: bool = False) -> Drawn:
        """Groups of these sizes, whose (cells, values) truth is as near to `wanted` as can be.

        An estimand without a mover is moved only `by_any_means`, and only to `wanted`'s contrasts.
        """
        problem, sample = self._problem, self._sample
        relative = sizes / sample.sizes
        rows_each = _FINENESS / np.sqrt(sample.sizes.min()) / relative.min()
        copies = int(np.ceil(min(rows_each, _MOST_UNITS / sizes.sum())))
        tables = [self._table(group, size, copies) for group, size in enumerate(sizes.tolist())]
        if self._visits:
            tables = [_filled(table, self._visits) for table in tables]

        def source_of(tables: list[Units]) -> Source:
            groups = [Tabled(table, copies, sample.repeated) for table in tables]
            return Source(
                groups, sizes, self._estimand, problem.ratio, problem.design, sample.slopes
            )

        by_cell = np.repeat(np.sqrt(relative), sample.visits)[:, None]
        std_errs = np.maximum(problem.std_errs, 0.1 * problem.std_errs.max(axis=0)) / by_cell
        limit = partial(self._limit, source_of(tables))
        if (move := self._estimand.mover(sample.pooled, problem.ratio)) is not None:
            tables = self._moved(tables, move, limit, wanted, _AIM * std_errs)
        elif by_any_means and not self._estimand.survival:
            tables = self._moved_by_any_means(tables, limit, wanted, _AIM * std_errs)
        truth = limit(tables)
        if problem.ratio:
            std_errs = std_errs / np.abs(problem.estimates if self._estimand.relative else truth)
        return Drawn(source_of(tables), truth, std_errs)

    def _moved(
        self, tables: list[Units], move: Mover, limit: _Limit, wanted: Floats, slack: Floats
    ) -> list[Units]:
        moved, change = tables, np.zeros(wanted.shape)
        for _ in range(_MOST_MOVES):
            truth = limit(moved)
            if self._estimand.relative:
                # The first group is the yardstick, and the mover takes logarithms.
                truth = truth * self._problem.estimates[0] / truth[0]
                wanted = wanted * truth[0] / wanted[0]
            if (np.abs(wanted - truth) <= slack).all():
                break
            change += np.log(wanted / truth) if self._estimand.relative else wanted - truth
            pairs = zip(tables, change.reshape(len(tables), -1), strict=True)
            moved = [replace(table, values=move(table.values, own)) for table, own in pairs]
        return moved

    def _moved_by_any_means(
        self, tables: list[Units], limit: _Limit, wanted: Floats, slack: Floats
    ) -> list[Units]:
        matrix, ratio = self._problem.hypotheses.family.matrix, self._problem.ratio
        units = np.abs(matrix) @ (slack / self._problem.estimates if ratio else slack).ravel()

        def gaps_of(moved: list[Units]) -> Floats:
            try:
                gaps = np.log(wanted / limit(moved)) if ratio else wanted - limit(moved)
            except PermCovError:
                return np.full(len(matrix), np.nan)
            return np.asarray(matrix @ gaps.ravel() / np.where(units > 0, units, np.inf))

        return moved_until(tables, gaps_of, matrix, self._estimand.ordinal)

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
        table, sizes = Units.join(parts), np.array([len(part.values) for part in parts])
        move = self._estimand.mover(self._sample.pooled, False)
        if move is None or self._fit is None:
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


def _filled(table: Units, visits: tuple[int, ...]) -> Units:
    """A missed visit as the earlier visits and the covariates predict it, with a residual."""
    values, rng = table.values.copy(), np.random.default_rng(0)
    known = [np.ones((len(values), 1)) if table.strata is None else _indicators(table.strata)]
    known += [] if table.covariates is None else [table.covariates - table.covariates.mean(axis=0)]
    for visit in visits:
        column, design = values[:, visit], np.column_stack(known)
        missed = np.isnan(column)
        seen = column[~missed]
        fitted = design @ np.linalg.lstsq(design[~missed], seen)[0]
        if two_valued(table.values).all():
            low, high = np.nanmin(table.values), np.nanmax(table.values)
            column[missed] = np.where(rng.uniform(low, high, len(column)) < fitted, high, low)[
                missed
            ]
        else:
            column[missed] = fitted[missed] + rng.choice(seen - fitted[~missed], missed.sum())
        known.append(column)
    return replace(table, values=values)


def _indicators(codes: Ints) -> Floats:
    return np.asarray(codes[:, None] == np.unique(codes), dtype=float)


def _shares(counts: Ints, total: int) -> Ints:
    """Whole numbers in the proportions of `counts` that add up to `total`."""
    ends = np.rint(counts.cumsum() * total / counts.sum())
    return np.asarray(np.diff(ends, prepend=0), dtype=np.intp)
