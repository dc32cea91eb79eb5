"""Ratios from a logged outcome. Those of its mean logarithms would depend on the unit."""

import ast
import math
import re
from dataclasses import replace

import numpy as np

from ..array_types import Floats
from ..errors import PermCovError
from ..estimands.base import BaseEstimand
from ..estimands.mean import Mean
from ..formula.language.expressions import Expression, part, syntax_tree
from ..formula.observations import AsRead, Observations

BASES = {"log": math.e, "log2": 2.0, "log10": 10.0, "log1p": math.e}


def geometric(
    estimand: BaseEstimand, observations: Observations, read: AsRead
) -> tuple[BaseEstimand, Observations]:
    """With the outcomes as natural logarithms, under the names of what was logged."""
    found = [] if estimand.survival else list(map(logarithm_of, read.formula.outcomes))
    logged = [one for one in found if one is not None]
    if not logged:
        return estimand, observations
    if len(logged) < len(found):
        raise PermCovError(
            "With ratio=True a logged outcome gives ratios of geometric means, and another those "
            "of plain means. Log all outcomes, or none."
        )
    if not estimand.on_outcome_scale:
        return estimand, observations
    names, factors = tuple(name for name, _ in logged), np.log([base for _, base in logged])
    if np.isnan(factors).any():
        raise PermCovError("With ratio=True, write a logarithm's base as a number.")

    def change(values: Floats) -> Floats:
        # A quantile of the logarithms is the logarithm of the quantile.
        return np.asarray(values * factors if estimand.repeatable else np.exp(values * factors))

    clusters = observations.clusters
    return Mean(logged=True) if estimand.repeatable else estimand, replace(
        observations,
        outcomes=names,
        values=change(observations.values),
        clusters=clusters and replace(clusters, values=change(clusters.values)),
    )


def logarithm_of(outcome: Expression) -> tuple[str, float] | None:
    """What the outcome is the logarithm of, and to which base; NaN if that takes computing."""
    node = without_identity(syntax_tree(outcome))
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Sub):
        above, below = (logarithm_of(part(outcome, side)) for side in (node.left, node.right))
        if above is None or below is None or above[1] != below[1]:
            return None
        names = (f"({name})" if re.search(r"[-+*/]", name) else name for name, _ in (above, below))
        return " / ".join(names), above[1]
    if not isinstance(node, ast.Call) or not node.args:
        return None
    function = ast.unparse(node.func).rpartition(".")[2]
    if function not in BASES:
        return None
    name = ("1 + " if function == "log1p" else "") + part(outcome, node.args[0]).name
    stated = [*node.args[1:], *(one.value for one in node.keywords)]
    base = getattr(stated[0], "value", None) if stated else BASES[function]
    return name, float(base) if isinstance(base, int | float) else math.nan


def without_identity(node: ast.expr) -> ast.expr:
    while isinstance(node, ast.Call) and ast.unparse(node.func) == "I" and node.args:
        node = node.args[0]
    return node
