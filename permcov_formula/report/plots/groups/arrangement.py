"""Where each group stands: one factor along the axis, and the others by colour or by panel."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ....analysis.problem import Problem
from ....array_types import Floats, Ints
from ...letters import Pairs, largest_first
from ...naming import in_reading_order, variable
from ..axis_labels import factor_along, factor_label

# More tints than these cannot be told apart in grey.
MOST_COLOURS = 4
_CLUSTER_WIDTH = 0.84


@dataclass(frozen=True)
class Arrangement:
    """Each level has a place, with `slot` of the axis to itself, and a number in `colours`.

    `labels` name the places 0, 1, 2 and so on. Each of the `panels` is the first and the last of
    its places, and its heading has the place before those.
    """

    places: Floats
    slot: float
    labels: list[str]
    name: str
    colours: Ints
    colour_labels: list[str] = field(default_factory=list)
    colour_name: str = ""
    panels: list[tuple[int, int]] = field(default_factory=list)


def arrange(
    problem: Problem, pairs: Pairs, x: object, sort_by: Floats | None, control_first: bool
) -> Arrangement:
    """Groups that are compared with each other always stand side by side."""
    outer, inner, coloured = _roles(problem, pairs, x)
    clusters, kinds = (
        _combinations(problem, pairs.cells, part, control_first) for part in (outer, inner)
    )
    colours = np.zeros(len(pairs.cells), dtype=np.intp)
    for number, members in enumerate(kinds):
        colours[members] = number
    clusters = [members[colours[members].argsort()] for members in clusters]
    if sort_by is not None and coloured and not pairs.by:
        means = np.array([sort_by[members].mean() for members in clusters])
        clusters = [clusters[i] for i in largest_first(means)]
    elif sort_by is not None:
        clusters = [members[largest_first(sort_by[members])] for members in clusters]

    factors, places = problem.observations.groups.factors, np.zeros(len(pairs.cells))

    def label(level: int, among: Sequence[int]) -> str:
        return ", ".join(factors[i].labels[pairs.cells[level, i]] for i in among)

    if coloured:
        slot = _CLUSTER_WIDTH / len(kinds)
        for place, members in enumerate(clusters):
            ranks = np.arange(len(members)) if pairs.by else colours[members]
            places[members] = place + slot * (ranks - (len(kinds) - 1) / 2)
        labels = [label(members[0], outer) for members in clusters]
        legend = [label(members[0], inner) for members in kinds], factor_label(problem, inner)
        return Arrangement(places, slot, labels, factor_label(problem, outer), colours, *legend)

    labels, panels = [], []
    for members in clusters:
        if outer:
            names = [(variable(problem, factors[i].name), label(members[0], [i])) for i in outer]
            labels.append(", ".join(f"{name}: {level}" for name, level in names))
            panels.append((len(labels), len(labels) + len(members) - 1))
        places[members] = len(labels) + np.arange(len(members))
        labels += [label(level, inner) for level in members]
    return Arrangement(places, 1, labels, factor_label(problem, inner), 0 * colours, panels=panels)


def _roles(problem: Problem, pairs: Pairs, x: object) -> tuple[list[int], list[int], bool]:
    """The factors that form clusters, those that vary within one, and if the latter get colours."""
    shown = list(problem.hypotheses.compared)
    along = factor_along(problem, x, shown)
    outer = list(pairs.by) or [along]
    inner = [i for i in shown if i not in outer]
    if not inner:
        return [], shown, False
    few = len(np.unique(pairs.cells[:, inner], axis=0)) <= MOST_COLOURS
    if pairs.by:
        # A trend's levels belong on the axis.
        few &= problem.hypotheses.kinds != ("trend",)
        return outer, inner, few if x is None else along in outer
    return (outer, inner, True) if few else (inner, outer, False)


def _combinations(
    problem: Problem, cells: Ints, among: list[int], control_first: bool
) -> list[Ints]:
    """For each combination of these factors' levels, in reading order, the cells that have it."""
    if not among:
        return [np.arange(len(cells))]
    found = np.unique(cells[:, among], axis=0)
    factors = problem.observations.groups.factors
    order = in_reading_order([factors[i] for i in among], found)
    for factor, control in problem.hypotheses.controls if control_first else ():
        if [factor] == among and factors[factor].alphabetical:
            order.sort(key=lambda i: factors[factor].labels[found[i, 0]] != control)
    return [np.flatnonzero((cells[:, among] == found[i]).all(axis=1)) for i in order]
