"""How the numbers of a fit are to be read."""

from collections.abc import Iterator

import numpy as np

from ..analysis.record import Record
from ..analysis.tabulation import disagreements
from ..analysis.wording import adjustment_text, guarantee, has_joint_hypotheses, steps_down
from ..inference.methods.registry import METHODS
from .base import of_fit, when_noticed


@of_fit("adjustment", "note")
def adjustment(record: Record) -> str:
    """Every fit says what its p-values are adjusted for, and when their level holds."""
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


@of_fit("step-down-intervals", "note")
def step_down_intervals(record: Record) -> Iterator[str]:
    """With `stepdown=True` the intervals stay single-step, so they can include the null value
    of a rejected hypothesis."""
    if steps_down(record.findings):
        yield (
            "Stepping down lowers the p-values, but the intervals stay single-step. So a "
            "hypothesis can be rejected although its interval alone would not reject it."
        )


@of_fit("geometric-average", "note")
def geometric_average(record: Record) -> Iterator[str]:
    """A ratio whose contrast averages several groups takes their geometric mean."""
    problem = record.problem
    if problem.ratio and (np.abs(problem.hypotheses.family.matrix) % 1).any():
        yield "The weights apply to logarithms, so an average of groups is their geometric mean."


@of_fit("joint-hypothesis", "note")
def joint_hypothesis(record: Record) -> Iterator[str]:
    """Several contrasts are tested as a whole, so a rejection does not say which one differs.
    `statistic="each"` does."""
    if has_joint_hypotheses(record.problem):
        yield (
            "A hypothesis of several contrasts is tested as a whole. It can be rejected although "
            "each of its intervals includes the null value. statistic='each' tests the contrasts "
            "one by one."
        )


@of_fit("dominant-outcome", "warning")
def dominant_outcome(record: Record) -> Iterator[str]:
    """One outcome is spread over five times as widely as another, and all but decides the
    ANOVA-type statistic. The Wald statistic, the default, does not depend on units."""
    problem = record.problem
    if problem.hypotheses.family.statistic == "anova" and len(problem.value_labels) > 1:
        spreads = problem.std_errs.mean(axis=0)
        if spreads.max() > 5 * spreads.min():
            yield (
                "The ANOVA-type statistic adds up the outcomes in their own units, so "
                f"{problem.value_labels[int(spreads.argmax())]} dominates it. statistic='wald' "
                "does not depend on units."
            )


@when_noticed("method-left-out", "note")
def method_left_out(reason: str) -> str:
    """A competing method is not defined for this analysis, and has no p-values."""
    return reason


@of_fit("about-a-method", "note")
def about_a_method(record: Record) -> Iterator[str]:
    """A competing method that you asked for has a limit that its column does not show."""
    findings = record.findings
    return (METHODS[name].note(findings.settings) for name in findings.competitors)


@of_fit("methods-disagree", "note")
def methods_disagree(record: Record) -> Iterator[str]:
    """A competing method decides otherwise. Report the method that you chose in advance."""
    if disagreements(record).any():
        yield (
            "The methods disagree, and none is always the more powerful. Report the one chosen in "
            "advance: picking the smallest p-value raises the error rate."
        )


@when_noticed("interval-level", "warning")
def interval_level(alpha: float) -> Iterator[str]:
    """`conf_int` takes alpha, as in statsmodels, and was given what looks like a confidence
    level."""
    if alpha > 0.5:
        yield (
            f"The argument of conf_int is alpha, so these are {1 - alpha:.0%} intervals. "
            f"For {alpha:.0%} intervals, write conf_int({1 - alpha:.10g})."
        )
