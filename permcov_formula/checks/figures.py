"""Checks of the plots."""

import math

from .base import when_noticed


@when_noticed("crowded-plot", "warning")
def crowded_plot(width: float, height: float) -> str:
    """The axes or the figure size that you gave are too small for the plot's labels."""
    width, height = math.ceil(width), math.ceil(height)
    return (
        f"The plot has too little room, so its labels may overlap. Give it about "
        f"{width} by {height} inches, as with figsize=({width}, {height}), or leave out ax= and "
        "figsize=."
    )
