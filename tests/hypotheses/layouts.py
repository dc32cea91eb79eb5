"""Hypotheses from plain layouts, without a formula or data."""

import itertools

import numpy as np

from permcov_formula.diagnostics import collecting
from permcov_formula.formula.roles.groups import Groups, Levels, cross
from permcov_formula.hypotheses.matrix import build_hypotheses
from permcov_formula.hypotheses.question import Layout, Question
from tests.helpers import with_messages


def factor(name, *values, alphabetical=False):
    return Levels(name, values, tuple(map(str, values)), alphabetical)


ARM = factor("arm", "placebo", "low", "high")
SORTED_ARM = factor("arm", "high", "low", "placebo", alphabetical=True)
WEEK = factor("week", 4, 8, 12)
SEX = factor("sex", "F", "M", alphabetical=True)


def layout(*factors, cells=None, sizes=5, codings=None, terms=None, **fields):
    """All cells and all terms, unless others are given."""
    positions = range(len(factors))
    if cells is None:
        cells = list(itertools.product(*(range(len(one)) for one in factors)))
    cells = np.array(cells)
    groups = Groups(factors, cells, np.broadcast_to(sizes, len(cells)), cross(factors, cells))
    terms = terms or [term for n in positions for term in itertools.combinations(positions, n + 1)]
    return Layout(groups, terms, codings or [None] * len(factors), **fields)


def ask(design, contrasts=None, values=("y",), **arguments):
    design = design if isinstance(design, Layout) else layout(design)
    with collecting() as found:
        built = build_hypotheses(Question(contrasts, **arguments), design, values, len(values))
    return with_messages(built, found)
