"""What rejecting each hypothesis shows, in the words of the question that was asked."""

import re
from dataclasses import dataclass

import numpy as np

from ...analysis import tabulation
from ...analysis.problem import Problem
from ...analysis.record import Record
from ...array_types import Bools, Floats, Ints
from ...formula.roles.groups import Levels
from ...hypotheses.question import OMNIBUS
from ..naming import in_a_sentence, in_words, worded
from .phrases import factor_names, level_text, measure


@dataclass(frozen=True)
class Claim:
    """`noun` can precede "is shown". A claim with a direction also has a `statement` of its own.

    One that `ranks` the groups takes the side of the alternative for the better one.
    """

    noun: str
    statement: str = ""
    ranks: bool = False


@dataclass(frozen=True)
class _Pair:
    """A contrast of two levels, and where it is taken, as in " at week=12"."""

    first: str
    second: str
    place: str


@dataclass(frozen=True)
class _Naming:
    """A factor, or several crossed, with each cell's level."""

    levels: Levels
    of_cells: Ints

    def only_level(self, cells: Bools) -> str | None:
        found = np.unique(self.of_cells[cells])
        return self.levels.labels[found[0]] if len(found) == 1 else None


def claims_of(record: Record) -> list[Claim]:
    problem = record.problem
    family, groups = problem.hypotheses.family, problem.observations.groups
    factorial = problem.hypotheses.description.startswith(OMNIBUS["factorial"])
    levels, averages = tabulation.compared_levels(problem)
    namings = [
        _Naming(levels, averages.argmax(axis=0)),
        *map(_Naming, groups.factors, groups.cells.T),
    ]
    claims = []
    for label, row, count in zip(
        problem.hypotheses.labels, family.starts, family.row_counts, strict=True
    ):
        null, label = family.null[row : row + count], worded(problem, label)
        term = factorial and family.alternative == "two-sided" and not null.any()
        if count > 1 or term:
            noun = "an effect" if term else "a difference"
            claims.append(Claim(f"{noun} from the null values" if null.any() else noun))
            continue
        pair = _pair(problem, label, row, namings)
        if family.margins is not None:
            claims.append(_equivalence(problem, label, pair, family.margins[:, row]))
        elif null[0] and family.alternative != "two-sided":
            claims.append(_margin(problem, label, pair, null[0]))
        elif (
            "trend" in problem.hypotheses.kinds
            and len(problem.hypotheses.kinds) == 1
            and not null[0]
        ):
            claims.append(_trend(problem, label, record.findings.estimate[row]))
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


def _pair(problem: Problem, label: str, row: int, namings: list[_Naming]) -> _Pair | None:
    """Only for a plain difference or ratio that is named as one."""
    by_cell = problem.hypotheses.family.matrix[row].reshape(len(problem.group_labels), -1)
    weights = by_cell.sum(axis=1)
    if not np.isclose(np.abs(weights).sum(), 2):
        return None
    for naming in namings:
        first, second = naming.only_level(weights > 0), naming.only_level(weights < 0)
        if first is None or second is None:
            continue
        place = label.removeprefix(f"{first} {'/' if problem.ratio else '-'} {second}")
        if place != label and (not place or place.startswith((" | ", " ["))):
            first, second = (level_text(problem, naming.levels.name, x) for x in (first, second))
            return _Pair(first, second, _place_text(problem, place))
    return None


def _place_text(problem: Problem, place: str) -> str:
    """As in " at week=12 for pain", from " | week=12 [pain]"."""
    for name in problem.observations.outcomes if len(problem.value_labels) > 1 else ():
        if place.endswith(ending := f" [{in_words(problem, name)}]"):
            place = f"{place.removesuffix(ending)} for {in_a_sentence(problem, name)}"
    return place.replace(" | ", " at ", 1)


def _equivalence(problem: Problem, label: str, pair: _Pair | None, margins: Floats) -> Claim:
    span = margins_text(problem, margins)
    if not margins[0] < 0 < margins[1]:
        return Claim(f"a value within {span}", f"{label} lies within {span}")
    noun = f"equivalence within {span}"
    if pair is None:
        return Claim(noun)
    return Claim(noun, f"{pair.first} and {pair.second}{pair.place} are equivalent within {span}")


def _margin(problem: Problem, label: str, pair: _Pair | None, null: float) -> Claim:
    """A margin on the worse side of "no effect" is one of non-inferiority."""
    size = value_text(problem, null if problem.ratio else abs(null))
    subject = f"{pair.first}, compared with {pair.second}{pair.place}," if pair else label
    if (null < 0) == (problem.hypotheses.family.alternative == "greater"):
        margin = f"at a margin of {size}"
        return Claim(f"non-inferiority {margin}", f"{subject} is non-inferior {margin}", True)
    margin = f"by a margin of {size}"
    return Claim(f"superiority {margin}", f"{subject} is superior {margin}", True)


def _difference(
    problem: Problem, label: str, pair: _Pair | None, null: float, estimate: float
) -> Claim:
    alternative, value = problem.hypotheses.family.alternative, value_text(problem, null)
    above = estimate > null if alternative == "two-sided" else alternative == "greater"
    side = f"{'above' if above else 'below'} {value}"
    if alternative != "two-sided":
        noun = f"a {'ratio' if problem.ratio else 'difference'} {side}"
    else:
        noun = f"a value other than {value}" if null else "a difference"
    if pair and not null:
        direction = "higher" if above else "lower"
        return Claim(noun, f"{pair.first} is {direction} than {pair.second}{pair.place}")
    return Claim(noun, f"{label} is {side}")


def _trend(problem: Problem, label: str, slope: float) -> Claim:
    alternative = problem.hypotheses.family.alternative
    rises = slope > 0 if alternative == "two-sided" else alternative == "greater"
    factor = factor_names(problem, problem.hypotheses.factors)
    place = _place_text(problem, "".join(re.findall(r" (?:\| |\[).*", label)))
    noun = (
        "a trend" if alternative == "two-sided" else f"a {'rising' if rises else 'falling'} trend"
    )
    change = "rises" if rises else "falls"
    return Claim(noun, f"the {measure(problem, short=True)} {change} with {factor}{place}")
