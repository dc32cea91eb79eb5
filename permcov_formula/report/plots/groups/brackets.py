"""Brackets in tiers beyond the end of the value axis.

Their distance from the axes is in points, so no limits, scale or layout can move them into the
data or into each other.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import blended_transform_factory

from ....array_types import Floats
from ..style import points_from, small_font, text_width

# In points: the length of a foot, and the least gap between two texts.
_FOOT, _GAP = 3.0, 5.0


def draw_brackets(
    ax: Axes,
    pvalues: Mapping[tuple[int, int], str],
    places: Floats,
    scale: float,
    vertical: bool,
    start: float = 0.0,
) -> float:
    """A unit of the places is at least `scale` points long. Returns the points that they take."""
    if not pvalues:
        return 0.0
    size, spans = 0.9 * small_font(), np.sort(places[list(pvalues)] * scale, axis=1)
    texts = _texts(list(pvalues.values()), np.ptp(spans, axis=1), size)
    halves = np.array([text_width([text], size) + _GAP for text in texts]) / 2
    middles = spans.mean(axis=1)
    tiers = assign_tiers(
        np.minimum(spans[:, 0], middles - halves), np.maximum(spans[:, 1], middles + halves)
    )
    beyond, step = points_from(ax, 1, 1), 1.2 * size + _FOOT + 2.5
    order = 1 if vertical else -1
    transform = blended_transform_factory(*(ax.transData, beyond)[::order])
    ink = ax.xaxis.label.get_color()
    for span, tier, text in zip(spans, tiers, texts, strict=True):
        # Neighbours that end at the same group each give way.
        ends = spans[tiers == tier]
        shared = np.array([span[0] in ends[:, 1], span[1] in ends[:, 0]])
        first, last = (span + shared * [1.5, -1.5]) / scale
        height = start + 3 + _FOOT + tier * step
        corners = [first, first, last, last], [height - _FOOT, height, height, height - _FOOT]
        look: dict[str, Any] = {"transform": transform, "clip_on": False, "color": ink}
        ax.add_artist(Line2D(*corners[::order], linewidth=0.8, gid="bracket", **look))
        x, y = (span.mean() / scale, height + 1)[::order]
        turned: dict[str, Any] = {"ha": "center", "va": "bottom", "rotation_mode": "anchor"}
        rotation = 0 if vertical else 270
        ax.text(x, y, text, fontsize=size, rotation=rotation, gid="pvalue", **turned, **look)
    return float(3 + (tiers.max() + 1) * step)


def assign_tiers(starts: Floats, ends: Floats) -> Floats:
    """From the shortest, each takes the lowest free tier above all that it encloses."""
    tiers = np.full(len(starts), -1.0)
    for i in np.lexsort((starts, np.round(ends - starts, 6))):
        crossed = (starts < ends[i] - 1e-9) & (ends > starts[i] + 1e-9)
        enclosed = (starts >= starts[i] - 1e-9) & (ends <= ends[i] + 1e-9)
        tier = tiers[enclosed].max() + 1
        while tier in tiers[crossed]:
            tier += 1
        tiers[i] = tier
    return tiers


def _texts(pvalues: Sequence[str], lengths: Floats, size: float) -> list[str]:
    """With their "p =" where every bracket has room for it."""
    named = [f"p < {one[1:]}" if one.startswith("<") else f"p = {one}" for one in pvalues]
    fit = all(text_width([one], size) < room for one, room in zip(named, lengths, strict=True))
    return named if fit and "n/a" not in pvalues else list(pvalues)
