"""The picture of the graph: a box for each analysis, and an arrow for each transition."""

from fractions import Fraction
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.patches import FancyArrowPatch, Patch
from matplotlib.path import Path

from ..array_types import Floats
from ..errors import PermCovError
from ..report import digits
from ..report.plots.canvas import Canvas, Drawing
from ..report.plots.style import BLUE, GREY, POINTS_PER_INCH, plain, small_font, text_width
from .graph import Graph
from .overview import HOLM, rule_text, share
from .procedure import Node, Procedure

_MOST_IN_A_ROW, _MOST_LABELLED = 4, 20
_GAP, _MARGIN = np.array([0.65, 0.6]), 0.12
_LEAST_SCALE, _PAGE = 0.75, 7.0


def plot_graph(procedure: Procedure, canvas: Canvas) -> Drawing:
    """Its coordinates are inches, unless it must shrink, with its letters, to fit the room."""
    graph, nodes, ax = procedure.graph, procedure.in_graph, canvas.ax
    if not nodes:
        raise PermCovError(
            "These analyses are only reported together, so there is no graph. Give combine a "
            "strategy such as 'sequence', or weights=."
        )
    # Holm's arrows join every pair, and would hide many boxes.
    implied = procedure.strategy == "holm" and len(nodes) > _MOST_IN_A_ROW
    if implied:
        graph = Graph(graph.weights, 0 * graph.transitions)
    texts = [
        f"{plain(node.name, 18)}\n{share(procedure.alpha * weight)}"
        for node, weight in zip(nodes, graph.weights, strict=True)
    ]
    lines = 1 + max(text.count("\n") for text in texts)
    box = np.array([max(text_width(texts, small_font()), 30), 1.25 * small_font() * lines])
    box = box / POINTS_PER_INCH + 0.2
    room = canvas.room or 6.0
    fitting = ((canvas.room or _PAGE) - 2 * _MARGIN + _GAP[0]) // (box[0] + _GAP[0])
    places = _places(graph, box, int(np.clip(fitting, 1, _MOST_IN_A_ROW)))
    colour, legend = canvas.pen.look(color=BLUE)["color"], {}
    for node, text, place in zip(nodes, texts, places, strict=True):
        verdict, look = _look(node, colour)
        legend[verdict] = Patch(**look)
        ax.fill(*(place + box / 2 * [[-1, -1], [1, -1], [1, 1], [-1, 1]]).T, gid="node", **look)
        ax.text(place[0], place[1], text, ha="center", va="center", fontsize=small_font())
    edges = np.argwhere(graph.transitions)
    points = [places - box / 2, places + box / 2]
    for source, target in edges:
        curve = _curve(places, box, source, target, bool(graph.transitions[target, source]))
        label = _fraction(graph.transitions[source, target]) if len(edges) <= _MOST_LABELLED else ""
        _arrow(ax, curve, label)
        points.append(curve)
    low, high = np.vstack(points).min(axis=0) - _MARGIN, np.vstack(points).max(axis=0) + _MARGIN
    extent, sizes = high - low, {text: float(text.get_fontsize()) for text in ax.texts}
    width = canvas.data_width(max(room, extent[0]), 0.0)

    def settle(inches: float) -> None:
        scale = min(1.0, width / extent[0], inches / extent[1])
        x, y = ((low + high) / 2 + np.outer([-1, 1], [width, inches]) / scale / 2).T
        ax.set(xlim=x, ylim=y[::-1])
        for text, size in sizes.items():
            text.set_fontsize(scale * size)

    ax.set_axis_off()
    notes = ["A box gives the level that its analysis starts with."]
    if 0 < len(edges) <= _MOST_LABELLED:
        notes.append("An arrow gives the share that is passed on after all of it is rejected.")
    if implied:
        notes.append(f"Once all of it is rejected, it passes that on. {HOLM}")
    title = f"A level of {digits.percent(procedure.alpha)}, shared by {rule_text(procedure)}"
    size = width, extent[1] * float(np.clip(width / extent[0], _LEAST_SCALE, 1))
    least = _LEAST_SCALE * extent[0], _LEAST_SCALE * extent[1]
    settle(size[1])
    return Drawing(size, title, notes, legend, settle=settle, least=least)


