"""Notes on the settings in which simulations found the level off (docs/validation.md)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..analysis.problem import Problem
from ..analysis.record import Findings
from ..array_types import Floats
from ..estimands.diagnostics import RARELY, UNEQUAL_SPREAD, Setting
from ..estimands.mean import is_binary
from ..resampling.covariate_basis import adjustment_columns, orthonormal
from ..resampling.designs.repeated import between_groups
from ..resampling.estimates import group_slices
from .few_events import few_events
from .leading_method import is_corrected, permutes, resamples
from .wording import has_joint_hypotheses

_TINY_GROUP = 6
_SMALL_GROUP = 30
_MODERATE_GROUP = 100
_LARGE_GROUP = 1000
_UNITS_PER_CONTRAST = 3


def weak_spots(problem: Problem, findings: Findings) -> Iterator[str]:
    sample = problem.sample
    if sample.sizes.min() >= _LARGE_GROUP:
        return
    cells = _unexplained(problem)
    compares_visits = sample.repeated and not between_groups(
        sample, problem.hypotheses.family.matrix
    )
    modelled = sample.adjusted or sample.repeated
    yield from _asymptotic(problem, findings)
    yield from _small_group(problem, findings, cells)
    yield from few_events(problem, findings)
    yield from problem.estimand.weak_spots(
        Setting(cells, problem.value_labels, modelled, compares_visits)
    )
    if is_corrected(findings) and sample.sizes.min() < _MODERATE_GROUP:
        yield from _anova_type(problem, findings)
        yield from _step_down(findings)
        yield from _many_contrasts(problem, findings)


def _unexplained(problem: Problem) -> list[Floats]:
    """Each cell's outcomes less the covariates' part, which can hide or feign skewness."""
    sample = problem.sample
    if not sample.adjusted or problem.estimand.survival:
        return sample.cells()
    basis = orthonormal(adjustment_columns(sample.covariates, sample.strata))
    values = sample.pooled.copy()
    for column in np.flatnonzero(~is_binary(values)):
        groups = [sample.rows[group] for group in group_slices(sample.sizes)]
        groups = [rows[~np.isnan(values[rows, column])] for rows in groups]
        both = np.column_stack([basis, values[:, column]])
        within = np.vstack([both[rows] - both[rows].mean(axis=0) for rows in groups if len(rows)])
        values[:, column] -= basis @ np.linalg.lstsq(within[:, :-1], within[:, -1])[0]
    return replace(sample, pooled=values).cells()


def _asymptotic(problem: Problem, findings: Findings) -> Iterator[str]:
    least = problem.sample.sizes.min()
    if not resamples(findings) and least < _SMALL_GROUP:
        yield (
            f"The smallest group has n = {least}. In simulations with groups this small, the "
            "asymptotic tests often rejected twice as often as alpha, and more with several "
            "outcomes. The permutation tests came much closer."
        )


def _small_group(problem: Problem, findings: Findings, cells: Sequence[Floats]) -> Iterator[str]:
    """With survival times and binary outcomes, the harm comes from few events instead."""
    sample = problem.sample
    if not permutes(findings) or problem.estimand.survival or is_binary(sample.pooled).all():
        return
    sizes, visits = sample.sizes, sample.visits
    small = (sizes <= 0.75 * sizes.max()) & (sizes < _SMALL_GROUP)
    if not small.any():
        return
    found = _small_group_finding(problem, findings)
    if not found:
        return
    for visit in range(visits):
        for position in range(cells[0].shape[1]):
            samples = [rows[:, position] for rows in cells[visit::visits]]
            group = _widest(samples, problem.ratio)
            if group is not None and small[group]:
                label = problem.group_labels[group * visits + visit]
                yield (
                    f"The small group {label!r} (n = {len(samples[group])}) has the largest "
                    f"spread. In simulations of such settings, {found}"
                )
                return
    least = int(sizes.argmin())
    if sizes[least] < _TINY_GROUP:
        yield (
            f"The group {problem.group_labels[least * visits]!r} (n = {sizes[least]}) is too small "
            "to show its spread. In simulations in which the smallest group had the largest "
            f"spread, {found}"
        )


def _small_group_finding(problem: Problem, findings: Findings) -> str:
    """What a small group with the largest spread did to the leading permutation test, if any."""
    if problem.sample.repeated:
        if is_corrected(findings) or not has_joint_hypotheses(problem):
            return ""
        return (
            "this method rejected main effects and interactions nearly twice as often as alpha. "
            "method='corrected' held its level."
        )
    if not is_corrected(findings):
        return ""
    return (
        "the corrected test rejected up to twice as often as alpha, and method='guarded' came "
        "closer to its level. With skewed data, neither held it."
    )


def _widest(samples: Sequence[Floats], ratio: bool) -> int | None:
    """The sample whose variance is clearly above the typical one, and beyond chance."""
    from scipy.special import fdtri

    sizes = np.array([len(one) for one in samples])
    if sizes.min() < 2:
        return None
    variances = np.array([one.var(ddof=1) for one in samples])
    means = np.array([one.mean() for one in samples])
    if ratio and (means > 0).all():
        variances /= means**2
    widest = int(variances.argmax())
    chance = fdtri(sizes[widest] - 1, np.delete(sizes - 1, widest).sum(), 1 - RARELY)
    typical = np.median(np.delete(variances, widest))
    return widest if variances[widest] > max(UNEQUAL_SPREAD**2, chance) * typical else None


def _anova_type(problem: Problem, findings: Findings) -> Iterator[str]:
    if problem.hypotheses.family.statistic != "anova" or not has_joint_hypotheses(problem):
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


def _step_down(findings: Findings) -> Iterator[str]:
    if findings.settings.stepdown and findings.reject.sum() > 1 and findings.case in (2, 3):
        yield (
            "In simulations with one group far from the others, step-down with cases 2 and 3 "
            "rejected true hypotheses up to twice as often as alpha. method='guarded' held its "
            "level."
        )


def _many_contrasts(problem: Problem, findings: Findings) -> Iterator[str]:
    """The correction inverts the covariance of all contrasts at once, from few subjects."""
    sample, matrix = problem.sample, problem.hypotheses.family.matrix
    count = len(sample.pooled)
    if not sample.repeated or len(findings.pvalues) == 1 or findings.reject.all():
        return
    rank = int(np.linalg.matrix_rank(matrix))
    if count <= _UNITS_PER_CONTRAST * rank:
        yield (
            f"{count} subjects are few for {rank} independent contrasts. In simulations of such "
            "designs, the corrected test missed many effects that method='guarded' found, and "
            "most effects of the visits. A large p-value says little here."
        )
