"""What rejecting each hypothesis shows, in the words of the question that was asked."""

from dataclasses import dataclass

import numpy as np

from ..analysis import tabulation
from ..analysis.problem import Problem
from ..analysis.record import Record
from ..array_types import Floats
from ..hypotheses.question import OMNIBUS


@dataclass(frozen=True)
class Claim:
    """`noun` can precede "is shown", and `statement` says that it holds for this hypothesis.

    A claim that `ranks` the groups takes the side of the alternative for the better one.
    """

    noun: str
    statement: str
    ranks: bool = False


def claims_of(record: Record) -> list[Claim]:
    problem = record.problem
    family, levels = problem.hypotheses.family, tabulation.compared_levels(problem)
    factorial = problem.hypotheses.description.startswith(OMNIBUS["factorial"])
    claims = []
    for label, row, count in zip(
        problem.hypotheses.labels, family.starts, family.row_counts, strict=True
    ):
        null = family.null[row : row + count]
        term = factorial and family.alternative == "two-sided" and not null.any()
        if count > 1 or term:
            noun = "an effect" if term else "a difference"
            if null.any():
                noun += " from the null values"
            claims.append(Claim(noun, f"{noun} is shown for {label}"))
            continue
        pair = _pair(problem, label, row, levels[0].labels, levels[1])
        if family.margins is not None:
            claims.append(_equivalence(problem, label, pair, family.margins[:, row]))
        elif null[0] and family.alternative != "two-sided":
            claims.append(_margin(problem, label, pair, null[0]))
        else:
            claims.append(_difference(problem, label, pair, null[0], record.findings.estimate[row]))
    return claims


def value_text(problem: Problem, value: float) -> str:
    """A null value or a margin as the user wrote it."""
    return f"{float(tabulation.reported(problem, np.array(value + 0.0))):.10g}"


def margins_text(problem: Problem, margins: Floats) -> str:
    """As in "±2" or "0.8 to 1.25"."""
    lower, upper = (value_text(problem, margin) for margin in margins)
    return f"±{upper}" if lower == f"-{upper}" else f"{lower} to {upper}"


def _pair(
    problem: Problem, label: str, row: int, names: tuple[str, ...], averages: Floats
) -> tuple[str, str] | None:
    """The two levels of a contrast that is their plain difference or ratio, and is named so."""
    by_cell = problem.hypotheses.family.matrix[row].reshape(averages.shape[1], -1).sum(axis=1)
    weights = (averages > 0) @ by_cell
    first, second = names[weights.argmax()], names[weights.argmin()]
    plain = np.isclose(weights.max(), 1) and np.isclose(np.abs(weights).sum(), 2)
    if plain and label == f"{first} {'/' if problem.ratio else '-'} {second}":
        return first, second
    return None


def _equivalence(
    problem: Problem, label: str, pair: tuple[str, str] | None, margins: Floats
) -> Claim:
    span = margins_text(problem, margins)
    if not margins[0] < 0 < margins[1]:
        return Claim(f"a value within {span}", f"{label} lies within {span}")
    subject = f"{pair[0]} and {pair[1]} are" if pair else f"the groups of {label} are"
    return Claim(f"equivalence within {span}", f"{subject} equivalent within {span}")


def _margin(problem: Problem, label: str, pair: tuple[str, str] | None, null: float) -> Claim:
    """A margin on the worse side of "no effect" is one of non-inferiority."""
    size = value_text(problem, null if problem.ratio else abs(null))
    subject = f"{pair[0]}, compared with {pair[1]}," if pair else label
    if (null < 0) == (problem.hypotheses.family.alternative == "greater"):
        margin = f"at a margin of {size}"
        return Claim(f"non-inferiority {margin}", f"{subject} is non-inferior {margin}", True)
    margin = f"by a margin of {size}"
    return Claim(f"superiority {margin}", f"{subject} is superior {margin}", True)


def _difference(
    problem: Problem, label: str, pair: tuple[str, str] | None, null: float, estimate: float
) -> Claim:
    alternative, value = problem.hypotheses.family.alternative, value_text(problem, null)
    above = estimate > null if alternative == "two-sided" else alternative == "greater"
    side = f"{'above' if above else 'below'} {value}"
    if alternative != "two-sided":
        noun = f"a {'ratio' if problem.ratio else 'difference'} {side}"
    else:
        noun = f"a value other than {value}" if null else "a difference"
    if pair and not null:
        return Claim(noun, f"{pair[0]} is {'higher' if above else 'lower'} than {pair[1]}")
    return Claim(noun, f"{label} is {side}")
