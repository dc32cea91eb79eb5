"""What can go wrong where `combine` shares one error rate among several analyses."""

import math
from collections.abc import Iterator, Mapping, Sequence

from ..errors import quoted
from .base import when_noticed


@when_noticed("level-never-arrives", "warning")
def level_never_arrives(name: str) -> str:
    """In `combine`, an analysis has no weight, and no path of transitions leads to it from one
    that has. It can never be rejected."""
    return (
        f"{name!r} has no weight and no transition brings it any, so its p-values are 1 whatever "
        "the data show. Give it a share in weights= or transitions=, or move it to exploratory= "
        "to report it outside the error rate."
    )


@when_noticed("level-held-back", "warning")
def level_held_back(name: str, labels: Sequence[str], passes: bool) -> Iterator[str]:
    """In `combine`, a hypothesis that cannot be tested counts as not rejected. Its analysis then
    never passes its level on."""
    if passes:
        yield (
            f"In {name!r}, {quoted(labels, 3)} could not be tested, and counts as not rejected. So "
            f"{name!r} never passes its level on, however clear its other results are."
        )


@when_noticed("level-too-fine", "warning")
def level_too_fine(name: str, level: float, count: int, used: int, distinct: int) -> str:
    """In `combine`, an analysis holds a level below the smallest p-value that its resamples can
    give."""
    opening = f"{name!r} is tested at a level of {level:.3g}, which its"
    if distinct:
        return (
            f"{opening} {distinct:,} possible permutations cannot reach. It needs a larger weight."
        )
    return (
        f"{opening} {used:,} resamples cannot reach, so nothing in it can be rejected. Fit it "
        f"with n_resamples={max(2 * used, math.ceil(20 * count / level))}."
    )


@when_noticed("level-unsettled", "warning")
def level_unsettled(name: str, labels: Sequence[str], level: float) -> str:
    """In `combine`, a resampled p-value is within Monte Carlo error of the level that its analysis
    holds."""
    return (
        f"In {name!r}, the p-value of {quoted(labels, 3)} is within Monte Carlo error of the level "
        f"of {level:.3g}: another seed could turn its decision, and those that follow from it. "
        "Raise n_resamples in that fit to settle it."
    )


@when_noticed("tested-twice", "warning")
def tested_twice(first: str, second: str) -> str:
    """In `combine`, two analyses hold the same hypothesis of the same fit. The error rate holds,
    but the hypothesis has two p-values."""
    return (
        f"{first!r} and {second!r} hold the same hypothesis of the same fit, so it takes the level "
        "twice and can get two decisions. The error rate still holds. Name each hypothesis once."
    )


@when_noticed("level-left-over", "note")
def level_left_over(total: float) -> Iterator[str]:
    """The weights of `combine` add up to less than 1, so the study is tested below its level."""
    if total < 1 - 1e-9:
        yield f"The weights add up to {total:.10g}, so the rest of the level is never used."


@when_noticed("mixed-sides", "note")
def mixed_sides(sides: Mapping[str, str], alpha: float) -> Iterator[str]:
    """`combine` joins one-sided and two-sided tests, which spend the same level differently."""
    one_sided = [name for name, side in sides.items() if side != "two-sided"]
    if 0 < len(one_sided) < len(sides):
        yield (
            f"The tests of {quoted(one_sided)} are one-sided, and the others two-sided. All share "
            f"the level of {alpha:g}, so the one-sided ones spend all of theirs on one side."
        )
