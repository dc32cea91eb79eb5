"""A planned trial, from assumed distributions or from pilot data, at any group sizes."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any, TypeAlias

import numpy as np

from ... import validate
from ...array_types import Floats, Ints
from ...errors import PermCovError, quoted, unknown
from ...formula.roles.groups import label_of
from ...inference.settings import Settings, resamples_for
from ...populations import as_population
from ...report.naming import cell_order
from ...storage.holders import HoldsFindings, HoldsProblem, problem_of, record_of
from ..crossing import in_group_order, labelled
from ..pilots.pilot import CLOSE_ENOUGH, Pilot
from ..runner import FEWEST_DEFAULT_RESAMPLES, OF_THE_FIT, study_settings
from ..scenario import NEED_DATA, Scenario, compile_scenario, refuse_without_data
from ..source import Source, Target
from .attrition import Attrition, read_dropout
from .stated_effects import check_reached, with_effects

Groups: TypeAlias = Mapping[Any, Any] | Sequence[Any] | HoldsProblem | HoldsFindings
Allocation: TypeAlias = Sequence[float] | Mapping[Any, float] | None
Effect: TypeAlias = Mapping[str, float] | Sequence[float] | float | None

_UNITS_FOR_EVENTS = 100_000
_LARGE_GROUP, _MANY_BLOCKS = 1500, 150
_OPTIONS = [f.name for f in fields(Scenario) if f.name not in ("groups", "sizes", "name", "tags")]


class Trial:
    def __init__(
        self, groups: Groups, options: Mapping[str, Any], effect: Any, dropout: object
    ) -> None:
        for name in options:
            if name not in _OPTIONS and name not in NEED_DATA:
                raise unknown("argument", name, [*_OPTIONS, "effect", "dropout"])
        self._options = options
        self._fitted: dict[str, Any] = {"method": "auto", "resampling": "auto"}
        self._dropout = None if dropout is None else read_dropout(dropout)
        self._pilot: Pilot | None = None
        self._visits: tuple[int, ...] = ()
        self._counts_events = False
        if not isinstance(groups, HoldsProblem | HoldsFindings):
            refuse_without_data([*options, *["effect"] * (effect is not None)])
            self._assumed = labelled(groups)
            self.labels = [label_of(label) for label in self._assumed]
            return
        if options:
            raise PermCovError(f"With pilot data, pass {quoted(options)} to permcov(...) instead.")
        if isinstance(groups, HoldsProblem):
            self._problem = problem = problem_of(groups)
        else:
            record = record_of(groups)
            self._problem = problem = record.problem
            self._fitted = {name: getattr(record.findings.settings, name) for name in OF_THE_FIT}
            if record.findings.automatic:
                self._fitted["method"] = "auto"
        self._stated = None if effect is None else with_effects(problem, effect)
        # Error strata need complete subjects, and crossed factors have no order in time. There,
        # whole subjects are lost.
        levels, separate = problem.sample.visit_levels, problem.design.variance == "separate"
        in_time = problem.sample.repeated and separate and (levels is None or levels.shape[1] == 1)
        if in_time and dropout is not None:
            self._visits = tuple(c for c in cell_order(problem) if c < problem.sample.visits)
        self._pilot = Pilot(problem, True, self._visits)
        self.labels = self._pilot.labels

    def at(self, sizes: Ints) -> tuple[Source, Target]:
        """`sizes` count the units that are enrolled."""
        if self._pilot is None:
            scenario = Scenario(self._assumed, sizes.tolist(), **self._options)
            source, target = compile_scenario(scenario)
        else:
            source, target = self._like_pilot(self._pilot, sizes)
        self._counts_events = source.estimand.survival and source.estimand.relative
        if self._dropout:
            losing = Attrition(self._dropout, self._end(source), self._visits)
            source = replace(source, losing=losing)
        if self._pilot is not None and source.populations[0].repeated:
            # How visits are permuted depends on the number of subjects, which is not the pilot's.
            with suppress(PermCovError):
                hypotheses, example = self._problem.hypotheses, source.example()
                design = source.design.for_contrasts(example, target.family.matrix, hypotheses.rows)
                source = replace(source, design=design)
        return source, target

    def events(self, sizes: Ints) -> dict[str, Floats]:
        """The column of each group's expected events, where the power depends on those alone."""
        if not self._counts_events:
            return {}
        source, _ = self.at(sizes)
        if self._pilot is None:
            # Crossed factors put the groups into another order than that of their labels.
            given = list(map(as_population, self._assumed.values(), self.labels))
            source = replace(source, populations=given, sizes=sizes)
        samples = source.draw(np.random.default_rng(0), -(-_UNITS_FOR_EVENTS // sizes.sum()))
        end, counts = getattr(source.estimand, "tau", None) or np.inf, []
        for sample in samples:
            counts.append([np.sum((one[:, 1] > 0) & (one[:, 0] <= end)) for one in sample.groups()])
        by_label = np.mean(counts, axis=0).reshape(len(sizes), -1).sum(axis=1)
        return {"events": by_label.round(1)}

    def large(self, allocation: Allocation) -> Ints:
        """Sizes at which one sample shows the covariance. Each block is a parameter to fit."""
        if self._pilot is not None and self._pilot.in_blocks:
            return self.sizes(_MANY_BLOCKS, allocation)
        shares = self.sizes(100, allocation) / 100
        return self.sizes(int(max(50, _LARGE_GROUP / shares.mean())), allocation)

    def _like_pilot(self, pilot: Pilot, sizes: Ints) -> tuple[Source, Target]:
        problem, fewest = self._problem, self._problem.estimand.smallest_group
        if sizes.min() < fewest:
            raise PermCovError(
                f"The {problem.estimand.title} needs {fewest} or more in each group."
            )
        if self._stated is None:
            drawn = pilot.at(sizes, problem.estimates)
            truth = drawn.truth
        else:
            drawn, truth = pilot.at(sizes, self._stated, by_any_means=True), self._stated
            check_reached(problem, truth, drawn)
        family = problem.hypotheses.family
        return drawn.source, Target.of(family, truth, problem.ratio, drawn.std_errs, CLOSE_ENOUGH)

    def _end(self, source: Source) -> float | None:
        """Of a survival outcome: the last tau, or else the pilot's longest follow-up."""
        if not source.estimand.survival:
            return None
        if (tau := getattr(source.estimand, "tau", None)) is not None:
            return float(np.max(tau))
        if self._pilot is None:
            raise PermCovError(
                "Without tau, these survival times have no end for dropout= to refer to. Put the "
                "dropout into the censoring of each Censored(...)."
            )
        return float(self._problem.sample.pooled[:, 0].max())

    def settings(
        self, target: Target, n_resamples: int | None, rng: object, compare: object, **given: Any
    ) -> Settings:
        """What is not given is as in the fit of the pilot data, or else as `fit` has it."""
        resamples = resamples_for(len(target.true), n_resamples, FEWEST_DEFAULT_RESAMPLES)
        stated = {name: value for name, value in given.items() if value is not None}
        return study_settings(resamples, rng, compare, **self._fitted | stated)

    def sizes(self, smallest: int, allocation: Allocation) -> Ints:
        given = in_group_order(1 if allocation is None else allocation, self.labels, "allocation")
        shares = np.array([validate.positive("allocation", share) for share in given])
        return np.asarray(np.ceil(smallest * shares / shares.min() - 1e-9), dtype=int)
