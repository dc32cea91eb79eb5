"""Notes on the settings in which simulations found the level off (docs/validation.md)."""

from collections.abc import Iterator

import numpy as np

from ..analysis.problem import Problem
from ..analysis.record import Findings
from ..array_types import Floats
from ..estimands.base import Setting
from .wording import has_joint_hypotheses

_TINY_GROUP = 10
_SMALL_GROUP = 30
_MODERATE_GROUP = 100
_UNEQUAL_SPREAD = 1.5


def weak_spots(problem: Problem, findings: Findings) -> Iterator[str]:
    yield from _small_group(problem)
    unequal = bool(_widest_groups(problem))
    yield from problem.estimand.weak_spots(
        Setting(problem.sample.cells(), problem.value_labels, unequal)
    )
    yield from _anova_type(problem, findings)
    yield from _step_down(problem, findings)


def _spreads(problem: Problem) -> Floats:
    """(k, d) standard deviations of one observation's share, on the scale of the test."""
    errors = problem.std_errs / problem.estimates if problem.ratio else problem.std_errs
    return np.asarray(errors * np.sqrt(problem.observations.groups.sizes)[:, None])


def _widest_groups(problem: Problem) -> list[int]:
    """For each value, the group whose spread is clearly the largest, if there is one."""
    return [
        int(spreads.argmax())
        for spreads in _spreads(problem).T
        if spreads.max() > _UNEQUAL_SPREAD * np.median(np.sort(spreads)[:-1])
    ]


def _small_group(problem: Problem) -> Iterator[str]:
    sizes, labels = problem.observations.groups.sizes, problem.group_labels
    smaller = sizes <= 0.75 * sizes.max()
    wide = [i for i in _widest_groups(problem) if smaller[i] and sizes[i] < _SMALL_GROUP]
    least = int(sizes.argmin())
    effect = "rejected too often in simulations: up to twice alpha, and more with skewed data"
    if wide:
        yield (
            f"The small group {labels[wide[0]]!r} (n = {sizes[wide[0]]}) has the largest spread. "
            f"In such settings the corrected test {effect}. check_calibration() estimates the "
            "error rate for these data."
        )
    elif smaller[least] and sizes[least] < _TINY_GROUP:
        yield (
            f"The group {labels[least]!r} (n = {sizes[least]}) is too small to show its spread. "
            f"Where the smallest group had the largest spread, the corrected test {effect}."
        )


def _anova_type(problem: Problem, findings: Findings) -> Iterator[str]:
    if (
        problem.hypotheses.family.statistic != "anova"
        or not has_joint_hypotheses(problem)
        or problem.sample.sizes.min() >= _MODERATE_GROUP
    ):
        return
    if findings.case in (1, "reduced"):
        yield (
            "With the ANOVA-type statistic and small groups, case 1 was very conservative in "
            "simulations, and had half the power of case=3."
        )
    else:
        yield (
            "With the ANOVA-type statistic and small groups, the corrected test rejected up to "
            "1.6 times as often as alpha in simulations. The Wald statistic held its level."
        )


def _step_down(problem: Problem, findings: Findings) -> Iterator[str]:
    settings = findings.settings
    stepped = settings.stepdown and (findings.pvalues <= settings.alpha).sum() > 1
    if stepped and findings.case in (2, 3) and problem.sample.sizes.min() < _MODERATE_GROUP:
        yield (
            "In simulations with one group far from the others, step-down with cases 2 and 3 "
            "rejected true hypotheses up to twice as often as alpha. The Holm permutation test "
            "held its level."
        )
