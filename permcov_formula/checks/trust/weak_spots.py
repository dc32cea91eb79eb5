"""The settings in which simulations found a method's level or power off (docs/validation.md)."""

from collections.abc import Iterator

import numpy as np

from ...analysis.problem import Problem
from ...analysis.record import Findings, Record
from ...analysis.wording import has_joint_hypotheses, is_corrected, permutes, resamples
from ...errors import quoted
from ...estimands.mean import is_binary
from ...resampling.designs.repeated import between_groups
from ..base import of_fit
from .shapes import MODERATE_GROUP, SMALL_GROUP, TINY_GROUP, is_skewed, unexplained, widest_of

_MANY_SUBJECTS = 60
_UNITS_PER_CONTRAST = 3


@of_fit("few-for-outcomes", "warning")
def few_for_outcomes(record: Record) -> Iterator[str]:
    """A group has no more units than there are outcomes or visits, so it cannot show how they go
    together, which this method needs. The default method does without that."""
    problem, sample, findings = record.problem, record.problem.sample, record.findings
    joint = has_joint_hypotheses(problem) and not permutes(findings)
    if problem.design.variance == "pooled" or not (is_corrected(findings) or joint):
        return
    values = len(problem.value_labels)
    if sample.repeated:
        if sample.sizes.min() <= sample.visits:
            yield (
                f"A group has only {sample.sizes.min()} subjects for {sample.visits} visits: the "
                "covariance within it is singular, and the test may be far off."
            )
    elif few := [problem.group_labels[i] for i in np.flatnonzero(sample.sizes <= values)]:
        yield (
            f"There are too few observations in {quoted(few)} for {values} outcomes: the "
            "covariance within the group is singular, and the test may be far off."
        )


@of_fit("asymptotic-in-small-groups", "warning")
def asymptotic_in_small_groups(record: Record) -> Iterator[str]:
    """An asymptotic method leads, and a group has under 30 units. Leave `method=` out."""
    problem, findings = record.problem, record.findings
    least = problem.sample.sizes.min()
    if not resamples(findings) and least < SMALL_GROUP:
        yield (
            f"The smallest group has n = {least}. In simulations with groups this small, the "
            "asymptotic tests often rejected twice as often as alpha, and more with several "
            "outcomes. The permutation tests came much closer."
        )


@of_fit("small-wide-group", "warning")
def small_wide_group(record: Record) -> Iterator[str]:
    """A group that is smaller than the others has the largest spread, or is too small to show its
    spread. Permutation tests then reject too often."""
    problem, findings = record.problem, record.findings
    sample = problem.sample
    if not permutes(findings) or problem.estimand.survival or is_binary(sample.pooled).all():
        return
    if problem.design.variance != "separate" or sample.weights is not None:
        return
    sizes, visits = sample.sizes, sample.visits
    small = (sizes <= 0.75 * sizes.max()) & (sizes < SMALL_GROUP)
    if not small.any():
        return
    found = _small_group_finding(problem, findings)
    if not found:
        return
    cells = unexplained(problem)
    for visit in range(visits):
        for position in range(cells[0].shape[1]):
            samples = [rows[:, position] for rows in cells[visit::visits]]
            group = widest_of(samples, problem.ratio)
            if group is not None and small[group]:
                label = problem.group_labels[group * visits + visit]
                yield (
                    f"The small group {label!r} (n = {len(samples[group])}) has the largest "
                    f"spread. In simulations of such settings, {found}"
                )
                return
    least = int(sizes.argmin())
    if sizes[least] < TINY_GROUP:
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


@of_fit("skewed-outcome", "warning")
def skewed_outcome(record: Record) -> Iterator[str]:
    """The outcome is clearly skewed within groups of under 100. If their spreads differ too, tests
    of means reject too often. Logarithms or ranks ask another question, but hold their level
    better."""
    problem, sample = record.problem, record.problem.sample
    visits = sample.repeated and not between_groups(sample, problem.hypotheses.family.matrix)
    enough = _MANY_SUBJECTS if visits else MODERATE_GROUP
    if "skewed-outcome" not in problem.estimand.checks or sample.sizes.min() >= enough:
        return
    if problem.observations.weights is not None and problem.observations.weights.exposure:
        return
    cells = unexplained(problem)
    skewed = [
        label
        for position, label in enumerate(problem.value_labels)
        if is_skewed([rows[:, position] for rows in cells])
    ]
    if not skewed:
        return
    if visits:
        found = (
            "In simulations with 15 such subjects and unequal spreads, every permutation test "
            "of the visits rejected about twice as often as alpha. With 60 they were close."
        )
    else:
        found = (
            "In simulations with skewed data and groups this small, the permutation tests "
            "held their level where the spreads were equal. Where they differed, none did: "
            "error rates reached two to four times alpha."
        )
    plain = problem.design.name == "independent" and problem.observations.clusters is None
    remedy = (
        "" if not plain or problem.design.variance != "separate" else " or estimand='mann-whitney'"
    )
    yield (
        f"{skewed[0]} is skewed within the groups. {found} A transformed outcome{remedy} asks "
        "another question, but is less affected by skewness."
    )


def _corrected_in_small_groups(record: Record) -> bool:
    return is_corrected(record.findings) and record.problem.sample.sizes.min() < MODERATE_GROUP


@of_fit("anova-type-in-small-groups", "warning")
def anova_type_in_small_groups(record: Record) -> Iterator[str]:
    """The corrected test of the ANOVA-type statistic misses its level in groups of under 100. The
    Wald statistic, the default, holds it."""
    problem, findings = record.problem, record.findings
    if not _corrected_in_small_groups(record):
        return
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


@of_fit("step-down-beside-far-group", "warning")
def step_down_beside_far_group(record: Record) -> Iterator[str]:
    """The corrected test steps down in case 2 or 3 after several rejections, which can reject too
    often. `method="guarded"` holds the level."""
    findings = record.findings
    if not _corrected_in_small_groups(record):
        return
    stepped = findings.settings.stepdown and not findings.residuals
    if stepped and findings.reject.sum() > 1 and findings.case in (2, 3):
        yield (
            "In simulations with one group far from the others, step-down with cases 2 and 3 "
            "rejected true hypotheses up to twice as often as alpha. method='guarded' held its "
            "level."
        )


@of_fit("few-for-correction", "warning")
def few_for_correction(record: Record) -> Iterator[str]:
    """The correction inverts the covariance of all contrasts at once, and has too few units for
    that. It then misses effects that `method="guarded"` finds."""
    problem, findings = record.problem, record.findings
    if not _corrected_in_small_groups(record):
        return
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
