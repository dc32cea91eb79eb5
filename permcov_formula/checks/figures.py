"""Checks of the plots."""

from .base import when_noticed


@when_noticed("crowded-plot", "warning")
def crowded_plot(width: float, height: float) -> str:
    """The axes or the figure size that you gave are too small for the plot's labels."""
    return (
        f"The plot has too little room, so its labels may overlap. Give it about "
        f"{width:.0f} by {height:.0f} inches, or leave out ax= and figsize=."
    )