def _look(node: Node, colour: Any) -> tuple[str, dict[str, Any]]:
    reject = node.judged.findings.reject[node.tested]
    if reject.all():
        return "rejected", {"facecolor": to_rgba(colour, 0.3), "edgecolor": colour, "linewidth": 2}
    if reject.any():
        return "rejected in part", {"facecolor": "none", "edgecolor": colour, "linewidth": 2}
    look = {"facecolor": "none", "edgecolor": GREY}
    return ("not rejected", look) if node.level else ("not reached", look | {"linestyle": "--"})


def _places(graph: Graph, box: Floats, in_a_row: int) -> Floats:
    """Rows by the steps that the level needs to get there; a ring where all point at each other."""
    count, step = len(graph.weights), box + _GAP
    depth = np.where(graph.weights > 0, 0, count)
    for _ in range(count):
        arriving = np.where(graph.transitions > 0, depth[:, None] + 1, count).min(axis=0)
        depth = np.minimum(depth, arriving)
    depth = np.unique(depth, return_inverse=True)[1]
    if not depth.any() and count > 2 and np.count_nonzero(graph.transitions) > count:
        angles = 2 * np.pi * (np.arange(count) - 0.5) / count
        radius = 1.15 * step.max() / (2 * np.sin(np.pi / count))
        return np.asarray(radius * np.column_stack([np.sin(angles), -0.8 * np.cos(angles)]))
    if depth.max() + 1 == count or not depth.any():
        # One chain runs from left to right, and turns back at the end of each row.
        row, column = np.divmod(np.argsort(np.argsort(depth, kind="stable")), in_a_row)
        if not graph.transitions.any():
            return np.asarray((box + _GAP / 3) * np.column_stack([column, row]))
        column = np.where(row % 2, in_a_row - 1 - column, column)
        return np.asarray(step * np.column_stack([column, row]))
    across = [
        (depth[:i] == own).sum() - ((depth == own).sum() - 1) / 2 for i, own in enumerate(depth)
    ]
    return np.asarray(step * np.array([1.25, 1.3]) * np.column_stack([across, depth]))


def _curve(places: Floats, box: Floats, source: int, target: int, returned: bool) -> Floats:
    """The points of the flattest arc that passes no other box, from border to border."""
    start, end = places[source], places[target]
    normal = (end - start)[::-1] * [1, -1] / np.linalg.norm(end - start)
    t = np.linspace(0, 1, 200)[:, None]
    for bend in (0.16 * returned, 0.4, 0.7, 1.0, 1.4):
        points = start + t * (end - start) + 4 * t * (1 - t) * bend * normal
        inside = (np.abs(points[:, None] - places) < box / 2 + 0.03).all(axis=2)
        if not np.delete(inside, [source, target], axis=1).any():
            break
    return np.asarray(points[~inside[:, [source, target]].any(axis=1)])


def _arrow(ax: Axes, curve: Floats, label: str) -> None:
    # The head takes its direction from the last piece, which must be longer than itself.
    far = np.linalg.norm(curve - curve[-1], axis=1) > 0.12
    path = Path(np.vstack([curve[far], curve[-1]]))
    look: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 11, "color": GREY, "gid": "edge"}
    ax.add_patch(FancyArrowPatch(path=path, **look))
    ground = {"facecolor": ax.figure.get_facecolor(), "edgecolor": "none", "pad": 1}
    x, y = curve[int(0.3 * len(curve))]
    ax.text(x, y, label, ha="center", va="center", fontsize=0.9 * small_font(), bbox=ground)


def _fraction(value: float) -> str:
    simple = Fraction(value).limit_denominator(12)
    if abs(simple - value) < 1e-14:
        return str(simple)
    return f"1 \N{MINUS SIGN} {1 - value:.2g}" if value > 0.999 else f"{value:.3g}"
