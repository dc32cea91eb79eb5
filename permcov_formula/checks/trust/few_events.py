"""The settings in which few events mislead a test (docs/validation/methods.md)."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...analysis.problem import Problem
from ...analysis.record import Findings, Record
from ...analysis.wording import permutes
from ...array_types import Bools
from ...estimands.mean import is_binary
from ..base import of_fit

_FEW_EVENTS = 5


@of_fit("few-events-at-margin", "warning")
def few_events_at_margin(record: Record) -> str:
    """A binary outcome is tested against a margin, and a group has under five events or
    non-events. Every method then rejects too often."""
    problem = record.problem
    if not problem.hypotheses.family.at_margin or problem.estimand.survival:
        return ""
    return next(filter(None, (_at_a_margin(problem, one) for one in _events(problem))), "")


@of_fit("hidden-excess", "warning")
def hidden_excess(record: Record) -> str:
    """A small group has many more events than a large one, which a two-sided test of t² misses.
    The guarded test has equal tails, and finds it."""
    problem, findings, family = record.problem, record.findings, record.problem.hypotheses.family
    if family.at_margin or family.alternative != "two-sided" or not permutes(findings):
        return ""
    if findings.settings.method == "guarded" and findings.alone is not None:
        return ""
    found = (_hidden_excess(problem, findings, one) for one in _events(problem))
    return next(filter(None, found), "")


def _events(problem: Problem) -> Iterator[list[Bools]]:
    """For each outcome that has events, which rows of each cell have one, or the rarer value."""
    cells = problem.sample.cells()
    if problem.estimand.survival:
        if problem.tau is not None:
            last = np.max(problem.tau)
            yield [(rows[:, 1] > 0) & (rows[:, 0] <= last) for rows in cells]
        return
    pooled = np.vstack(cells)
    for column in np.flatnonzero(is_binary(pooled)):
        yield [rows[:, column] == (pooled[:, column].mean() <= 0.5) for rows in cells]


def _at_a_margin(problem: Problem, events: Sequence[Bools]) -> str:
    """Permutations show what equal risks can give, which is not the law at a margin."""
    for label, cell in zip(problem.group_labels, events, strict=True):
        if min(cell.sum(), (~cell).sum()) < _FEW_EVENTS:
            return (
                f"The group {label!r} has fewer than {_FEW_EVENTS} events, or non-events. In "
                "simulations of such tests against a margin, every method rejected too often, "
                "up to 2.5 times as often as alpha."
            )
    return ""


def _hidden_excess(problem: Problem, findings: Findings, events: Sequence[Bools]) -> str:
    """A permutation without events in a small group has a large t, with the opposite sign."""
    from scipy.special import bdtrc

    family = problem.hypotheses.family
    sizes, counts = np.array([(len(cell), cell.sum()) for cell in events]).T
    risk, level = counts.sum() / sizes.sum(), findings.settings.alpha / len(findings.pvalues)
    often_empty = (1 - risk) ** sizes > level
    in_excess = bdtrc(counts - 1, sizes, risk) < level
    unshown = family.matrix[~findings.reject[family.owners]]
    for used in (unshown != 0).reshape(len(unshown), len(sizes), len(problem.value_labels)):
        cells = used.any(axis=1)
        hidden = cells & often_empty & in_excess & (2 * sizes <= sizes[cells].max(initial=0))
        if hidden.any():
            return (
                f"The group {problem.group_labels[int(hidden.argmax())]!r} is so small that many "
                "permutations leave it without the rarer outcome. In simulations, this method "
                "then had almost no power against a much larger group, so a large p-value says "
                "little here. method='guarded' weighs both tails equally, and kept its power."
            )
    return ""
