"""Populations that are shaped like a model's data, with the true values that are asked for.

Each group's population is a table with many copies of its rows. The estimator applied to the whole
of the tables is what it tends to in samples from them, so that is the truth, in every design.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...analysis.problem import Problem
from ...array_types import Floats, Ints
from ...errors import PermCovError
from ...formula.roles.groups import cross
from ...limits import MAX_COVARIATE_COLUMNS
from ...populations import Units
from ..source import Source
from .copies import FEWEST_WITH_SHAPE, Copier, with_all_visits
from .moving import Move, counts_mover, moved_until

# In standard errors: a true value this close to a null value moves no error rate by 0.001.
CLOSE_ENOUGH = 0.01

_AIM = 0.2 * CLOSE_ENOUGH
_MOST_MOVES = 12


@dataclass(frozen=True)
class Drawn:
    """`truth` is (cells, values), and `std_errs` are theirs on the scale of the test."""

    source: Source
    truth: Floats
    std_errs: Floats


class Pilot:
    def __init__(self, problem: Problem, planning: bool, visits: tuple[int, ...] = ()) -> None:
        """`planning` takes the model's word that variances are alike, where calibration checks it.

        With the `visits` in order of time, those that a subject missed are filled in.
        """
        self._problem, self._visits = problem, visits
        self._estimand, self._sample = estimand, sample = problem.estimand, problem.sample
        self._logged, additive = estimand.logged, estimand.additive(sample.pooled)
        # Normal errors need a spread, which a group without events lacks.
        constant = any(np.ptp(cell, axis=0).min() == 0 for cell in sample.cells())
        whole = sample.sizes.min() >= FEWEST_WITH_SHAPE or constant or not additive.all()
        self._counts = None if self._logged else counts_mover(problem.observations, whole)
        additive &= self._counts is None or not whole
        # A few subjects' own covariance is far from any model's by chance alone.
        shared = problem.design.variance != "separate" and (planning or sample.repeated)
        self._copier = Copier(problem, additive, self._mover(ratio=False), shared)

    @property
    def in_blocks(self) -> bool:
        """Whether one number, of blocks or of a crossover's subjects, gives all groups' sizes."""
        return self._copier.in_blocks

    @property
    def labels(self) -> list[str]:
        """What is counted. With repeated measures, a group is all cells of the same subjects."""
        groups, subjects = self._problem.observations.groups, self._problem.observations.subjects
        if self.in_blocks:
            return ["blocks" if self._sample.periods is None else "subjects"]
        if subjects is None:
            return list(groups.levels.labels)
        between = [i for i in range(len(groups.factors)) if i not in subjects.within]
        if not between:
            return ["blocks" if subjects.error_terms else "subjects"]
        cells = groups.cells[:: subjects.visits, between]
        return list(cross([groups.factors[i] for i in between], cells).labels)

    @property
    def sizes(self) -> Ints:
        """Its own, as `at` takes them."""
        strata = self._sample.strata
        return (
            strata.max(keepdims=True) + 1
            if strata is not None and self.in_blocks
            else self._sample.sizes
        )

    def at(self, sizes: Ints, wanted: Floats, by_any_means: bool = False) -> Drawn:
        """A size for each of `labels`, with a (cells, values) truth as near to `wanted` as can be.

        An estimand without a mover is moved only `by_any_means`, and only to `wanted`'s contrasts.
        """
        problem, sample = self._problem, self._sample
        by_cell = np.broadcast_to(sizes / self.sizes, len(sample.sizes)).repeat(sample.visits)
        if self.in_blocks:
            if sample.periods is None and sizes[0] > MAX_COVARIATE_COLUMNS:
                raise PermCovError(
                    f"This plan reaches {sizes[0]:,} blocks, and an analysis takes up to "
                    f"{MAX_COVARIATE_COLUMNS}. Check the assumed effects."
                )
            groups, sizes = self._copier.of_blocks(int(sizes[0]))
        else:
            groups = self._copier.of_groups(sizes)
        source = Source(
            groups,
            sizes,
            self._estimand,
            problem.ratio,
            problem.design,
            sample.slopes,
            sample.visit_levels,
            sample.error_terms,
            self.in_blocks,
        )
        tables = [group.units for group in groups]
        if self._visits:
            tables = [with_all_visits(one, self._visits, sample.binary[0]) for one in tables]

        std_errs = np.maximum(problem.std_errs, 0.1 * problem.std_errs.max(axis=0))
        std_errs /= np.sqrt(by_cell)[:, None]
        if (move := self._mover(problem.ratio)) is not None:
            tables, truth = self._moved(source, tables, move, wanted, _AIM * std_errs)
        else:
            if by_any_means and not self._estimand.survival:
                tables = self._moved_by_any_means(source, tables, wanted, _AIM * std_errs)
            truth = self._limit(source, tables)
        moved = [replace(group, units=table) for group, table in zip(groups, tables, strict=True)]
        if problem.ratio:
            std_errs /= np.abs(problem.estimates if self._estimand.relative else truth)
        return Drawn(replace(source, populations=moved), truth, std_errs)

    def _mover(self, ratio: bool) -> Move | None:
        if self._counts is not None:
            return self._counts
        if self._logged:
            return lambda table, change: table.values + change
        if (move := self._estimand.mover(self._sample.pooled, ratio)) is None:
            return None
        return lambda table, change: move(table.values, change)

    def _moved(
        self, source: Source, tables: list[Units], move: Move, wanted: Floats, slack: Floats
    ) -> tuple[list[Units], Floats]:
        """With their truth. Hazards and geometric means are moved by their logarithms."""
        change, truth = np.zeros(wanted.shape), self._limit(source, tables)
        moved, relative = tables, self._estimand.relative
        if relative:
            # One group keeps its hazard: that which the contrasts subtract most.
            kept = self._problem.hypotheses.family.matrix.sum(axis=0).argmin()
            wanted = wanted * self._problem.estimates[kept] / wanted[kept]
        for _ in range(_MOST_MOVES):
            now = truth * wanted[kept] / truth[kept] if relative else truth
            if (np.abs(wanted - now) <= slack).all():
                break
            change += np.log(wanted / now) if relative or self._logged else wanted - now
            pairs = zip(tables, change.reshape(len(tables), -1), strict=True)
            moved = [replace(table, values=move(table, own)) for table, own in pairs]
            truth = self._limit(source, moved)
        return moved, truth

    def _moved_by_any_means(
        self, source: Source, tables: list[Units], wanted: Floats, slack: Floats
    ) -> list[Units]:
        matrix, ratio = self._problem.hypotheses.family.matrix, self._problem.ratio
        units = np.abs(matrix) @ (slack / self._problem.estimates if ratio else slack).ravel()

        def gaps_of(moved: list[Units]) -> Floats:
            try:
                truth = self._limit(source, moved)
            except PermCovError:
                return np.full(len(matrix), np.nan)
            gaps = np.log(wanted / truth) if ratio else wanted - truth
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
