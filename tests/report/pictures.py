"""Reading a plot back: its artists by their gid, and whether its texts can be read."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

from tests.datasets import DATA

ARMS = pd.CategoricalDtype(["placebo", "low", "high"])
TRIAL = pd.read_csv(DATA / "trial.csv").astype({"arm": ARMS})
VISITS = pd.read_csv(DATA / "visits.csv").astype({"arm": ARMS})


def parts(ax, gid):
    return ax.findobj(lambda artist: artist.get_gid() == gid)


def texts(ax, gid):
    return [text.get_text().replace("\N{MINUS SIGN}", "-") for text in parts(ax, gid)]


def xs(ax, gid):
    return np.array([line.get_xdata() for line in parts(ax, gid)], dtype=float)


def ys(ax, gid):
    return np.array([line.get_ydata() for line in parts(ax, gid)], dtype=float)


def notes(ax):
    return " ".join(" ".join(texts(ax, "notes")).split())


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def row_labels(ax):
    return [label.get_text() for label in ax.get_yticklabels()]


def drawn_texts(figure):
    """Each text that is really drawn, with its box."""
    found, original = [], Text.draw

    def record(text, renderer):
        original(text, renderer)
        if text.get_visible() and text.get_text():
            found.append((text.get_text(), text.get_window_extent(renderer)))

    if figure.get_layout_engine() is not None:
        figure.get_layout_engine().execute(figure)
        figure.set_layout_engine("none")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", record)
        figure.canvas.draw()
    return found


def assert_legible(figure):
    found, page = drawn_texts(figure), figure.bbox.padded(1)
    assert found
    cut = [text for text, box in found if not (page.contains(*box.p0) and page.contains(*box.p1))]
    assert cut == [], cut
    pairs = combinations([(text, box.padded(-0.5)) for text, box in found], 2)
    overlapping = [(a, b) for (a, one), (b, other) in pairs if one.overlaps(other)]
    assert overlapping == [], overlapping
