"""Checks of the plots."""

from .base import when_noticed


@when_noticed("crowded-plot", "warning")
def crowded_plot(width: float) -> str:
    """The axes or the figure size that you gave are too small for the plot's labels."""
    return (
        "The plot has too little room, so its labels may overlap. Let its height follow from its "
        f"labels with figsize=({width:.3g}, None), or leave out ax= and figsize=."
    )
