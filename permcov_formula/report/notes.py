"""Notes in plain words, each only where it bears on the analysis."""

from collections.abc import Iterator

import numpy as np

from ..analysis.problem import Problem
from ..analysis.record import Findings, Record
from ..analysis.tabulation import disagreements
from ..errors import quoted
from ..inference.methods.registry import METHODS
from .leading_method import adjustment_text, guarantee, guarded_floor, resamples, steps_down
from .no_spread import rests_on_no_spread
from .weak_spots import weak_spots
from .wording import has_joint_hypotheses, tau_text


def write_notes(record: Record) -> list[str]:
    problem, findings = record.problem, record.findings
    return [
        _adjustment(record),
        *problem.cautions,
        *findings.cautions,
        *problem.remarks,
        *findings.remarks,
        *_reading(problem, findings),
        *_horizon(problem),
        *_unsettled(problem, findings),
        *_smallest_pvalue(findings),
        *rests_on_no_spread(record),
        *weak_spots(problem, findings),
        *_competitors(record),
    ]


def write_warnings(record: Record) -> list[str]:
    """The notes that bear on whether the decisions can be trusted."""
    problem, findings = record.problem, record.findings
    return [
        *problem.cautions,
        *findings.cautions,
        *(findings.remarks if guarded_floor(findings) else ()),
        *_horizon(problem),
        *_unsettled(problem, findings),
        *rests_on_no_spread(record),
        *weak_spots(problem, findings),
    ]


def _adjustment(record: Record) -> str:
    family, findings = record.problem.hypotheses.family, record.findings
    count, kind = len(findings.pvalues), "ratio" if record.problem.ratio else "contrast"
    side = {
        "two-sided": "two-sided",
        "greater": f"one-sided (rejecting shows a {kind} above its null value)",
        "less": f"one-sided (rejecting shows a {kind} below its null value)",
    }[family.alternative]
    if family.margins is not None:
        side = f"from two one-sided tests (rejecting shows a {kind} between its margins)"
    if count == 1:
        return (
            f"The p-value is {side}; one hypothesis needs no adjustment. The level holds "
            f"{guarantee(record)}."
        )
    return (
        f"The p-values are {side} and adjusted for {count:,} hypotheses "
        f"({adjustment_text(findings)}). The family-wise error rate, the chance of any false "
        f"rejection, is controlled {guarantee(record)}."
    )


def _reading(problem: Problem, findings: Findings) -> Iterator[str]:
    if steps_down(findings):
        yield (
            "Stepping down lowers the p-values, but the intervals stay single-step. So a "
            "hypothesis can be rejected although its interval alone would not reject it."
        )
    if problem.ratio and (np.abs(problem.hypotheses.family.matrix) % 1).any():
        yield "The weights apply to logarithms, so an average of groups is their geometric mean."
    if has_joint_hypotheses(problem):
        yield (
            "A hypothesis of several contrasts is tested as a whole. It can be rejected although "
            "each of its intervals includes the null value. statistic='each' tests the contrasts "
            "one by one."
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
            f"tau = {tau_text(problem)} is the latest that every group's follow-up supports. "
            "It depends on the data: for a confirmatory analysis, fix tau in advance."
        )
    yield from problem.estimand.remarks(problem.sample, problem.group_labels)


def _unsettled(problem: Problem, findings: Findings) -> Iterator[str]:
    if findings.unsettled.any():
        labels = [problem.hypotheses.labels[i] for i in np.flatnonzero(findings.unsettled)]
        cure = " Raise n_resamples to settle it." if resamples(findings) else ""
        yield (
            f"The decision on {quoted(labels, 5)} is within Monte Carlo error of alpha: another "
            f"seed could turn it.{cure}"
        )


def _smallest_pvalue(findings: Findings) -> Iterator[str]:
    if not resamples(findings) or findings.distinct:
        return
    total = findings.n_resamples
    if (findings.unadjusted == 1 / (total + 1)).any():
        least = np.format_float_positional(
            np.nanmin(findings.pvalues), 2, fractional=False, trim="-"
        )
        yield (
            f"A p-value of {least} is the smallest that {total:,} resamples can show here; more "
            "resamples may lower it."
        )


def _competitors(record: Record) -> Iterator[str]:
    findings = record.findings
    yield from filter(None, (METHODS[n].note(findings.settings) for n in findings.competitors))
    if disagreements(record).any():
        yield (
            "The methods disagree, and none is always the more powerful. Report the one chosen in "
            "advance: picking the smallest p-value raises the error rate."
        )
