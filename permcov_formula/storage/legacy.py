"""Pickles of the first release, which name the classes of its own layout.

Its modules that are gone are made up on demand, with stand-ins that only take the stored
attributes. The model and the results then convert them to today's problem and findings.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

import numpy as np

from ..analysis.problem import Problem
from ..analysis.record import Findings
from ..array_types import Bools, Floats
from ..diagnostics import Diagnostic
from ..estimands.custom import Estimand
from ..estimands.mean import Mean
from ..formula.observations import Observations
from ..formula.roles.groups import Groups, Levels
from ..hypotheses.family import Family
from ..hypotheses.matrix import Hypotheses
from ..inference.balanced import Balanced
from ..inference.cases import Cases
from ..inference.marginals import ResampledMarginals
from ..inference.multiple_test import Thresholds
from ..inference.settings import Settings
from ..populations.assumed import Censored, Multivariate
from ..resampling.designs.independent import Independent
from ..resampling.sample import Sample


class _StandIn:
    pass


# A population has no holder to convert it, so it becomes today's class itself.
class _OldCensored(Censored):
    def __setstate__(self: Any, state: dict[str, Any]) -> None:
        self.__class__ = Censored
        self.__init__(state["times"], *state["_clocks"][len(state["times"]) :])


class _OldMultivariate(Multivariate):
    def __setstate__(self: Any, state: dict[str, Any]) -> None:
        self.__class__ = Multivariate
        self.__init__(state["mean"], state["cov"], state["_errors"])


_GONE: dict[str, dict[str, type]] = {
    "permcov_formula.problem": {"Problem": _StandIn},
    "permcov_formula.findings": {"Findings": _StandIn},
    "permcov_formula.design": {},
    "permcov_formula.design.observations": {"Observations": _StandIn},
    "permcov_formula.design.groups": {"Groups": _StandIn, "Levels": _StandIn},
    "permcov_formula.design.hypotheses": {"Hypotheses": _StandIn},
    "permcov_formula.inference.family": {"Family": _StandIn},
    "permcov_formula.inference.engine": {"Settings": _StandIn},
    "permcov_formula.simulation.populations": {
        "Censored": _OldCensored,
        "Multivariate": _OldMultivariate,
    },
}
# A lambda was stored by joblib's copy of cloudpickle, which newer versions of joblib lack.
_MOVED = {
    "permcov_formula.estimands.rmst": "permcov_formula.estimands.survival.rmst",
    "permcov_formula.estimands.rmtl": "permcov_formula.estimands.survival.rmtl",
    "joblib.externals.cloudpickle": "cloudpickle",
    "joblib.externals.cloudpickle.cloudpickle": "cloudpickle.cloudpickle",
}


class _OldModules:
    """An import finder and loader. It comes last, so a module that exists is never replaced."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in _GONE and name not in _MOVED:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__ in _GONE:
            vars(module).update(_GONE[module.__name__])
            return
        moved = vars(import_module(_MOVED[module.__name__]))
        vars(module).update({name: one for name, one in moved.items() if name[:2] != "__"})


sys.meta_path.append(_OldModules())


def old_problem(old: Any) -> Problem:
    rows, groups = old.observations, old.observations.groups
    groups = _converted(
        Groups,
        groups,
        factors=tuple(_converted(Levels, factor) for factor in groups.factors),
        levels=_converted(Levels, groups.levels),
    )
    family = _converted(Family, old.hypotheses.family)
    problem: Problem = _converted(
        Problem,
        old,
        observations=_converted(Observations, rows, groups=groups),
        sample=_converted(Sample, old.sample),
        design=Independent(),
        covariance=_covariance(old),
        unadjusted=None,
        hypotheses=_converted(Hypotheses, old.hypotheses, family=family),
        diagnostics=stored_diagnostics(old.cautions, old.hypotheses.remarks),
    )
    return problem


def old_findings(old: Any, problem: Problem) -> Findings:
    """Hypotheses that were not testable had no draws, and were no part of the family."""
    balanced = Balanced(old.draws)
    draws = _spread_over(old.draws, old.testable)
    levels = balanced.levels
    return Findings(
        settings=_converted(Settings, old.settings),
        estimate=old.estimate,
        std_err=old.std_err,
        factor=old.factor,
        interval_units=old.interval_units,
        observed=old.statistics[None],
        critical_values=old.critical_values[None],
        pvalues=old.pvalues,
        unadjusted=old.unadjusted,
        unsettled=old.unsettled,
        draws=draws,
        thresholds=Thresholds(ResampledMarginals(draws), levels, balanced.single_step(levels)),
        largest_uncorrected=None,
        distinct=0,
        exact=_is_exact(old, problem),
        cases=_converted(Cases, old.cases),
        case=old.case,
        competitors=old.competitors,
        diagnostics=stored_diagnostics(old.cautions, _remarks(old)),
        version=old.version,
    )


def _converted(cls: type, old: object, **changes: Any) -> Any:
    kept = {name: one for name, one in vars(old).items() if name not in ("cautions", "remarks")}
    return cls(**(kept | changes))


def stored_diagnostics(cautions: Sequence[str], remarks: Sequence[str]) -> tuple[Diagnostic, ...]:
    return (
        *(Diagnostic("stored-warning", "warning", text) for text in cautions),
        *(Diagnostic("stored-note", "note", text) for text in remarks),
    )


def _covariance(old: Any) -> Floats | None:
    """It was not stored. Where the standard errors give it, the user's function is not needed."""
    if isinstance(old.estimand, Estimand) and len(old.value_labels) == 1:
        return np.asarray(old.std_errs[:, :, None] ** 2)
    return None


def _spread_over(draws: Floats, testable: Bools) -> Floats:
    full = np.full((len(testable), draws.shape[1]), np.nan)
    full[testable] = draws
    return full


def _is_exact(old: Any, problem: Problem) -> bool:
    """Today's rule, which allows no degenerate resample.

    Their number was not stored, so the claim stays only where there can be none: for means of one
    outcome, if no value is frequent enough to fill a group.
    """
    family, sample = problem.hypotheses.family, problem.sample
    if not isinstance(problem.estimand, Mean) or len(problem.value_labels) > 1:
        return False
    two_sided, one_row = family.alternative == "two-sided", len(family.matrix) == 1
    return bool(
        np.unique(sample.pooled, return_counts=True)[1].max() < sample.sizes.min()
        and len(old.pvalues) == 1
        and family.statistic == "wald"
        and not family.null.any()
        and old.settings.resampling == "permutation"
        and not old.cautions
        and (old.case not in (2, 3) or (two_sided and (old.case == 2 or one_row)))
    )


def _remarks(old: Any) -> tuple[str, ...]:
    remarks = []
    if not old.testable.all():
        remarks.append(
            f"These results were stored by version {old.version}, which adjusted for the "
            f"{old.testable.sum()} testable of the {len(old.testable)} hypotheses only. A refit "
            "keeps all of them in the family."
        )
    if "asymptotic_bonferroni" in set(old.settings.methods) - old.competitors.keys():
        remarks.append(
            "The asymptotic Bonferroni test is not defined for the ANOVA-type statistic."
        )
    return tuple(remarks)
