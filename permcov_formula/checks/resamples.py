"""What the resamples can and cannot show."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..analysis.record import Record
from ..analysis.wording import resamples
from ..errors import quoted
from ..inference.correction import MOST_DEGENERATE
from ..inference.marginals import ResampledMarginals
from ..inference.multiple_test import Thresholds
from .base import of_fit, when_noticed

BY_RESIDUALS = "resampling='residuals' can reach it, at a level that is only approximate."


@when_noticed("few-resamples", "warning")
def few_resamples(count: int, tails: int, alpha: float) -> Iterator[str]:
    """`n_resamples` is too small for the number of hypotheses, which is said before the wait. The
    default is large enough at the usual levels."""
    if tails > alpha * (count + 1) * (1 + 1e-9):
        yield (
            f"{count:,} resamples are too few to reach alpha = {alpha:g} in this family: its "
            f"smallest p-value may be {min(1, tails / (count + 1)):.2g}, so that nothing can be "
            f"rejected. Write n_resamples={_enough(tails, alpha)}."
        )


@when_noticed("too-few-resamples", "warning")
def too_few_resamples(thresholds: Thresholds, alpha: float, distinct: int = 0) -> str:
    """The resamples that were drawn cannot reach this alpha, as when `conf_int` is asked for a
    much smaller one than the fit. The intervals are unbounded."""
    marginals = thresholds.marginals
    if not isinstance(marginals, ResampledMarginals):
        return ""
    if thresholds.local_level(alpha) > 0:
        return too_few_resamples(thresholds.floor, alpha, distinct) if thresholds.floor else ""
    if distinct:
        return _never_reached(distinct, alpha)
    return (
        f"{marginals.total - 1:,} resamples are too few to reach alpha = {alpha:g}: the critical "
        "values are infinite and nothing can be rejected. Write "
        f"n_resamples={_enough(len(marginals.draws), alpha)}."
    )


def _enough(tails: int, alpha: float) -> int:
    return 5 * int(np.ceil(tails / alpha))


@when_noticed("few-permutations", "warning")
def few_permutations(count: int, alpha: float, residuals: bool) -> str:
    """The design has so few arrangements that none is as rare as alpha, as with three rows against
    three. Nothing can be rejected, whatever the effect. Permuted residuals can often reach the
    level, but are not exact."""
    cure = "Only more units, or more of the experiment's groups in one analysis, can reach it."
    return f"{_never_reached(count, alpha)} {BY_RESIDUALS if residuals else cure}"


@when_noticed("out-of-reach", "warning")
def out_of_reach(labels: Sequence[str], alpha: float, residuals: bool) -> Iterator[str]:
    """Some hypotheses could not be rejected by any arrangement of these data, and their intervals
    are unbounded."""
    if labels:
        found = (
            f"No permutation of these data is rare enough to reject {quoted(labels, 3)} at alpha "
            f"= {alpha:g}, as with very few events or units. The intervals are therefore unbounded."
        )
        yield f"{found} {BY_RESIDUALS}" if residuals else found


def _never_reached(distinct: int, alpha: float) -> str:
    return (
        f"These data have only {distinct:,} distinct permutations, too few ever to reach alpha = "
        f"{alpha:g}: not even the most extreme of them would be rejected."
    )


@when_noticed("degenerate-resamples", "warning")
def degenerate_resamples(share: float) -> Iterator[str]:
    """`inference.correct` was given many resamples whose covariance is singular."""
    if share > MOST_DEGENERATE:
        yield f"{_degenerate(share)} The p-values may be far off."


@when_noticed("correction-unreliable", "warning")
def correction_unreliable(share: float) -> str:
    """Ties, few events or tiny groups leave the correction no covariance to work with, so the
    guarded test bounds its p-values."""
    cause = _degenerate(share) if share > MOST_DEGENERATE else "A standard error is 0."
    return (
        f"{cause} The correction is unreliable there, so each p-value is at least that of the "
        "guarded test, and each interval at least as wide."
    )


def _degenerate(share: float) -> str:
    return (
        f"{share:.0%} of the resamples were degenerate, with a singular covariance or no "
        "estimate, as ties, few events or tiny groups cause."
    )


@of_fit("unsettled", "warning")
def unsettled(record: Record) -> Iterator[str]:
    """A p-value is so close to alpha that another seed could turn the decision. More resamples
    settle it."""
    findings = record.findings
    if findings.unsettled.any():
        labels = np.array(record.problem.hypotheses.labels)[findings.unsettled]
        cure = " Raise n_resamples to settle it." if resamples(findings) else ""
        yield (
            f"The decision on {quoted(labels, 5)} is within Monte Carlo error of alpha: another "
            f"seed could turn it.{cure}"
        )


@of_fit("smallest-pvalue", "note")
def smallest_pvalue(record: Record) -> Iterator[str]:
    """No resample was as extreme as the data, so the p-value is only an upper bound."""
    findings = record.findings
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
