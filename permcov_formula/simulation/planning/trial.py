"""A planned trial, from assumed distributions or from pilot data, at any group sizes."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, TypeAlias

import numpy as np

from ... import validate
from ...array_types import Ints
from ...errors import PermCovError, quoted, unknown
from ...formula.roles.groups import label_of
from ...inference.settings import Settings, resamples_for
from ...storage.holders import HoldsFindings, HoldsProblem, problem_of, record_of
from ..crossing import in_group_order, labelled
from ..pilot import CLOSE_ENOUGH, Pilot
from ..runner import FEWEST_DEFAULT_RESAMPLES, OF_THE_FIT, study_settings
from ..scenario import Scenario, compile_scenario
from ..source import Source, Target

Groups: TypeAlias = Mapping[Any, Any] | Sequence[Any] | HoldsProblem | HoldsFindings
Allocation: TypeAlias = Sequence[float] | Mapping[Any, float] | None

_OPTIONS = [f.name for f in fields(Scenario) if f.name not in ("groups", "sizes", "name", "tags")]


class Trial:
    def __init__(self, groups: Groups, options: Mapping[str, Any]) -> None:
        for name in options:
            if name not in _OPTIONS:
                raise unknown("argument", name, _OPTIONS)
        self._options, self._fitted = options, dict[str, Any]()
        self._pilot: Pilot | None = None
        if not isinstance(groups, HoldsProblem | HoldsFindings):
            self._assumed = labelled(groups)
            self.labels = [label_of(label) for label in self._assumed]
            return
        if options:
            raise PermCovError(f"With pilot data, pass {quoted(options)} to permcov(...) instead.")
        if isinstance(groups, HoldsProblem):
            self._problem = problem_of(groups)
        else:
            record = record_of(groups)
            self._problem = record.problem
            self._fitted = {name: getattr(record.findings.settings, name) for name in OF_THE_FIT}
        self._pilot = Pilot(self._problem)
        self.labels = self._pilot.labels

    def at(self, sizes: Ints) -> tuple[Source, Target]:
        if self._pilot is None:
            return compile_scenario(Scenario(self._assumed, sizes.tolist(), **self._options))
        problem, fewest = self._problem, self._problem.estimand.smallest_group
        if sizes.min() < fewest:
            raise PermCovError(
                f"The {problem.estimand.title} needs {fewest} or more in each group."
            )
        drawn, family = self._pilot.at(sizes, problem.estimates), problem.hypotheses.family
        target = Target.of(family, drawn.truth, problem.ratio, drawn.std_errs, CLOSE_ENOUGH)
        return drawn.source, target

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
