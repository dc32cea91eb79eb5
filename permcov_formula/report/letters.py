"""The compact letter display."""

import string
from itertools import combinations

import numpy as np
import pandas as pd

from ..analysis.record import Record
from ..analysis.tabulation import compared_levels
from ..array_types import Bools, Floats
from ..errors import PermCovError


def group_letters(record: Record) -> pd.Series:
    """Two groups share a letter only if their pair was tested and not rejected."""
    problem, findings = record.problem, record.findings
    family, values = problem.hypotheses.family, len(problem.value_labels)
    if family.alternative != "two-sided" or family.at_margin:
        raise PermCovError("Letters need two-sided tests of equality, without margins.")

    levels, averages = compared_levels(problem)
    weights = (averages > 0) @ family.matrix.reshape(len(family.matrix), -1, values)
    positions = {}
    for position, block in enumerate(np.split(weights, family.starts[1:])):
        pair = tuple(np.flatnonzero(np.abs(block).sum(axis=(0, 2)) > 1e-12).tolist())
        if len(pair) == 2 and len(block) == values:
            positions[pair] = position
    alike = np.eye(len(levels), dtype=bool)
    for a, b in combinations(range(len(levels)), 2):
        named = f"{levels.labels[b]!r} against {levels.labels[a]!r}"
        if (a, b) not in positions:
            raise PermCovError(
                f"Letters need one test for every pair, and {named} has none. Use "
                "contrasts='tukey', without by= or statistic='each'."
            )
        if not findings.testable[positions[a, b]]:
            raise PermCovError(
                f"Letters need one test for every pair, and {named} is not testable: its standard "
                "error is 0. Letters would show the two as alike or as different without a test."
            )
        alike[a, b] = alike[b, a] = not findings.reject[positions[a, b]]
    letters = assign_letters(alike, averages @ problem.estimates[:, 0])
    return pd.Series(letters, pd.Index(levels.labels, name=levels.name), name="letters")


def assign_letters(alike: Bools, estimates: Floats) -> list[str]:
    """Cover the pairs that are alike with cliques, one letter each."""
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
    named = list(zip(names, sorted(cliques), strict=True))
    return [
        (" " if plenty else "").join(name for name, clique in named if group in clique)
        for group in range(len(alike))
    ]
