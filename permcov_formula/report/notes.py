"""Notes in plain words, each only where it bears on the analysis."""

from collections.abc import Iterator

import numpy as np

from ..analysis.problem import Problem
from ..analysis.record import Findings
from ..errors import listing, quoted
from ..estimands.horizon import supported_until
from ..inference.prepivot import INNER_RESAMPLES, MOST_PERMUTATIONS
from .weak_spots import weak_spots
from .wording import has_joint_hypotheses

_FEW_AT_RISK = 5
_SMALL_SHARE_AT_RISK = 0.05


def write_notes(problem: Problem, findings: Findings) -> list[str]:
    return [
        _adjustment(problem, findings),
        *problem.cautions,
        *findings.cautions,
        *problem.hypotheses.remarks,
        *_reading(problem, findings),
        *_horizon(problem),
        *_monte_carlo(problem, findings),
        *weak_spots(problem, findings),
        *_competitors(findings),
    ]


def _adjustment(problem: Problem, findings: Findings) -> str:
    family, settings = problem.hypotheses.family, findings.settings
    count, kind = int(findings.testable.sum()), "ratio" if problem.ratio else "contrast"
    side = {
        "two-sided": "two-sided",
        "greater": f"one-sided (rejecting shows a {kind} above its null value)",
        "less": f"one-sided (rejecting shows a {kind} below its null value)",
    }[family.alternative]
    if count > 1:
        steps = "step-down" if settings.stepdown else "single-step"
        return (
            f"The p-values are {side} and adjusted for {count:,} hypotheses ({steps}, with "
            "balanced critical values). The family-wise error rate is controlled asymptotically."
        )
    # Case 3 rotates between unequal eigenvalues, which spoils the exactness of Appendix A.
    exact = (
        len(findings.testable) == 1
        and family.statistic == "wald"
        and not family.null.any()
        and settings.resampling == "permutation"
        and (findings.case != 3 or len(family.matrix) == 1)
        and not findings.cautions
    )
    return (
        f"The p-value is {side}; one hypothesis needs no adjustment. The level holds "
        f"asymptotically{', and exactly if all groups have one distribution' if exact else ''}."
    )


def _reading(problem: Problem, findings: Findings) -> Iterator[str]:
    if findings.settings.stepdown and findings.testable.sum() > 1:
        yield (
            "The intervals stay single-step, so that of a hypothesis rejected by stepping down "
            "may hold its null value."
        )
    if problem.ratio and (np.abs(problem.hypotheses.family.matrix) % 1).any():
        yield "The weights apply to logarithms, so an average of groups is their geometric mean."
    if has_joint_hypotheses(problem):
        yield (
            "A hypothesis of several rows is tested as a whole, so it can be rejected while each "
            "row's interval holds its null value. statistic='each' tests the rows one by one."
        )
    if problem.hypotheses.family.statistic == "anova" and len(problem.value_labels) > 1:
        spreads = problem.std_errs.mean(axis=0)
        if spreads.max() > 5 * spreads.min():
            yield (
                "The ANOVA-type statistic adds up the outcomes in their own units, so "
                f"{problem.value_labels[int(spreads.argmax())]} dominates it. The Wald statistic "
                "does not depend on units."
            )


def _horizon(problem: Problem) -> Iterator[str]:
    if problem.tau is None:
        return
    if problem.tau_from_data:
        yield (
            f"tau = {problem.tau:.10g} is the largest that every group's follow-up supports. It "
            "depends on the data: for a confirmatory analysis, fix tau in advance."
        )
    flat, thin = [], []
    for label, rows in zip(problem.group_labels, problem.sample.groups(), strict=True):
        limit, left = supported_until(rows), int((rows[:, 0] >= problem.tau).sum())
        lost = ((rows[:, 0] < problem.tau) & (rows[:, 1] == 0)).any()
        if limit < problem.tau:
            flat.append(f"{label!r} from {limit:.6g}")
        elif lost and left < max(_FEW_AT_RISK, _SMALL_SHARE_AT_RISK * len(rows)):
            thin.append(f"{left} in {label!r}")
    if flat:
        yield (
            f"Curves are extrapolated flat up to tau ({listing(flat)}). This assumes no further "
            "events, and the standard errors do not allow for that assumption."
        )
    if thin:
        yield (
            f"Few are still at risk at tau ({listing(thin)}), so the ends of these curves are "
            "uncertain."
        )


def _monte_carlo(problem: Problem, findings: Findings) -> Iterator[str]:
    if findings.unsettled.any():
        labels = [problem.hypotheses.labels[i] for i in np.flatnonzero(findings.unsettled)]
        yield (
            f"The decision on {quoted(labels, 5)} is within Monte Carlo error of alpha: another "
            "seed could turn it. Raise n_resamples to settle it."
        )
    total = findings.settings.n_resamples
    if (findings.unadjusted == 1 / (total + 1)).any():
        least = np.format_float_positional(
            np.nanmin(findings.pvalues), 2, fractional=False, trim="-"
        )
        yield (
            f"An adjusted p-value of {least} is the smallest that {total:,} resamples can show "
            "here; more resamples may lower it."
        )


def _competitors(findings: Findings) -> Iterator[str]:
    settings = findings.settings
    if "naive" in findings.competitors:
        yield (
            "The naive method is the uncorrected joint permutation test. It is not valid when the "
            "groups differ in spread, and is shown for comparison only."
        )
    if "prepivot" in findings.competitors:
        yield (
            f"Prepivoting is single-step, with {min(settings.n_resamples, MOST_PERMUTATIONS):,} "
            f"permutations and {INNER_RESAMPLES} bootstrap samples within each."
        )
    if "asymptotic_bonferroni" in set(settings.methods) - findings.competitors.keys():
        yield "The asymptotic Bonferroni test is not defined for the ANOVA-type statistic."
    decisions = findings.pvalues <= settings.alpha
    if any(((p <= settings.alpha) != decisions).any() for p in findings.competitors.values()):
        yield (
            "The methods disagree, and none is always the more powerful. Report the one chosen in "
            "advance: picking the smallest p-value raises the error rate."
        )
