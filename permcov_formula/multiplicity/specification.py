"""The arguments of `combine`, as records and one plain plan."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .. import validate
from ..analysis.record import Record
from ..array_types import Floats
from ..errors import PermCovError, listing, quoted, unknown
from ..report.naming import worded
from ..results import PermCovResults
from ..storage.holders import HoldsProblem, record_of
from .graph import ROUNDING

STRATEGIES = ("sequence", "holm", "bonferroni")


def read_analyses(given: Mapping[str, Any], records: list[Record]) -> list[tuple[str, int, Any]]:
    """Each one's name, its place in `records`, to which it is added, and its hypothesis if any."""
    nodes = []
    for name, entry in given.items():
        results, label = (
            entry if isinstance(entry, tuple | list) and len(entry) == 2 else (entry, None)
        )
        if isinstance(results, HoldsProblem):
            raise PermCovError(f"The analysis {name!r} is a model. Call its fit() first.")
        if not isinstance(results, PermCovResults):
            raise PermCovError(
                f"The analysis {name!r} must be the results of a fit, or those with the label of "
                f"one hypothesis, as in (results, 'high - placebo'), not {type(results).__name__}."
            )
        record = record_of(results)
        if not any(record.findings is other.findings for other in records):
            records.append(record)
        fit = [other.findings is record.findings for other in records].index(True)
        nodes.append((name, fit, None if label is None else _position(name, record, label)))
    return nodes


def named(argument: str, given: object) -> Mapping[str, Any]:
    if not isinstance(given, Mapping) or not given:
        raise PermCovError(
            f"{argument} must be a dict from names to fits, as in "
            "{'Primary': first, 'Secondary': second}."
        )
    for name in given:
        if not isinstance(name, str) or not name.strip():
            raise PermCovError(f"Each analysis needs some text as its name, not {name!r}.")
    return given


def _position(name: str, record: Record, label: object) -> int:
    problem, hypotheses = record.problem, record.problem.hypotheses
    if not isinstance(label, str):
        raise PermCovError(
            f"The analysis {name!r} takes the label of one hypothesis, not {label!r}. Give each "
            "hypothesis a name of its own, or fit a family of just those."
        )
    if label in hypotheses.labels:
        return hypotheses.labels.index(label)
    for position, known in enumerate(hypotheses.labels):
        if "".join(label.split()) in ("".join(x.split()) for x in (known, worded(problem, known))):
            return position
    if label in hypotheses.rows:
        raise PermCovError(
            f"In {name!r}, {label!r} is tested only together with other contrasts. Build the "
            "model with statistic='each' to test it alone."
        )
    raise unknown(f"hypothesis of {name!r}:", label, hypotheses.labels)


def read_alpha(
    given: object, nodes: Sequence[tuple[str, int, Any]], records: list[Record]
) -> float:
    if given is not None:
        return validate.fraction("alpha", given)
    alphas = {name: records[fit].findings.settings.alpha for name, fit, _ in nodes}
    if len(set(alphas.values())) > 1:
        raise PermCovError(
            "The fits have different levels: "
            f"{listing(f'{name!r} has {alpha:g}' for name, alpha in alphas.items())}. Give the "
            f"error rate of the whole study, as in alpha={min(alphas.values())}."
        )
    return next(iter(alphas.values()))


def read_graph(
    names: list[str], strategy: str, weights: object, transitions: object
) -> tuple[Floats, Floats]:
    """`strategy` is empty for a graph of the user's own."""
    count = len(names)
    if strategy and transitions is not None:
        raise PermCovError(
            f"The strategy {strategy!r} sets the transitions. Give it or transitions=, not both."
        )
    if weights is not None:
        start = _shares("weights=", weights, names)
        if not start.any():
            raise PermCovError("The weights are all 0, so nothing could be tested.")
    elif strategy:
        start = np.eye(count)[0] if strategy == "sequence" else np.full(count, 1 / count)
    else:
        raise PermCovError(
            "transitions= needs weights=, the share of the level that each analysis starts with, "
            f"as in weights={{{names[0]!r}: 1}}."
        )
    if strategy == "sequence":
        return start, np.eye(count, k=1)
    if strategy == "holm":
        others = start * (1 - np.eye(count))
        totals = others.sum(axis=1, keepdims=True)
        return start, others / np.where(totals > 0, totals, 1.0)
    edges = np.zeros((count, count))
    for name, row in _by_name("transitions=", {} if transitions is None else transitions, names):
        source = names.index(name)
        edges[source] = _shares(f"transitions= from {name!r}", row, names)
        if edges[source, source]:
            raise PermCovError(f"In transitions=, {name!r} passes its level to itself.")
    return start, edges


def _by_name(what: str, given: Any, names: list[str]) -> list[tuple[str, Any]]:
    """A dict, or one entry for each analysis in their order."""
    if isinstance(given, pd.DataFrame):
        given = dict(given.iterrows())
    if isinstance(given, Mapping | pd.Series):
        pairs: list[tuple[Any, Any]] = list(given.items())
        for name, _ in pairs:
            if name not in names:
                raise unknown(f"analysis in {what}:", name, names)
        return pairs
    if isinstance(given, np.ndarray):
        given = given.tolist()
    if isinstance(given, list | tuple) and len(given) == len(names):
        return list(zip(names, given, strict=True))
    raise PermCovError(
        f"{what} must be a dict by name, or a list with one entry for each of {quoted(names)}, "
        f"not {given!r}."
    )


def _shares(what: str, given: object, names: list[str]) -> Floats:
    shares = np.zeros(len(names))
    for name, share in _by_name(what, given, names):
        if not validate.is_number(share) or not 0 <= share < math.inf:
            raise PermCovError(f"In {what}, {name!r} needs a share from 0 to 1, not {share!r}.")
        shares[names.index(name)] = share
    if shares.sum() > 1 + ROUNDING:
        raise PermCovError(
            f"The shares in {what} add up to {shares.sum():.13g}. They may add up to 1 at most, or "
            "the error rate would exceed alpha."
        )
    return shares
