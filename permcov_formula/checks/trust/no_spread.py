"""Groups and contrasts whose standard error is 0."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...analysis.record import Record
from ...analysis.tabulation import contrast_columns
from ...array_types import Floats
from ...errors import quoted
from ...resampling.designs.repeated import between_groups
from ..base import of_fit, when_noticed


@when_noticed("not-testable", "warning")
def not_testable(labels: Sequence[str]) -> Iterator[str]:
    """The groups of a hypothesis show no spread at all, so it has no p-value. It still counts in
    the family."""
    if len(labels):
        yield (
            f"Not testable, with a standard error of 0: {quoted(labels, 3)}. The estimates "
            "do not vary within these groups, as with constant values or no events before tau. "
            "Such a hypothesis stays in the family, and is not rejected."
        )


@when_noticed("separated-groups", "warning")
def separated_groups(labels: Sequence[str], method: str) -> Iterator[str]:
    """Groups without any spread differ from each other. Permutations give that a p-value, but no
    interval."""
    if len(labels):
        source = "the guarded test" if method == "corrected" else "permutations"
        yield (
            f"The groups of {quoted(labels)} differ with a standard error of 0, as when "
            f"they do not overlap. The statistic is infinite, the p-value comes from {source}, "
            "and there is no interval."
        )


@when_noticed("singular-covariance", "warning")
def singular_covariance(labels: Sequence[str]) -> Iterator[str]:
    """Some combination of a joint hypothesis's contrasts does not vary within the groups, and the
    Wald statistic cannot see a difference in it."""
    if len(labels):
        yield (
            f"The covariance of {quoted(labels)} is singular, so the Wald "
            "statistic overlooks differences in the directions that do not vary within the groups."
        )


@of_fit("rests-on-no-spread", "warning")
def rests_on_no_spread(record: Record) -> Iterator[str]:
    """A rejection stands only because a group has no spread, as with no events. Such a group looks
    precise, and where other groups have many events no method allows for that."""
    from scipy.special import ndtri

    problem, findings = record.problem, record.findings
    sample, family = problem.sample, problem.hypotheses.family
    exact = len(sample.sizes) == 2 and not family.at_margin
    if exact or not findings.reject.any():
        return
    if sample.repeated and not between_groups(sample, family.matrix):
        return
    sizes = np.array([len(cell) for cell in sample.cells()]).repeat(len(problem.value_labels))
    spreads = _own_errors(record) * np.sqrt(sizes)
    if spreads.all():
        return
    used = family.matrix != 0
    flat = used & (spreads == 0)
    # The variance that each contrast would gain, if such a group varied as its others do.
    gained = (flat * family.matrix**2 / sizes).sum(axis=1) * (used * spreads).max(axis=1) ** 2
    with np.errstate(invalid="ignore"):
        shrunk = contrast_columns(record)["t"] * findings.std_err
        shrunk /= np.sqrt(findings.std_err**2 + gained)
    two_sided = family.margins is None and family.alternative == "two-sided"
    stands = np.abs(shrunk) >= -ndtri(findings.settings.alpha / (1 + two_sided))
    doubtful = findings.reject & np.logical_or.reduceat(gained > 0, family.starts)
    doubtful &= ~np.logical_or.reduceat(stands, family.starts)
    if not doubtful.any():
        return
    cells = flat[doubtful[family.owners]].any(axis=0).reshape(len(problem.group_labels), -1)
    groups = np.array(problem.group_labels)[cells.any(axis=1)]
    remedy = "" if family.at_margin else " Check it on a subset of only the groups compared."
    yield (
        f"The rejection of {quoted(np.array(problem.hypotheses.labels)[doubtful], 5)} rests on "
        f"the lack of any spread in {quoted(groups, 5)}, as with no events. It would not stand "
        "if that group varied as the others do. In simulations, such groups raised every "
        f"method's error rate, to as much as four times alpha.{remedy}"
    )


def _own_errors(record: Record) -> Floats:
    """Each cell's standard errors from its own rows, on the scale of the test."""
    problem, sample = record.problem, record.problem.sample
    errors, values = problem.std_errs, problem.estimates
    if problem.unadjusted is not None:
        values = problem.unadjusted
        if sample.repeated:
            errors = np.array([np.std(c - c[0], axis=0) / len(c) ** 0.5 for c in sample.cells()])
        else:
            alone = problem.estimand.kernel(sample.pooled)(sample.rows[None], sample.sizes)
            errors = np.sqrt(alone.diagonal()).reshape(errors.shape)
    if problem.ratio:
        errors = errors / np.where(values > 0, values, 1.0)
    return np.asarray(errors.ravel())
