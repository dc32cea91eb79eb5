"""A scenario's groups as the factors and cells that a formula would give."""

from collections.abc import Mapping, Sequence, Sized
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from .. import validate
from ..array_types import Ints
from ..errors import PermCovError, quoted
from ..formula.roles.groups import form_groups, label_of, read_factor
from ..hypotheses.question import Layout


def labelled(groups: Any) -> dict[Any, Any]:
    """One group is enough for repeated measures."""
    if isinstance(groups, Mapping | list | tuple):
        given = dict(groups) if isinstance(groups, Mapping) else dict(enumerate(groups, 1))
        if len(given) > 1 or any(getattr(one, "repeated", False) for one in given.values()):
            return given
    raise PermCovError("groups must be a dict or a list of two or more distributions.")


def in_group_order(given: Any, labels: Sequence[str], name: str) -> list[Any]:
    """One value for all groups, a list, or a dict by label."""
    if labels in (["blocks"], ["subjects"]) and isinstance(given, Sized) and len(given) > 1:
        raise PermCovError(
            f"This design has one size, the number of {labels[0]}, so {name} cannot differ between "
            "its groups."
        )
    if isinstance(given, Mapping | pd.Series):
        by_label = {label_of(key): value for key, value in given.items()}
        if set(by_label) != set(labels):
            raise PermCovError(f"{name} must name exactly the groups {quoted(labels)}.")
        return [by_label[label] for label in labels]
    values = list(given) if np.iterable(given) else [given] * len(labels)
    if len(values) != len(labels):
        raise PermCovError(f"{name} has {len(values)} entries for {len(labels)} groups.")
    return values


def group_sizes(given: Any, labels: Sequence[str]) -> Ints:
    sizes = in_group_order(given, labels, "sizes")
    return np.array([validate.integer("A group's size", size, least=2) for size in sizes])


def lay_out(keys: Sequence[Any], names: Any, sizes: Ints, visits: int) -> tuple[Layout, Ints]:
    """The layout with all interactions, and the groups' positions in the order of its cells."""
    columns = _by_factor(keys, names) if len(keys) > 1 else {}
    columns = {name: [one for one in own for _ in range(visits)] for name, own in columns.items()}
    if visits > 1:
        columns["visit"] = list(range(1, visits + 1)) * len(keys)
    read = [
        read_factor(name, pd.Series(levels, dtype=object), list(dict.fromkeys(levels)))
        for name, levels in columns.items()
    ]
    cell_sizes = np.repeat(sizes, visits)
    codes = [np.repeat(code, cell_sizes) for _, code in read]
    groups, cells = form_groups([levels for levels, _ in read], codes)
    factors = range(len(read))
    terms = [term for order in factors for term in combinations(factors, order + 1)]
    first_rows = (np.cumsum(cell_sizes) - cell_sizes)[::visits]
    return Layout(groups, terms, [None] * len(read)), cells[first_rows].argsort()


def slope_numbers(own: Sequence[str], covariates: int, groups: int, visits: int) -> Ints | None:
    """As in `Sample`, where each group, each visit or each of both has its `own` slope."""
    if not own or not covariates:
        return None
    group, visit = np.divmod(np.arange(groups * visits), visits)
    parts = {"group": group * visits, "visit": visit}
    numbers = np.sum([parts[validate.choice("slopes", one, tuple(parts))] for one in own], axis=0)
    return np.tile(numbers, (covariates, 1))


def _by_factor(keys: Sequence[Any], names: Any) -> dict[str, list[Any]]:
    if names is None:
        return {"group": list(keys)}
    listed = [str(name) for name in names] if isinstance(names, list | tuple) else []
    if len(set(listed)) < 2 or not all(
        isinstance(key, tuple) and len(key) == len(set(listed)) == len(listed) for key in keys
    ):
        raise PermCovError(
            "factors= names two or more factors, and each group's label must then be a tuple with "
            "a level of each, as in {('drug', 'female'): stats.norm(1, 1), ...}."
        )
    return {name: [key[position] for key in keys] for position, name in enumerate(listed)}
