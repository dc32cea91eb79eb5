"""The designs, in the order in which they are tried."""

from ..sample import Sample
from .adjusted import Adjusted
from .base import Design
from .crossover import Crossover
from .independent import Independent
from .mixed_model import MixedModel
from .repeated import Repeated
from .split_plot import SplitPlot

DESIGNS: list[type[Design]] = [
    Crossover,
    Independent,
    Adjusted,
    SplitPlot,
    Repeated,
    MixedModel,
]


def design_of(sample: Sample, variance: str = "separate") -> Design:
    return next(design for design in DESIGNS if design.applies(sample, variance))(variance)
