"""The pairs of groups that a fit tested, and their compact letter display."""

import string
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from .. import validate
from ..analysis.problem import Problem
from ..analysis.record import Record
from ..analysis.tabulation import compared_levels, marginal_frame
from ..array_types import Bools, Floats, Ints
from ..errors import PermCovError
from ..formula.roles.groups import Levels


@dataclass(frozen=True)
class Pairs:
    """Among the `levels` that are compared, `tests[a, b]` is the hypothesis on b minus a.

    `cells` holds each level's place in every factor, and no pair differs in the factors `by`.
    Each of the `subgroups` lists the levels that agree in those.
    """

    levels: Levels
    cells: Ints
    tests: dict[tuple[int, int], int]
    by: tuple[int, ...]
    subgroups: list[list[int]]

    def test(self, a: int, b: int) -> int | None:
        return self.tests.get((a, b), self.tests.get((b, a)))


def find_pairs(problem: Problem, value: int | None = None) -> Pairs:
    """The tests of all of a group's values together, or else of this `value` alone.

    They are read from the weights, so it does not matter how the contrasts were stated.
    """
    family, values = problem.hypotheses.family, len(problem.value_labels)
    levels, averages = compared_levels(problem)
    weights = (averages > 0) @ family.matrix.reshape(len(family.matrix), -1, values)
    tests = {}
    for position, block in enumerate(np.split(weights, family.starts[1:])):
        used = np.abs(block) > 1e-12 * np.abs(block).max()
        pair, on = (np.flatnonzero(used.any(axis=(0, other))).tolist() for other in (2, 1))
        fitting = len(block) == len(on) and (len(on) == values or on == [value])
        if fitting and len(pair) == 2 and np.allclose(block[:, pair[0]], -block[:, pair[1]]):
            a, b = sorted(pair, key=lambda level: block[0, level].sum())
            tests[a, b] = position
    cells = problem.observations.groups.cells[averages.argmax(axis=1)]
    alike = [cells[a] == cells[b] for a, b in tests]
    fixed = [i for i in problem.hypotheses.compared if alike and all(one[i] for one in alike)]
    by = list(problem.hypotheses.by) or fixed
    subgroups: dict[tuple[int, ...], list[int]] = {}
    for level, cell in enumerate(cells):
        subgroups.setdefault(tuple(cell[by]), []).append(level)
    return Pairs(levels, cells, tests, tuple(by), list(subgroups.values()))


def group_letters(record: Record, sort: bool = False, value: int | None = None) -> pd.Series:
    """Two groups of a subgroup share a letter only if their pair was tested and not rejected."""
    problem, family = record.problem, record.problem.hypotheses.family
    sort = validate.flag("sort", sort)
    if family.alternative != "two-sided" or family.at_margin:
        raise PermCovError("Letters need two-sided tests of equality, without margins.")
    pairs = find_pairs(problem, value)
    estimates = marginal_frame(problem)["estimate"].to_numpy().reshape(len(pairs.levels), -1)
    letters = {}
    for members in pairs.subgroups:
        own = estimates[members, value or 0]
        found = assign_letters(_alike(record, pairs, members), own, sort)
        for i in largest_first(own) if sort else range(len(own)):
            letters[pairs.levels.labels[members[i]]] = found[i]
    return pd.Series(letters, name="letters").rename_axis(pairs.levels.name)


def largest_first(estimates: Floats) -> Ints:
    return np.argsort(-estimates, kind="stable")


def _alike(record: Record, pairs: Pairs, members: list[int]) -> Bools:
    findings, labels = record.findings, pairs.levels.labels
    alike = np.eye(len(members), dtype=bool)
    for (i, a), (j, b) in combinations(enumerate(members), 2):
        named, test = f"{labels[b]!r} against {labels[a]!r}", pairs.test(a, b)
        if test is None:
            several = len(record.problem.value_labels) > 1
            raise PermCovError(
                f"Letters need one test for every pair, and {named} has none. Fit with "
                f"contrasts='tukey'{' and one outcome at a time' if several else ''}."
            )
        if not findings.testable[test]:
            raise PermCovError(
                f"Letters need one test for every pair, and {named} is not testable: its standard "
                "error is 0. Letters would show the two as alike or as different without a test."
            )
        alike[i, j] = alike[j, i] = not findings.reject[test]
    return alike


def assign_letters(alike: Bools, estimates: Floats, sort: bool = False) -> list[str]:
    """Cover the pairs that are alike with cliques, one letter each.

    The alphabet follows the groups' order or, with `sort`, their estimates from the largest.
    """
    order = np.argsort(estimates, kind="stable")
    cover = np.zeros(alike.shape, dtype=int)
    cliques = []
    for position, first in enumerate(order):
        # A group's pair with itself comes last, as it is left only if it is like no other.
        for second in [*order[position + 1 :], first]:
            if alike[first, second] and not cover[first, second]:
                clique = [first, second]
                for other in order:
                    if alike[other, clique].all():
                        clique.append(other)
                cliques.append(sorted(set(clique)))
                cover[np.ix_(cliques[-1], cliques[-1])] += 1
    for clique in list(cliques):
        if (cover[np.ix_(clique, clique)] > 1).all():
            cover[np.ix_(clique, clique)] -= 1
            cliques.remove(clique)

    alphabet = string.ascii_letters
    plenty = len(cliques) > len(alphabet)
    names = [
        f"{alphabet[i % 26]}{i // 26 + 1}" if plenty else alphabet[i] for i in range(len(cliques))
    ]
    ranks = largest_first(estimates).argsort() if sort else np.arange(len(alike))
    cliques.sort(key=lambda clique: sorted(ranks[clique]))
    named = list(zip(names, cliques, strict=True))
    return [
        (" " if plenty else "").join(name for name, clique in named if group in clique)
        for group in range(len(alike))
    ]
