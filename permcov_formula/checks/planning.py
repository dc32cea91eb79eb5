"""Checks of a planned trial."""

from collections.abc import Mapping

from ..errors import listing
from .base import when_noticed


@when_noticed("effect-left-open", "warning")
def effect_left_open(stated: Mapping[str, float], kept: Mapping[str, float], none: float) -> str:
    """`effect=` does not fix every contrast, so the others are as in the pilot.

    The power then rests in part on the pilot's chance differences. State them all: with the value
    for no effect where a comparison should not count.
    """
    if not kept:
        return ""
    values = listing((f"{label!r} at {value:.4g}" for label, value in kept.items()), 4)
    cure = {label: float(value) for label, value in stated.items()} | dict.fromkeys(kept, none)
    return (
        f"effect= leaves {values}, as in the pilot, and that counts towards the power. To plan "
        f"with no effect there, write effect={cure}."
    )
