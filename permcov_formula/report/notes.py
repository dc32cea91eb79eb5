"""Notes in plain words, each only where it bears on the analysis."""

from collections.abc import Iterator

import numpy as np

from ..analysis.problem import Problem
from ..analysis.record import Findings, Record
from ..errors import quoted
from ..inference.methods.registry import METHODS
from .weak_spots import weak_spots
from .wording import has_joint_hypotheses, tau_text


def write_notes(record: Record) -> list[str]:
    problem, findings = record.problem, record.findings
    return [
        _adjustment(problem, findings),
        *problem.cautions,
        *findings.cautions,
        *problem.remarks,
        *findings.remarks,
        *_reading(problem, findings),
        *_horizon(problem),
        *_monte_carlo(problem, findings),
        *weak_spots(problem, findings),
        *_competitors(findings),
    ]


def _adjustment(problem: Problem, findings: Findings) -> str:
    family, settings = problem.hypotheses.family, findings.settings
    count, kind = len(findings.pvalues), "ratio" if problem.ratio else "contrast"
    side = {
        "two-sided": "two-sided",
        "greater": f"one-sided (rejecting shows a {kind} above its null value)",
        "less": f"one-sided (rejecting shows a {kind} below its null value)",
    }[family.alternative]
    if family.margins is not None:
        side = f"from two one-sided tests (rejecting shows a {kind} between its margins)"
    holds = "asymptotically"
    if findings.exact:
        holds += f", and exactly if {problem.design.exact_if(problem.sample)}"
    if count == 1:
        return (
            f"The p-value is {side}; one hypothesis needs no adjustment. The level holds {holds}."
        )
    steps = "step-down" if settings.stepdown else "single-step"
    return (
        f"The p-values are {side} and adjusted for {count:,} hypotheses ({steps}, "
        f"{METHODS[settings.method].adjustment}). The family-wise error rate is controlled {holds}."
    )


def _reading(problem: Problem, findings: Findings) -> Iterator[str]:
    if findings.settings.stepdown and len(findings.pvalues) > 1:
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
    if problem.tau_from_data:
        yield (
            f"tau = {tau_text(problem)} is the largest that every group's follow-up supports. It "
            "depends on the data: for a confirmatory analysis, fix tau in advance."
        )
    yield from problem.estimand.remarks(problem.sample, problem.group_labels)


def _monte_carlo(problem: Problem, findings: Findings) -> Iterator[str]:
    if findings.unsettled.any():
        labels = [problem.hypotheses.labels[i] for i in np.flatnonzero(findings.unsettled)]
        yield (
            f"The decision on {quoted(labels, 5)} is within Monte Carlo error of alpha: another "
            "seed could turn it. Raise n_resamples to settle it."
        )
    total = findings.n_resamples
    if not findings.distinct and (findings.unadjusted == 1 / (total + 1)).any():
        least = np.format_float_positional(
            np.nanmin(findings.pvalues), 2, fractional=False, trim="-"
        )
        yield (
            f"An adjusted p-value of {least} is the smallest that {total:,} resamples can show "
            "here; more resamples may lower it."
        )


def _competitors(findings: Findings) -> Iterator[str]:
    settings = findings.settings
    yield from filter(None, (METHODS[name].note(settings) for name in findings.competitors))
    decisions = findings.pvalues <= settings.alpha
    if any(((p <= settings.alpha) != decisions).any() for p in findings.competitors.values()):
        yield (
            "The methods disagree, and none is always the more powerful. Report the one chosen in "
            "advance: picking the smallest p-value raises the error rate."
        )
