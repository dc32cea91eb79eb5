"""Contrasts of a factorial design's terms and margins, as weights of its cells."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..array_types import Floats
from ..errors import PermCovError
from ..formula.roles.groups import Groups, Levels, cross
from ..limits import MAX_GROUPS
from .named import equality_rows
from .question import as_term
from .weights import Compared, Contrast


@dataclass(frozen=True)
class Term:
    """A term's hypothesis. `compared` leaves out the factors that it is nested in."""

    contrast: Contrast
    compared: tuple[int, ...]


def margin_levels(groups: Groups, factors: Sequence[int]) -> Levels:
    """Every combination of the factors' levels, the last varying fastest."""
    _check_grid(groups, factors)
    return cross([groups.factors[i] for i in factors], np.array(_grid(groups, factors)))


def margin_contrasts(
    groups: Groups,
    cells: Compared,
    factors: Sequence[int],
    by: Sequence[int],
    build: Callable[[Compared], list[Contrast]],
    only: Mapping[int, int] | None = None,
) -> list[Contrast]:
    """Compare the levels of `factors` within each level of `by`, averaged over the rest.

    `only` holds the one level to take of some factors of `by`.
    """
    _check_grid(groups, [*factors, *by])
    combinations, levels = _grid(groups, factors), margin_levels(groups, factors)
    contrasts = []
    for stratum in _grid(groups, by):
        if only and any(only.get(i, j) != j for i, j in zip(by, stratum, strict=True)):
            continue
        fixed = [dict(zip((*factors, *by), (*c, *stratum), strict=True)) for c in combinations]
        members = np.array([_members(groups, one) for one in fixed])
        sizes = np.maximum(members @ groups.sizes, 1)
        places = [
            f"{groups.factors[i].name}={groups.factors[i].labels[j]}"
            for i, j in zip(by, stratum, strict=True)
        ]
        suffix = f" | {', '.join(places)}" if by else ""
        averages = members / np.maximum(members.sum(axis=1, keepdims=True), 1)
        totals = None
        if cells.totals is not None:
            totals = np.where(members.any(axis=1), members @ cells.totals, cells.totals.min())
        for contrast in build(replace(cells, levels=levels, sizes=sizes, totals=totals)):
            weights = contrast.weights.reshape(len(contrast.rows), len(levels), -1)
            for level in np.flatnonzero(weights.any(axis=(0, 2))):
                _check_filled(groups, fixed[level], members[level], contrast.label + suffix)
            contrasts.append(
                replace(
                    contrast,
                    label=contrast.label + suffix,
                    rows=tuple(row + suffix for row in contrast.rows),
                    weights=(averages.T @ weights).reshape(len(contrast.rows), -1),
                )
            )
    return contrasts


def term_contrasts(
    groups: Groups, cells: Compared, terms: Sequence[tuple[int, ...]], statistic: str
) -> list[Term]:
    """One hypothesis for each term. A single term stands for all of its effects."""
    if len(terms) == 1:
        sizes = range(1, len(terms[0]) + 1)
        terms = [part for size in sizes for part in itertools.combinations(terms[0], size)]
    _check_filled(groups, {}, np.ones(len(groups.sizes)), "factorial")
    return [_term(groups, cells, term, terms, statistic) for term in terms]


def _term(
    groups: Groups,
    cells: Compared,
    term: tuple[int, ...],
    terms: Sequence[tuple[int, ...]],
    statistic: str,
) -> Term:
    name = ":".join(groups.factors[i].name for i in term)
    # As in R: without the term that lacks a factor, the effect is nested in that factor.
    compared = [i for i in term if len(term) == 1 or tuple(j for j in term if j != i) in terms]
    if not compared:
        raise PermCovError(
            f"The term {name} lacks its lower-order terms. Join its factors with *, or use : alone "
            "to compare cells."
        )
    choices = []
    for position, factor in enumerate(groups.factors):
        count = len(factor)
        if position in compared:
            rows = equality_rows(
                replace(cells, levels=factor, sizes=np.ones(count, int)), statistic
            )
            choices.append(
                [(f"({r.label})" if len(term) > 1 else r.label, r.weights[0]) for r in rows]
            )
        elif position in term:
            choices.append(list(zip(factor.labels, np.eye(count), strict=True)))
        else:
            choices.append([("", np.full(count, 1 / count))])
    parts = []
    for choice in itertools.product(*choices):
        weights = np.prod([w[groups.cells[:, i]] for i, (_, w) in enumerate(choice)], axis=0)
        parts.append(Contrast.single(":".join(label for label, _ in choice if label), weights))
    # Even a single row says which way round the difference is.
    rows_named = tuple(f"{name}: {part.label}" for part in parts)
    joint = replace(Contrast.joint(name, parts), rows=rows_named, label_tells_weights=True)
    return Term(joint, tuple(compared))


def _check_grid(groups: Groups, factors: Sequence[int]) -> None:
    if math.prod(len(groups.factors[i]) for i in factors) > 10 * MAX_GROUPS:
        names = ":".join(groups.factors[i].name for i in factors)
        raise PermCovError(f"Most of the cells of {names} are empty, and the contrasts need them.")


def _grid(groups: Groups, factors: Sequence[int]) -> list[tuple[int, ...]]:
    return list(itertools.product(*(range(len(groups.factors[i])) for i in factors)))


def _members(groups: Groups, fixed: dict[int, int]) -> Floats:
    return np.asarray((groups.cells[:, list(fixed)] == list(fixed.values())).all(axis=1), float)


def _check_filled(groups: Groups, fixed: dict[int, int], members: Floats, label: str) -> None:
    ranges = [[fixed[i]] if i in fixed else range(len(f)) for i, f in enumerate(groups.factors)]
    if members.sum() == math.prod(map(len, ranges)):
        return
    observed = set(map(tuple, groups.cells.tolist()))
    empty = next(cell for cell in itertools.product(*ranges) if cell not in observed)
    cell = ", ".join(f"{f.name}={f.labels[i]}" for f, i in zip(groups.factors, empty, strict=True))
    crossed = ":".join(f"C({as_term(factor.name)})" for factor in groups.factors)
    raise PermCovError(
        f"The cell {cell} is empty, and the contrast {label!r} needs it. Merge levels, or leave "
        f"some out with subset=. Or compare the observed cells: write {crossed} in the formula, "
        "and leave out factor=, by= and interaction=."
    )
