"""The designs, in the order in which they are tried."""

from ..sample import Sample
from .adjusted import Adjusted
from .base import Design
from .independent import Independent
from .mixed_model import MixedModel
from .repeated import Repeated

DESIGNS: list[type[Design]] = [
    Independent,
    Adjusted,
    Repeated,
    MixedModel,
]


def design_of(sample: Sample) -> Design:
    return next(design for design in DESIGNS if design.applies(sample))()
