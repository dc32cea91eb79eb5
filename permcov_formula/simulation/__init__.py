"""Error rates and power by simulation, on the same engine as `fit`."""

from ..populations import Censored, Multivariate
from .planning.tools import power, power_curve, sample_size
from .plot import plot_power, plot_rates
from .scenario import Scenario
from .studies.paper import paper_scenarios
from .studies.study import read_study, simulate

__all__ = [
    "Censored",
    "Multivariate",
    "Scenario",
    "paper_scenarios",
    "plot_power",
    "plot_rates",
    "power",
    "power_curve",
    "read_study",
    "sample_size",
    "simulate",
]
