"""The compact letter display."""

import string
from itertools import combinations

import numpy as np
import pandas as pd

from ..analysis.problem import Problem
from ..array_types import Bools, Floats
from ..errors import PermCovError
from ..formula.groups import cross


def group_letters(problem: Problem, reject: Bools) -> pd.Series:
    groups, hypotheses = problem.observations.groups, problem.hypotheses
    family, compared = hypotheses.family, list(hypotheses.compared)
    cells, level_of = np.unique(groups.cells[:, compared], axis=0, return_inverse=True)
    levels = cross([groups.factors[i] for i in compared], cells)
    if family.alternative != "two-sided" or family.null.any():
        raise PermCovError("Letters need two-sided tests of equality, without margins.")

    members = level_of.ravel() == np.arange(len(levels))[:, None]
    values = len(problem.value_labels)
    weights = members @ family.matrix.reshape(len(family.matrix), -1, values)
    rejected = {}
    for block, decision in zip(np.split(weights, family.starts[1:]), reject, strict=True):
        pair = tuple(np.flatnonzero(np.abs(block).sum(axis=(0, 2)) > 1e-12).tolist())
        if len(pair) == 2 and len(block) == values:
            rejected[pair] = bool(decision)
    alike = np.eye(len(levels), dtype=bool)
    for a, b in combinations(range(len(levels)), 2):
        if (a, b) not in rejected:
            raise PermCovError(
                f"Letters need one test for every pair, and {levels.labels[b]!r} against "
                f"{levels.labels[a]!r} has none. Use contrasts='tukey', without by= or "
                "statistic='each'."
            )
        alike[a, b] = alike[b, a] = not rejected[a, b]
    letters = assign_letters(alike, members @ problem.estimates[:, 0])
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
