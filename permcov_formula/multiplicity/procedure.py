"""The decisions of a study: each analysis with the level that it held and its final p-values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from ..analysis import tabulation
from ..analysis.record import Record
from ..analysis.wording import resamples
from ..array_types import Bools, Floats
from ..diagnostics import Diagnostic, collecting, notice
from ..inference.multiple_test import Thresholds
from ..report.naming import hypothesis_order
from .graph import Graph, Walk, walk
from .subgroups import interaction_pvalue

# The two-sided 99% point of the normal distribution, as a fit takes for its own resamples.
_SETTLED = 2.576


class _Unadjusted(Thresholds):
    def critical_values(self, alpha: float, adjust: bool = True, far: bool = False) -> Floats:
        return super().critical_values(alpha, False, far)


@dataclass(frozen=True)
class Node:
    """A fit as a whole, or one `hypothesis` of it. `fit` tells apart the study's fits.

    `level` is what it held, or None outside of the graph. `final` holds the p-values that decide,
    for every hypothesis of the fit; NaN for those that are no part of this node.
    """

    name: str
    fit: int
    record: Record
    hypothesis: int | None
    alpha: float
    final: Floats
    level: float | None = None

    @property
    def whole(self) -> bool:
        return self.hypothesis is None

    @property
    def tested(self) -> list[int]:
        if self.hypothesis is None:
            return list(range(len(self.record.findings.pvalues)))
        return [self.hypothesis]

    @property
    def rows(self) -> list[int]:
        """Its contrasts, in the order for a reader."""
        owners, tested = self.record.problem.hypotheses.family.owners, set(self.tested)
        order = [one for one in hypothesis_order(self.record.problem) if one in tested]
        return [int(row) for one in order for row in np.flatnonzero(owners == one)]

    @property
    def own(self) -> Floats:
        return own_pvalues(self.record, self.hypothesis)

    @property
    def confidence(self) -> float:
        return tabulation.confidence_level(self.judged, adjust=self.whole)

    @property
    def thresholds(self) -> Thresholds:
        found = self.record.findings
        if self.whole:
            return found.thresholds
        own = found.alone or found.thresholds
        return _Unadjusted(**{field.name: getattr(own, field.name) for field in fields(own)})

    @cached_property
    def judged(self) -> Record:
        """The fit with the study's decisions in place of its own, for tables and plots."""
        found, thresholds = self.record.findings, self.thresholds
        findings = replace(
            found,
            thresholds=thresholds,
            settings=replace(found.settings, alpha=self.alpha),
            critical_values=thresholds.critical_values(self.alpha),
            pvalues=self.final,
            unsettled=self._unsettled(),
        )
        return replace(self.record, findings=findings)

    @cached_property
    def interaction(self) -> float:
        """The p-value that its subgroups have the same effect, or NaN."""
        return interaction_pvalue(self.record) if self.whole else np.nan

    def _unsettled(self) -> Bools:
        found, level = self.record.findings, self.alpha if self.level is None else self.level
        if self.whole and level == found.settings.alpha:
            return found.unsettled
        if found.distinct or not resamples(found):
            return np.zeros(len(self.final), dtype=bool)
        error = np.sqrt(level * (1 - level) / found.n_resamples)
        return np.asarray(np.abs(self.own - level) < _SETTLED * error)


def own_pvalues(record: Record, hypothesis: int | None) -> Floats:
    """Those that are set against a node's level, laid out as `Node.final`."""
    found = record.findings
    if hypothesis is None:
        return found.pvalues
    return np.where(np.arange(len(found.pvalues)) == hypothesis, found.unadjusted, np.nan)


class Procedure:
    """`plan` holds `nodes`, `strategy`, `weights`, `transitions` and `alpha` as plain values.

    The graph has the first nodes, one for each weight. The others keep their own p-values, and
    their own level unless there is no graph and the plan has an alpha.
    """

    def __init__(self, records: Sequence[Record], plan: Mapping[str, Any]) -> None:
        self.strategy: str = plan["strategy"]
        self.alpha: float = plan["alpha"] or 0.0
        count = len(plan["weights"])
        edges = np.array(plan["transitions"], float).reshape(count, count)
        self.graph = Graph(np.array(plan["weights"], float), edges)
        self.nodes = []
        for name, fit, hypothesis in plan["nodes"]:
            record = records[fit]
            alpha = self.alpha if self.alpha and not count else record.findings.settings.alpha
            own = own_pvalues(record, hypothesis)
            self.nodes.append(Node(name, fit, record, hypothesis, alpha, own))
        self.walk: Walk = walk(self.graph, [one.own[one.tested] for one in self.nodes[:count]])
        for position, node in enumerate(self.nodes[:count]):
            final = self.walk.final_pvalues(position, node.own)
            level = self.alpha * self.walk.weight_at(position, self.alpha)
            self.nodes[position] = replace(node, alpha=self.alpha, final=final, level=level)
        self.in_graph = self.nodes[:count]

    def frame(self) -> pd.DataFrame:
        parts = []
        for node in self.nodes:
            owners = node.record.problem.hypotheses.family.owners
            part = tabulation.summary_frame(node.judged).drop(columns="critical_value")
            part["pvalue_own"] = node.own[owners]
            part["level"] = node.alpha if node.level is None else node.level
            part["confidence"] = node.confidence
            part["interval_family"] = "analysis" if node.whole else "hypothesis"
            part["joint_error_rate"] = node.level is not None
            parts.append(part[np.isin(owners, node.tested)])
        return pd.concat(parts, keys=[node.name for node in self.nodes], names=["analysis"])

    @cached_property
    def diagnostics(self) -> list[Diagnostic]:
        nodes = self.in_graph
        with collecting() as found:
            for position, node in enumerate(nodes):
                passes = bool(self.graph.transitions[position].any())
                _notice_limits(node, self.alpha * self.graph.most(position), passes)
            for first, second in combinations(nodes, 2):
                if first.fit == second.fit and set(first.tested) & set(second.tested):
                    notice("tested-twice", first=first.name, second=second.name)
            if nodes:
                notice("level-left-over", total=float(self.graph.weights.sum()))
            sides = {one.name: one.record.problem.hypotheses.family.alternative for one in nodes}
            notice("mixed-sides", sides=sides, alpha=self.alpha)
        return found


def _notice_limits(node: Node, most: float, passes: bool) -> None:
    """`most` is the highest level that the node can come to hold."""
    if not most:
        notice("level-never-arrives", name=node.name)
        return
    labels = node.record.problem.hypotheses.labels
    if untestable := [labels[i] for i in node.tested if np.isnan(node.own[i])]:
        notice("level-held-back", name=node.name, labels=untestable, passes=passes)
    if close := [
        labels[i] for i in node.tested if node.level and node.judged.findings.unsettled[i]
    ]:
        notice("level-unsettled", name=node.name, labels=close, level=node.level)
    found = node.record.findings
    level = node.level or most
    reachable = np.isfinite(node.thresholds.critical_values(level)[:, node.tested])
    if not untestable and not reachable.any() and level < found.settings.alpha:
        facts = {"count": len(node.tested), "used": found.n_resamples, "distinct": found.distinct}
        notice("level-too-fine", name=node.name, level=level, **facts)
