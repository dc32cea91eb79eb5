"""The graphical procedure of Bretz, Maurer, Brannath and Posch (2009), on whole families."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..array_types import Floats

# Sums such as 0.1 + 0.2 + 0.7 miss 1 by less than this.
ROUNDING = 1e-12


@dataclass(frozen=True)
class Graph:
    """Node i holds `weights[i]` of the level, and passes `transitions[i, j]` of that to node j."""

    weights: Floats
    transitions: Floats

    def without(self, node: int) -> "Graph":
        """After this node is rejected: w_l + w_j g_jl, and (g_lk + g_lj g_jk) / (1 - g_lj g_jl)."""
        weights = self.weights + self.weights[node] * self.transitions[node]
        weights[node] = 0.0
        # With a column for what is passed to nobody, each row adds up to the denominator. That
        # sum keeps its digits where an edge is as small as 1e-12, and the difference does not.
        lost = 1 - self.transitions.sum(axis=1)
        edges = np.column_stack([self.transitions, np.where(lost > ROUNDING, lost, 0.0)])
        edges = edges + np.outer(edges[:, node], edges[node])
        edges[node] = edges[:, node] = 0.0
        np.fill_diagonal(edges, 0.0)
        totals = edges.sum(axis=1, keepdims=True)
        return Graph(weights, edges[:, :-1] / np.where(totals > 0, totals, 1.0))

    def most(self, node: int) -> float:
        """The weight that this node holds once all others are rejected."""
        graph = self
        for other in range(len(self.weights)):
            if other != node:
                graph = graph.without(other)
        return float(graph.weights[node])


@dataclass(frozen=True)
class Walk:
    """The nodes in the `order` in which a rising alpha rejects them whole.

    From `alphas[k]` on, the first k of them are rejected, and the nodes hold `weights[k]`.
    """

    order: list[int]
    alphas: Floats
    weights: Floats

    def final_pvalues(self, node: int, pvalues: Floats) -> Floats:
        """The smallest alpha at which the level of this node reaches each of its p-values."""
        needed = _needed(pvalues, self.weights[:, node, None])
        smallest = np.maximum(needed, self.alphas[:, None]).min(axis=0)
        return np.where(np.isnan(pvalues), np.nan, np.minimum(smallest, 1.0))

    def steps_at(self, alpha: float) -> int:
        """How many nodes are rejected whole."""
        return int((self.alphas[1:] <= alpha).sum())

    def weight_at(self, node: int, alpha: float) -> float:
        """What the node held when it was rejected whole, or else at the end."""
        return float(self.weights[: self.steps_at(alpha) + 1, node].max())


def walk(graph: Graph, families: Sequence[Floats]) -> Walk:
    """A family passes its level on once its largest p-value is reached; with a NaN, never."""
    largest = np.array([family.max() for family in families])
    order, alphas, weights = [], [0.0], [graph.weights]
    while np.isfinite(needed := _needed(largest, graph.weights)).any():
        order.append(int(needed.argmin()))
        alphas.append(max(alphas[-1], float(needed.min())))
        graph = graph.without(order[-1])
        weights.append(graph.weights)
    return Walk(order, np.array(alphas), np.array(weights))


def _needed(pvalues: Floats, weights: Floats) -> Floats:
    """p / w. Resampled p-values often meet their level exactly, so 0.035 / 0.7 must be 0.05."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        ratios = pvalues / weights
        rounded = np.round(ratios, 8)
        ratios = np.where(np.abs(ratios - rounded) <= 1e-14 * ratios, rounded, ratios)
    return np.where(np.isnan(ratios), np.inf, ratios)
